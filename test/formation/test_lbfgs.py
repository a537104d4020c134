"""The batched L-BFGS, on functions whose minima are known."""

import math

import numpy as np

from swarm_formation.formation.fast.lbfgs import Lbfgs


def test_a_variable_with_a_slope_but_no_curvature_runs_to_its_bound():
    def ramp(x):
        return 0.5 * x[:, 1] ** 2 - x[:, 0], np.stack([-np.ones(len(x)), x[:, 1]], axis=1)

    lbfgs = Lbfgs(np.array([[0.0, 1e-9]]), np.full((1, 2), -5.0), np.full((1, 2), 5.0))
    with np.errstate(divide="raise", invalid="raise"):
        lbfgs.minimise(ramp, 30, 0.0, math.inf)
    np.testing.assert_allclose(lbfgs.x, [[5.0, 0.0]], atol=1e-6)


def test_lbfgs_finds_each_minimum_within_its_own_bounds():
    def rosenbrock(points):
        x, y = points.T
        valley = y - x * x
        slopes = np.column_stack([2 * x - 2 - 400 * x * valley, 200 * valley])
        return (1 - x) ** 2 + 100 * valley**2, slopes

    high = np.array([[0.5, np.inf], [2.0, np.inf]])
    lbfgs = Lbfgs(np.array([[-1.2, 1.0], [-1.2, 1.0]]), np.full((2, 2), -2.0), high)
    lbfgs.minimise(rosenbrock, 1000, 1e-14, math.inf)
    assert lbfgs.converged
    np.testing.assert_allclose(lbfgs.x, [[0.5, 0.25], [1.0, 1.0]], atol=1e-5)
