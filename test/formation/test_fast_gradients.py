"""The fast method's own model against the radio package's, and its slopes against differences."""

import math
from dataclasses import replace

import numpy as np
import pytest

from swarm_formation.formation.fast.constraints import Penalty
from swarm_formation.formation.fast.goal import SmoothObjective
from swarm_formation.formation.fast.gram import Factored, Radio
from swarm_formation.formation.fast.lbfgs import Lbfgs
from swarm_formation.formation.fast.polar import Polar
from swarm_formation.formation.limits import Limits
from swarm_formation.formation.objective import predicted_links
from swarm_formation.formation.problem import OBJECTIVES, Problem
from swarm_formation.geometry.shapes import Box, Cylinder
from swarm_formation.radio.array import AntennaArray, boresight_rotation, directions

POSE = {"position": np.array([5.0, -3.0, 25.0]), "rotation": boresight_rotation(0.4, 0.2)}
ARRAYS = {
    "single": AntennaArray(1, **POSE),
    "row": AntennaArray(8, **POSE),
    "column": AntennaArray(1, 5, **POSE),
    "planar": AntennaArray(5, 4, spacing=0.8, **POSE),
    "panel": AntennaArray(4, 3, element_pattern="tr38901", **POSE),
}
POWERS = 1e5 * np.linspace(0.5, 3.0, 7)


@pytest.fixture
def local():
    """Seven drones all round the array, some behind it."""
    ranges, elevations, azimuths = (
        np.random.default_rng(0).uniform([50, -1.2, -2.5], [70, 1.2, 2.5], (7, 3)).T
    )
    return ranges[:, None] * directions(elevations, azimuths)


def assert_exact_gradient(function, point):
    steps = 1e-5 * np.eye(point.size).reshape(-1, *point.shape)
    differences = [(function(point + step)[0] - function(point - step)[0]) / 2e-5 for step in steps]
    gradient = function(point)[1].ravel()
    assert np.abs(gradient).max() > 1e-4
    np.testing.assert_allclose(gradient, differences, atol=1e-5 * np.abs(gradient).max())


@pytest.mark.parametrize("array", ARRAYS.values(), ids=ARRAYS)
def test_the_model_is_the_radio_packages(array, local):
    links = predicted_links(Problem(array, POWERS, Limits()), array.to_world(local))
    gram = Factored(Radio(array, POWERS), local)
    np.testing.assert_allclose(np.exp(gram.log_sinr), links.sinr, rtol=1e-8)
    assert gram.sum_rate / math.log(2) == pytest.approx(links.sum_rate)
    assert gram.sum_capacity / math.log(2) == pytest.approx(links.sum_capacity)


@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("array", ARRAYS.values(), ids=ARRAYS)
@pytest.mark.parametrize("errors", [None, np.random.default_rng(1).normal(size=(3, 7, 3))])
def test_goal(array, objective, errors, local):
    goal = SmoothObjective(Radio(array, POWERS), objective, errors)
    assert_exact_gradient(lambda point: goal(point, 3.0), local)


@pytest.mark.parametrize(
    "limit",
    [
        {"min_separation": 70.0},
        {"max_separation": 80.0},
        {"min_altitude": 20.0, "max_altitude": 40.0},
        {"mast_clearance": 55.0},
        {"min_sinr": 1e3},
        {"zones": (Box("a", (0, 0, 0), (90, 80, 70)), Cylinder("b", (0, -30), 40, -50, 60))},
    ],
    ids=lambda limit: next(iter(limit)),
)
def test_penalty_with_multipliers(limit, local):
    limits = replace(Limits(max_azimuth=math.pi, min_separation=0.0), **limit)
    penalty = Penalty(Problem(ARRAYS["panel"], POWERS, limits), local, 10.0)
    penalty.update(1.02 * local, growth=2.0)
    assert_exact_gradient(penalty, local)


def test_polar_variables(local):
    polar = Polar(Limits(1, 500, math.pi / 2, math.pi), np.arange(1.0, 22.0).reshape(3, 7))
    np.testing.assert_allclose(polar.positions(polar.variables(local)), local)

    def cubes(x):
        jacobian = polar.jacobian(x)
        return (jacobian[0] ** 3).sum(), polar.pull_back(jacobian, 3 * jacobian[0] ** 2)

    assert_exact_gradient(cubes, polar.variables(local))


def test_lbfgs_finds_the_minimum_on_a_bound():
    def rosenbrock(point):
        x, y = point
        valley = y - x * x
        return (1 - x) ** 2 + 100 * valley**2, np.array(
            [2 * x - 2 - 400 * x * valley, 200 * valley]
        )

    lbfgs = Lbfgs(np.array([-2.0, -np.inf]), np.array([0.5, np.inf]))
    found = lbfgs.minimise(rosenbrock, np.array([-1.2, 1.0]), 1000, 1e-14, math.inf)
    assert lbfgs.converged
    np.testing.assert_allclose(found, [0.5, 0.25], atol=1e-5)
