"""The uXRCE-DDS link with the real px4_msgs: addressing, and naming what is wrong."""

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")
pytest.importorskip("px4_msgs", reason="px4_msgs is not installed")

from px4.airfield import Airfield, example
from px4.autopilot import Autopilot
from px4.dds_radio import SUFFIXES, WRITER, installed_release
from px4_msgs.msg import VehicleStatus
from rclpy.serialization import serialize_message

from swarm_formation.nodes.px4.dds import versioned

PADS = np.array([[20.0, 5.0 * k, 0.0] for k in range(6)])


def start_bridge(ros, count, **settings):
    overrides = {"swarm.count": count, "swarm.start_m": PADS[:count].ravel()}
    overrides |= {f"px4.{name}": value for name, value in settings.items()}
    return ros.start("px4_bridge", example(overrides), use_sim_time=True)


def test_serves_named_vehicles_and_sends_no_setpoint_outside_offboard(ros, dds_radio):
    start_bridge(ros, 2, namespaces=["fleet/left", "/right"], system_ids=[7, 30], arm=True)
    radios = [
        dds_radio(Autopilot(7, PADS[0]), namespace="/fleet/left"),
        dds_radio(Autopilot(30, PADS[1]), namespace="/right"),
    ]
    field = Airfield(ros, radios)
    field.until_status("px4_bridge", "2 flying")
    assert field.truth - PADS[:2] == pytest.approx(np.tile([0, 0, 1.5], (2, 1)), abs=0.4)
    assert [autopilot.stray_setpoints for autopilot in field.autopilots] == [0, 0]


def test_names_each_vehicle_that_is_not_ready_and_why(ros, dds_radio):
    other = next(name for name in SUFFIXES if SUFFIXES[name][0] != SUFFIXES[installed_release()][0])
    bridge = start_bridge(ros, 6)
    radios = [
        dds_radio(Autopilot(1, PADS[0])),
        dds_radio(Autopilot(2, PADS[1]), release=other),
        dds_radio(Autopilot(3, PADS[2])),
        dds_radio(Autopilot(3, PADS[2] + 1)),
        dds_radio(Autopilot(9, PADS[3]), namespace="/px4_3"),
        dds_radio(Autopilot(6, PADS[5]), namespace="/uav_5"),
    ]
    topic = versioned("/px4_4/fmu/out/vehicle_status", VehicleStatus)
    shorter_layout = ros.node.create_publisher(VehicleStatus, topic, WRITER)
    ros.node.create_timer(
        1.0, lambda: shorter_layout.publish(serialize_message(VehicleStatus())[:24])
    )
    reasons = [
        f"uav1 (not heard; PX4 has vehicle_status{SUFFIXES[other][0]} and px4_msgs has",
        "uav2 (two vehicles publish under /px4_2/fmu",
        "uav3 (its MAV_SYS_ID reads 9, not 4",
        "uav4 (not heard; its status topic exists but is silent",
        "uav5 (not heard; check PX4, MicroXRCEAgent",
        "heard, but not in px4.namespaces: /uav_5",
    ]
    field = Airfield(ros, radios)
    field.until(lambda: field.state and all(text in ros.status("px4_bridge") for text in reasons))
    ros.spin(2.5)
    field.run(1)

    answer = ros.call("px4_bridge/arm")
    assert not answer.success
    assert all(text in answer.message for text in reasons)
    assert list(field.state.ids) == ["uav0"]
    assert bridge.poll() is None


def test_swapped_pads_and_failed_checks_are_refused(ros, dds_radio):
    start_bridge(ros, 3, arm=True)
    autopilots = [Autopilot(k + 1, PADS[pad]) for k, pad in enumerate([1, 0, 2])]
    autopilots[2].healthy = False
    field = Airfield(ros, [dds_radio(autopilot) for autopilot in autopilots])
    reasons = ["on the pad of uav1", "on the pad of uav0", "uav2 (its preflight checks fail"]
    field.until(lambda: all(text in ros.status("px4_bridge") for text in reasons))
    answer = field.call("px4_bridge/arm")
    field.run(3)
    assert not answer.success
    assert all(text in answer.message for text in reasons)
    assert not any(autopilot.commands for autopilot in autopilots)
