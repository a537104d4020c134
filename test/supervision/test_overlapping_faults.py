"""Faults that come together, faults of the planner itself, and restarts."""

from pathlib import Path

import numpy as np
import pytest
from closed_loop import ClosedLoop, cruising, small_scenario

from swarm_formation.scenario.loading import load_scenario
from swarm_formation.scenario.planner_notes import notes
from swarm_formation.supervision import schedule, watch
from swarm_formation.supervision.errors import JobLostError
from swarm_formation.supervision.jobs import Outcome, run_job
from swarm_formation.supervision.memory import decode, encode
from swarm_formation.supervision.states import TRANSITIONS, Cause, State

NEAR = {"limits__min_range_m": 35, "limits__min_altitude_m": 10, "swarm__count": 4}


@pytest.fixture
def loop():
    loop = ClosedLoop(small_scenario(**NEAR))
    yield loop
    assert loop.closest >= 10.0


def restart(loop):
    return loop.restart_planner(decode(encode(loop.planner.memory(), {}))[0])


def test_a_hold_a_landing_and_an_error_are_heeded_in_every_state():
    for state in State:
        assert TRANSITIONS[state, Cause.TOLD_TO_HOLD] is State.HOLDING
        assert TRANSITIONS[state, Cause.TOLD_TO_FLY] is State.PLANNING
        assert TRANSITIONS[state, Cause.ERROR] is State.FAILED
    by_itself = set(Cause) - {Cause.TOLD_TO_HOLD, Cause.TOLD_TO_FLY, Cause.ERROR}
    for state in State.HOLDING, State.FAILED:
        assert not any((state, event) in TRANSITIONS for event in by_itself)
    assert set(TRANSITIONS.values()) == set(State)


@pytest.mark.parametrize(("ahead", "by_braking"), [(15.0, 2.5), (20.0, 7.5)])
def test_a_drone_that_appears_just_ahead_is_missed_by_more_than_braking_would(ahead, by_braking):
    loop = cruising([[250, 0, 40]])
    heading = loop.swarm.vehicles.velocities / loop.speeds
    kite = loop.positions + ahead * heading
    report = ["kite"], kite, 0.0 * kite, np.ones(1, bool)
    loop.each_step.append(lambda now: loop.planner.tracker.update(*report, now, now))
    assert min(np.linalg.norm(loop.run(0.1).positions - kite) for _ in range(60)) >= by_braking
    errors = [reason for _, reason, severity in loop.statuses if severity == 2]
    assert "limits.min_separation_m is broken by" in errors[0]
    assert "uav0 and kite" in errors[0]


@pytest.mark.parametrize(
    "tightened",
    [
        {"limits.min_separation_m": 25},
        {"flight.max_accel_mps2": 0.5},
        {"limits.max_altitude_m": 31},
    ],
    ids=lambda change: next(iter(change)),
)
def test_a_tightened_limit_does_not_bind_the_stop(tightened):
    loop = cruising([[250, 30, 35], [250, -30, 35], [262, 0, 35]]).set(tightened)
    before = loop.positions.copy()
    assert loop.command("hold") == (True, "holding: until ~/resume is called")
    assert np.linalg.norm(loop.run(5.0).positions - before, axis=1).max() < 13.0


def test_a_silent_drone_may_have_missed_the_stop():
    loop = cruising([[250, 0, 40], [262, 0, 40], [274, 0, 40]])
    last = int(loop.positions[:, 0].argmax())
    loop.swarm.silence([f"uav{last}"])
    loop.run(0.1).set({"base_station.heading_deg": 30}).settle().run(20.0)
    assert loop.closest >= 10.0
    assert loop.positions[last, 0] < 60.0  # it did fly on


def test_the_swarm_does_not_settle_beside_a_drone_that_appeared_too_near(loop):
    kite = loop.settle().positions[:1] + np.array([0.0, 0.0, 4.0])
    report = ["kite"], kite, 0.0 * kite, np.ones(1, bool)
    loop.each_step.append(lambda now: loop.planner.tracker.update(*report, now, now))
    assert np.linalg.norm(loop.settle().positions - kite, axis=1).min() >= 10.0


