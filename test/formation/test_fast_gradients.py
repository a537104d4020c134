"""The fast method's own model against the radio package's, and its slopes against differences."""

import math
from dataclasses import replace

import numpy as np
import pytest

from swarm_formation.formation.fast.constraints import Penalty
from swarm_formation.formation.fast.exchange import exchange_rates
from swarm_formation.formation.fast.free_space import DirectChannel
from swarm_formation.formation.fast.gram import Factored
from swarm_formation.formation.fast.multipath import MultipathChannel
from swarm_formation.formation.fast.polar import Polar
from swarm_formation.formation.fast.smooth_objective import SmoothObjective
from swarm_formation.formation.limits import Limits
from swarm_formation.formation.objective import objective_of, predicted_links
from swarm_formation.formation.problem import OBJECTIVES, Problem
from swarm_formation.formation.work_areas import WorkArea
from swarm_formation.geometry.shapes import Box, Cylinder
from swarm_formation.radio.array import AntennaArray, boresight_rotation, directions
from swarm_formation.radio.built_in import BuiltIn
from swarm_formation.radio.propagation import FREE_SPACE, FreeSpace
from swarm_formation.radio.throughput import Modem

POSE = {"position": np.array([5.0, -3.0, 25.0]), "rotation": boresight_rotation(0.4, 0.2)}
ARRAYS = {
    "single": AntennaArray(1, **POSE),
    "row": AntennaArray(8, **POSE),
    "column": AntennaArray(1, 5, **POSE),
    "planar": AntennaArray(5, 4, spacing=0.8, **POSE),
    "panel": AntennaArray(4, 3, element_pattern="tr38901", **POSE),
}
POWERS = 1e5 * np.linspace(0.5, 3.0, 7)
SKIES = {
    "free": FREE_SPACE,
    "dipole": FreeSpace(drone_antenna="dipole"),
    "sea": BuiltIn(ground="sea"),
}


@pytest.fixture
def local():
    """Two formations of seven drones all round the array, some behind it."""
    ranges, elevations, azimuths = (
        np.random.default_rng(0).uniform([50, -0.1, -2.5], [70, 1.2, 2.5], (7, 2, 3)).T
    )
    return ranges[..., None] * directions(elevations, azimuths)


def channel_of(array, sky):
    if isinstance(sky, FreeSpace):
        return DirectChannel(array, POWERS, sky)
    return MultipathChannel(array, POWERS, sky, np.random.default_rng(0))


def assert_exact_gradient(function, points):
    """Along random directions, for each point of a batch."""
    gradient = function(points)[1]
    assert np.abs(gradient).max() > 1e-4
    for step in 1e-5 * np.random.default_rng(2).normal(size=(4, *points.shape)):
        differences = (function(points + step)[0] - function(points - step)[0]) / 2
        expected = (gradient * step).reshape(len(points), -1).sum(axis=1)
        np.testing.assert_allclose(differences, expected, atol=1e-9 * np.abs(gradient).max())


@pytest.mark.parametrize("sky", ["free", "dipole"])
@pytest.mark.parametrize("array", ARRAYS.values(), ids=ARRAYS)
def test_the_model_is_the_radio_packages(array, sky, local):
    problem = Problem(array, POWERS, Limits(), propagation=SKIES[sky])
    factored = Factored(channel_of(array, SKIES[sky]).gram(local))
    for k, positions in enumerate(array.to_world(local)):
        links = predicted_links(problem, positions)
        np.testing.assert_allclose(np.expm1(factored.rates(False)[k, 0]), links.sinr, rtol=1e-8)
        assert factored.rates(True)[k].sum() / math.log(2) == pytest.approx(links.sum_capacity)


def test_with_several_paths_the_model_nears_the_predicted_mean(local):
    array, channel = ARRAYS["planar"], channel_of(ARRAYS["planar"], SKIES["sea"])
    problem = Problem(array, POWERS, Limits(), propagation=SKIES["sea"])
    predicted = [predicted_links(problem, each).sum_rate for each in array.to_world(local)]
    linear = channel.around(local + 0.5).differentiable_gram(local)[0]
    for gram in (channel.gram(local), linear):
        rates = Factored(gram).rates(False).mean(axis=1).sum(axis=1) / math.log(2)
        np.testing.assert_allclose(rates, predicted, rtol=0.04)


@pytest.mark.parametrize("bad", [math.nan, -5.0])
def test_a_failed_cholesky_factor_is_an_error(bad):
    with pytest.raises(FloatingPointError, match="Cholesky"):
        Factored(np.array([np.eye(3), np.diag([1.0, bad, 1.0])]))


@pytest.mark.parametrize("sky", SKIES.values(), ids=SKIES)
@pytest.mark.parametrize("objective", OBJECTIVES)
@pytest.mark.parametrize("array", ARRAYS.values(), ids=ARRAYS)
def test_goal(array, objective, sky, local):
    aim = objective_of(Problem(array, POWERS, Limits(), objective, modem=Modem(0.4, 0.5, 50.0)))
    errors = np.random.default_rng(1).normal(size=(3, 7, 3))
    for points, options in (
        (local, {}),
        (local, {"floor": 80.0}),
        (local[:1], {"errors": errors, "floor": 80.0}),
    ):
        goal = SmoothObjective(channel_of(array, sky).around(points + 0.3), aim, **options)
        goal.sharpness = 3.0
        goal.update(1.02 * points, growth=2.0)
        assert_exact_gradient(goal, points)


@pytest.mark.parametrize("sky", SKIES.values(), ids=SKIES)
def test_a_rank_one_update_gives_the_rates_of_a_whole_factorisation(sky, local):
    rows = 300.0 * channel_of(ARRAYS["panel"], sky).responses(local[0])
    rates = exchange_rates(rows[:, :4], rows[:, 4:])
    for newcomer in range(3):
        swarm = rows[:, [0, 1, 2, 3, 4 + newcomer]]
        whole = Factored(swarm @ swarm.conj().swapaxes(1, 2)).rates(False)
        np.testing.assert_allclose(rates[newcomer], whole, atol=1e-9)


@pytest.mark.parametrize(
    "limit",
    [
        {"min_separation": 70.0},
        {"min_separation": 40.0, "min_vertical_separation": 90.0},
        {"max_separation": 80.0},
        {"min_altitude": 30.0, "max_altitude": 40.0},
        {"mast_clearance": 55.0},
        {"zones": (Box("a", (0, 0, 0), (90, 80, 70)), Cylinder("b", (0, -30), 40, -50, 60))},
        {"work_areas": [WorkArea("a", (50, 0, 40), 20.0), None] * 3 + [None]},
    ],
    ids=lambda limit: list(limit)[-1],
)
def test_penalty_with_multipliers(limit, local):
    limits = replace(Limits(max_azimuth=math.pi, min_separation=0.0), **limit)
    penalty = Penalty(Problem(ARRAYS["panel"], POWERS, limits), local, 10.0)
    penalty.update(1.02 * local, growth=2.0)
    assert_exact_gradient(penalty, local)


def test_polar_variables(local):
    polar = Polar(Limits(1, 500, math.pi / 2, math.pi), np.arange(1.0, 43.0).reshape(2, 3, 7))
    x = polar.variables(local)[0]
    np.testing.assert_allclose(polar.positions(x)[0], local)

    def cubes(x):
        positions, pull_back = polar.positions(x)
        return (positions**3).sum(axis=(1, 2)), pull_back(3 * positions**2)

    assert_exact_gradient(cubes, x)
