"""The nodes as separate processes over DDS, with the test standing in for a user's drones."""

import copy
import math
from collections import Counter

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from closed_loop import small_scenario
from std_msgs.msg import Header

from swarm_formation.flight.check.checker import check_plan
from swarm_formation.formation.limits import violations
from swarm_formation.nodes.common import convert, topics
from swarm_formation.radio.channel import plane_wave_channel
from swarm_formation.radio.links import measure_links
from swarm_formation.scenario.build.limits import flight_rules, formation_limits
from swarm_formation.scenario.build.radio import antenna_array

IDS = ["north", "007", "south", "west"]
HOVERING = np.array([[90.0, 30, 40], [90, 0, 40], [90, -30, 40], [60, 5, 45]])


def header(ros, age=0.0):
    sec, nanosec = divmod(ros.node.get_clock().now().nanoseconds - round(age * 1e9), 10**9)
    stamped = Header(frame_id="map")
    stamped.stamp.sec, stamped.stamp.nanosec = sec, nanosec
    return stamped


def state(ros, drones=slice(None)):
    positions = HOVERING[drones]
    return convert.state_message(header(ros), IDS[drones], positions, 0 * positions)


def hover(ros, drones=slice(None)):
    publisher = ros.node.create_publisher(topics.STATE.type, "swarm/state", topics.BEST_EFFORT_QOS)
    return ros.node.create_timer(0.05, lambda: publisher.publish(state(ros, drones)))


def drawn(message):
    """How many points each kind of marker has."""
    return Counter({marker.ns: len(marker.points) for marker in message.markers})


def test_the_loop_serves_a_users_drones(ros):
    scenario = small_scenario(link__bandwidth_mhz=10, swarm__timeout_s=5, planner__autostart=False)
    array = antenna_array(scenario)
    formations, plans = ros.record(topics.FORMATION), ros.record(topics.WAYPOINTS)
    links, channels = ros.record(topics.LINKS), ros.record(topics.CHANNEL)
    hover(ros, slice(0, 3))
    last_drone = hover(ros, slice(3, 4))
    for name in "formation_planner", "channel_emulator", "base_station":
        ros.start(name, scenario)

    ros.wait(lambda: plans and len(plans[-1].ids) == 4)  # or it may set off with the first three
    assert ros.call("formation_planner/resume").success
    formation = ros.wait(lambda: formations)[0]
    targets = convert.read_vectors(formation, 4)
    assert not violations(targets, array, formation_limits(scenario).tightened())
    assert formation.sum_rate_bps_hz > 0.99 * formation.upper_bound_bps_hz
    flights = ros.wait(lambda: [m for m in plans if max(m.t) > 3])
    ids, plan = convert.read_waypoints(flights[0], 0.0)
    assert plan.sample(0.0).positions == pytest.approx(HOVERING[[IDS.index(n) for n in ids]])
    assert plan.final_positions == pytest.approx(targets)
    assert not check_plan(plan, flight_rules(scenario, array))

    ros.wait(lambda: links and channels and len(links[-1].ids) == len(channels[-1].ids) == 4)
    h = plane_wave_channel(array, HOVERING[[IDS.index(n) for n in links[-1].ids]], np.full(4, 1e6))
    assert links[-1].sinr_db == pytest.approx(measure_links(h.conj().T @ h).sinr_db)
    assert links[-1].sum_rate_mbps == pytest.approx(10 * links[-1].sum_rate_bps_hz)
    assert np.array(channels[-1].real) + 1j * np.array(channels[-1].imag) == pytest.approx(
        h.ravel()
    )

    markers = ros.record(topics.MARKERS)  # the latched one may predate the drones
    ros.wait(lambda: markers and drawn(markers[-1])["drones"] == drawn(markers[-1])["targets"] == 4)
    points = drawn(markers[-1])
    assert points["mast"] == points["boresight"] == 2
    assert points["region"] > 0

    assert ros.set_parameter("base_station", "base_station.heading_deg", 180).successful
    ros.wait(lambda: max(formations[-1].x) < 0)
    refusal = ros.set_parameter("formation_planner", "limits.min_range_m", 900)
    assert not refusal.successful
    assert "limits.max_range_m" in refusal.reason

    last_drone.cancel()
    ros.wait_for_status("formation_planner", "silent: west")
    ros.wait(lambda: sorted(links[-1].ids) == sorted(IDS[:3]))


def changed(message, **fields):
    message = copy.deepcopy(message)
    for name, value in fields.items():
        setattr(message, name, value)
    return message


@pytest.mark.parametrize("node", ["formation_planner", "channel_emulator"])
def test_bad_messages_are_dropped_with_their_cause(ros, node):
    scenario = small_scenario(swarm__timeout_s=5, planner__autostart=False)
    process = ros.start(node, scenario)
    states, stations = ros.publisher(topics.STATE), ros.publisher(topics.BASE_STATION)
    station = convert.base_station_message(header(ros), antenna_array(scenario))
    stations.publish(station)
    hover(ros)
    working = "holding: until" if node == "formation_planner" else "measuring: 4 drones"
    ros.wait_for_status(node, working)

    def expect(cause, publisher, make):
        publisher.publish(make())
        timer = ros.node.create_timer(0.2, lambda: publisher.publish(make()))
        ros.wait_for_status(node, cause)
        timer.cancel()

    for cause, fields in {
        "x[1] is NaN": lambda: {"x": [0.0, math.nan, 0.0, 0.0]},
        "unequal length": lambda: {"vy": [0.0]},
        "'a' is repeated": lambda: {"ids": ["a", "b", "a", "c"]},
        "frame is 'odom'": lambda: {"header": changed(header(ros), frame_id="odom")},
        "stale": lambda: {"header": header(ros, age=60)},
        "out of order": lambda: {"header": header(ros, age=2.5)},
        "same point": lambda: {"y": [0.0] * 4},
        "at the array": lambda: convert.columns(HOVERING - HOVERING[0] + [0, 0, 25]),
        "limit is 1024": lambda: {"ids": [str(k) for k in range(1025)]},
    }.items():
        expect(cause, states, lambda fields=fields: changed(state(ros), **fields()))

    unturned = copy.deepcopy(station)
    unturned.pose.orientation.w = unturned.pose.orientation.y = 0.0
    expect("zero quaternion", stations, lambda: unturned)
    expect("rows is 4000", stations, lambda: changed(station, rows=4000))
    expect(
        "station: its stamp is out of order",
        stations,
        lambda: changed(station, header=header(ros, 900)),
    )
    assert process.poll() is None
    assert ros.status(node).startswith(working)


def test_a_misspelt_parameter_stops_the_node_with_a_suggestion(ros, capfd):
    process = ros.start("formation_planner", small_scenario(), "-p", "limits.margin:=1")
    assert process.wait(60) == 2
    assert "did you mean limits.margin_m?" in capfd.readouterr().err


def test_a_file_that_ros_cannot_read_stops_the_node_with_the_line(ros, tmp_path, capfd):
    (tmp_path / "mixed.yaml").write_text("/**:\n  ros__parameters:\n    a: [0, 1.5]\n")
    process = ros.start("base_station", small_scenario(), "--params-file", tmp_path / "mixed.yaml")
    assert process.wait(60) == 2
    said = capfd.readouterr().err
    assert "should be of same type" in said
    assert "Traceback" not in said
