"""What the commands say about input that they may have misread, and about failed output."""

import subprocess
import sys
from pathlib import Path

import pytest

from swarm_formation.files import output

ORIGIN = "--set site.latitude_deg=-33.9 --set site.longitude_deg=18.4"


def save_pads(height):
    Path("pads.csv").write_text(f"id,lat,lon,alt\na,-33.9,18.4007,{height}\n")


@pytest.mark.parametrize("name", ["plan", "bounds"])
def test_a_decimal_comma_says_how_it_was_read(command, name):
    done = command(f"{name} site.yaml --json --set limits.min_range_m=60,75")
    assert done.err.count("has 60,75, read as the one number 60.75") == 1
    assert name != "plan" or len(done.json["warnings"]) == 1


@pytest.mark.parametrize(("site_height", "status"), [(0, 0), (81, 0), (150, 2)])
def test_pads_off_the_ground_question_the_height_datum(command, site_height, status):
    save_pads(112.5)
    done = command(f"plan site.yaml --start pads.csv {ORIGIN} --set site.height_m={site_height}")
    assert done.status == status
    assert "datum" in done.err and "set site.height_m=112.5" in done.err


def test_heights_that_agree_raise_no_doubt(command):
    save_pads(112.5)
    assert (
        "datum"
        not in command(f"plan site.yaml --start pads.csv {ORIGIN} --set site.height_m=112").err
    )
    assert (
        "datum" not in command(f"evaluate site.yaml pads.csv {ORIGIN} --set site.height_m=60").err
    )
    assert "datum" in command(f"evaluate site.yaml pads.csv {ORIGIN} --set site.height_m=-60").err


def test_a_tilde_is_the_home_folder(command, monkeypatch):
    monkeypatch.setenv("HOME", str(Path.cwd()))
    assert command("plan ~/site.yaml --track=~/flights/track.csv").status == 0
    assert Path("flights/track.csv").exists() and not Path("~").exists()


def test_a_full_disk_names_the_file_and_leaves_the_last_run(command, monkeypatch):
    Path("out").mkdir()
    Path("out/formation.csv").write_text("the last run")
    write = output._write

    def write_until_full(path, content):
        write(path, content)
        if isinstance(content, bytes):
            raise OSError(28, "No space left on device")

    monkeypatch.setattr(output, "_write", write_until_full)
    done = command("plan site.yaml --out out")
    assert done.status == 1 and "out/formation.png: No space left on device" in done.err
    assert [path.read_text() for path in Path("out").iterdir()] == ["the last run"]


def test_only_the_papers_method_needs_cvxpy(command):
    lines = {
        "plan site.yaml": 0,
        "bounds site.yaml --set planner.method=paper": 0,
        "plan site.yaml --set planner.method=paper": 2,
        "paper --out out": 2,
    }
    script = (
        "import sys; sys.modules['cvxpy'] = None; from swarm_formation import cli;"
        "cli._parser([]); import swarm_formation.study.sweep;"
        f"assert all(cli.main(line.split()) == status for line, status in {lines}.items())"
    )
    done = subprocess.run(
        [sys.executable, "-c", script], capture_output=True, text=True, check=True
    )
    assert done.stderr.count("paper needs cvxpy") == 2


@pytest.mark.parametrize("name", ["site.yaml", "town.xml"])
def test_a_map_does_not_replace_what_it_is_made_from(command, name):
    done = command(f"map site.yaml --scene town.xml --out {name}")
    assert done.status == 2 and f"--out would replace {name}" in done.err
