from dataclasses import replace

import numpy as np
import pytest
from flight_sites import RULES, cubics, measured, points, targets
from scipy.interpolate import BSpline

from benchmarks.flight_cases import grid
from swarm_formation.flight.routing.first_draft import first_draft
from swarm_formation.flight.smoothing.chord_pairs import ChordPairs, Screen
from swarm_formation.flight.smoothing.cost import Cost
from swarm_formation.flight.smoothing.opening import Allowance
from swarm_formation.flight.smoothing.parting import PartingPenalty
from swarm_formation.flight.smoothing.spline import Spline, apply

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


@pytest.mark.parametrize("spans", [8, 41])
@pytest.mark.parametrize("derivative", [0, 1])
def test_the_basis_matches_scipy(spans, derivative):
    spline, elapsed = Spline(5.0, 13.0, spans), np.linspace(0.0, 13.0, 3 * spans + 1)
    expected = BSpline(spline.knots, np.eye(spans + 3), 3)(elapsed, derivative)
    np.testing.assert_allclose(spline.basis(elapsed, derivative), expected, atol=1e-12)
    np.testing.assert_allclose(
        spline.basis(np.array([20.0]), derivative)[0], expected[-1], atol=1e-12
    )


@pytest.mark.parametrize("origin", [0.0, 1e6])
def test_the_screen_keeps_every_pair_that_lacks_something_and_few_others(origin):
    rng, count = np.random.default_rng(0), 20_000
    chords = np.array([origin + rng.uniform(0, 40, (3, 500)), rng.normal(size=(3, 500))])
    first = rng.integers(250, size=count)
    needed, growth, clear, pace = rng.uniform([5, -1, 8, 0], [11, 1, 12, 0.2], (count, 4)).T
    clear, gain = clear * rng.integers(2, size=count), rng.choice([1.0, 6.0], count)
    second = 250 + rng.integers(250, size=count)
    pairs = ChordPairs(first, second, needed, growth, np.ones(count), clear, pace, gain)
    offsets = pairs.offsets(chords)
    lacking = {*pairs.too_near(*offsets).pairs, *pairs.lagging(*offsets).pairs}
    suspects = set(Screen(pairs).suspects(chords))
    assert lacking <= suspects
    assert len(suspects) < 1.1 * len(lacking)


@pytest.mark.parametrize(("wider", "penalised"), [(-0.002, True), (0.2, False)])
def test_a_pair_must_arrive_at_tight_slots_from_farther_apart(wider, penalised):
    gaps = RULES.spacing + np.array([20.0, 20.0, wider, 0.0])
    paths = np.array([[[x, 0.0, 50.0], [x, gap, 50.0]] for x, gap in enumerate(gaps)])
    opened = np.array([0.0, 0.1, 5.0, 10.0])
    penalty = PartingPenalty(paths, 2, RULES, Allowance(3, opened, opened[::-1]))
    gradient = np.zeros_like(paths)
    assert len(penalty(paths, gradient)) == penalised
    assert (gradient[2, 0, 1] > 0.0 > gradient[2, 1, 1]) == penalised
