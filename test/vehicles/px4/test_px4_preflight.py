"""What the bridge learns of an autopilot before it arms: its kind, checks and failsafes."""

import numpy as np
import pytest

pytest.importorskip("pymavlink", reason="pymavlink is not installed")

from px4.autopilot import FACTORY, HOLD, OFFBOARD, POSITION, RETURN, parameter_file
from pymavlink.dialects.v20 import common as mav

from swarm_formation.vehicles.px4.failsafes import ADVISED, failsafe_warnings
from swarm_formation.vehicles.px4.offboard import Phase
from swarm_formation.vehicles.px4.swarm import ArmingRefusedError


def refusal(bench):
    with pytest.raises(ArmingRefusedError) as refused:
        bench.swarm.arm()
    return str(refused.value)


@pytest.mark.parametrize(("kind", "name"), [(3, "ArduPilot"), (0, "MAV_AUTOPILOT_GENERIC")])
def test_another_autopilot_is_named_and_sent_nothing(bench, kind, name):
    bench.radios[1].kind = kind
    bench.run(5)
    assert refusal(bench) == f"not ready: b (it runs {name}, not PX4, so it is sent nothing)"
    assert bench.radios[1].received == 0


def test_a_failed_check_is_not_ready_and_is_quoted_until_it_passes(bench):
    bench.autopilots[1].healthy = False
    bench.run(20)
    assert refusal(bench) == (
        "not ready: b (its preflight checks fail; it says "
        '"Preflight Fail: Compass Sensor 0 missing")'
    )
    bench.radios[1].say("Armed by nobody", mav.MAV_SEVERITY_INFO)
    bench.radios[1].say("Preflight Fail: a reason that needs more than one message\x1b to be told")
    bench.run(0.1)
    assert refusal(bench).endswith('that needs more than one message  to be told")')
    assert "nobody" not in refusal(bench)
    assert not any(autopilot.commands for autopilot in bench.autopilots)
    bench.autopilots[1].healthy = True
    bench.take_off()


def test_the_bridge_never_stands_in_for_a_ground_station_that_px4_relies_on(bench):
    bench.autopilots[0].parameters["NAV_DLL_ACT"] = 1
    bench.run(12)
    assert "unless NAV_DLL_ACT is 0 it needs a ground station" in refusal(bench)
    assert all(autopilot.ground_station_heard == -np.inf for autopilot in bench.autopilots)


def test_a_check_that_only_the_present_mode_fails_is_tried_in_offboard_mode(bench):
    bench.autopilots[0].reference = None  # indoors, where Hold cannot arm
    bench.run(8)
    assert "if its flight mode is the cause" in bench.swarm.unready()["a"]
    bench.swarm.arm()
    bench.until(lambda: bench.phases == [Phase.FLYING] * 3)


def test_a_vehicle_that_returns_to_offboard_mode_on_disarming_is_ready_again(bench):
    bench.take_off()
    bench.send([0, 0, -1.5], 3, landing=True)
    bench.until(lambda: bench.phases == [Phase.IDLE] * 3)
    bench.run(3)
    assert [autopilot.mode for autopilot in bench.autopilots] == [OFFBOARD] * 3
    assert not bench.swarm.unready()


def test_odometry_without_a_valid_position_is_not_believed(bench):
    bench.autopilots[2].position_valid = False
    bench.run(3)
    assert np.isnan(bench.swarm.state()[0][:, 0]).tolist() == [False, False, True]
    assert "c (no valid position" in refusal(bench)


def test_a_link_at_px4s_default_serial_rate_is_named(bench):
    bench.radios[0].max_rate = 1200
    bench.run(6)
    assert "a (its position comes only every 0." in refusal(bench)
    assert "MAV_0_RATE" in refusal(bench)
    bench.radios[0].max_rate = 5000
    bench.take_off()


def test_the_factory_failsafes_are_named_and_our_file_mends_them(bench):
    bench.autopilots[1].parameters |= FACTORY
    bench.until(lambda: bench.time > 0.1 and not bench.swarm.unready())
    [(name, warning)] = bench.swarm.warnings().items()
    assert name == "b"
    named = [part.split()[0] for part in warning.split("; ")]
    assert named == ["COM_OBL_RC_ACT", "NAV_RCL_ACT", "COM_FLTT_LOW_ACT", "COM_RC_OVERRIDE"]
    assert "NAV_RCL_ACT is 2, so losing the transmitter flies it home through the others" in warning
    bench.autopilots[1].parameters |= parameter_file()
    bench.until(lambda: not bench.swarm.warnings(), seconds=6)


def test_what_the_factory_failsafes_do_and_ours_do_not(bench):
    bench.autopilots[0].parameters |= FACTORY
    bench.take_off()
    factory, ours, also_ours = bench.autopilots
    factory.move_sticks()
    ours.move_sticks()
    assert (factory.mode, ours.mode) == (OFFBOARD, POSITION)
    factory.lose_transmitter()
    also_ours.lose_transmitter()
    assert (factory.mode, also_ours.mode) == (RETURN, HOLD)
    bench.run(2)
    assert bench.phases == [Phase.UNCONTROLLED] * 3


def test_parameters_that_never_come_are_named_after_a_few_tries(bench):
    del bench.autopilots[0].parameters["GF_ACTION"]
    del bench.autopilots[1].parameters["COM_RC_OVERRIDE"]  # as in 1.18
    bench.run(3)
    assert refusal(bench) == "not ready: a (its parameters are being read)"
    bench.until(lambda: not bench.swarm.unready(), seconds=6)
    assert bench.swarm.warnings() == {"a": "it did not answer for GF_ACTION: check them yourself"}


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("NAV_DLL_ACT", 2),
        ("NAV_RCL_ACT", 5),
        ("GF_ACTION", 3),
        ("COM_LOW_BAT_ACT", 3),
        ("COM_OBL_RC_ACT", 4),
        ("MAN_OVERRIDE_SPD", -1.0),
        ("COM_OF_LOSS_T", 0.5),
    ],
)
def test_each_unsuitable_value_is_named(name, value):
    [warning] = failsafe_warnings(parameter_file() | {name: value}, 1.0)
    assert warning.startswith(f"{name} is ")


def test_our_file_holds_the_advice():
    assert parameter_file() == ADVISED | {"COM_OF_LOSS_T": 1.0}
