"""What `solve` promises whichever the method, and how it refuses."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.spatial.distance import pdist

from benchmarks.formation_cases import reference_problem
from swarm_formation.formation.conflicts import plain_conflict
from swarm_formation.formation.limits import InfeasibleError, violations
from swarm_formation.formation.objective import objective_value
from swarm_formation.formation.problem import METHODS, OBJECTIVES
from swarm_formation.formation.solve import solve
from swarm_formation.geometry.shapes import Box


@pytest.mark.parametrize("method", METHODS)
def test_every_method_keeps_the_margin(method):
    problem = reference_problem("mast_32", swarm={"count": 8}, limits={"margin_m": 2})
    solution = solve(problem, method)
    assert not violations(solution.positions, problem.array, problem.limits.tightened())
    assert solution.solve_time > 0.0


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_the_history_rises_to_the_objective(objective):
    problem = reference_problem("ula90_24", objective)
    solution = solve(problem)
    assert len(solution.history) > 1
    assert list(solution.history) == sorted(solution.history)
    assert solution.history[-1] == pytest.approx(objective_value(problem, solution.positions))


def test_a_seed_fixes_the_formation():
    problem = reference_problem("ula90_24", "sic")
    first, again, other = (solve(problem, seed=seed).positions for seed in (3, 3, 4))
    assert np.array_equal(first, again)
    assert not np.allclose(first, other)


def test_a_spent_budget_returns_the_first_feasible_formation():
    assert len(solve(reference_problem("upa60_64"), time_budget=0.0).history) == 1


def test_a_spent_budget_still_reaches_the_floor():
    problem = reference_problem("ula90_24", limits={"min_sinr_db": 2})
    positions = solve(problem, time_budget=0.0).positions
    assert objective_value(replace(problem, objective="max_min"), positions) > 1.999


@pytest.mark.parametrize(
    ("name", "limits", "keys"),
    [
        ("mast_32", {"min_altitude": 600, "max_altitude": 700}, "min_altitude_m max_range_m"),
        ("ula60_13", {"max_altitude": -5}, "max_altitude_m max_elevation_deg"),
        ("mast_32", {"min_range": 600}, "min_range_m max_range_m"),
        ("mast_32", {"max_separation": 11, "margin": 1}, "max_separation_m margin_m"),
        ("mast_32", {"max_separation": 15}, "min_separation_m max_separation_m"),
        ("ula90_24", {"max_range": 51}, "min_separation_m max_range_m"),
        ("ula90_24", {"min_sinr": 2.1}, "min_sinr_db"),
        ("mast_32", {"min_sinr": 1e5}, "min_sinr_db min_range_m"),
    ],
)
def test_a_plain_conflict_needs_no_search(name, limits, keys):
    problem = reference_problem(name)
    problem = replace(problem, limits=replace(problem.limits, **limits))
    assert plain_conflict(replace(problem, limits=problem.limits.tightened()))
    with pytest.raises(InfeasibleError) as error:
        solve(problem)
    assert all(f"limits.{key}" in str(error.value) for key in keys.split())


@pytest.mark.parametrize(
    ("limits", "keys"),
    [
        ({"max_range": 50}, "limits.min_separation_m limits.max_range_m limits.max_azimuth_deg"),
        ({"min_sinr": 6000}, "limits.min_sinr_db limits.min_separation_m"),
        ({"zones": (Box("no_fly_zones.all", (-900,) * 3, (900,) * 3),)}, "no_fly_zones.all"),
    ],
)
def test_a_failed_search_names_what_stood_in_its_way(limits, keys):
    problem = reference_problem("ula60_13")
    with pytest.raises(InfeasibleError) as error:
        solve(replace(problem, limits=replace(problem.limits, **limits)))
    assert all(key in str(error.value) for key in keys.split())
    assert " at drone" not in str(error.value)  # its slots were never given to drones


@pytest.mark.parametrize("method", METHODS)
def test_zones_that_share_a_name_both_count(method):
    halves = Box("twin", (0, 5, -9), (900, 900, 9)), Box("twin", (0, -900, -9), (900, -30, 9))
    problem = reference_problem("ula60_13", swarm={"count": 4})
    problem = replace(problem, limits=replace(problem.limits, zones=halves))
    sideways = solve(problem, method).positions[:, 1]
    assert np.all((sideways > -30.001) & (sideways < 5.001))


@pytest.mark.parametrize(
    ("changes", "options", "message"),
    [
        ({}, {"method": "best"}, "choose from fast"),
        ({"objective": "sum"}, {}, "choose from tin"),
        ({"powers": np.array([])}, {}, "at least one drone"),
        ({"powers": np.array([1.0, np.nan])}, {}, "positive and finite"),
        ({}, {"warm_start": np.zeros((3, 3))}, r"need \(13, 3\)"),
    ],
)
def test_a_bad_request_says_what_would_work(changes, options, message):
    with pytest.raises(ValueError, match=message):
        solve(replace(reference_problem("ula60_13"), **changes), **options)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("vertical", [4, 25])
def test_every_method_keeps_the_vertical_separation(method, vertical):
    problem = reference_problem(
        "mast_32",
        swarm={"count": 6},
        base_station={"columns": 2, "rows": 12},
        limits={"min_vertical_separation_m": vertical, "max_azimuth_deg": 10},
    )
    assert pdist(solve(problem, method).positions / [10, 10, vertical]).min() > 0.999
