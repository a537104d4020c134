from dataclasses import replace

import numpy as np
import pytest
from flight_sampling import MM, excesses, shortfall, track
from flight_sites import cubics, points, random_plan

from swarm_formation.flight.check.breach import SEPARATION, VERTICAL_SEPARATION
from swarm_formation.flight.check.checker import check_moving_zone, check_plan
from swarm_formation.flight.plan import Plan
from swarm_formation.flight.rules import FlightRules
from swarm_formation.geometry.shapes import Box, Cylinder, Extrusion, Fence, mast

RULES = FlightRules(10.0, max_speed=8.0, max_climb=3.0, max_accel=4.0, margin=1.0, ceiling=100.0)
AGILE = replace(RULES, max_speed=1e4, max_climb=1e4, max_accel=1e6)
REST = [0, 0, 0]


def broken(plan, rules=RULES, **options):
    return {breach.limit: breach.excess for breach in check_plan(plan, rules, **options)}


def passing(miss):
    """One drone flies past another, which is `miss` metres from its path."""
    return cubics([0, 30], [[[-50, 0, 20], [50, 0, 20]], [[0, miss, 20]] * 2])


@pytest.mark.parametrize("seed", range(25))
def test_agrees_with_dense_sampling_on_random_plans(seed):
    rng = np.random.default_rng(seed)
    zones = (
        mast(np.array([10.0, 10.0, 12.0]), 2.0),
        Box("box", (0.0, 12.0, 3.0), (6.0, 20.0, 9.0)),
        Cylinder("cylinder", (16.0, 4.0), 3.0, 5.0, 1e6),
    )
    rules = FlightRules(4.0, *rng.uniform(5.0, 20.0, 3), ceiling=19.0, zones=zones)
    plan, obstacles = random_plan(rng, 4), random_plan(rng, 2)
    exact = broken(plan, rules, obstacles=obstacles, since=0.0)
    sampled = excesses(plan, rules, obstacles, since=0.0, step=0.002)
    assert set(exact) <= set(sampled)
    for limit, amount in sampled.items():
        assert amount <= 1.002 * exact.get(limit, 0.0) + MM, limit
        assert exact.get(limit, 0.0) <= 1.01 * max(amount, 0.0) + 0.03, limit


@pytest.mark.parametrize("vertical", [1.5, 11.0], ids=["flatter", "taller"])
@pytest.mark.parametrize("seed", range(8))
def test_agrees_with_dense_sampling_on_an_ellipsoid(seed, vertical):
    rng = np.random.default_rng(seed)
    rules = replace(AGILE, min_separation=5.0, min_vertical_separation=vertical)
    plan, obstacles = random_plan(rng, 6), random_plan(rng, 2)
    found = broken(plan, rules, obstacles=obstacles, since=0.0)
    exact = max(found.get(SEPARATION, 0.0), found.get(VERTICAL_SEPARATION, 0.0))
    sampled = excesses(plan, rules, obstacles, since=0.0, step=0.002)[SEPARATION]
    assert sampled <= 1.002 * exact + MM
    assert exact <= sampled + 0.01


@pytest.mark.parametrize(
    ("vertical", "aside", "above", "message"),
    [
        (20.0, 0.0, 20.0, None),
        (20.0, 10.0, 0.0, None),
        (20.0, 6.0, 16.0, None),
        (20.0, 0.0, 19.0, "limits.min_vertical_separation_m is broken by 1 m"),
        (20.0, 9.0, 0.0, "limits.min_separation_m is broken by 1 m"),
        (4.0, 0.0, 4.0, None),
        (4.0, 0.0, 3.0, "limits.min_vertical_separation_m is broken by 1 m"),
        (4.0, 9.0, 0.0, "limits.min_separation_m is broken by 1 m"),
    ],
)
def test_an_ellipsoid_is_named_by_the_axis_that_is_broken(vertical, aside, above, message):
    plan = cubics([0, 30], [[[-50, 0, 20], [50, 0, 20]], [[0, aside, 20 + above]] * 2])
    found = check_plan(plan, replace(RULES, min_vertical_separation=vertical))
    assert [breach.describe().split(" at ")[0] for breach in found] == [message] * bool(message)


