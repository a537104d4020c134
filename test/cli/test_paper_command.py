"""The command that draws the paper's figures."""

import csv
import json
import math

import pytest
from matplotlib.image import imread

from swarm_formation.cli import main
from swarm_formation.report.paper import FIGURES
from swarm_formation.study import paper

PANELS = {"convergence": 2, "positions": 4, "rate_vs_count": 4, "rate_cdf": 4}


def test_it_writes_seven_figures_with_their_data(tmp_path, capsys, monkeypatch):
    monkeypatch.setattr(paper, "QUICK", paper.Effort((2, 16), 10, 20))
    settings = ["--set", "link.reference_snr_db=10", "--set", "limits.min_separation_m=5"]
    assert main(["paper", "--out", str(tmp_path), "--quick", "--json", *settings]) == 0
    output = capsys.readouterr()
    result = json.loads(output.out)
    assert "rate_cdf" in output.err
    assert sorted(result["files"]) == sorted(map(str, tmp_path.iterdir()))
    assert len(result["files"]) == 14
    assert all(gain > 1 for gains in result["gains"].values() for gain in gains.values())

    tables = {}
    for name in FIGURES:
        assert imread(tmp_path / f"{name}.png").std() > 0.05
        tables[name] = list(
            csv.DictReader((tmp_path / f"{name}.csv").read_text("ascii").split("\n"))
        )
        assert len({row.get("panel") for row in tables[name]}) == PANELS.get(name, 1)
        assert name == "directions" or "fast TIN" in {row["curve"] for row in tables[name]}
    assert min(float(row["separation_m"]) for row in tables["separations"]) > 4.999
    assert sum(row["curve"] == "random TIN" for row in tables["rate_cdf"]) == 4 * 20
    for row in tables["rate_vs_count"]:
        bound = int(row["count"]) * math.log2(1 + 40 * 16)
        assert float(row["rate_bps_hz"]) <= bound + 1e-6
        assert row["curve"] != "upper bound" or float(row["rate_bps_hz"]) == pytest.approx(bound)


@pytest.mark.parametrize(
    ("setting", "words"),
    [
        ("swarm.count=5", "fixed by the figures"),
        ("limits.min_range_m=600", "limits.max_range_m"),
        ("link.reference_snr=3", "did you mean link.reference_snr_db"),
    ],
)
def test_it_refuses_bad_settings(tmp_path, capsys, setting, words):
    assert main(["paper", "--out", str(tmp_path), "--set", setting]) == 2
    assert words in capsys.readouterr().err
    assert not list(tmp_path.iterdir())


def test_it_checks_the_folder_before_any_work(tmp_path, capsys):
    (tmp_path / "file").write_text("kept")
    assert main(["paper", "--out", str(tmp_path / "file")]) == 2
    assert capsys.readouterr().err.startswith("swarm-formation: cannot write")


def test_a_failed_run_leaves_earlier_figures_alone(tmp_path):
    (tmp_path / "directions.csv").write_text("kept")
    assert main(["paper", "--out", str(tmp_path), "--set", "limits.max_range_m=50"]) == 1
    assert [path.read_text() for path in tmp_path.iterdir()] == ["kept"]
