"""A guide for each drone: a few straight legs around what stands still, as if it flew alone.

Corners are drawn around the flight and joined to their neighbours, which makes a roadmap. Each
drone takes the better of its shortest way on that map and a way over the top of everything, and
the way is then pulled tight.
"""

import math
from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import dijkstra
from scipy.spatial import cKDTree

from swarm_formation.arrays import FloatArray, IntArray
from swarm_formation.flight.routing.airspace import Airspace
from swarm_formation.flight.routing.corners import corners, room

_CORNERS = 60  # of each kind, at the least effort; a few hundred in all
_NEIGHBOURS = 8  # that a point is joined to at each level, as usual for a roadmap in space
_LEVELS = (1, 4, 16)  # every corner, every 4th and every 16th: short, middling and long legs
_ROUNDABOUT = 3.0  # times the longest straight way: worth a second look
_SECOND_LOOK = 3  # times as many corners
_CROSSINGS = 4  # heights that are tried for a way over the top
_ENDLESS_M = 5000.0  # a zone with a higher top stands for one that has none
_PULLS = (1.0, 1.0, 1.0, 0.5, 0.5, 1.0, 0.25)  # of the way to the straight line, pass by pass

_Way = tuple[int, FloatArray]  # a drone, and the points that it passes from its start to its end


def guides(
    starts: FloatArray, ends: FloatArray, airspace: Airspace, effort: int
) -> list[FloatArray | None]:
    """For each drone, the points of a short way from start to end; None if zones shut it in.

    Where there is no other way, a guide gives up the margin and passes through hovering drones.

    Args:
        effort: 1 or more. It seeds the roadmap, which has corners in proportion.
    """
    rng = np.random.default_rng(effort)
    found: list[FloatArray | None] = [None] * len(starts)
    costs = np.full(len(starts), np.inf)

    def improve(drones: IntArray, space: Airspace, count: int) -> None:
        if len(drones) == 0:
            return
        ways = [*_on_roadmap(starts[drones], ends[drones], space, count, rng)]
        ways += _over_the_top(starts[drones], ends[drones], space)
        for index, points in _pulled_tight(ways, space):
            if (cost := space.cost(np.diff(points, axis=0)).sum()) < costs[drones[index]]:
                found[drones[index]], costs[drones[index]] = points, cost

    roundabout = _ROUNDABOUT * airspace.cost(ends - starts).max(initial=0.0)
    for space in airspace, Airspace(replace(airspace.rules, margin=0.0), airspace.hovering[:0]):
        lost = np.flatnonzero(np.isinf(costs))
        for drone in lost[space.clear(starts[lost], ends[lost])]:
            found[drone], costs[drone] = np.stack([starts[drone], ends[drone]]), 0.0
        improve(lost[np.isinf(costs[lost])], space, effort * _CORNERS)
        improve(lost[costs[lost] > roundabout], space, _SECOND_LOOK * effort * _CORNERS)
    return found


def _on_roadmap(
    starts: FloatArray, ends: FloatArray, airspace: Airspace, count: int, rng: np.random.Generator
) -> Iterator[_Way]:
    """The shortest way by fresh corners, of each drone that has one."""
    turns = rng.permutation(corners(starts, ends, airspace, count, rng))
    if len(turns) == 0:
        return
    points = np.concatenate([turns, starts, ends])
    first_start, first_end = len(turns), len(turns) + len(starts)
    corner, other = _neighbours(turns, points)
    clear = airspace.clear(points[corner], points[other])
    corner, other = corner[clear], other[clear]
    costs = airspace.cost(points[corner] - points[other])

    # Legs only lead out of a start, and those into the ends are added afterwards. So a search
    # from one start never visits another drone's points, however many drones there are.
    inward, outward = other < first_end, other < first_start
    tails, heads = (
        np.append(other[inward], corner[outward]),
        np.append(corner[inward], other[outward]),
    )
    graph = csr_matrix((np.append(costs[inward], costs[outward]), (tails, heads)), (first_end,) * 2)
    sources = np.arange(first_start, first_end)
    so_far, previous = dijkstra(graph, indices=sources, return_predecessors=True)
    drones, last = other[~inward] - first_end, corner[~inward]
    totals = np.full((len(starts), len(turns)), np.inf)
    totals[drones, last] = so_far[drones, last] + costs[~inward]
    for drone in np.flatnonzero(np.isfinite(totals.min(axis=1))).tolist():
        backwards = [first_end + drone, int(totals[drone].argmin())]
        while backwards[-1] != sources[drone]:
            backwards.append(previous[drone, backwards[-1]])
        yield drone, points[backwards[::-1]]


