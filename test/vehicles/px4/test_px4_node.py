"""The bridge as a process, where its input is wrong."""

import json
import math

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")
pytest.importorskip("pymavlink", reason="pymavlink is not installed")

from px4.airfield import Airfield, example
from px4.autopilot import Autopilot
from px4.mavlink_radio import MavlinkRadio, free_ports
from swarm_formation.msg import SwarmWaypoints

from swarm_formation.flight.plan import Plan
from swarm_formation.nodes.common import convert, topics
from swarm_formation.radio.array import AntennaArray

PAD = [20.0, 5.0, 0.0]
ONE = {"swarm.count": 1, "swarm.start_m": PAD, "px4.link": "mavlink"}


def test_a_port_in_use_ends_it_with_a_message(ros, bench, capfd):
    assert ros.start("px4_bridge", example(ONE | {"px4.ports": [bench.port]})).wait(90) == 2
    assert f"cannot listen on 127.0.0.1:{bench.port}" in capfd.readouterr().err


def test_holds_through_bad_plans_and_arms_by_itself_only_once(ros, request):
    [port] = free_ports(1)
    ros.start(
        "px4_bridge", example(ONE | {"px4.ports": [port], "px4.arm": True}), use_sim_time=True
    )
    radio = MavlinkRadio(Autopilot(1, PAD), port)
    request.addfinalizer(radio.close)
    field, waypoints = Airfield(ros, [radio]), ros.publisher(topics.WAYPOINTS)

    def send(position, landing=False):
        plan, header = Plan.hover(np.array([position])), SwarmWaypoints().header
        waypoints.publish(convert.waypoints_message(header, 0.0, ["uav0"], plan, landing))

    send([90.0, 0.0, 30.0])  # left over from an earlier flight
    field.until_status("px4_bridge", "1 flying")
    assert not ros.set_parameter("px4_bridge", "px4.arm", False).successful
    for position, cause in [([math.nan, 5.0, 1.5], "x[0] is NaN"), ([9.0, 5.0, 1.5], "would jump")]:
        send(position)
        field.until_status("px4_bridge", cause)
        assert field.truth[0] == pytest.approx([20, 5, 1.5], abs=0.4)

    send(PAD, landing=True)
    field.until_status("px4_bridge", "ready: 1 disarmed")
    field.run(8)
    assert [command[1:] for command in radio.autopilot.commands].count((400, 1)) == 1


def test_arm_answers_with_what_came_of_it(ros, request):
    [port] = free_ports(1)
    ros.start("px4_bridge", example(ONE | {"px4.ports": [port]}), use_sim_time=True)
    autopilot = Autopilot(1, PAD)
    autopilot.parameters["NAV_RCL_ACT"] = 2
    radio = MavlinkRadio(autopilot, port)
    request.addfinalizer(radio.close)
    field, states = Airfield(ros, [radio]), ros.publisher(topics.STATE)
    field.until_status("px4_bridge", "/arm; uav0 (NAV_RCL_ACT is 2")

    def another_bridge_reports(position):
        header, hover = SwarmWaypoints().header, np.array([position])
        states.publish(convert.state_message(header, ["other"], hover, 0 * hover, np.array([True])))

    another_bridge_reports([20.0, 5.0, 5.0])
    field.until_status("px4_bridge", "not ready")
    answer = field.call("px4_bridge/arm")
    assert not answer.success
    assert "would break limits.min_separation_m near other" in answer.message
    another_bridge_reports([20.0, 15.0, 5.0])
    field.until_status("px4_bridge", "/arm")

    autopilot.refuses_arming = True
    answer = field.call("px4_bridge/arm")
    assert not answer.success
    assert answer.message == "called off: uav0 (PX4 rejected the arm command)"

    autopilot.refuses_arming = False
    field.run(3)
    answer = field.call("px4_bridge/arm")
    assert (answer.success, autopilot.armed) == (True, True)
    assert answer.message.startswith("armed uav0, lifting off; uav0 (NAV_RCL_ACT is 2")


def test_it_follows_the_mast_and_outlives_its_site_file(ros, request, tmp_path):
    fence, [port] = tmp_path / "fence.geojson", free_ports(1)
    ring = [[-0.01, -0.01], [0.01, -0.01], [0.01, 0.01], [-0.01, 0.01], [-0.01, -0.01]]
    origin = Autopilot(1, [0.0, 0.0, 0.0]).reference[:2]
    corners = (np.array(ring) + origin[::-1]).tolist()
    fence.write_text(json.dumps({"type": "Polygon", "coordinates": [corners]}))
    site = {"site.latitude_deg": origin[0], "site.longitude_deg": origin[1]}
    scenario = example(ONE | site | {"site.fence_file": fence, "px4.ports": [port]})
    ros.start("px4_bridge", scenario, use_sim_time=True)
    radio = MavlinkRadio(Autopilot(1, PAD), port)
    request.addfinalizer(radio.close)
    field, arrays = Airfield(ros, [radio]), ros.publisher(topics.BASE_STATION)
    field.until_status("px4_bridge", "/arm")

    fence.unlink()
    beside = AntennaArray(4, 4, position=np.array([21.0, 5.0, 10.0]))
    arrays.publish(convert.base_station_message(SwarmWaypoints().header, beside))
    field.until_status("px4_bridge", "limits.mast_clearance_m allows no drone")
