"""gazebo.launch.py against a real Gazebo and ros_gz_bridge, wherever they are installed."""

import os
import shutil
import subprocess
from pathlib import Path

import numpy as np
import pytest
from scipy.spatial.distance import pdist

pytest.importorskip("launch_ros", reason="ros2 launch is not installed")

from ament_index_python.packages import get_packages_with_prefixes

from swarm_formation.formation.limits import violations
from swarm_formation.nodes.common import convert, topics
from swarm_formation.scenario.build.limits import flight_rules, formation_limits
from swarm_formation.scenario.build.radio import antenna_array
from swarm_formation.scenario.loading import load_scenario
from swarm_formation.vehicles.gazebo.releases import find_release

ROOT = Path(__file__).parents[3]
EXAMPLE = ROOT / "config/gazebo.yaml"


def launch(ros):
    if not shutil.which("ros2"):
        pytest.skip("the ros2 command is not installed")
    private = {"ROS_DOMAIN_ID": str(ros.domain), "ROS_LOG_DIR": str(ros.folder)}
    for prefix in ("GZ", "IGN"):
        private |= {f"{prefix}_IP": "127.0.0.1", f"{prefix}_PARTITION": ros.namespace[1:]}
    command = ["ros2", "launch", "--noninteractive", ROOT / "launch/gazebo.launch.py", "gui:=false"]
    command += [f"namespace:={ros.namespace}", f"scenario:={EXAMPLE}"]
    ros.processes.append(subprocess.Popen(command, env=os.environ | private))


@pytest.fixture
def gazebo():
    try:
        find_release()
    except FileNotFoundError as error:
        pytest.skip(str(error))
    if "ros_gz_bridge" not in get_packages_with_prefixes():
        pytest.skip("ros_gz_bridge is not installed")


@pytest.mark.usefixtures("gazebo")
def test_six_drones_fly_from_the_ground_into_formation_and_land(ros):
    scenario = load_scenario(EXAMPLE)
    states, formations, links = map(ros.record, (topics.STATE, topics.FORMATION, topics.LINKS))
    launch(ros)
    ros.wait(lambda: "settled" in ros.status("formation_planner"), timeout=600)
    settled = states[-1].header.stamp.sec
    ros.wait(lambda: links[-1].header.stamp.sec > settled + 2)
    measured, predicted = links[-1].sum_rate_bps_hz, formations[-1].sum_rate_bps_hz
    in_formation = len(states)
    assert ros.call("formation_planner/land").success
    ros.wait(lambda: "landed" in ros.status("fleet_adapter"), timeout=600)

    def track(messages):
        return np.array([convert.read_state(m)[1] for m in messages if len(m.ids) == 6])

    flown, array = track(states), antenna_array(scenario)
    closest = min(pdist(positions).min() for positions in flown)
    values = {item.key: item.value for item in ros.diagnostics["fleet_adapter"][-1].values}
    print(f"closest approach {closest:.2f} m, rate {measured:.3f} of {predicted:.3f}, {values}")
    assert flown[[0, -1], :, 2] == pytest.approx(0.0, abs=0.1)
    assert closest >= scenario.limits.min_separation_m
    for zone in flight_rules(scenario, array).zones:
        assert zone.distance(flown.reshape(-1, 3))[0].min() > 0.0
    assert not violations(track(states[:in_formation])[-1], array, formation_limits(scenario))
    assert measured == pytest.approx(predicted, rel=0.01)
