"""Seeded built-up places and flights through them, for the flight benchmark and the tests."""

import math
from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from benchmarks.flight_cases import Case, Rng, grid
from swarm_formation.arrays import FloatArray
from swarm_formation.flight.rules import FlightRules
from swarm_formation.geometry.polygons import MAX_CORNERS
from swarm_formation.geometry.shapes import Cylinder, Extrusion, Fence, Ring, Zone
from swarm_formation.geometry.zones import Zones

RULES = FlightRules(10.0, 8.0, 3.0, 4.0, margin=1.0, floor=30.0, ceiling=120.0)
BLOCK_M = 45.0  # from one street of a town to the next
_CLEARANCE_M = 5.0
_TOO_TALL_M = 200.0


def rectangle(west: float, south: float, east: float, north: float) -> Ring:
    return (west, south), (east, south), (east, north), (west, north)


def building(name: str, height: float, *rings: Ring) -> Extrusion:
    return Extrusion(name, rings, -_CLEARANCE_M, height, clearance=_CLEARANCE_M)


def town_buildings(count: int, rng: Rng) -> list[Extrusion]:
    """Oblong and L-shaped houses on a street grid, around an open square at the origin."""
    side = math.ceil(math.sqrt(count) / 2.0) + 1
    lots = (np.indices((2 * side, 2 * side)).reshape(2, -1).T - side + 0.5) * BLOCK_M
    lots = lots[np.argsort(np.abs(lots).max(axis=1), kind="stable")][4 : 4 + count]
    houses = []
    for index, lot in enumerate(lots):
        w, d = rng.uniform(9.0, 14.0, 2)
        ell = (-w, -d), (w, -d), (w, 0.0), (0.0, 0.0), (0.0, d), (-w, d)
        outline = np.array(ell if index % 3 == 0 else rectangle(-w, -d, w, d)) + lot
        height = rng.uniform(60.0, 140.0) if rng.random() < 0.08 else rng.uniform(8.0, 40.0)
        houses.append(building(f"house{index}", height, tuple(map(tuple, outline.tolist()))))
    return houses


def _flight(
    starts: FloatArray, zones: Sequence[Zone], low: Sequence[float], high: Sequence[float], rng: Rng
) -> Case:
    """To free places in a box, many of them hard against a zone or each other."""
    rules = replace(RULES, zones=Zones(zones))
    places = rng.uniform(low, high, (200 * len(starts), 3))
    places = places[rules.zones.nearest(places, rules.margin)[0] >= rules.margin]
    targets = []
    for _ in starts:
        targets.append(places[0])
        places = places[cdist(places, places[:1])[:, 0] >= rules.spacing]
    return Case(starts, np.array(targets), rules)


def posts(count: int, rng: Rng, zones: int = 300) -> Case:
    """Across a field of round posts. Fewer `zones` are the first of the same posts."""
    field = rng.uniform([30.0, -200.0, 2.0, 15.0], [410.0, 200.0, 5.0, 70.0], (300, 4)).tolist()
    all_posts = [
        Cylinder(f"post{k}", (x, y), r, 0.0, top) for k, (x, y, r, top) in enumerate(field)
    ]
    case = _flight(grid(count, 13.0, (460, 0)), all_posts, (25, -80, 31), (90, 80, 110), rng)
    return replace(case, rules=replace(RULES, zones=Zones(all_posts[:zones])))


def town(count: int, rng: Rng) -> Case:
    """From dense pads in the square of a town of 2,000 buildings, to among its towers."""
    houses = town_buildings(2000, rng)
    return _flight(grid(count, 3.0, (0, 0)), houses, (100, -250, 31), (400, 250, 110), rng)


def roofs(count: int, rng: Rng) -> Case:
    """The same from a channel map, which brings each roof as many small prisms."""
    houses = Zones(replace(house, clearance=0.0) for house in town_buildings(250, rng))
    cells = np.indices((180, 180, 1)).reshape(3, -1).T * 4.0 - [358.0, 358.0, -1.0]
    under = houses.nearest(cells, 0.0)[2]
    prisms = [
        building("map", houses[k].prism.top + rng.random(), rectangle(x - 2, y - 2, x + 2, y + 2))
        for (x, y, _), k in zip(cells[under >= 0].tolist(), under[under >= 0], strict=True)
    ]
    return _flight(grid(count, 3.0, (0, 0)), prisms, (80, -200, 31), (300, 200, 110), rng)


def canyon(count: int, rng: Rng) -> Case:
    """Along a street between walls too tall to cross, and around its corner."""
    inner, outer = (
        rectangle(-80, 15, 120, 200),
        ((-80, -15), (-80, -60), (200, -60), (200, 200), (150, 200), (150, -15)),
    )
    walls = building("north", _TOO_TALL_M, inner), building("south", _TOO_TALL_M, outer)
    pads = grid(count, 3.0, (0, 0), width=4)
    return _flight(pads, walls, (125, 40, 31), (145, 190, 110), rng)


def yard(count: int, rng: Rng) -> Case:
    """Out of a closed courtyard, to just over the floor beyond its walls."""
    block = building("block", 55.0, rectangle(-45, -45, 45, 45), rectangle(-20, -20, 20, 20)[::-1])
    return _flight(grid(count, 3.0, (0, 0)), [block], (60, -80, 31), (140, 80, 70), rng)


def winding_fence(count: int, rng: Rng) -> Case:
    """Through a fence shaped like an S, and past a hole in it."""
    outline = (
        *((-40, -25), (200, -25), (200, 85), (10, 85), (10, 105), (200, 105)),
        *((200, 175), (-40, 175), (-40, 45), (150, 45), (150, 25), (-40, 25)),
    )
    fence = Fence("fence", (outline, rectangle(60, -8, 90, 8)[::-1]))
    return _flight(grid(count, 3.0, (0, 0)), [fence], (90, 110, 31), (195, 170, 110), rng)


def surveyed_fence(count: int, rng: Rng) -> Case:
    """Inside a wavy fence with a corner every half metre, as a survey would give it."""
    angles = np.linspace(0.0, 2.0 * np.pi, MAX_CORNERS, endpoint=False)
    radii = 160.0 + 25.0 * np.sin(7.0 * angles) + rng.random(MAX_CORNERS)
    outline = np.column_stack([100.0 + radii * np.cos(angles), radii * np.sin(angles)])
    fence = Fence("fence", (tuple(map(tuple, outline.tolist())),))
    return _flight(grid(count, 3.0, (0, 0)), [fence], (90, 40, 31), (260, 190, 110), rng)


PLACES: dict[str, Callable[[int, Rng], Case]] = {
    "30 posts": lambda count, rng: posts(count, rng, zones=30),
    "300 posts": posts,
    "street canyon": canyon,
    "courtyard": yard,
    "winding fence": winding_fence,
    "2,000-corner fence": surveyed_fence,
    "2,000 buildings": town,
    "roofs from a map": roofs,
}
