"""`ros2 launch swarm_formation px4.launch.py`, in real time, on a checkout that holds stand-ins."""

import os
import shutil
import subprocess
from pathlib import Path

import pytest

pytest.importorskip("launch_ros", reason="launch_ros is not installed")
pytest.importorskip("pymavlink", reason="pymavlink is not installed")
if not shutil.which("ros2"):
    pytest.skip("the ros2 command is not installed", allow_module_level=True)

from px4.mavlink_radio import free_ports
from px4.sitl import make_checkout

from swarm_formation.nodes.common import convert, topics

TESTS = Path(__file__).parents[1]
LAUNCH = ["ros2", "launch", TESTS.parents[1] / "launch" / "px4.launch.py"]


def test_a_missing_piece_stops_it_before_anything_starts(ros, tmp_path):
    arguments = ["link:=mavlink", f"px4_dir:={tmp_path}"]
    environment = dict(os.environ, ROS_DOMAIN_ID=str(ros.domain), ROS_LOG_DIR=str(tmp_path))
    done = subprocess.run(
        LAUNCH + arguments, env=environment, capture_output=True, text=True, timeout=120
    )
    assert done.returncode != 0
    assert "run `make px4_sitl` there" in done.stdout + done.stderr
    assert "process started" not in done.stdout


@pytest.mark.parametrize(("simulator", "link"), [("gazebo", "mavlink"), ("sih", "dds")])
def test_starts_the_vehicles_and_flies_them_into_formation(ros, tmp_path, simulator, link):
    if link == "dds":
        pytest.importorskip("px4_msgs", reason="px4_msgs is not installed")
    [port] = free_ports(1)
    make_checkout(tmp_path, port if link == "mavlink" else link)
    patient = "px4.offboard_loss_s=10 swarm.timeout_s=5"  # the machine may be busy

    arguments = [f"set:={patient} px4.ports={port}", f"namespace:={ros.namespace}", "count:=2"]
    arguments += [f"link:={link}", f"px4_dir:={tmp_path}", f"simulator:={simulator}", "arm:=true"]
    environment = dict(os.environ, ROS_DOMAIN_ID=str(ros.domain), ROS_LOG_DIR=str(tmp_path))
    environment["PATH"] += f"{os.pathsep}{tmp_path}"
    ros.processes.append(
        subprocess.Popen(LAUNCH + arguments, env=environment, stdin=subprocess.DEVNULL)
    )
    states, formations = ros.record(topics.STATE), ros.record(topics.FORMATION)
    ros.wait(lambda: formations and ros.status("formation_planner").startswith("settled"), 240)
    assert ros.status("px4_bridge") == "active: 2 flying"
    ids, positions, *_ = convert.read_state(states[-1])
    rows = [ids.index(name) for name in formations[-1].ids]
    assert positions[rows] == pytest.approx(convert.read_vectors(formations[-1], 2), abs=1.0)
