"""The finished points of the sweeps in one folder, from which an interrupted one resumes."""

import hashlib
import json
from contextlib import suppress
from functools import cache
from pathlib import Path

from swarm_formation.files.output import naming
from swarm_formation.study.sweep_grid import Task
from swarm_formation.study.sweep_workers import Outcome

_DECIDES_NO_RESULT = {"cli", "nodes", "report", "supervision", "vehicles", "msg", "action"}
_FINAL = ("ok", "infeasible")  # other outcomes may be the machine's fault, and get another try
_CHUNK_BYTES = 2**20


class Journal:
    """Outcomes by task, one line of JSON each.

    A line is filed under a digest of the whole scenario, the files that it names and the planner's
    code, so it never answers for another scenario, another site or another version.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self._outcomes: dict[str, Outcome] = {}
        self._files: dict[str, tuple[object, bytes]] = {}  # the version and digest when first seen
        for line in path.read_bytes().splitlines() if path.exists() else []:
            with suppress(ValueError, TypeError, KeyError):  # a line cut short by a crash
                digest, outcome = json.loads(line)
                if outcome["status"] in _FINAL:
                    self._outcomes[digest] = outcome

    def get(self, task: Task) -> Outcome | None:
        return self._outcomes.get(self._digest(task))

    def add(self, task: Task, outcome: Outcome) -> None:
        """Keep an outcome.

        Raises:
            OSError: A file of the task changed during the sweep, which would mix two sites.
        """
        digest = self._digest(task)
        for name in task.files:
            if _version(name) != self._files[name][0]:
                raise OSError(f"{name} changed during the sweep; run the command again")
        self._path.parent.mkdir(parents=True, exist_ok=True)
        with naming(self._path), self._path.open("a") as file:
            file.write("\n" + json.dumps([digest, outcome]))  # \n first ends a line cut short

    def _digest(self, task: Task) -> str:
        for name in task.files:
            if name not in self._files:
                self._files[name] = _version(name), _file_digest(Path(name))
        files = b"".join(self._files[name][1] for name in task.files)
        return hashlib.sha256(_code_digest() + files + task.values.encode()).hexdigest()


def _version(name: str) -> tuple[int, int]:
    status = Path(name).stat()
    return status.st_mtime_ns, status.st_size


def _file_digest(path: Path) -> bytes:
    digest = hashlib.sha256()
    with path.open("rb") as file:
        while chunk := file.read(_CHUNK_BYTES):
            digest.update(chunk)
    return digest.digest()


@cache
def _code_digest() -> bytes:
    package = Path(__file__).parents[1]
    sources = [
        path
        for path in sorted(package.rglob("*.py"))
        if path.relative_to(package).parts[0] not in _DECIDES_NO_RESULT
    ]
    return hashlib.sha256(b"".join(map(_file_digest, sources))).digest()
