import math
import time

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from std_msgs.msg import Header

from swarm_formation.flight.plan import Plan
from swarm_formation.nodes.common import convert, topics
from swarm_formation.nodes.common.base import ScenarioNode
from swarm_formation.nodes.common.listener import ListeningNode
from swarm_formation.nodes.common.view import SwarmView, transforms
from swarm_formation.scenario.build.radio import antenna_array
from swarm_formation.supervision.errors import BadMessageError
from swarm_formation.supervision.tracker import Tracker

IDS = ["a", "bé", "map"]
POSITIONS = np.array([[90.0, 30, 40], [90, 0, 40], [60, 5, 45]])
SITE = {
    "limits.fence_m": [-50.0, -300.0, 900.0, -300.0, 900.0, 300.0, -50.0, 300.0],
    "no_fly_zones.pond.polygon_m": [20.0, 20.0, 30.0, 20.0, 20.0, 30.0],
}


def houses(count):
    values = {}
    for k in range(count):
        values[f"buildings.h{k}.min_m"] = [200.0 + 20 * (k % 30), 20.0 * (k // 30), 0.0]
        values[f"buildings.h{k}.max_m"] = [210.0 + 20 * (k % 30), 20.0 * (k // 30) + 10, 8.0]
    return values


def snapshot():
    tracker = Tracker(1.0, 8)
    tracker.update(IDS, POSITIONS, 0 * POSITIONS, np.zeros(3, bool), 0.0, 0.0)
    return tracker.swarm(0.0)


def show(node, **extra):
    view, array, swarm = SwarmView(node), antenna_array(node.scenario), snapshot()
    plan = Plan.hover(POSITIONS + 1.0)
    node.timer(0.05, lambda: view.publish(node.now(), array, swarm, plan, {"a": 40.0}, **extra))


def points(message, name):
    found = [p for marker in message.markers if marker.ns == name for p in marker.points]
    return np.array([[p.x, p.y, p.z] for p in found])


def test_markers_and_poses_show_the_site_and_each_drone(make_node, ros):
    markers, poses = ros.record(topics.MARKERS), ros.record(topics.POSES)
    node = make_node(ScenarioNode, "shower", values=SITE | houses(1))
    show(node, work_areas=(POSITIONS, np.array([15.0, math.inf, math.inf])))
    ros.wait(lambda: markers and poses)

    scene = markers[-1]
    assert points(scene, "drones") == pytest.approx(POSITIONS)
    assert points(scene, "targets") == pytest.approx(POSITIONS + 1.0)
    assert points(scene, "buildings").max(axis=0) == pytest.approx([210, 10, 8])
    assert points(scene, "fence")[:, 0].max() == pytest.approx(900)
    assert points(scene, "no_fly_zones")[:, :2].max() == pytest.approx(30)
    assert np.linalg.norm(points(scene, "work_areas") - POSITIONS[0], axis=1) == pytest.approx(15)
    tags = [(m.text, m.pose.position.y) for m in scene.markers if m.ns == "names"]
    assert tags == list(zip(IDS, POSITIONS[:, 1], strict=True))
    assert len({(marker.ns, marker.id) for marker in scene.markers}) == len(scene.markers)
    assert [pose.position.y for pose in poses[-1].poses] == POSITIONS[:, 1].tolist()
    assert (poses[-1].header.frame_id, poses[-1].poses[0].orientation.w) == ("map", 1.0)


def test_a_large_site_reaches_a_late_viewer_but_is_not_repeated(make_node, ros):
    show(make_node(ScenarioNode, "shower", values=houses(200)))
    first = ros.record(topics.MARKERS)
    ros.wait(lambda: any(len(points(m, "buildings")) for m in first))
    late = ros.record(topics.MARKERS._replace(read_qos=topics.RELIABLE_QOS))  # not latched
    ros.wait(lambda: any(len(points(m, "buildings")) for m in late))
    late.clear()
    ros.wait(lambda: len(late) >= 2)
    assert len(points(late[-1], "drones")) == 3
    assert not len(points(late[-1], "buildings"))


def test_frames_lead_from_the_world_to_the_array_and_the_drones(make_node):
    array = antenna_array(make_node(ScenarioNode, "shower").scenario)
    frames = transforms(Header(frame_id="map"), "/east", array, snapshot())
    assert [f.child_frame_id for f in frames] == ["east/base_station", "east/a", "east/bé"]
    assert convert.read_rotation(frames[0].transform.rotation) == pytest.approx(array.rotation)
    assert frames[1].transform.translation.y == 30.0
    assert transforms(Header(), "/", array, snapshot())[1].child_frame_id == "a"


class Measurer(ListeningNode):
    PREFERS_TRUTH = True


def test_true_positions_replace_the_reported_ones_of_the_same_drones(make_node, ros):
    node = make_node(Measurer, "measurer", values={"swarm.timeout_s": 30.0})
    state, truth = ros.publisher(topics.STATE), ros.publisher(topics.TRUTH)

    def report():
        state.publish(convert.state_message(node.header(), IDS, POSITIONS, 0 * POSITIONS))
        truth.publish(convert.state_message(node.header(), ["bé"], POSITIONS[:1], POSITIONS[:1]))

    node.timer(0.05, report)
    ros.wait(lambda: node.swarm(node.now()).positions[:, 1].tolist() == [30, 30, 5])


def test_reports_that_waited_for_a_slow_start_raise_no_alarm_about_clocks(make_node, ros):
    node = make_node(Measurer, "measurer", values={"swarm.timeout_s": 0.2})
    state = ros.publisher(topics.STATE)

    def report(seconds):
        state.publish(convert.state_message(node.header(seconds), IDS, POSITIONS, 0 * POSITIONS))

    while not state.get_subscription_count():
        time.sleep(0.01)
    report(node.now())
    time.sleep(0.3)  # the node has not spun yet
    ros.wait_for_status("measurer", "running")
    assert ros.status("measurer") == "running"
    report(node.now() - 0.3)
    ros.wait_for_status("measurer", "do the clocks")


def test_work_areas_are_read_back_and_checked():
    radii = np.array([15.0, 0.0, math.inf])
    ids, centres, read = convert.read_work_areas(
        convert.work_areas_message(Header(), IDS, POSITIONS, radii)
    )
    assert (ids, centres.tolist(), read.tolist()) == (IDS, POSITIONS.tolist(), radii.tolist())
    for cause, changes in {
        "radius of bé is nan": {"radius": [1.0, math.nan, 1.0]},
        "radius of a is -inf": {"radius": [-math.inf, 1.0, 1.0]},
        "radius has 1 values": {"radius": [1.0]},
        r"z\[0\] is inf": {"z": [math.inf, 0.0, 0.0]},
        "'a' is repeated": {"ids": ["a", "a", "b"]},
        "frame is 'odom'": {"header": Header(frame_id="odom")},
    }.items():
        message = convert.work_areas_message(Header(), IDS, POSITIONS, radii)
        for name, value in changes.items():
            setattr(message, name, value)
        with pytest.raises(BadMessageError, match=cause):
            convert.read_work_areas(message)
