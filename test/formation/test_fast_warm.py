"""Replanning from the present formation."""

from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from benchmarks.formation_cases import reference_problem
from swarm_formation.formation.objective import objective_value
from swarm_formation.formation.solve import solve
from swarm_formation.geometry.shapes import Capsule

NAMES = ["mast_32", "ula90_24"]


@cache
def cold(name):
    problem = reference_problem(name)
    return problem, solve(problem).positions


def replanned(problem, start):
    """The rate as a share of a cold solve's, and how far each drone moves."""
    positions = solve(problem, warm_start=start).positions
    share = objective_value(problem, positions) / solve(problem).history[-1]
    return share, np.linalg.norm(positions - start, axis=1)


@pytest.mark.parametrize("name", NAMES)
def test_a_settled_formation_stays_put(name):
    _, moves = replanned(*cold(name))
    assert moves.max() < 0.01


@pytest.mark.parametrize("name", NAMES)
def test_the_formation_follows_a_small_turn(name):
    start = cold(name)[1]
    share, moves = replanned(reference_problem(name, base_station={"heading_deg": 5}), start)
    assert share > 0.995
    assert np.all(moves < 0.1 * np.linalg.norm(start, axis=1) + 2.0)


def test_a_drone_leaves_and_two_join():
    problem, start = cold("mast_32")
    share, moves = replanned(replace(problem, powers=problem.powers[1:]), start[1:])
    assert share > 0.995
    assert moves.max() < 5.0
    start = np.vstack([start, np.full((2, 3), np.nan)])
    share, moves = replanned(reference_problem("mast_32", swarm={"count": 34}), start)
    assert share > 0.99
    assert np.nanmedian(moves) < 5.0


def test_a_stray_drone_on_a_slot_is_avoided():
    problem, start = cold("mast_32")
    stray = Capsule("stray", tuple(start[3]), tuple(start[3]), 10.0)
    share, moves = replanned(
        replace(problem, limits=replace(problem.limits, zones=(stray,))), start
    )
    assert share > 0.99
    assert moves[3] > 9.99 > 2 * np.median(moves)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(
    "change", [{"heading_deg": 90}, {"heading_deg": 180}, {"columns": 6}, {"columns": 32}], ids=str
)
def test_a_large_change_costs_little(name, change):
    share, _ = replanned(reference_problem(name, base_station=change), cold(name)[1])
    assert share > 0.98


@pytest.mark.parametrize("point", [[np.nan] * 3, [np.inf] * 3, [0, 0, 25], [60, 0, 40], [-9, 0, 0]])
def test_a_useless_start_is_no_obstacle(point):
    problem = cold("mast_32")[0]
    solution = solve(problem, warm_start=np.tile(np.array(point, float), (32, 1)))
    assert solution.history[-1] > 0.985 * objective_value(*cold("mast_32"))
