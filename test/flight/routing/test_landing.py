from dataclasses import replace

import numpy as np
import pytest
from flight_sampling import assert_safe, dense
from flight_sites import RULES, UNLIMITED, measured, points, targets
from scipy.spatial.distance import cdist, pdist

from benchmarks.flight_cases import grid, random_case
from swarm_formation.flight.plan import Plan
from swarm_formation.flight.routing.landing import plan_landing
from swarm_formation.formation.limits import InfeasibleError
from swarm_formation.geometry.shapes import Box, Cylinder, Extrusion


def land(starts, rules=RULES, **options):
    """Where the drones end, once the way down is seen to be safe, and vertical and slow at last."""
    plan = plan_landing(starts, rules, **options)
    assert_safe(plan, rules, options.get("obstacles"))
    np.testing.assert_allclose(plan.positions[:, 0], starts)
    flown, _ = dense(plan)
    last = flown.velocities[flown.positions[..., 2] < 1.0]
    assert np.abs(last[:, :2]).max() < 1e-9
    assert np.abs(last[:, 2]).max() <= 0.7
    assert plan.final_positions[:, 2].max() <= 0.25
    return plan.final_positions


def test_pads_that_keep_the_separation_are_used():
    pads = measured(grid(20, 12.0, (-40, 0)))
    spots = land(targets(), pads=pads)
    assert cdist(pads[:, :2], spots[:, :2]).min(axis=1).max() < 1e-9
    assert not spots[:, 2].any()


def test_each_drone_lands_on_its_own_pad():
    pads = np.random.default_rng(0).permutation(grid(20, 12.0, (-40, 0)))
    np.testing.assert_allclose(land(targets(), pads=pads), pads, atol=1e-9)


def test_only_the_drones_whose_pads_will_not_do_land_elsewhere():
    pads = grid(9, 25.0, (-60, 0))
    pads[0], pads[1] = np.nan, pads[2] + [3, 0, 0]
    x, y, _ = pads[3]
    around = [(x - 6, y - 6), (x + 6, y - 6), (x + 6, y + 6), (x - 6, y + 6)]
    within = [(x - 4, y - 4), (x - 4, y + 4), (x + 4, y + 4), (x + 4, y - 4)]
    pen = Extrusion("pen", (tuple(around), tuple(within)), -UNLIMITED, UNLIMITED)
    pond = Cylinder("pond", tuple(pads[4, :2]), 3.0, -UNLIMITED, 5.0)
    rules, parked = replace(RULES, zones=(pen, pond)), Plan.hover(pads[5] + points([0, 2, 0]))
    spots = land(targets()[:9], rules, pads=pads, obstacles=parked)
    np.testing.assert_allclose(spots[6:], pads[6:], atol=1e-9)
    assert np.linalg.norm((spots - targets()[:9])[:6, :2], axis=1).max() < 40.0


def test_a_pad_that_cannot_be_come_down_on_costs_no_other_drone_its_own():
    pads = grid(4, 30.0, (-60, 0))
    over = Plan.hover(pads[0] + points([0, 0, RULES.min_separation + 0.1]))
    spots = land(targets()[:4], pads=pads, obstacles=over)
    np.testing.assert_allclose(spots[1:], pads[1:], atol=1e-9)


@pytest.mark.parametrize(("share", "used"), [(0.2, False), (0.7, True)])
def test_a_pad_beside_a_zone_needs_room_for_one_drones_error(share, used):
    pad = points([-60, 0, 0])
    wall = Box("wall", (-80.0, -20.0, -UNLIMITED), (-60.0 - share * RULES.margin, 20.0, 30.0))
    spot = land(targets()[:1], replace(RULES, zones=(wall,)), pads=pad)
    assert np.allclose(spot, pad) == used


def test_a_low_drone_without_a_pad_leaves_anothers_pad_free():
    starts = np.array([[100.0, 30.0, 20.0], [102.0, 0.0, 2.0]])
    pads = np.array([[100.0, 0.0, 0.0], [np.nan] * 3])
    np.testing.assert_allclose(land(starts, pads=pads)[0], pads[0], atol=1e-9)


def test_a_touchdown_that_was_interrupted_is_finished_without_a_climb():
    pads = grid(3, 12.0, (60, 0))
    starts = pads + points([0, 0, 0.14], [0.05, 0, 1.5], [0, -40, 30])
    plan = plan_landing(starts, RULES, pads, standing=np.zeros(3, dtype=bool))
    assert_safe(plan, RULES)
    assert not plan.final_positions[:, 2].any()
    assert np.all(dense(plan)[0].positions[:, :2, 2] <= starts[:2, 2] + 1e-9)


def test_there_is_one_row_of_pads_for_each_drone():
    with pytest.raises(ValueError, match=r"pads has shape \(5, 3\); it must be \(20, 3\)"):
        plan_landing(targets(), RULES, grid(5, 12.0, (-200, 0)))


@pytest.mark.parametrize("pads", [None, grid(20, 3.0, (-200, 0)), np.full((20, 3), np.nan)])
def test_without_good_pads_the_drones_land_nearby(pads):
    spots = land(targets(), pads=pads)
    assert pdist(spots).min() >= RULES.min_separation + RULES.margin - 1e-3
    assert np.linalg.norm((spots - targets())[:, :2], axis=1).max() < 40.0


def test_pads_behind_a_fence_are_given_up():
    fence = Box("fence", (-11.0, -UNLIMITED, -UNLIMITED), (-10.0, UNLIMITED, UNLIMITED))
    spots = land(targets()[:3], replace(RULES, zones=(fence,)), pads=grid(3, 12.0, (-60, 0)))
    assert spots[:, 0].min() > 0.0


def test_a_column_above_the_mast_a_lake_and_an_obstacle():
    lake = Cylinder("lake", (0.0, 0.0), 70.0, -UNLIMITED, 10.0)
    rules = replace(RULES, zones=(*RULES.zones, lake))
    starts = points(*([0, 0, z] for z in (35, 46, 57, 68)), [100, 0, 40])
    land(starts, rules, obstacles=Plan.hover(points([100, 0, 0])))


def test_drones_that_have_just_lifted_off_sink_back_onto_their_pads():
    pads = measured(grid(20, 2.0, (50, 0)))
    spots = land(pads + points([0, 0, 2]), pads=pads)
    np.testing.assert_allclose(spots[:, :2], pads[:, :2])


@pytest.mark.parametrize("flying", [1, 20])
def test_drones_on_the_ground_stay_there(flying):
    pads = measured(grid(9, 2.0, (50, 0)))
    plan = plan_landing(np.vstack([pads, targets()[:flying]]), RULES)
    assert_safe(plan, RULES)
    assert plan.counts[:9].max() == 1
    assert not plan.final_positions[9:, 2].any()


@pytest.mark.parametrize("seed", range(6))
def test_random_sites(seed):
    case = random_case("random cloud", 10, seed)
    land(case.starts, case.rules, obstacles=case.obstacles)


def test_no_ground_is_refused():
    sea = Box("sea", (-UNLIMITED,) * 3, (UNLIMITED, UNLIMITED, 5.0))
    with pytest.raises(InfeasibleError, match="sea"):
        plan_landing(points([50, 0, 40]), replace(RULES, zones=(sea,)))