def _neighbours(turns: FloatArray, points: FloatArray) -> tuple[IntArray, IntArray]:
    """The pairs to join, each once, as indices into `points`, which begin with the `turns`."""
    keys = []
    for every in _LEVELS:
        level = turns[: math.ceil(len(turns) / every)]
        others = np.append(np.arange(len(level)), np.arange(len(turns), len(points)))[:, None]
        ranks = list(range(1, min(_NEIGHBOURS + 1, len(level)) + 1))
        near = cKDTree(level).query(points[others[:, 0]], k=ranks)[1]
        pairs = np.minimum(near, others) * len(points) + np.maximum(near, others)
        keys.append(pairs[near != others])
    return np.divmod(np.unique(np.concatenate(keys)), len(points))


def _over_the_top(starts: FloatArray, ends: FloatArray, airspace: Airspace) -> Iterator[_Way]:
    """Straight up, across and straight down, as low as is clear: the sure way out of a yard."""
    rules, ceiling = airspace.rules, airspace.rules.ceiling - airspace.rules.margin
    tops = np.append(rules.zones.table.high[:, 2], airspace.hovering[:, 2] + rules.spacing)
    over_all = (
        tops[tops < min(ceiling, _ENDLESS_M)].max(initial=0.0) + rules.margin + room(airspace)
    )
    lowest = np.maximum(starts[:, 2], ends[:, 2])
    lost = np.arange(len(starts))
    for heights in np.linspace(lowest, np.maximum(lowest, min(over_all, ceiling)), _CROSSINGS):
        ways = np.stack([starts, starts, ends, ends], axis=1)[lost]
        ways[:, 1:3, 2] = heights[lost, None]
        clear = airspace.clear(ways[:, :-1].reshape(-1, 3), ways[:, 1:].reshape(-1, 3))
        free = airspace.free(ways[:, 1:3].reshape(-1, 3))
        usable = np.logical_and(clear.reshape(-1, 3).all(axis=1), free.reshape(-1, 2).all(axis=1))
        yield from zip(lost[usable].tolist(), ways[usable], strict=True)
        lost = lost[~usable]


def _pulled_tight(ways: list[_Way], airspace: Airspace) -> Iterator[_Way]:
    """The ways with each corner dropped, or moved towards the line between its neighbours."""
    if not ways:
        return
    points = np.concatenate([way for _, way in ways])
    owners = np.repeat(np.arange(len(ways)), [len(way) for _, way in ways])
    for pull in _PULLS:
        for parity in 0, 1:  # Every other corner, so that its neighbours stay where they are.
            inner = 1 + np.flatnonzero(owners[:-2] == owners[2:])
            inner = inner[(inner - np.searchsorted(owners, owners[inner])) % 2 == parity]
            before, corner, after = points[inner - 1], points[inner], points[inner + 1]
            if pull == 1.0:
                dropped = inner[airspace.clear(before, after)]
                points, owners = np.delete(points, dropped, axis=0), np.delete(owners, dropped)
                continue
            arriving, leaving = airspace.cost(corner - before), airspace.cost(after - corner)
            on_line = before + (arriving / (arriving + leaving))[:, None] * (after - before)
            moved = corner + pull * (on_line - corner)
            clear = airspace.clear(np.concatenate([before, after]), np.tile(moved, (2, 1)))
            allowed = clear.reshape(2, -1).all(axis=0) & airspace.free(moved)
            points[inner[allowed]] = moved[allowed]
    tight = np.split(points, 1 + np.flatnonzero(np.diff(owners)))
    yield from zip((drone for drone, _ in ways), tight, strict=True)
