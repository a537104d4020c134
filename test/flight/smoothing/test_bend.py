from dataclasses import replace

import numpy as np
import pytest
from flight_sites import RULES, cubics, measured, points, targets

from benchmarks.flight_cases import grid
from swarm_formation.flight.routing.first_draft import first_draft
from swarm_formation.flight.smoothing.cost import Cost
from swarm_formation.flight.smoothing.spline import apply

OBSTACLE = cubics([0, 60], [[[10, 0, 30], [30, 10, 40]]])


@pytest.fixture(scope="module")
def draft():
    starts = measured(grid(20, 2.0, (-20, 0))) + points([0, 0, 2])
    return first_draft(starts, targets(), RULES, OBSTACLE, 0.0, effort=1)


@pytest.mark.parametrize("vertical", [None, 4.0, 25.0])
def test_the_gradient_matches_finite_differences(draft, vertical):
    rules = replace(RULES, max_speed=2.0, max_accel=0.5, min_vertical_separation=vertical)
    rng = np.random.default_rng(0)
    cost = Cost(draft, rules, OBSTACLE, 0.1)
    controls = draft.controls + rng.normal(size=draft.controls.shape)
    for direction in rng.normal(size=(5, *controls.shape)):
        ahead, behind = (cost(controls + step * direction)[0] for step in (1e-6, -1e-6))
        slope = np.vdot(cost(controls)[1], direction)
        assert (ahead - behind) / 2e-6 == pytest.approx(slope, rel=1e-4)


def test_the_waypoints_give_the_spline_exactly(draft):
    elapsed = np.linspace(0.0, draft.spline.duration, 37)
    plan = draft.plan()
    sampled = [plan.sample(time).positions for time in elapsed]
    np.testing.assert_allclose(
        sampled, apply(draft.spline.basis(elapsed), draft.controls), atol=1e-9
    )
