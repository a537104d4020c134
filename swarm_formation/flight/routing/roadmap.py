"""A way for each drone around what stands still, as if it flew alone."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
from scipy.sparse.csgraph import shortest_path
from scipy.spatial.distance import cdist

from swarm_formation.arrays import BoolArray, FloatArray, IntArray
from swarm_formation.flight.ground import LOWEST_CRUISE_M
from swarm_formation.flight.rules import FlightRules
from swarm_formation.flight.straight import cruise_times
from swarm_formation.geometry.segments import distances_to_points, dot, norm
from swarm_formation.geometry.shapes import Zone

_SCALES = (1.0, 1.0, 1.5, 3.0, 10.0, 40.0)  # of the scene, so that a long wall's end is found
_ROUNDABOUT = 3.0  # times the longest straight way: worth a second look with more corners
_GRAZE = 0.9  # of the separation: a guide may cut this close to a hovering drone
_DISTANCES_AT_ONCE = 1_000_000


@dataclass(frozen=True, eq=False)
class Scene:
    """What stands still: the zones, the heights to stay between, and drones that hover."""

    rules: FlightRules
    hovering: FloatArray

    def visible(self, starts: FloatArray, ends: FloatArray) -> BoolArray:
        """Which segments keep their clearance, or as much of it as both their ends have."""
        clear = np.ones(len(starts), dtype=bool)
        for zone in self.rules.zones:
            clear[clear] = _misses(zone, starts[clear], ends[clear], self.rules.margin)
        if len(self.hovering):
            batches = 1 + len(starts) * len(self.hovering) // _DISTANCES_AT_ONCE
            for batch in np.array_split(np.flatnonzero(clear), batches):
                a, b = starts[batch], ends[batch]
                needed = np.minimum(cdist(a, self.hovering), cdist(b, self.hovering))
                needed = _GRAZE * np.minimum(needed, self._separation)
                clear[batch] = (distances_to_points(a, b, self.hovering) >= needed).all(axis=1)
        return clear

    def corners(self, ends: FloatArray, count: int, rng: np.random.Generator) -> FloatArray:
        """Free points to turn at.

        Random points are moved onto each obstacle, which gathers them on its edges.
        """
        rules = self.rules
        centre = (ends.min(axis=0) + ends.max(axis=0)) / 2.0
        size = np.ptp(ends, axis=0).max() / 2.0 + 2.0 * self._separation + 1.0
        low = min(max(rules.floor, LOWEST_CRUISE_M), ends[:, 2].min())
        high = max(rules.ceiling - rules.margin, low)

        def level(points: FloatArray) -> FloatArray:
            return np.column_stack([points[:, :2], np.clip(points[:, 2], low, high)])

        def scattered() -> FloatArray:
            reach = size * rng.choice(_SCALES, (count, 1))
            points = centre + reach * rng.uniform(-1.0, 1.0, (count, 3))
            points[::2, 2] = rng.uniform(ends[:, 2].min(), ends[:, 2].max(), len(points[::2]))
            return level(points)

        around = rng.normal(size=(count, 3)) * (self._separation + 1.0)
        found = [scattered(), rng.choice(ends, count) + around]
        for zone in rules.zones:
            points = scattered()
            distances, away = zone.distance(points)
            room = rules.margin + rng.uniform(0.05, 1.0, count) * (self._separation / 2.0 + 1.0)
            found.append(points + (room - distances)[:, None] * away)
        if len(self.hovering):
            points = scattered()
            nearest = self.hovering[cdist(points, self.hovering).argmin(axis=1)]
            away = (points - nearest) / np.maximum(norm(points - nearest), 1e-9)[:, None]
            found.append(nearest + 1.4 * self._separation * away)
        points = level(np.concatenate(found))
        return points[self.free(points)]

    def free(self, points: FloatArray) -> BoolArray:
        """Which points keep every clearance, with the margin."""
        clear = (cdist(points, self.hovering) >= self._separation).all(axis=1)
        for zone in self.rules.zones:
            clear &= zone.distance(points)[0] >= self.rules.margin
        return clear

    @property
    def _separation(self) -> float:
        return self.rules.min_separation + self.rules.margin


def guides(
    starts: FloatArray, ends: FloatArray, scene: Scene, effort: int, rng: np.random.Generator
) -> list[FloatArray] | None:
    """For each drone, the corners of a short path; None if zones shut some drone in.

    Where there is no other way, a guide gives up the margin and passes through hovering drones.

    Args:
        effort: 1 or more; the roadmap has corners in proportion.
    """
    paths = list(np.stack([starts, ends], axis=1))
    lengths = np.full(len(starts), np.inf)
    count = effort * max(200 // (len(scene.rules.zones) + 3), 10)

    def improve(drones: IntArray, view: Scene, count: int) -> None:
        if len(drones):
            corners = view.corners(np.concatenate([starts[drones], ends[drones]]), count, rng)
            for index, path in _detours(starts[drones], ends[drones], corners, view):
                if (length := norm(np.diff(path, axis=0)).sum()) < lengths[drones[index]]:
                    paths[drones[index]], lengths[drones[index]] = path, length

    for view in scene, Scene(replace(scene.rules, margin=0.0), scene.hovering[:0]):
        lengths[np.isinf(lengths) & view.visible(starts, ends)] = 0.0
        improve(np.flatnonzero(np.isinf(lengths)), view, count)
        roundabout = lengths > _ROUNDABOUT * norm(ends - starts).max()
        improve(np.flatnonzero(roundabout & np.isfinite(lengths)), view, 3 * count)
    return paths if np.isfinite(lengths).all() else None


def _detours(
    starts: FloatArray, ends: FloatArray, corners: FloatArray, scene: Scene
) -> Iterator[tuple[int, FloatArray]]:
    """The index and the shortest path by way of the corners, of each drone that has one."""
    if len(corners) == 0:
        return
    first, second = np.triu_indices(len(corners), 1)
    graph = np.full((len(corners), len(corners)), np.inf)
    graph[first, second] = _costs(corners[first], corners[second], scene)
    between, previous = shortest_path(graph, directed=False, return_predecessors=True)
    each_corner = np.tile(corners, (len(starts), 1))
    leaving, arriving = (
        _costs(points.repeat(len(corners), axis=0), each_corner, scene).reshape(len(points), -1)
        for points in (starts, ends)
    )
    for drone in range(len(starts)):
        totals = leaving[drone, :, None] + between + arriving[drone]
        if np.isfinite(totals.min()):
            entry, corner = divmod(int(totals.argmin()), len(corners))
            turns = [corner]
            while turns[-1] != entry:
                turns.append(previous[entry, turns[-1]])
            yield drone, np.vstack([starts[drone], corners[turns[::-1]], ends[drone]])


def _costs(starts: FloatArray, ends: FloatArray, scene: Scene) -> FloatArray:
    """Flight time, with length to break ties; infinite where something is in the way."""
    moves = ends - starts
    costs = cruise_times(moves, scene.rules) + 0.5 * norm(moves) / scene.rules.max_speed
    return np.where(scene.visible(starts, ends), costs + 1e-6, np.inf)


def _misses(zone: Zone, starts: FloatArray, ends: FloatArray, margin: float) -> BoolArray:
    """Bisects towards each segment's nearest point, until it is known to hit or to miss."""
    at_ends = np.minimum(zone.distance(starts)[0], zone.distance(ends)[0])
    needed, clear = np.minimum(at_ends, margin) - 0.01, np.ones(len(starts), dtype=bool)
    unsure, points, steps = np.arange(len(starts)), (starts + ends) / 2.0, (ends - starts) / 2.0
    for _ in range(16):
        distances, away = zone.distance(points)
        spare, slopes = distances - needed[unsure], dot(away, steps)
        clear[unsure[spare < 0.0]] = False
        going = (spare >= 0.0) & (spare < np.abs(slopes))
        unsure, steps = unsure[going], steps[going] / 2.0
        points = points[going] - np.sign(slopes[going])[:, None] * steps
    return clear
