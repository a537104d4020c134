"""Site files that are broken, removed or mended while the nodes run."""

import json
import shutil
from pathlib import Path

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from swarm_formation.geometry.geodesy import EARTH_RADIUS_M
from swarm_formation.nodes.base_station import BaseStationNode
from swarm_formation.nodes.channel_emulator import ChannelEmulator
from swarm_formation.nodes.common import topics
from swarm_formation.nodes.formation_planner import FormationPlanner
from swarm_formation.nodes.swarm_simulator import SwarmSimulator
from swarm_formation.scenario.build.radio import antenna_array, site_propagation
from swarm_formation.scenario.build.site import site_zones

FILES = {
    "site.fence_file": "fence.plan",
    "site.buildings_file": "town.geojson",
    "site.map_file": "map.npz",
    "base_station.element_pattern": "panel.msi",
}
# One drone that hovers well inside the fence, a circle of 150 m around the origin.
SITE = {
    "site.latitude_deg": 0.0,
    "site.longitude_deg": 10.0,
    "base_station.position_m": [0.0, 0.0, 12.0],
    "planner.min_gain": 0.0,
    "swarm.count": 1,
    "swarm.timeout_s": 10.0,
    "swarm.start_m": [90.0, -32.0, 30.0],
    "work_areas.uav0.center_m": [90.0, -32.0, 30.0],
    "work_areas.uav0.radius_m": 0.5,
}


@pytest.fixture
def site(tmp_path):
    for name in FILES.values():
        shutil.copy(Path(__file__).parents[1] / "release/inputs" / name, tmp_path)
    return SITE | {key: str(tmp_path / name) for key, name in FILES.items()}


def built(scenario):
    return (
        site_zones(scenario),
        site_propagation(scenario),
        antenna_array(scenario).element_pattern,
    )


@pytest.mark.parametrize("key", FILES)
@pytest.mark.parametrize("spoil", [Path.unlink, lambda path: path.write_text("{\n")])
def test_a_node_names_a_bad_file_and_keeps_its_last_good_version(make_node, ros, site, key, spoil):
    node, path = make_node(ChannelEmulator, values=site), Path(site[key])
    before, good = built(node.scenario), path.read_bytes()
    spoil(path)
    assert built(node.scenario) == before
    assert node.set_values({"emulator.rate_hz": 5.0}).successful
    assert built(node.scenario) == before
    [fault] = node.file_faults
    assert path.name in fault and fault.endswith("its last good version stays in use")

    path.write_bytes(good)
    assert node.set_values({}).successful and not node.file_faults


def test_the_swarm_flies_on_without_its_files(make_node, ros, site):
    for kind in FormationPlanner, SwarmSimulator, BaseStationNode, ChannelEmulator:
        make_node(kind, values=site)
    ros.wait_for_status("formation_planner", "settled")
    for key in FILES:
        Path(site[key]).unlink()

    formations = ros.record(topics.FORMATION)
    assert ros.set_parameter("base_station", "base_station.rows", 2).successful
    assert ros.set_parameter("formation_planner", "work_areas.uav0.radius_m", 10.0).successful
    ros.wait_for_status("base_station", "panel.msi")
    ros.wait_for_status("formation_planner", "site.fence_file: cannot read")
    ros.wait(lambda: formations and formations[-1].x[0] < 88.0)


@pytest.mark.parametrize("command", ["replan", "resume"])
def test_replan_and_resume_read_an_edited_fence(make_node, ros, site, command):
    site["work_areas.uav0.radius_m"] = 10.0
    for kind in FormationPlanner, SwarmSimulator, BaseStationNode:
        make_node(kind, values=site)
    formations = ros.record(topics.FORMATION)
    ros.wait_for_status("formation_planner", "settled")
    assert formations[-1].x[0] < 88.0  # at the near side of its work area

    # A circle 80 m east of the origin, and 32 m south, now keeps the drone out of that side.
    path = Path(site["site.fence_file"])
    fence = json.loads(path.read_text())
    centre = [np.degrees(-32.0 / EARTH_RADIUS_M), 10.0 + np.degrees(80.0 / EARTH_RADIUS_M)]
    keep_out = {"inclusion": False, "circle": {"center": centre, "radius": 9.0}}
    fence["geoFence"]["circles"].append(keep_out)
    path.write_text(json.dumps(fence))
    assert ros.call(f"formation_planner/{command}").success
    ros.wait(lambda: np.hypot(formations[-1].x[0] - 80.0, formations[-1].y[0] + 32.0) > 8.99)

    path.write_text("{\n")
    answer = ros.call(f"formation_planner/{command}")
    assert answer.success and "its last good version stays in use" in answer.message