def test_a_command_that_reaches_nobody_is_no_success(loop):
    loop.run_until("flying").link_up = False
    assert not loop.run(1.5).command("hold")[0]
    assert not loop.command("resume")[0]
    loop.link_up = True
    assert loop.run(4.0).state == "holding"
    assert loop.speeds.max() < 0.5


@pytest.mark.parametrize("change", ["take_over", "set"])
def test_a_job_for_other_drones_or_other_rules_is_never_adopted(loop, change):
    loop.settle().command("land")
    job, revision = loop.planner.job, loop.schedule.revision
    if change == "set":
        loop.set({"flight.max_speed_mps": 1})
    else:
        loop.swarm.take_over(["uav1"])
        loop.step()
    loop.planner.finish(job, run_job(job))
    assert loop.schedule.revision == revision
    assert loop.run_until("landed").run(3.0).positions[[0, 2, 3], 2].max() < 0.05


def test_each_drone_lands_on_its_own_pad_though_one_goes_off_and_on_at_touchdown():
    pads = np.array([[40, 6, 0], [40, -6, 0], [52, 6, 0], [52, -6, 0]])
    hovering = pads + np.array([0, 0, 4])  # they are first heard in the air
    loop = ClosedLoop(small_scenario(**NEAR, swarm__start_m=hovering.ravel())).settle()
    loop.set({"base_station.heading_deg": 70}).settle().command("land")
    while loop.schedule.plan.end_time - loop.run(0.1).now > 1.0 or loop.state != "landing":
        pass
    loop.swarm.take_over(["uav2"])
    loop.run(0.2).swarm.join(["uav2"])
    assert loop.run_until("landed").run(3.0).positions == pytest.approx(pads, abs=0.3)
    assert loop.positions[:, 2].max() < 0.02


def test_a_drone_that_is_carried_to_its_pad_lands_there():
    loop = ClosedLoop(small_scenario(**NEAR))
    pads = loop.positions.copy()
    in_the_van = ["uav0"], np.array([[-20.0, 0.0, 1.0]]), np.zeros((1, 3)), np.ones(1, bool)
    loop.planner.tracker.update(*in_the_van, 0.0, 0.0)
    loop.planner.step(0.0)
    loop.run(8.0).command("land")
    assert loop.planner.job.pads == pytest.approx(pads, abs=0.3)


def test_a_map_of_another_array_is_refused_and_the_swarm_can_still_land():
    fixtures = Path(__file__).parents[1] / "fixtures"
    keys = {"site.map_file": str(fixtures / "alley.npz"), "swarm.count": 2}
    loop = ClosedLoop(load_scenario(fixtures / "alley.yaml", keys)).run_until("flying").run(3.0)
    loop.set({"base_station.carrier_ghz": 2.4}).run_until("refused").run(3.0)
    assert "site.map_file" in loop.planner.status().reason
    assert loop.speeds.max() < 0.5
    assert not loop.command("resume")[0]
    assert loop.command("land")[0]
    loop.run_until("landed")


def test_a_link_that_dips_in_flight_is_warned_about():
    loop = ClosedLoop(small_scenario(**NEAR, limits__min_sinr_db=45)).run_until("flying")
    worst = loop.links().sinr_db.min()
    [warning], values = notes(loop.planner)
    assert "under limits.min_sinr_db (45)" in warning
    while loop.state == "flying":
        worst = min(worst, loop.run(0.3).links().sinr_db.min())
    assert float(values["worst SINR along the flight (dB)"]) == pytest.approx(worst, abs=1.5)
    assert notes(loop.planner)[0] == []


def test_the_position_error_is_replanned_for():
    loop = ClosedLoop(small_scenario(**NEAR, planner__robust=True)).settle()
    loop.set({"planner.position_error_m": 5}).step()
    assert loop.planner.job.search.standing.position_error == 5.0
    assert np.isnan(loop.planner.job.incumbent).all()


