"""The launch files, under the real `ros2 launch`."""

import os
import re
import shutil
import subprocess
from pathlib import Path

import pytest

pytest.importorskip("launch_ros", reason="launch_ros is not installed")

from launch import LaunchContext
from launch.utilities import perform_substitutions
from rcl_interfaces.srv import GetParameters

from swarm_formation.nodes.common import topics
from swarm_formation.nodes.launching.viewers import fitted_layout, recorder
from swarm_formation.scenario.scenario import Scenario


def launch(ros, name, *arguments):
    if not shutil.which("ros2"):
        pytest.skip("ros2cli is not installed")
    command = ["ros2", "launch", "--noninteractive", "swarm_formation", name]
    environment = os.environ | {"ROS_DOMAIN_ID": str(ros.domain), "ROS_LOG_DIR": str(ros.folder)}
    process = subprocess.Popen(
        [*command, f"namespace:={ros.namespace}", *arguments], env=environment
    )
    ros.processes.append(process)
    return process


def test_sim_flies_a_start_file_in_a_namespace(ros, tmp_path):
    (tmp_path / "pads.csv").write_text("id,x,y,z\n007,60,0,0\nno,60,3,0\n")
    (tmp_path / "site.yaml").write_text("base_station: {position_m: [0, 0, 25.5]}\n")
    files = f"scenario:={tmp_path / 'site.yaml'}", f"start:={tmp_path / 'pads.csv'}"
    launch(ros, "sim.launch.py", *files, "real_time_factor:=3")
    links = ros.record(topics.LINKS)
    ros.wait_for_status("formation_planner", "settled", timeout=180)
    ros.wait(lambda: links)
    assert links[-1].ids == ["007", "no"]
    assert links[-1].sum_rate_bps_hz > 0.97 * links[-1].upper_bound_bps_hz


def test_the_planner_waits_for_a_users_vehicles(ros):
    launch(ros, "planner.launch.py", "scenario:=paper_line.yaml")
    ros.wait_for_status("formation_planner", "no drone on swarm/state")
    ros.wait_for_status("base_station", "16 x 1")


def test_a_bad_scenario_stops_the_launch(ros, tmp_path, capfd):
    (tmp_path / "site.yaml").write_text("limits: {margin: 1}\n")
    assert launch(ros, "sim.launch.py", f"scenario:={tmp_path / 'site.yaml'}").wait(90) != 0
    assert "did you mean limits.margin_m?" in "".join(capfd.readouterr())


def test_count_and_set_reach_the_nodes_and_idle_events_are_named(ros, capfd):
    settings = "set:=base_station.columns=4", "set:=base_station.rows=2"
    launch(ros, "planner.launch.py", "scenario:=events.yaml", "count:=13", *settings)
    ros.wait_for_status("base_station", "4 x 2")
    request = GetParameters.Request(names=["swarm.count"])
    answer = ros.call("formation_planner/get_parameters", GetParameters, request)
    assert answer.values[0].integer_value == 13
    assert "will not happen" in "".join(capfd.readouterr())


def test_the_rqt_layout_fits_the_namespace_and_indexes_no_drone():
    text = (Path(__file__).parents[2] / "config/swarm.perspective").read_text()
    layout = fitted_layout(text, Scenario().updated({"swarm.count": 1}), "east")
    plotted = re.findall(r"'/east/(swarm/\w+)/([^']+)'", layout)
    kinds = {topic.name: topic.type for topic in topics.RECORDED}
    assert len(plotted) == 5
    assert all(isinstance(getattr(kinds[name](), field), int | float) for name, field in plotted)
    assert "600.0" not in layout


def test_the_recorder_asks_for_this_swarms_topics_alone():
    command = [
        perform_substitutions(LaunchContext(), word) for word in recorder("east", True)[1].cmd
    ]
    pattern = command[command.index("--regex") + 1]
    heard = ["/east/swarm/links", "/west/swarm/links", "/east/swarm/channel", "/diagnostics"]
    assert [name for name in heard if re.search(pattern, name)] == [heard[0], heard[3]]
    assert "--use-sim-time" in command
