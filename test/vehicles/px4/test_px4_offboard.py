"""Arming, flying, letting go and landing, against stand-ins over MAVLink."""

import math

import numpy as np
import pytest

pytest.importorskip("pymavlink", reason="pymavlink is not installed")

from px4.autopilot import HOLD, LAND, OFFBOARD, POSITION
from px4.bench import PADS, STEP_S

from swarm_formation.flight.plan import Plan
from swarm_formation.vehicles.px4.offboard import STREAM_LEAD_S, Phase
from swarm_formation.vehicles.px4.protocol import Ack, Command
from swarm_formation.vehicles.px4.request import MAX_TRIES, Request


def commands(autopilot):
    return [(number, first) for _, number, first in autopilot.commands]


def test_nothing_is_commanded_until_told(bench):
    bench.run(2)
    bench.send([0, 0, 10], 5)
    bench.run(5)
    assert not bench.swarm.unready()
    assert all(not a.commands and a.last_signal == -math.inf for a in bench.autopilots)


def test_streams_then_switches_then_arms_and_holds_without_a_plan(bench):
    pads = bench.truth
    assert bench.arm() == ["a", "b", "c"]
    told = bench.time
    with pytest.raises(ValueError, match="already starting"):
        bench.swarm.arm()
    bench.until(lambda: bench.phases == [Phase.FLYING] * 3)
    bench.run(15)  # PX4 would have disarmed a vehicle that waited on the ground
    for autopilot in bench.autopilots:
        assert commands(autopilot) == [(176, 1), (400, 1)]
        assert autopilot.commands[0][0] >= told + STREAM_LEAD_S
        assert (autopilot.armed, autopilot.mode) == (True, OFFBOARD)
    assert bench.truth - pads == pytest.approx(np.tile([0, 0, 1.5], (3, 1)), abs=0.02)


@pytest.mark.parametrize(("loss", "tolerance"), [(0.0, 0.3), (0.3, 0.6)])
def test_follows_a_plan_closely_even_with_lost_packets(bench, loss, tolerance):
    for radio in bench.radios:
        radio.loss = loss
    bench.take_off()
    plan = bench.send([30, -15, 12], 8)
    while bench.time < plan.end_time + 3:
        bench.run(0.2)
        error = bench.truth - plan.sample(bench.time).positions
        assert np.linalg.norm(error, axis=1).max() < tolerance
        assert bench.swarm.state()[0] == pytest.approx(bench.truth, abs=0.1)
    assert bench.phases == [Phase.FLYING] * 3


def test_ten_plans_a_second_from_a_moving_state_never_jump_a_setpoint(bench):
    bench.take_off()
    hover = PADS + np.array([0.0, 0.0, 1.5])
    plan, lead, setpoints = Plan.hover(hover, bench.time), 0.3, []
    for tick in range(100):  # after a target that moves along a curve, each plan ending at rest
        begin = bench.time + lead
        now = plan.sample(begin)
        target = hover + np.array([0.3 * tick, 6 * math.sin(tick / 30), 0.03 * tick])
        path = np.stack([now.positions, target], axis=1)
        velocities = np.stack([now.velocities, 0 * now.velocities], axis=1)
        later = Plan.in_step(np.array([begin, begin + 3]), path, velocities)
        plan = plan.after(bench.time).until(begin).then(later)
        if tick % 7 != 3:  # some are lost
            bench.swarm.offer("abc", plan, False, bench.time)
        for _ in range(2):
            bench.run(STEP_S)
            setpoints.append(bench.autopilots[0].held_setpoint)
        assert bench.truth == pytest.approx(plan.sample(bench.time).positions, abs=0.3)
    positions, velocities, _ = np.swapaxes(setpoints, 0, 1)
    flown = STEP_S * (velocities[1:] + velocities[:-1]) / 2
    assert np.abs(np.diff(positions, axis=0) - flown).max() < 0.002
    assert np.abs(np.diff(velocities, axis=0)).max() < 2.0 * STEP_S
    assert np.linalg.norm(velocities[100:], axis=1).min() > 2.5  # it never stops
    assert bench.phases == [Phase.FLYING] * 3


def test_a_plan_that_would_jump_is_refused(bench):
    bench.take_off()
    before = bench.truth
    with pytest.raises(ValueError, match="would jump"):
        bench.swarm.offer("abc", Plan.hover(before + 5.0), False, bench.time)
    bench.run(3)
    assert bench.truth == pytest.approx(before, abs=0.1)


def test_one_failed_check_keeps_every_motor_still(bench):
    bench.arm()
    bench.autopilots[1].healthy = False
    bench.run(15)
    assert bench.phases == [Phase.IDLE] * 3
    assert "preflight checks fail" in bench.swarm.vehicles[1].fault
    assert all((400, 1) not in commands(autopilot) for autopilot in bench.autopilots)

    bench.autopilots[1].healthy = True
    bench.take_off()
    assert not bench.swarm.vehicles[1].fault


def test_one_refusal_to_arm_disarms_the_others_on_the_ground(bench):
    bench.autopilots[2].refuses_arming = True
    bench.arm()
    bench.until(lambda: bench.autopilots[0].armed)
    bench.until(lambda: bench.phases == [Phase.IDLE] * 3)
    bench.run(5)
    assert bench.swarm.vehicles[2].fault == "PX4 rejected the arm command"
    assert commands(bench.autopilots[2]).count((400, 1)) == MAX_TRIES
    assert commands(bench.autopilots[0])[-1] == (400, 0)
    assert not any(autopilot.armed for autopilot in bench.autopilots)
    assert not bench.truth[:, 2].any()