@pytest.mark.parametrize("seed", range(10))
def test_agrees_with_dense_sampling_on_concave_zones(seed):
    rng = np.random.default_rng(seed)
    ell = (3, 3), (17, 3), (17, 7), (7, 7), (7, 17), (3, 17)
    notched = (0, 0), (20, 0), (20, 20), (12, 20), (10, 12), (8, 20), (0, 20)
    pond = (13, 9), (13, 13), (17, 13), (17, 9)
    posts = [Cylinder("posts", tuple(rng.uniform(0, 20, 2)), 0.4, 0.0, 12.0) for _ in range(40)]
    zones = Extrusion("hall", (ell,), 0.0, 9.0, clearance=1.0), Fence("fence", (notched, pond))
    rules, plan = replace(AGILE, zones=(*zones, *posts)), random_plan(rng, 4)
    exact, sampled = broken(plan, rules), excesses(plan, rules, step=0.004)
    for name in "hall", "fence", "posts":
        assert sampled[name] <= 1.002 * exact.get(name, 0.0) + MM, name
        assert exact.get(name, 0.0) <= sampled[name] + 0.04, name


def test_the_seam_between_two_wings_of_a_building_is_no_way_through():
    ell = (0, 0), (20, 0), (20, 10), (10, 10), (10, 20), (0, 20)
    rules = replace(AGILE, zones=(Extrusion("hall", (ell,), 0.0, 30.0),))
    assert broken(cubics([0, 9], [[[-5, -5, 15], [15, 15, 15]]]), rules)["hall"] > 5.0
    assert broken(cubics([0, 9], [[[10, 10, 15], [30, 10, 15]]]), rules) == {}


def test_many_drones_with_times_of_their_own():
    plan = random_plan(np.random.default_rng(0), 60, size=120.0)
    sampled = excesses(plan, AGILE, step=0.02)["limits.min_separation_m"]
    assert broken(plan, AGILE)["limits.min_separation_m"] == pytest.approx(sampled, abs=0.2)


def test_the_separation_is_held_to_a_millimetre():
    assert broken(passing(10.0)) == {}
    assert broken(passing(9.998)) == {"limits.min_separation_m": pytest.approx(0.002, abs=1e-5)}


def test_a_breach_names_key_drones_time_and_amount():
    (breach,) = check_plan(passing(7.5).shifted(1.8e9), RULES)
    assert breach.time == pytest.approx(1.8e9 + 15.0, abs=0.05)
    assert breach.describe(["alpha", "bravo"]) == (
        "limits.min_separation_m is broken by 2.5 m at alpha and bravo, 15.0 s into the plan"
    )


def test_finds_what_lasts_less_than_a_millisecond():
    bullet = cubics([0, 1], [[[-1000, 0, 20], [1700, 0, 20]]])
    wall = Box("wall", (0.0, -5.0, 0.0), (0.01, 5.0, 50.0))
    rules = replace(AGILE, min_separation=0.1, zones=(wall,))
    found = broken(bullet, rules, obstacles=Plan.hover(points([77, 0.05, 20])))
    assert found == pytest.approx({"wall": 0.005, "limits.min_separation_m": 0.05}, rel=0.01)


def test_the_margin_counts_only_when_asked_for():
    assert broken(passing(10.4)) == {}
    assert broken(passing(10.4), with_margin=True) == pytest.approx(
        {"limits.min_separation_m": 0.6}, rel=0.01
    )


@pytest.mark.parametrize(("end", "excess"), [(3.0, 0.0), (8.0, 0.0), (2.5, 0.5)])
def test_a_close_pair_may_not_close(end, excess):
    plan = cubics([0, 9], [[[0, 0, 5]] * 2, [[3, 0, 5], [end, 0, 5]]])
    assert broken(plan).get("limits.min_separation_m", 0.0) == pytest.approx(excess, rel=0.01)


@pytest.mark.parametrize(
    ("limit", "start", "inward"),
    [
        ("the ground", [50, 0, -0.05], [0, 0, -1]),
        ("limits.max_altitude_m", [50, 0, 104], [0, 0, 1]),
        ("limits.mast_clearance_m", [3, 0, 10], [-1, 0, 0]),
    ],
)
def test_a_drone_that_starts_inside_may_leave_but_go_no_deeper(limit, start, inward):
    rules = replace(RULES, zones=(mast(np.array([0.0, 0.0, 25.0]), 5.0),))
    assert broken(cubics([0, 9], [[start, start - 0.02 * np.array(inward)]]), rules) == {}
    deeper = cubics([0, 9], [[start, start + 0.02 * np.array(inward)]])
    assert broken(deeper, rules) == pytest.approx({limit: 0.02}, rel=0.01)


def test_obstacles_count_against_ours_even_after_ours_have_stopped():
    ours = Plan.hover(points([0, 4, 20]))
    late = passing(40.0).shifted(500.0)
    (breach,) = check_plan(ours, RULES, late)
    assert (breach.drones, round(breach.time), round(breach.excess)) == ((0, 1), 515, 6)


