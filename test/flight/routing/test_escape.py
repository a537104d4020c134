"""A drone that starts inside zones is flown out whenever a way exists that goes no deeper."""

from dataclasses import replace
from itertools import pairwise

import numpy as np
import pytest
from flight_sampling import assert_safe
from flight_sites import RULES, UNLIMITED, cubics, fly, points

from swarm_formation.flight.plan import Plan
from swarm_formation.flight.routing.escape import goes_back
from swarm_formation.flight.routing.landing import plan_landing
from swarm_formation.flight.routing.route import plan_flight
from swarm_formation.formation.limits import InfeasibleError
from swarm_formation.geometry.shapes import Box, Cylinder, Extrusion, Fence

SMALL = replace(RULES, min_separation=4.0, floor=5.0, ceiling=40.0, zones=())


def trap(seed):
    """A way is drawn first, and then as many things around its start as leave it open.

    The way and the walls share axes, so it often runs exactly along a face or between two.
    Returns the starts, the ends, the rules and the obstacles.
    """
    rng = np.random.default_rng(seed)
    turn = np.exp(2j * np.pi * rng.random())

    def ring(*corners):
        return tuple(((p := turn * complex(*corner)).real, p.imag) for corner in corners)

    axes = np.array([[turn.real, turn.imag, 0], [-turn.imag, turn.real, 0], [0, 0, 1]])
    start = np.array([0.0, 0.0, rng.choice([2.0, 10.0, 25.0])])
    legs = [axes[k] * rng.uniform(2.0, 8.0) for k in rng.permutation(3)[: rng.integers(3)]]
    corners = np.cumsum([start, *legs, axes[rng.integers(2)] * 40.0], axis=0)
    shares = np.union1d(np.linspace(0.0, 1.0, 400), np.geomspace(1e-5, 0.1, 100))[:, None]
    way = np.concatenate([first + shares * (last - first) for first, last in pairwise(corners)])
    rules = replace(
        SMALL,
        margin=rng.choice([0.0, 1.0]),
        min_vertical_separation=rng.choice([None, 7.0]),
        ceiling=way[:, 2].max() + rng.choice([1.5, 30.0]),
    )

    def zone(name):
        # The start is often within centimetres of the middle, or of the top.
        half = rng.uniform(1.0, 6.0, 2)
        x, y = rng.normal(size=2) * rng.choice([0.02, 3.0, 6.0])
        (west, south), (east, north) = np.subtract((x, y), half), np.add((x, y), half)
        bottom = rng.choice([-UNLIMITED, start[2] + rng.uniform(-4.0, 8.0)])
        top = max(bottom, start[2] - 1.0) + rng.choice([1.05, 4.0, UNLIMITED])
        outline = (west, south), (east, south), (east, north), (west, north)
        notched = (*outline[:2], (east, y), (x, y), (x, north), outline[3])
        fenced = (west, south), (west + 90, south), (west + 90, south + 90), (west, south + 90)
        grown = {"clearance": rng.choice([0.0, 2.0])}
        return [
            Extrusion(name, (ring(*outline),), bottom, top, **grown),
            Extrusion(name, (ring(*notched),), bottom, top, **grown),
            Cylinder(name, ring((x, y))[0], half[0], bottom, top, **grown),
            Fence(name, (ring(*fenced),), **grown),
        ][rng.choice(4, p=[0.6, 0.15, 0.2, 0.05])]

    def leaves_it_open(room):
        return room.min() >= min(room[0], rules.margin + 0.5) - 1e-9 and room[-1] > 3.0

    drawn = (zone(f"zone {k}") for k in range(rng.choice([6, 20, 60])))
    zones = [each for each in drawn if leaves_it_open(each.distance(way)[0])]
    others = [
        other
        for other in start + rng.normal(size=(4, 3)) * 4.0
        if leaves_it_open(rules.separation.distance(way - other) - rules.min_separation)
    ]
    return way[:1], way[-1:], replace(rules, zones=zones), Plan.hover(np.reshape(others, (-1, 3)))


