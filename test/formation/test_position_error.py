"""The rate under position error, and planning for it."""

from dataclasses import replace

import pytest

from benchmarks.formation_cases import reference_problem
from swarm_formation.formation.objective import objective_value
from swarm_formation.formation.position_error import rate_under_error
from swarm_formation.formation.solve import solve


@pytest.mark.parametrize("objective", ["tin", "sic"])
def test_no_error_costs_nothing(objective):
    problem = reference_problem("ula60_16", objective)
    positions = solve(problem).positions
    exact = objective_value(problem, positions)
    assert rate_under_error(problem, positions, 0.0, 0) == pytest.approx((exact, exact))


@pytest.mark.parametrize(("error", "loss"), [(1.5, 0.03), (3.0, 0.14)])
def test_the_cost_of_an_error(error, loss):
    problem = reference_problem("ula90_16")
    positions = solve(problem).positions
    mean, low = rate_under_error(problem, positions, error, 0)
    assert 1 - mean / objective_value(problem, positions) == pytest.approx(loss, abs=0.01)
    assert low < mean
    assert rate_under_error(problem, positions, error, 0, receiver="mrc")[0] < mean


def test_planning_for_the_error_gains_on_fresh_samples():
    problem = reference_problem("mast_32")
    plain, hedged = (solve(replace(problem, position_error=e)).positions for e in (0.0, 3.0))
    before, after = (rate_under_error(problem, p, 3.0, 0)[0] for p in (plain, hedged))
    assert after > 1.004 * before


def test_a_hedged_formation_stays_hedged_when_replanned():
    problem = replace(reference_problem("mast_32", swarm={"count": 24}), position_error=3.0)
    start = solve(problem).positions
    assert abs(solve(problem, warm_start=start).positions - start).max() < 3.0
