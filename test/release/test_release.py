"""Whatever a release offered, and whatever it wrote, keeps working.

Each folder here is named after a release's commit. It holds the record that `surface.py` made of
that release, its page of API examples, and files that it wrote. They are never edited.
"""

import csv
import json
import re
import shutil
import socket
import subprocess
import sys
import time
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
from release import surface

import swarm_formation as sf
from swarm_formation.cli import main

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/surface.json"))
needs_ros = pytest.mark.skipif(not find_spec("rclpy"), reason="ROS 2 is not installed")


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def released(request, tmp_path, monkeypatch):
    """A release's record. The test runs in a copy of its folder."""
    monkeypatch.chdir(shutil.copytree(request.param, tmp_path / "release"))
    return stored("surface.json")


def stored(path):
    return json.loads(Path(path).read_text("utf-8"))


def lost(then, now):
    """What each part offered then, and no longer does."""
    missing = {name: sorted({*then[name]} - {*now.get(name, ())}) for name in then}
    return {name: items for name, items in missing.items() if items}


def printed(capsys, line):
    assert main([*line.split(), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def rows(path):
    with Path(path).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def test_functions_and_classes(released):
    now = surface.api()
    assert not lost(released["api"], now)
    for name, arguments in released["api"].items():
        if name.islower():  # a function: its arguments keep their order, and new ones are optional
            assert now[name][: len(arguments)] == arguments
            assert all("=" in argument for argument in now[name][len(arguments) :])


def test_the_api_examples_run(released):
    examples = re.findall(r"```python\n(.*?)```", Path("python-api.md").read_text("utf-8"), re.S)
    names = {}
    exec("\n".join(examples), names)
    assert names["result"].sum_rate_bps_hz > 0.99 * names["result"].upper_bound_bps_hz


def test_flags(released):
    assert not lost(released["flags"], surface.flags())


def test_parameters_and_their_defaults(released):
    assert {*released["parameters"]} <= {*surface.parameters()}


@needs_ros
def test_the_fields_of_the_messages_never_change(released):
    now = surface.messages()
    assert {name: now[name] for name in released["messages"]} == released["messages"]


@needs_ros
def test_topics_and_services(released):
    pytest.importorskip("pymavlink", reason="pymavlink is not installed")
    with socket.socket(type=socket.SOCK_DGRAM) as free:
        free.bind(("127.0.0.1", 0))
        port = free.getsockname()[1]
    deadline = time.monotonic() + 120.0
    with surface.running_nodes(port) as endpoints:
        while missing := lost(released["nodes"], endpoints()):
            assert time.monotonic() < deadline, missing
            time.sleep(0.2)


def test_launch_arguments_and_their_defaults(released):
    pytest.importorskip("launch_ros", reason="launch_ros is not installed")
    assert not lost(released["launch_arguments"], surface.launch_arguments())


def test_launch_files_name_their_arguments(released):
    """What is left of the test above where the launch files cannot run."""
    shared = [*(surface.ROOT / "swarm_formation/nodes").rglob("*.py")]
    for name, arguments in released["launch_arguments"].items():
        text = "".join(p.read_text("utf-8") for p in [surface.ROOT / "launch" / name, *shared])
        assert [each for each in arguments if f'"{each.split()[0]}"' not in text] == []


def test_its_example_scenarios_still_ship_and_load(released):
    for path in Path("scenarios").iterdir():
        assert (surface.ROOT / "config" / path.name).exists()
        assert sf.load_scenario(path).limits.margin_m > 0.0


def test_its_formation_scores_the_same(released, capsys):
    then, now = (
        stored("plan/summary.json"),
        printed(capsys, "evaluate site.yaml plan/formation.csv"),
    )
    assert (now["ids"], now["positions_m"]) == (then["ids"], then["positions_m"])
    for key in then.keys() - {"ids", "positions_m", "solve_time_s", "history", "flight_time_s"}:
        assert now[key] == pytest.approx(then[key], rel=1e-9), key


def test_plan_keeps_its_keys_and_files(released, capsys):
    then, now = (
        stored("plan/summary.json"),
        printed(capsys, "plan site.yaml --out new --track t.csv"),
    )
    assert then.keys() <= now.keys() and stored("new/summary.json") == now
    assert now["sum_rate_bps_hz"] > 0.995 * then["sum_rate_bps_hz"]
    assert [*rows("new/formation.csv")[0]] == [*rows("plan/formation.csv")[0]]
    assert [*rows("t.csv")[0]] == [*rows("plan/track.csv")[0]]


def test_bounds_stay_the_same(released, capsys):
    now = printed(capsys, "bounds site.yaml")
    for key, value in stored("bounds.json").items():
        assert np.array(now[key]) == pytest.approx(np.array(value)), key


@needs_ros
def test_sim_keeps_its_keys_and_files(released):
    command = [sys.executable, "-m", "swarm_formation.cli", "sim", "site.yaml", "--out", "new"]
    subprocess.run(command, check=True, capture_output=True)
    assert stored("sim/summary.json").keys() <= stored("new/summary.json").keys()
    assert [*rows("new/track.csv")[0]] == [*rows("plan/track.csv")[0]]
    assert Path("new/report.html").exists()


def test_a_sweep_goes_on_in_its_old_folder(released, capsys):
    then, journal = rows("sweep/results.csv"), Path("sweep/progress.jsonl").read_text()
    grid = "--vary planner.seed=0,1 --vary limits.max_separation_m=11,500"
    counts = printed(capsys, f"sweep site.yaml {grid} --workers 1 --out sweep")
    assert (counts["ok"], counts["infeasible"]) == (2, 2)
    assert Path("sweep/progress.jsonl").read_text().startswith(journal)
    for old, new in zip(then, rows("sweep/results.csv"), strict=True):
        assert old.keys() <= new.keys() and old["status"] == new["status"]
