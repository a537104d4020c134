"""The launch files, under the real `ros2 launch`."""

import os
import shutil
import subprocess

import pytest

pytest.importorskip("launch_ros", reason="launch_ros is not installed")
pytestmark = pytest.mark.skipif(not shutil.which("ros2"), reason="ros2cli is not installed")

from swarm_formation.nodes.common import topics  # noqa: E402


def launch(ros, name, *arguments):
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