def test_obstacles_do_not_count_against_each_other_or_the_limits():
    reckless = cubics([0, 1], [[[0, 0, 5], [50, 0, -5]], [[50, 0, 5], [0, 0, -5]]])
    assert check_plan(Plan.hover(points([0, 90, 20])), RULES, reckless) == []


def test_the_past_is_not_checked():
    assert broken(passing(5.0), since=16.0) == {}
    assert broken(passing(5.0), since=99.0) == {}
    assert "limits.min_separation_m" in broken(passing(5.0), since=10.0)


def test_motion_limits_are_exact():
    # Rest to rest, a cubic peaks at 1.5 times its mean speed and starts at 6 d / T².
    found = broken(cubics([0, 10], [[[0, 0, 10], [80, 0, 70]]]))
    expected = {"flight.max_speed_mps": 7, "flight.max_climb_mps": 6, "flight.max_accel_mps2": 2}
    assert found == pytest.approx(expected, rel=1e-3)


def test_velocity_may_not_jump():
    braking = cubics([5, 7], [[[0, 0, 10], [4, 0, 10]]], [[[4, 0, 0], REST]])
    assert broken(braking) == {}
    assert broken(braking, since=4.0) == {"continuous motion": 4.0}
    unfinished = cubics([5, 7], [[[0, 0, 10], [4, 0, 10]]], [[REST, [4, 0, 0]]])
    assert broken(unfinished) == {"continuous motion": 4.0}
    assert broken(cubics([5, 5], [[[0, 0, 10], [4, 0, 10]]])) == {"continuous motion": 4.0}


def test_a_drone_over_the_speed_limit_may_brake_but_not_speed_up_again():
    braking = cubics([0, 4], [[[0, 0, 40], [24, 0, 30]]], [[[12, 0, -5], REST]])
    assert broken(braking) == {}
    again = braking.then(cubics([4, 24], [[[24, 0, 30], [144, 0, 30]]]))
    assert broken(again) == pytest.approx({"flight.max_speed_mps": 1.0}, rel=0.01)


def test_acceleration_over_a_new_limit_is_allowed_only_to_finish_braking():
    braking = cubics([0, 2], [[[0, 0, 30], [8, 0, 30]]], [[[8, 0, 0], REST]])
    lowered = replace(RULES, max_accel=1.0)
    assert broken(braking, lowered, since=0.5) == {}
    assert broken(braking, lowered) == pytest.approx({"flight.max_accel_mps2": 3.0}, rel=1e-3)
    again = braking.then(cubics([2, 4], [[[8, 0, 30], [10, 0, 30]]]))
    assert "flight.max_accel_mps2" in broken(again, lowered, since=0.5)


@pytest.mark.parametrize("field", ["times", "positions", "velocities"])
@pytest.mark.parametrize("value", [np.nan, np.inf, -1e300])
def test_numbers_that_are_not_finite_never_pass(field, value):
    plan = passing(50.0)
    getattr(plan, field)[1, 1] = value
    (breach,) = check_plan(plan, RULES)
    assert "waypoints of bravo are not finite" in breach.describe(["alpha", "bravo"])
    assert check_plan(Plan.hover(points([0, 500, 20])), RULES, obstacles=plan)


@pytest.mark.parametrize("seed", range(6))
def test_a_moving_zone_agrees_with_dense_sampling(seed):
    rng = np.random.default_rng(seed)
    plan, zone = random_plan(rng, 6), mast(np.array([-8.0, 10.0, 15.0]), 5.0)
    velocity, times = np.array([3.0, rng.normal(0.0, 0.3), 0.0]), np.linspace(2.0, 9.0, 3501)
    seen = track(plan, times).positions - (times - 2.0)[:, None, None] * velocity
    sampled = shortfall(zone.distance(seen.reshape(-1, 3))[0].reshape(len(times), -1), 1.0)
    found = check_moving_zone(plan, zone, velocity, 2.0, 9.0, margin=1.0)
    assert sum(breach.excess for breach in found) == pytest.approx(sampled, abs=0.02)


def test_a_moving_zone_meets_a_hovering_drone_only_if_there_is_time():
    plan, zone = Plan.hover(points([35, 0, 10])), mast(np.array([0.0, 0.0, 25.0]), 5.0)
    assert check_moving_zone(plan, zone, points(3, 0, 0), 100.0, 110.0) == []
    (breach,) = check_moving_zone(plan, zone, points(3, 0, 0), 100.0, 111.0)
    assert (breach.limit, breach.excess) == (zone.name, pytest.approx(3.0, rel=0.01))


def test_nobody_is_safe():
    assert check_plan(Plan.hover(np.zeros((0, 3))), RULES) == []
