import re
from dataclasses import replace

import numpy as np
import pytest
from flight_sampling import assert_safe, track
from flight_sites import RULES, fly, measured, points, targets
from scipy.spatial.distance import cdist

from benchmarks.flight_cases import KINDS, grid, random_case
from swarm_formation.flight.check.checker import check_plan
from swarm_formation.flight.plan import Plan
from swarm_formation.flight.stopping.braking import brake_hard, brake_measured
from swarm_formation.flight.stopping.hazards import Hazards, Mast
from swarm_formation.flight.stopping.stop import stop as least_harmful_stop
from swarm_formation.geometry.shapes import Box, Fence


def hazards_of(obstacles, doubtful=()):
    if obstacles is None:
        return Hazards()
    rows = np.arange(len(obstacles))
    return Hazards(tuple(f"kite{row}" for row in rows), obstacles, np.isin(rows, doubtful))


def stop(plan, time, rules, obstacles=None):
    """A stop that must give up nothing."""
    found = least_harmful_stop(plan, time, rules, hazards_of(obstacles))
    assert found.breaches == []
    return found.plan


def stop_from(positions, velocities, time, rules):
    braking = brake_measured(positions, velocities, time, rules)
    found = least_harmful_stop(braking, time, rules, braking=np.ones(len(positions), bool))
    assert found.breaches == []
    return found.plan.after(time)


def closest(plan, obstacles, since):
    times = np.arange(since, max(plan.end_time, obstacles.end_time) + 0.1, 0.02)
    pairs = ((plan.sample(t).positions, obstacles.sample(t).positions) for t in times)
    return min(cdist(ours, theirs).min() for ours, theirs in pairs)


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


def test_a_stop_keeps_away_from_a_drone_that_may_turn_towards_it(convoy):
    leader = convoy.select(np.array([2]))
    beside = stop(leader, 10.0, RULES).final_positions + points([0, 12, 0])
    hazards = hazards_of(Plan.hover(beside), doubtful=[0])

    def gap_at_rest(erratic):
        found = least_harmful_stop(leader, 10.0, RULES, replace(hazards, erratic=erratic))
        assert found.breaches == found.doubts == []
        return np.linalg.norm(found.plan.final_positions - beside)

    began = np.linalg.norm(leader.sample(10.0).positions - beside)
    assert gap_at_rest([]) == pytest.approx(12.0)
    assert 13.0 < began < gap_at_rest(["kite0"]) + 0.5


def test_a_hovering_drone_steps_aside(convoy):
    hovering = Plan.hover(points([150, 1, 50]))
    assert_safe(stop(hovering, 5.0, RULES, convoy), RULES, convoy, since=5.0)


@pytest.mark.parametrize("ahead", [11.0, 14.0, 17.0])
def test_an_obstacle_too_near_to_avoid_is_missed_by_more_than_braking_would(convoy, ahead):
    leader, (positions, velocities, _) = convoy.select(np.array([2])), convoy.sample(10.0)
    kite = Plan.hover(positions[2:] + points([ahead, 0, 0]))
    found = least_harmful_stop(leader, 10.0, RULES, hazards_of(kite))
    braked = closest(brake_hard(positions[2:], velocities[2:], 10.0, RULES), kite, 10.0)
    assert closest(found.plan, kite, 10.0) >= braked - 0.01
    [breach] = found.breaches
    assert re.match(r"limits.min_sep.* broken by .* at c and kite", breach.describe(["c", "kite"]))
    assert check_plan(found.plan, RULES, since=10.0) == []


def test_a_follower_still_brakes_when_it_is_too_late_to_clear_a_silent_drone(convoy):
    silent = convoy.select(np.array([1]))
    obstacles = Plan.stack([Plan.hover(silent.sample(10.0).positions, 10.0), silent])
    found = least_harmful_stop(
        convoy.select(np.array([0])), 10.0, RULES, hazards_of(obstacles, [0])
    )
    assert (found.breaches, len(found.doubts)) == ([], 1)
    assert found.plan.end_time < 14.0


@pytest.mark.parametrize("limit", ["limits.max_altitude_m", "limits.fence_m"])
def test_a_soft_limit_is_broken_before_a_hard_one(limit):
    """A drone in a slot between two walls, with the ceiling or a fence as its only way out."""
    walls = [Box("wall", (-99.0, y, -9.0), (99.0, y + 50.0, 999.0)) for y in (1.0, -51.0)]
    walls.append(Box("wall", (1.0, -99.0, -9.0), (99.0, 99.0, 999.0)))
    if limit == "limits.fence_m":
        walls[-1] = Fence(limit, (((-99.0, -99.0), (1.0, -99.0), (1.0, 99.0), (-99.0, 99.0)),))
        walls.append(Box("roof", (-99.0, -99.0, 6.0), (99.0, 99.0, 999.0)))
    rules = replace(RULES, zones=walls, ceiling=6.0 if "altitude" in limit else np.inf)
    kite = fly(points([-30, 0, 3]), points([-2, 0, 3]), replace(RULES, floor=0.0, zones=()))
    found = least_harmful_stop(Plan.hover(points([0, 0, 5])), 0.0, rules, hazards_of(kite))
    assert [breach.limit for breach in found.breaches] == [limit]
    assert closest(found.plan, kite, 0.0) >= RULES.min_separation


def test_downwash_is_kept_from_a_drone_that_passes_overhead(convoy):
    rules, below = replace(RULES, min_vertical_separation=25.0), points([150, 0, 35])
    assert stop(Plan.hover(below), 5.0, RULES, convoy).final_positions == pytest.approx(below)
    aside = stop(Plan.hover(below), 5.0, rules, convoy)
    assert check_plan(aside, rules, convoy, since=5.0) == []
    assert np.linalg.norm(aside.final_positions - below) > 5.0


def test_a_hovering_drone_steps_out_of_the_way_of_a_moving_mast():
    mast = Mast(np.array([0.0, 0.0, 25.0]), 5.0, np.array([3.0, 0.0, 0.0]))
    found = least_harmful_stop(Plan.hover(points([30, 0, 15])), 0.0, RULES, Hazards(mast=mast))
    (_, y, z), [] = found.plan.final_positions[0], found.breaches
    assert np.hypot(y, max(z - 25.0, 0.0)) > 5.0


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


def test_a_pair_that_must_lose_its_separation_swerves_apart():
    positions, velocities = points([50, 0, 40], [61, 0, 40]), points([8, 0, 0], [-8, 0, 0])
    braking = brake_measured(positions, velocities, 0.0, RULES)
    found = least_harmful_stop(braking, 0.0, RULES, braking=np.ones(2, bool))
    [breach] = found.breaches
    assert breach.limit == "limits.min_separation_m"
    assert breach.excess < 8.5  # braking in a straight line would have them collide
