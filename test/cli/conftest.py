import json
from pathlib import Path
from typing import NamedTuple

import pytest

from swarm_formation.cli import main


class Finished(NamedTuple):
    status: int
    out: str
    err: str

    @property
    def json(self):
        assert self.status == 0, self.err
        return json.loads(self.out)


@pytest.fixture
def command(tmp_path, monkeypatch, capsys):
    """Runs `swarm-formation` in a folder that has a small scenario, site.yaml."""
    monkeypatch.chdir(tmp_path)
    Path("site.yaml").write_text("base_station: {columns: 4, rows: 4}\nswarm: {count: 4}\n")

    def run(line):
        return Finished(main(line.split()), *capsys.readouterr())

    return run
