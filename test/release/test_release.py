"""Whatever a release offered, and whatever it wrote, keeps working.

Each folder here is named after a release's commit. It holds what `record.py` kept of that release:
its surface, its page of API examples, its scenarios, and what it made of the files in inputs/.
None of these files is ever edited. A new input format gets a new file in inputs/.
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
import yaml
from release import surface

import swarm_formation as sf
from swarm_formation.supervision.memory import decode

RELEASES = sorted(path.parent for path in Path(__file__).parent.glob("*/surface.json"))
needs_ros = pytest.mark.skipif(not find_spec("rclpy"), reason="ROS 2 is not installed")


@pytest.fixture(params=RELEASES, ids=lambda folder: folder.name)
def released(request, tmp_path, monkeypatch):
    """A release's record. The test runs in a copy of its folder and of the inputs."""
    for folder in request.param, request.param.with_name("inputs"):
        shutil.copytree(folder, tmp_path, dirs_exist_ok=True)
    monkeypatch.chdir(tmp_path)
    return stored("surface.json")


def recorded(names):
    """Runs a test for each release, and each of these files or folders that the release has."""
    cases = [(folder, name) for folder in RELEASES for name in names if (folder / name).exists()]
    ids = [f"{folder.name}-{name}" for folder, name in cases]
    return pytest.mark.parametrize(("released", "name"), cases, indirect=["released"], ids=ids)


def stored(path):
    return json.loads(Path(path).read_text("utf-8"))


def lost(then, now):
    """What each part offered then, and no longer does."""
    missing = {name: sorted({*then[name]} - {*now.get(name, ())}) for name in then}
    return {name: items for name, items in missing.items() if items}


def result(line):
    return json.loads(surface.printed(f"{line} --json"))


def rows(path):
    with Path(path).open(encoding="utf-8", newline="") as file:
        return list(csv.DictReader(file))


def contents(folder):
    """The keys, columns, arrays or topics of each file in a folder."""
    found = {path.name: [*stored(path)] for path in Path(folder).glob("*.json")}
    found |= {path.name: [*rows(path)[0]] for path in Path(folder).glob("*.csv")}
    for path in Path(folder).glob("*.npz"):
        with np.load(path) as arrays:
            found[path.name] = [(name, a.dtype.kind, a.shape) for name, a in arrays.items()]
    for path in Path(folder).glob("bag/metadata.yaml"):
        bag = yaml.safe_load(path.read_text("utf-8"))["rosbag2_bagfile_information"]
        found["bag"] = [each["topic_metadata"]["name"] for each in bag["topics_with_message_count"]]
    return found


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


def test_its_formation_scores_the_same(released):
    then, now = stored("plan/summary.json"), result("evaluate site.yaml plan/formation.csv")
    assert (now["ids"], now["positions_m"]) == (then["ids"], then["positions_m"])
    of_the_run = {"solve_time_s", "history", "flight_time_s", "flight_worst_sinr_db"}
    for key in then.keys() - {"ids", "positions_m"} - of_the_run:
        assert now[key] == pytest.approx(then[key], rel=1e-9), key


@recorded(surface.SCORES)
def test_scores_stay_the_same(released, name):
    then, now = stored(name), result(surface.SCORES[name])
    for key in then.keys() - {"ids", "warnings", "violations"}:
        assert np.array(now[key]) == pytest.approx(np.array(then[key])), key
    broken = [[text.split()[0] for text in each.get("violations", [])] for each in (then, now)]
    assert broken[0] == broken[1]


@recorded(["plan", "town", "mapped"])
def test_plan_keeps_its_keys_and_files(released, name):
    then = stored(f"{name}/summary.json")
    now = result(surface.RUNS[name].format(out="new") + " --out new")
    assert stored("new/summary.json") == now
    assert now["history"][-1] > 0.995 * then["history"][-1]  # the objective, whichever it is
    assert not lost(contents(name), contents("new"))
    for path in Path(name).glob("*.csv"):
        assert [*rows(Path("new", path.name))[0]] == [*rows(path)[0]]


@needs_ros
def test_sim_keeps_its_keys_and_files(released):
    line = surface.RUNS["sim"].split()
    if Path("sim/bag").exists():
        pytest.importorskip("rosbags", reason="rosbags is not installed")
    else:
        line.remove("--bag")
    command = [sys.executable, "-m", "swarm_formation.cli", *line, "--out", "new"]
    subprocess.run(command, check=True, capture_output=True)
    assert not lost(contents("sim"), contents("new"))
    assert [*rows("new/track.csv")[0]] == [*rows("plan/track.csv")[0]]
    assert Path("new/report.html").exists()


@recorded(["memory.npz"])
def test_the_memory_of_its_planner_can_be_read(released, name):
    """Or else the first planner to start after an upgrade would hold."""
    memory, _ = decode(Path(name).read_bytes())
    assert memory.ids == ["uav0"]


def test_a_sweep_goes_on_in_its_old_folder(released):
    then, journal = rows("sweep/results.csv"), Path("sweep/progress.jsonl").read_text()
    counts = result(f"{surface.RUNS['sweep']} --workers 1 --out sweep")
    assert (counts["ok"], counts["infeasible"]) == (2, 2)
    assert Path("sweep/progress.jsonl").read_text().startswith(journal)
    for old, new in zip(then, rows("sweep/results.csv"), strict=True):
        assert old.keys() <= new.keys() and old["status"] == new["status"]
