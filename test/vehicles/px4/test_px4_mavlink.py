"""The MAVLink link: who is who on a shared port, and what it does with odd packets."""

import math

import numpy as np
import pytest

pytest.importorskip("pymavlink", reason="pymavlink is not installed")

from px4.autopilot import Autopilot
from px4.mavlink_radio import MavlinkRadio
from pymavlink.dialects.v20 import common as mav

from swarm_formation.vehicles.px4.mavlink import MavlinkLink
from swarm_formation.vehicles.px4.offboard import Phase


def test_a_missing_vehicle_is_named_with_the_stranger_that_is_heard(bench):
    bench.radios[2].mav.srcSystem = 7
    bench.run(3)
    with pytest.raises(ValueError, match=r"not ready: c \(not heard; .*system_ids: 7"):
        bench.swarm.arm()


def test_two_vehicles_with_one_system_id_keep_the_swarm_from_arming(bench):
    bench.run(2)
    bench.radios.append(MavlinkRadio(Autopilot(2, [0, 0, 0]), bench.port))
    bench.run(2)
    with pytest.raises(ValueError, match=r"b \(two vehicles seem to have MAV_SYS_ID 2"):
        bench.swarm.arm()
    bench.radios.pop().close()
    bench.take_off()


def test_a_twin_behind_the_same_router_is_noticed_by_its_clock(bench):
    bench.run(5)
    radio, real = bench.radios[1], bench.autopilots[1]
    radio.autopilot = Autopilot(2, [0, 0, 0])
    radio.report()
    radio.autopilot = real
    bench.run(0.1)
    assert "its clock jumps back" in bench.swarm.unready()["b"]


def test_a_twin_that_appears_in_flight_is_ignored(bench):
    bench.take_off()
    twin = Autopilot(2, [0, 0, 0])
    bench.radios.append(MavlinkRadio(twin, bench.port))
    bench.run(5)
    assert bench.phases == [Phase.FLYING] * 3
    assert bench.swarm.state()[0] == pytest.approx(bench.truth, abs=0.01)
    assert not twin.has_signal


def test_asks_for_odometry_and_reads_velocity_in_either_frame(bench):
    bench.radios[0].streams_odometry = False
    bench.radios[1].body_frame = True
    bench.take_off()
    plan = bench.send([30, -15, 12], 8)
    bench.run(4)
    assert bench.swarm.state()[1] == pytest.approx(plan.sample(bench.time).velocities, abs=0.2)


def test_damaged_packets_and_other_components_change_nothing(bench):
    bench.take_off()
    radio, random = bench.radios[0], np.random.default_rng(0)
    disarmed = radio.mav.heartbeat_encode(2, mav.MAV_AUTOPILOT_PX4, 0, 0, 3)
    packet = disarmed.pack(radio.mav)
    for length in range(len(packet)):
        radio.write(packet[:length])
        radio.write(packet[:length] + random.bytes(30))
        bench.run(0.05)
    radio.write(disarmed.pack(mav.MAVLink(None, 1, mav.MAV_COMP_ID_CAMERA)))
    frames, unknown = (mav.MAV_FRAME_LOCAL_NED,) * 2, [math.nan] * 21
    stamp = round(bench.time * 1e6) + 1
    radio.mav.odometry_send(stamp, *frames, *unknown[:3], [1, 0, 0, 0], *[0] * 6, unknown, unknown)
    bench.run(2)
    assert bench.phases == [Phase.FLYING] * 3
    assert bench.swarm.state()[0] == pytest.approx(bench.truth, abs=0.01)


def test_reads_several_messages_in_a_datagram_and_mavlink_1(bench):
    codec = bench.radios[0].mav
    unwanted = codec.system_time_encode(1, 1).pack(codec)
    armed = codec.heartbeat_encode(2, mav.MAV_AUTOPILOT_PX4, mav.MAV_MODE_FLAG_SAFETY_ARMED, 0, 4)
    bench.radios[0].write(unwanted + armed.pack(codec, force_mavlink1=True) + unwanted)
    bench.until(lambda: bench.swarm.vehicles[0].telemetry.status.armed, seconds=0.04)


def test_a_port_in_use_is_named(bench):
    with pytest.raises(OSError, match=f"cannot listen on 127.0.0.1:{bench.port}"):
        MavlinkLink([1], "127.0.0.1", [bench.port])
