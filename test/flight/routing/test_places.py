"""Flights and landings among buildings, concave fences and many zones."""

from dataclasses import replace

import numpy as np
import pytest
import shapely
from flight_sampling import assert_safe, dense
from flight_sites import fly, points

from benchmarks.flight_cases import grid
from benchmarks.flight_places import (
    RULES,
    building,
    canyon,
    posts,
    rectangle,
    town_buildings,
    winding_fence,
    yard,
)
from swarm_formation.flight.lines import clear_of_zones
from swarm_formation.flight.routing.landing import plan_landing
from swarm_formation.flight.routing.route import plan_flight
from swarm_formation.formation.limits import InfeasibleError
from swarm_formation.geometry.shapes import Extrusion, Fence
from swarm_formation.geometry.zones import Zones


@pytest.mark.parametrize("place", [posts, canyon, yard, winding_fence])
def test_there_and_back(place):
    case = place(8, np.random.default_rng(1))
    there = fly(case.starts, case.targets, case.rules)
    assert_safe(there, case.rules, margin=case.rules.margin, step=0.2)
    back = plan_landing(there.final_positions, case.rules, case.starts)
    assert_safe(back, case.rules, step=0.2)
    assert not back.final_positions[:, 2].any()


def test_shapely_agrees_that_a_flight_stays_in_a_fence_with_a_hole():
    case = winding_fence(6, np.random.default_rng(2))
    outline, hole = case.rules.zones[0].rings
    flown = dense(fly(case.starts, case.targets, case.rules))[0].positions
    assert shapely.Polygon(outline, [hole]).contains(shapely.MultiPoint(flown.reshape(-1, 3)))


def test_a_maze_of_many_bends():
    walls = [
        building(f"wall{k}", 500.0, rectangle(40 * k + 20, side, 40 * k + 22, side + 90))
        for k, side in enumerate([-60, -30] * 4)
    ]
    rules = replace(RULES, zones=(*walls, Fence("fence", (rectangle(-20, -60, 350, 60),))))
    plan = fly(grid(3, 3.0, (0, 0)), points([330, 0, 40], [330, 20, 40], [330, 0, 60]), rules)
    assert_safe(plan, rules, margin=rules.margin, step=0.2)


def test_a_take_off_from_within_the_clearance_of_a_wall():
    rules = replace(RULES, zones=(building("hall", 45.0, rectangle(6, -50, 40, 50)),))
    ends = grid(9, 11.0, (80, 0)) + points([0, 0, 35])
    assert_safe(fly(grid(9, 3.0, (0, 0)), ends, rules), rules, margin=rules.margin)


def test_drones_outside_a_concave_fence_fly_into_it():
    ell = (0, 0), (200, 0), (200, 60), (60, 60), (60, 200), (0, 200)
    rules = replace(RULES, zones=(Fence("fence", (ell,)),))
    ends = grid(4, 11.0, (30, 170)) + points([0, 0, 35])
    assert_safe(fly(grid(4, 3.0, (150, 70)), ends, rules), rules)


def test_a_fence_in_two_pieces_is_refused_by_name():
    fence = Fence("fence", (rectangle(-20, -20, 20, 20), rectangle(40, -20, 80, 20)))
    with pytest.raises(InfeasibleError, match="fence is broken"):
        plan_flight(points([0, 0, 0]), points([60, 0, 40]), replace(RULES, zones=(fence,)))


def test_drones_over_roofs_land_in_the_streets():
    houses = town_buildings(40, np.random.default_rng(0))
    rules = replace(RULES, ceiling=200.0, zones=houses)
    plan = plan_landing(grid(9, 11.0, (110, 70)) + points([0, 0, 150]), rules)
    assert_safe(plan, rules, step=0.2)
    assert not plan.final_positions[:, 2].any()


def test_nobody_lands_on_ground_that_a_wall_shuts_off():
    pond = Extrusion("pond", (rectangle(-60, -30, 5, 30),), -5.0, 10.0)
    fence = Fence("fence", (rectangle(-90, -20, 5, 20), rectangle(8, -20, 60, 20)))
    rules = replace(RULES, zones=(pond, fence))
    plan = plan_landing(points([0, 0, 40], [0, 0, 52]), rules)
    assert_safe(plan, rules)
    assert plan.final_positions[:, 0].max() < -60.0


def test_clear_lines_agree_with_sampling():
    rng = np.random.default_rng(0)
    zones = Zones(town_buildings(60, rng))
    starts, ends = rng.uniform([-150, -150, 0], [150, 150, 90], (2, 150, 3))
    free = np.minimum(zones.nearest(starts, 1.0)[0], zones.nearest(ends, 1.0)[0]) >= 1.0
    starts, ends = starts[free], ends[free]
    along = np.linspace(starts, ends, 1000)
    least = zones.nearest(along.reshape(-1, 3), 2.0)[0].reshape(1000, -1).min(axis=0)
    clear = clear_of_zones(zones, starts, ends, 1.0, 0.01)
    assert 10 < clear.sum() < len(clear) - 10
    assert least[clear].min() > 0.98
    assert least[~clear].max() < 1.2
