"""The vehicle node that docs/vehicles.md prints, flown by the real planner."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from swarm_formation.nodes.common import convert, topics
from swarm_formation.scenario.scenario import Scenario

MANUAL = (Path(__file__).parents[2] / "docs/vehicles.md").read_text("utf-8")


def test_it_reaches_its_slot_and_says_which_plan_it_has(ros, tmp_path):
    [example] = re.findall(r"```python\n(.*?)```", MANUAL, re.S)
    script = tmp_path / "my_vehicle.py"
    script.write_text(example)
    states, receipts = ros.record(topics.STATE), ros.record(topics.RECEIPTS)
    formations, plans = ros.record(topics.FORMATION), ros.record(topics.WAYPOINTS)
    command = [sys.executable, script, "--ros-args", "-r", f"__ns:={ros.namespace}"]
    private = {"ROS_DOMAIN_ID": str(ros.domain), "ROS_LOG_DIR": str(tmp_path)}
    ros.processes.append(subprocess.Popen(command, env=os.environ | private))
    # A low slot keeps the flight short, and the timeout allows for a busy machine.
    near = {"limits.min_range_m": 35, "limits.min_altitude_m": 5, "swarm.timeout_s": 5}
    scenario = Scenario().updated(near | {"base_station.position_m": [0, 0, 5]})
    for node in "base_station", "formation_planner":
        ros.start(node, scenario)

    ros.wait_for_status("formation_planner", "settled")
    slot = pytest.approx(convert.read_vectors(formations[-1], 1), abs=0.01)
    ros.wait(lambda: convert.read_state(states[-1])[1] == slot, timeout=10)
    assert receipts[-1].ids == ["red"]
    assert list(receipts[-1].plan_stamp_ns) == [convert.nanoseconds(plans[-1].header.stamp)]