def test_a_vehicle_that_hears_nothing_is_named(bench):
    bench.radios[0].deaf = True
    bench.arm()
    bench.until(lambda: bench.phases == [Phase.IDLE] * 3)
    assert bench.swarm.vehicles[0].fault == "no answer to the offboard command in 10 tries"


@pytest.mark.parametrize(
    ("result", "sent", "failure"),
    [(0, 1, "accepted the arm command, but"), (1, MAX_TRIES, "rejected"), (2, 1, "denied")],
)
def test_only_an_open_question_is_asked_again(result, sent, failure):
    request, count = Request(Command.ARM), 0
    for time in range(50):
        count += request.take_turn(time)
        request.note(Ack(400, result))
        request.note(Ack(176, 4))
    assert (count, request.refused) == (sent, result == 2)
    assert failure in request.failure


def test_a_vehicle_that_cannot_lift_off_is_left_behind(bench):
    bench.autopilots[0].stuck = True
    bench.arm()
    bench.until(lambda: bench.phases == [Phase.IDLE, Phase.FLYING, Phase.FLYING], 40)
    assert bench.swarm.vehicles[0].fault == "it did not reach its hover"


def test_a_pilot_keeps_the_vehicle(bench):
    bench.take_off()
    plan = bench.send([30, 0, 10], 8)
    bench.run(3)
    taken = bench.autopilots[1]
    taken.pilot_takes_over()
    heard = len(taken.commands)
    bench.run(8)
    with pytest.raises(ValueError, match="never takes control"):
        bench.swarm.arm()
    bench.send([0, 5, 0], 3)
    bench.run(6)

    assert bench.phases == [Phase.FLYING, Phase.UNCONTROLLED, Phase.FLYING]
    assert bench.swarm.vehicles[1].fault == "a pilot took over"
    assert (taken.mode, len(taken.commands), taken.has_signal) == (POSITION, heard, False)
    assert bench.swarm.state()[0][1] == pytest.approx(taken.enu, abs=0.01)
    assert bench.truth[0] - plan.final_positions[0] == pytest.approx([0, 5, 0], abs=0.2)


def test_a_vehicle_armed_by_someone_else_is_not_switched(bench):
    bench.arm()
    bench.autopilots[0].command(400, 1, 0, 0)
    bench.run(8)
    assert bench.swarm.vehicles[0].fault == "something else armed it"
    assert all(autopilot.mode == HOLD for autopilot in bench.autopilots)


@pytest.mark.parametrize("cut_s", [0.3, 0.7, 0.9, 1.0, 1.1, 1.3, 4.0])
def test_a_link_that_returns_never_ends_a_failsafe(bench, cut_s):
    bench.take_off()
    bench.send([30, 0, 10], 8)
    bench.radios[0].loss = 1.0
    bench.run(cut_s)
    assert np.isnan(bench.swarm.state()[0][0]).all() == (cut_s > 0.5)
    bench.radios[0].loss = 0.0
    failsafes = []
    for _ in range(60):
        failsafes.append(bench.autopilots[0].failsafe)
        bench.run(0.05)
    assert failsafes == sorted(failsafes)
    assert (bench.phases[0] is Phase.UNCONTROLLED) == failsafes[-1]
    assert failsafes[-1] == (cut_s > 0.8)
    assert bench.phases[1:] == [Phase.FLYING] * 2
    assert bench.swarm.state()[0] == pytest.approx(bench.truth, abs=0.01)


def test_a_failsafe_is_named(bench):
    bench.take_off()
    bench.radios[2].deaf = True
    bench.run(3)
    bench.radios[2].deaf = False
    bench.run(3)
    assert bench.swarm.vehicles[2].fault == "a failsafe took over"
    assert bench.autopilots[2].failsafe


def test_a_stalled_bridge_leaves_the_vehicles_to_their_failsafe(bench):
    bench.take_off()
    bench.run(1.1, bridge=False)
    bench.run(3)
    assert bench.phases == [Phase.UNCONTROLLED] * 3
    assert all(autopilot.failsafe for autopilot in bench.autopilots)


def test_a_clock_that_jumps_back_does_not_disturb_the_flight(bench):
    bench.take_off()
    plan = bench.send([20, 0, 5], 8)
    bench.run(4)
    bench.clock_offset = -10.0
    bench.run(7)
    assert bench.phases == [Phase.FLYING] * 3
    assert bench.truth == pytest.approx(plan.final_positions, abs=0.1)


@pytest.mark.parametrize("com_disarm_land", [2.0, math.inf])
def test_lands_disarms_and_can_fly_again(bench, com_disarm_land):
    for autopilot in bench.autopilots:
        autopilot.com_disarm_land = com_disarm_land
    bench.take_off()
    plan = bench.send([6, 0, -1.0], 4, landing=True)  # the ground is lower than it thinks
    bench.run(3.9)
    assert all(autopilot.mode == OFFBOARD for autopilot in bench.autopilots)
    bench.run(0.5)
    assert all(autopilot.mode == LAND for autopilot in bench.autopilots)
    bench.until(lambda: bench.phases == [Phase.IDLE] * 3)
    bench.run(5)
    assert not any(autopilot.armed for autopilot in bench.autopilots)
    assert not any(vehicle.fault for vehicle in bench.swarm.vehicles)
    assert bench.truth == pytest.approx(plan.final_positions * [1, 1, 0], abs=0.3)

    landed = bench.truth
    bench.take_off()
    assert bench.truth - landed == pytest.approx(np.tile([0, 0, 1.5], (3, 1)), abs=0.1)
    assert bench.swarm.state()[0] == pytest.approx(bench.truth, abs=0.01)
