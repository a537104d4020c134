import numpy as np
import pytest
from flight_sampling import track
from flight_sites import cubics, points, random_plan

from swarm_formation.flight.check.checker import check_plan
from swarm_formation.flight.plan import Plan
from swarm_formation.flight.rules import FlightRules

RULES = FlightRules(min_separation=5.0, max_speed=8.0, max_climb=3.0, max_accel=4.0)
HOP = cubics([0, 5], [[[0, 0, 10], [10, 0, 10]]])


def assert_same_motion(first, second, times):
    np.testing.assert_allclose(track(first, times)[1:], track(second, times)[1:], atol=1e-8)


@pytest.mark.parametrize("seed", range(5))
def test_sample_agrees_with_scipy(seed):
    plan, times = random_plan(np.random.default_rng(seed), 6), np.linspace(-1.0, 21.0, 45)
    sampled = np.swapaxes([plan.sample(time) for time in times], 0, 1)
    np.testing.assert_allclose(sampled, track(plan, times)[1:], atol=1e-9)
    np.testing.assert_allclose(plan.positions_at(times).swapaxes(0, 1), sampled[0], atol=1e-9)


@pytest.mark.parametrize("time", [-3.0, 2.5, 6.0, 11.0, 50.0])
def test_a_plan_cut_in_two_and_joined_is_the_same(time):
    plan, times = random_plan(np.random.default_rng(1), 8), np.linspace(-5.1, 25.1, 100)
    future = plan.after(time)
    assert future.start_time == time
    assert_same_motion(future, plan, times[times > time])
    assert_same_motion(plan.until(time).then(future), plan, times)


@pytest.mark.parametrize("time", [0.0, 2.5, 6.0])
def test_after_leaves_the_checker_the_same_clearances(time):
    plan = random_plan(np.random.default_rng(2), 8)
    whole, rest = (
        {b.limit: b.excess for b in breaches if b.unit != "m/s²"}
        for breaches in (check_plan(plan, RULES, since=time), check_plan(plan.after(time), RULES))
    )
    assert whole
    assert rest == pytest.approx(whole, rel=2e-3)


@pytest.mark.parametrize("clock", [0.0, 1.8e9])
@pytest.mark.parametrize("early", [0.0, 1e-9, 5e-7, 2e-6, 1e-4])
def test_a_cut_just_before_a_waypoint_is_still_safe(clock, early):
    plan = cubics(
        [0, 5, 10], [[[0, 0, 9], [20, 0, 9], [40, 0, 9]]], [[[0] * 3, [7, 0, 0], [0] * 3]]
    )
    future = plan.shifted(clock).after(clock + 5.0 - early)
    assert np.all(np.diff(future.times) > 0)
    assert check_plan(future, RULES) == []
    assert check_plan(future.shifted(1.7e9 - clock + 0.123), RULES) == []


def test_after_does_not_hide_a_jump_that_is_still_to_come():
    plan = cubics([5, 8], [[[0, 0, 10], [3, 0, 10]]], [[[2, 0, 0], [0, 0, 0]]])
    both = Plan.stack([plan, Plan.hover(points([50, 0, 10]))])
    assert [b.limit for b in check_plan(both.after(1.0), RULES)] == ["continuous motion"]


@pytest.mark.parametrize(("pause", "waypoints"), [(0.0, 3), (2.0, 4)])
def test_then_hovers_through_a_pause(pause, waypoints):
    back = cubics([5 + pause, 10 + pause], [[[10, 0, 10], [0, 0, 10]]])
    both = HOP.then(back)
    assert both.counts.tolist() == [waypoints]
    assert_same_motion(both, HOP, np.linspace(0.0, 4.99 + pause, 20))
    assert_same_motion(both, back, np.linspace(5.01, 15.0, 20))


@pytest.mark.parametrize(
    ("later", "message"),
    [
        (Plan.hover(points([10, 0, 10]), 4.0), "1 s before"),
        (Plan.hover(points([10, 2, 10]), 5.0), "2 m and"),
        (cubics([6, 9], [[[10, 0, 10], [13, 0, 10]]], [[[2, 0, 0], [0, 0, 0]]]), "2 m/s away"),
        (Plan.hover(np.zeros((2, 3)), 5.0), "2 drones"),
    ],
)
def test_then_refuses_a_plan_that_does_not_follow_on(later, message):
    with pytest.raises(ValueError, match=message):
        HOP.then(later)
