"""The vertical separation holds from lift-off to touchdown."""

from dataclasses import replace

import numpy as np
import pytest
from flight_sampling import assert_safe
from flight_sites import RULES, fly, measured, points

from benchmarks.flight_cases import grid
from swarm_formation.flight.plan import Plan
from swarm_formation.flight.routing.landing import plan_landing
from swarm_formation.flight.rules import FlightRules


def stacks(rules, across, layers):
    """Columns of drones, exactly the spacing apart in every direction."""
    wide, _, tall = rules.spacing / rules.separation.scale
    level = grid(across, wide, (8 * wide, 0)) + points([0, 0, rules.floor + rules.margin])
    return np.concatenate([level + points([0, 0, tall * layer]) for layer in range(layers)])


@pytest.mark.parametrize("vertical", [4.0, 25.0], ids=["flatter", "taller"])
def test_take_off_shuffle_and_landing(vertical):
    rules = replace(RULES, min_vertical_separation=vertical)
    ends, rng = stacks(rules, 4, 3), np.random.default_rng(0)
    assert_safe(fly(measured(grid(12, 3.0, (-20, 0))), ends, rules), rules, margin=rules.margin)
    assert_safe(fly(rng.permutation(ends), ends, rules, groups=np.arange(12)), rules)
    assert_safe(plan_landing(ends, rules), rules)
    pads = rng.permutation(grid(12, 10.5, (40, 0)))
    home = plan_landing(ends, rules, pads)
    assert_safe(home, rules)
    np.testing.assert_allclose(home.final_positions, pads, atol=1e-9)


def test_a_drone_high_overhead_rises_with_a_take_off():
    rules = replace(RULES, min_vertical_separation=25.0)
    plan = fly(points([50, 0, 0], [50, 0, 26]), stacks(rules, 2, 1), rules)
    assert_safe(plan, rules)


def test_a_flight_keeps_out_from_under_a_hovering_obstacle():
    rules, above = replace(RULES, min_vertical_separation=25.0), Plan.hover(points([50, 0, 55]))
    plan = fly(points([50, -40, 40]), points([50, 40, 40]), rules, obstacles=above)
    assert_safe(plan, rules, above, margin=rules.margin)


def test_small_drones_in_a_room():
    rules = FlightRules(0.3, 2.0, 1.0, 2.0, floor=0.5, ceiling=2.5, min_vertical_separation=0.6)
    pads, ends = grid(6, 0.5, (0, 0)), stacks(rules, 2, 3)
    plan = fly(pads, ends, rules)
    assert_safe(plan, rules, step=0.02)
    home = plan_landing(plan.final_positions, rules, pads)
    assert_safe(home, rules, step=0.02)
    np.testing.assert_allclose(home.final_positions, pads, atol=1e-9)
