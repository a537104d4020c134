from dataclasses import replace

import numpy as np
import pytest
from flight_sampling import assert_safe, track
from flight_sites import RULES, fly, measured, points, targets

from benchmarks.flight_cases import KINDS, grid, random_case
from swarm_formation.flight.check.checker import check_plan
from swarm_formation.flight.plan import Plan
from swarm_formation.flight.stopping.stop import stop, stop_from
from swarm_formation.formation.limits import InfeasibleError
from swarm_formation.geometry.shapes import Box


@pytest.fixture(scope="module")
def take_off():
    return fly(measured(grid(20, 2.0, (-20, 0))), targets())


@pytest.fixture(scope="module")
def convoy():
    """Three drones 12 m apart, one behind the other, at full speed after 10 s."""
    starts = points([30, 0, 50], [42, 0, 50], [54, 0, 50])
    return fly(starts, starts + points([200, 0, 0]))


@pytest.mark.parametrize("clock", [0.0, 1.8e9])
def test_a_take_off_can_be_stopped_at_any_moment(take_off, clock):
    plan = take_off.shifted(clock)
    for time in [*plan.times[0, ::4], *np.linspace(clock - 1, plan.end_time + 1, 12)]:
        stopped = stop(plan, time, RULES)
        assert stopped.end_time - time < 1.5 * RULES.max_speed / RULES.max_accel
        past = np.linspace(clock - 2, time, 9)
        np.testing.assert_allclose(track(stopped, past)[1], track(plan, past)[1], atol=1e-4)
        assert_safe(stopped, RULES, since=time)
        assert check_plan(stopped, RULES) == []


def test_stop_replan_and_stop_again_is_one_safe_plan(take_off):
    plan, rng = take_off, np.random.default_rng(0)
    for time, turn in (5.0, [-1, -1, 1]), (14.0, [1, -1, 1]), (25.0, [1, 1, 1]):
        plan = stop(stop(plan, time, RULES), time + rng.uniform(0.0, 0.5), RULES)
        plan = plan.then(fly(plan.final_positions, targets() * turn, start_time=plan.end_time))
    assert check_plan(plan, RULES) == []
    assert_safe(plan, RULES)


@pytest.mark.parametrize("kind", KINDS)
def test_random_flights_stop_safely(kind):
    case = random_case(kind, 10, seed=7)
    plan = fly(case.starts, case.targets, case.rules, obstacles=case.obstacles)
    for time in np.random.default_rng(0).uniform(0.0, plan.end_time, 3):
        stopped = stop(plan, time, case.rules, case.obstacles)
        assert_safe(stopped, case.rules, case.obstacles, since=time)


def test_brakes_under_limits_that_were_just_lowered(convoy):
    lowered = replace(RULES, max_speed=2.0, max_accel=1.0)
    stopped = stop(convoy, 10.0, lowered)
    assert_safe(stopped, replace(lowered, max_speed=RULES.max_speed), since=10.0)


def test_clears_a_silent_drone_whether_it_hovers_or_flies_on(convoy):
    """The last drone falls silent. Flying on, it would run into the two that stop ahead."""
    silent = convoy.select(np.array([0]))
    obstacles = Plan.stack([Plan.hover(silent.sample(10.0).positions, 10.0), silent])
    stopped = stop(convoy.select(np.array([1, 2])), 10.0, RULES, obstacles)
    assert stopped.end_time < 20.0
    assert_safe(stopped, RULES, obstacles, since=10.0)


def test_a_hovering_drone_steps_aside(convoy):
    hovering = Plan.hover(points([150, 1, 50]))
    assert_safe(stop(hovering, 5.0, RULES, convoy), RULES, convoy, since=5.0)


def test_an_obstacle_too_near_to_avoid_is_refused_by_name(convoy):
    ahead = Plan.hover(convoy.sample(10.0).positions[2:] + points([11, 0, 0]))
    with pytest.raises(InfeasibleError, match=r"min_separation_m is broken by .* at c and kite"):
        stop(convoy, 10.0, RULES, ahead, ids=["a", "b", "c", "kite"])


def test_stop_from_begins_with_the_measured_motion():
    positions, velocities = points([50, 0, 40], [50, 30, 40]), points([9, 0, 1], [0, 3, -2])
    plan = stop_from(positions, velocities, 5.0, RULES)
    np.testing.assert_allclose(plan.sample(5.0)[:2], [positions, velocities])
    assert plan.end_time < 8.0
    assert_safe(plan, replace(RULES, max_speed=9.1))


def test_stop_from_uses_all_the_acceleration_if_it_must():
    # On a common clock the slow pair would use the fast drone's whole braking time.
    positions = points([50, 0, 40], [50, 15.2, 40], [90, 0, 40])
    velocities = points([0, 3, 0], [0, -3, 0], [8, 0, 0])
    rules = replace(RULES, zones=(Box("shed", (98.5, -1.0, 0.0), (99.0, 50.0, 90.0)),))
    plan = stop_from(positions, velocities, 0.0, rules)
    np.testing.assert_allclose(plan.velocities[:, 0], velocities, atol=1e-9)
    assert_safe(plan, rules, step=0.01)


@pytest.mark.parametrize("time", [0.0, 0.3, 1.2, 2.5, 4.0, 8.0])
def test_stop_from_copes_with_noise_in_a_crowd(take_off, time):
    motion = take_off.sample(time)
    velocities = motion.velocities + np.random.default_rng(1).normal(size=(20, 3)) * 0.08
    plan = stop_from(measured(motion.positions, 2), velocities, time, RULES)
    assert np.linalg.norm(plan.velocities[:, 0] - velocities, axis=1).max() <= 0.5 + 1e-9
    assert_safe(plan, RULES, step=0.01)


def test_stop_from_copes_with_noise_at_the_ceiling():
    plan = stop_from(points([50, 0, RULES.ceiling + 0.02]), points([6, 0, 0.2]), 0.0, RULES)
    assert_safe(plan, RULES, step=0.01)


def test_stop_from_refuses_a_collision_that_is_certain():
    positions, velocities = points([50, 0, 40], [61, 0, 40]), points([8, 0, 0], [-8, 0, 0])
    with pytest.raises(InfeasibleError, match="min_separation_m"):
        stop_from(positions, velocities, 0.0, RULES)