@pytest.mark.parametrize("seed", range(16))
def test_a_way_out_that_exists_is_found(seed):
    starts, ends, rules, obstacles = trap(seed)
    assert_safe(fly(starts, ends, rules, obstacles=obstacles), rules, obstacles)


def with_zones(*zones, **changes):
    return replace(SMALL, zones=zones, **changes)


def block(name, west, east, south=-15.0, north=15.0, bottom=-UNLIMITED, top=UNLIMITED):
    return Box(name, (west, south, bottom), (east, north, top), clearance=2.0)


# A drone at x = 0 is within the clearance of both, so it can move neither east nor west.
SLIT = block("west", -20.0, -1.0), block("east", 1.0, 20.0)


def test_near_the_middle_of_a_building():
    rules = with_zones(block("new", -2.32, 2.46, -2.48, 2.31, top=12.0))
    assert_safe(fly(points([0, 0, 8]), points([40, -10, 8]), rules), rules, margin=rules.margin)


@pytest.mark.parametrize(
    ("eastings", "back"),
    [
        ([11, 20, 30, 40], False),
        ([11, 40, 20, 30], False),  # it turns, but stays clear
        ([11, 20, 11.5, 40], True),
        ([30, 20, 11.5, 40], False),  # it began outside, so the checker refuses this
    ],
)
def test_a_return_into_the_zone_that_was_left_is_noticed(eastings, back):
    plan = cubics([0, 10, 20, 30], [[[x, 0, 10] for x in eastings]])
    assert goes_back(plan, with_zones(block("new", -10.0, 10.0))) is back


def test_one_of_ours_that_blocks_the_only_way_moves_aside():
    rules = with_zones(*SLIT, block("north", -20.0, 20.0, 1.0, 20.0), ceiling=6.0, floor=2.0)
    starts, ends = points([0, 0, 4], [0, -19, 4]), points([40, -30, 4], [0, -19, 4])
    assert_safe(fly(starts, ends, rules, groups=[0, 1]), rules)


def test_a_queue_leaves_a_slit():
    rules = with_zones(*SLIT, ceiling=6.0, floor=2.0)
    starts = points(*([0, y, 4] for y in range(-10, 11, 4)))
    assert_safe(fly(starts, starts + points([40, 0, 0]), rules), rules)


def test_the_nearer_exit_is_passed_over_if_it_is_shut_in():
    rules = with_zones(*SLIT, Fence("fence", (((-15, -80), (15, -80), (15, 30), (-15, 30)),)))
    assert_safe(fly(points([0, 14, 10]), points([0, -60, 10]), rules), rules)


def test_it_waits_for_an_obstacle_to_pass_the_exit():
    rules = with_zones(*SLIT, block("north", -20.0, 20.0, 1.0, 20.0), ceiling=6.0, floor=2.0)
    passing = cubics([0, 30], [[[0, -10, 4], [0, -60, 4]]])
    assert_safe(
        fly(points([0, 0, 4]), points([40, -30, 4]), rules, obstacles=passing), rules, passing
    )


def test_a_landing_gets_out_first_and_leaves_those_on_the_ground():
    floor = block("floor", -20.0, 20.0, top=9.0)
    rules = with_zones(*SLIT, floor, block("roof", -20.0, 20.0, bottom=11.0))
    plan = plan_landing(points([50, 0, 0], [0, 0, 10]), rules)
    assert_safe(plan, rules)
    assert not plan.final_positions[:, 2].any()
    assert not plan.velocities[0].any()


def test_a_drone_that_is_shut_in_is_refused_by_name():
    ends = block("south", -20.0, 20.0, -20.0, -1.0), block("north", -20.0, 20.0, 1.0, 20.0)
    with pytest.raises(InfeasibleError, match=r"is broken by .* at lost"):
        plan_flight(points([0, 0, 9]), points([50, 0, 9]), with_zones(*SLIT, *ends), ids=["lost"])