def test_the_monitor_sees_a_drone_sink_into_the_downwash():
    starts = [[80, 0, 40], [80, 0, 66]]
    keys = {"limits__min_vertical_separation_m": 24, "planner__autostart": False}
    loop = ClosedLoop(
        small_scenario(swarm__count=2, swarm__start_m=np.ravel(starts), planner__stray_m=50, **keys)
    )
    loop.run(2.0).command("resume")
    loop.planner.finish(loop.planner.job, Outcome(None))
    loop.swarm.push(["uav1"], [0, 0, -6])
    assert loop.run(1.0).said("uav0 and uav1 were about to lose their separation")


@pytest.mark.parametrize("broken", [(watch, "tracking_errors"), (schedule, "stop")])
def test_an_exception_stops_the_swarm_and_is_named(monkeypatch, broken):
    loop = cruising([[250, 0, 40], [262, 0, 40]])
    loop.expects_errors = True
    with monkeypatch.context() as patch:
        patch.setattr(*broken, lambda *_: int("ten"))
        assert not loop.command("replan")[0]
        assert loop.run(4.0).speeds.max() < 0.5
    state, reason, severity = loop.run(5.0).planner.status()
    assert (state, severity) == ("holding", 2)
    assert reason.startswith("internal error: ValueError: invalid literal")
    assert loop.command("resume")[0]
    loop.run_until("flying")


def test_an_exception_in_a_job_is_not_called_infeasible(loop):
    loop.run(1.2).planner.finish(loop.planner.job, np.linalg.LinAlgError("not positive definite"))
    state, reason, _ = loop.planner.status()
    assert state == "holding"
    assert "internal error: LinAlgError: not positive definite" in reason


def test_a_lost_worker_stops_the_swarm_and_is_tried_three_times():
    loop = cruising([[250, 0, 40]])
    loop.expects_errors = True
    for _ in range(3):
        assert "call ~/resume" not in loop.planner.status().reason
        loop.planner.fail(JobLostError("it died"), loop.now)
        assert loop.run(0.1).planner.status().severity == 2
        assert loop.schedule.plan.end_time < loop.now + 3.0
        loop.run(3.0)
    assert loop.planner.status().reason == "internal error: it died; call ~/resume or ~/land"


def test_a_restart_keeps_the_hold_the_parameters_and_the_pads(loop):
    pads = loop.positions.copy()
    loop.run_until("flying").run(5.0).set({"limits.min_range_m": 45}).command("hold")
    held = loop.run(4.0).positions.copy()
    assert restart(loop).run(6.0).positions == pytest.approx(held, abs=0.6)
    assert loop.planner.scenario.limits.min_range_m == 45
    loop.command("land")
    restart(loop.run(2.0)).run_until("landed").run(3.0)
    assert loop.positions == pytest.approx(pads, abs=0.3)
    offer = loop.swarm.offer
    loop.swarm.offer = lambda *plan: offer(*plan) if plan[2] else pytest.fail("it would arm again")
    assert restart(loop).run(3.0).state == "landed"


def test_a_parameter_that_was_edited_before_the_restart_is_taken_from_the_file(loop):
    loop.run(1.5).set({"limits.min_range_m": 45, "limits.margin_m": 2})
    loop.launched = loop.launched.updated({"limits.min_range_m": 60})
    limits = restart(loop).planner.scenario.limits
    assert (limits.min_range_m, limits.margin_m) == (60, 2)


def test_a_restart_keeps_a_silent_drone_as_an_obstacle(loop):
    loop.run_until("flying").run(3.0).swarm.silence(["uav0"])
    targets = restart(loop.run(2.0)).settle().planner.targets
    assert targets.ids == ["uav1", "uav2", "uav3"]
    assert np.linalg.norm(targets.positions - loop.positions[0], axis=1).min() >= 10.0


def test_a_damaged_memory_is_refused(loop):
    whole, rng = encode(loop.run(2.0).planner.memory(), {}), np.random.default_rng(0)
    for cut in rng.integers(len(whole), size=20):
        with pytest.raises(ValueError, match="damaged"):
            decode(whole[:cut])
