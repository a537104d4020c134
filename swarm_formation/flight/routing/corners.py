"""Points at which a way around the zones and the hovering drones might turn.

A short way turns only where it touches something, so most points are put beside a surface. Their
number does not depend on how many zones the site has.
"""

import math

import numpy as np
from scipy.spatial.distance import cdist

from swarm_formation.arrays import FloatArray, IntArray
from swarm_formation.flight.ground import LOWEST_CRUISE_M
from swarm_formation.flight.routing.airspace import Airspace
from swarm_formation.geometry.segments import norm

# How far points are scattered, in sizes of the flight. The wide ones find a long wall's end.
_SCATTER_SIZES = (1.0, 1.0, 1.5, 3.0, 10.0, 40.0)
_LEAST_ROOM_M = 1.0  # so that drones with no separation to keep still get some
_TIGHTEST = 0.05  # of `room`: points this tight lead through a narrow gap
_BESIDE_DRONE = 1.4  # spacings: the corners of a square around a drone see each other
_VERTEX_POINTS = 4  # times as many as of each other kind, since streets are found by them alone
_MOST_AT_A_VERTEX = 24
_ENDS_TO_RANK_BY = 16  # of the drones' starts and ends; enough to outline the flight


def room(airspace: Airspace) -> float:
    """Metres beyond the margin that leave a stream of drones room to pass a zone."""
    return airspace.rules.spacing / 2.0 + _LEAST_ROOM_M


def corners(
    starts: FloatArray, ends: FloatArray, airspace: Airspace, count: int, rng: np.random.Generator
) -> FloatArray:
    """Free points for drones that fly from `starts` to `ends`, about `count` of each kind."""
    sampler = _Sampler(starts, ends, airspace, rng)
    found = [sampler.scattered(count), sampler.near_ends(count)]
    if airspace.rules.zones:
        found += [sampler.beside_faces(count), sampler.beside_vertices(_VERTEX_POINTS * count)]
    if len(airspace.hovering):
        found.append(sampler.beside_drones(count))
    points = sampler.within_heights(np.concatenate(found))
    return points[airspace.free(points)]


class _Sampler:
    """Draws each kind of point, for one flight."""

    def __init__(
        self, starts: FloatArray, ends: FloatArray, airspace: Airspace, rng: np.random.Generator
    ) -> None:
        self._starts, self._ends, self._both = starts, ends, np.concatenate([starts, ends])
        self._airspace, self._rules, self._rng = airspace, airspace.rules, rng
        self._low, self._high = self._both.min(axis=0), self._both.max(axis=0)
        self._nearby = 2.0 * room(airspace)  # on either side of a drone
        self._size = (self._high - self._low).max() / 2.0 + 2.0 * self._nearby

    def within_heights(self, points: FloatArray) -> FloatArray:
        """The points, moved to between the floor (or the lowest end) and the ceiling."""
        lowest = min(max(self._rules.floor, LOWEST_CRUISE_M), self._low[2])
        highest = max(self._rules.ceiling - self._rules.margin, lowest)
        return np.column_stack([points[:, :2], np.clip(points[:, 2], lowest, highest)])

    def scattered(self, count: int) -> FloatArray:
        """Anywhere around the flight, and half of them at its own heights."""
        reach = self._size * self._rng.choice(_SCATTER_SIZES, (count, 1))
        points = (self._low + self._high) / 2.0 + reach * self._rng.uniform(-1.0, 1.0, (count, 3))
        points[::2, 2] = self._heights(len(points[::2]))
        return self.within_heights(points)

    def near_ends(self, count: int) -> FloatArray:
        spread = self._nearby * self._rng.normal(size=(count, 3))
        return self._rng.choice(self._both, count) + spread

    def beside_faces(self, count: int) -> FloatArray:
        """Points around the straight ways, each moved onto a zone that is near those ways."""
        drones, shares = self._rng.integers(len(self._starts), size=count), self._rng.random(count)
        points = self._starts[drones] + shares[:, None] * (self._ends - self._starts)[drones]
        spread = self._size * self._rng.random((count, 1)) * self._rng.normal(size=(count, 3))
        rows, which = self._rules.zones.near(points, points, self._nearby)
        chosen = self._rng.integers(len(rows), size=count) if len(rows) else rows
        scattered = self.within_heights(points[rows[chosen]] + spread[: len(chosen)])
        return self._beside(which[chosen], scattered)

    def beside_vertices(self, count: int) -> FloatArray:
        """Points around the upright edges of zones, those that take the least detour first."""
        table = self._rules.zones.table
        outlines = [zone.prism.edges[:, 0] for zone in self._rules.zones]
        places = np.concatenate(outlines)
        owners = np.repeat(np.arange(len(outlines)), [len(outline) for outline in outlines])
        detours = self._detours(places)
        best = np.argsort(detours)[:count]
        there_and_back = 2.0 * self._size * max(_SCATTER_SIZES)
        best = best[detours[best] < there_and_back]
        chosen = np.repeat(best, min(count // max(len(best), 1), _MOST_AT_A_VERTEX))
        angles = self._rng.uniform(0.0, 2.0 * np.pi, len(chosen))
        aside = room(self._airspace) * np.column_stack([np.cos(angles), np.sin(angles)])
        heights = np.minimum(self._heights(len(chosen)), table.high[owners[chosen], 2])
        return self._beside(owners[chosen], np.column_stack([places[chosen] + aside, heights]))

    def beside_drones(self, count: int) -> FloatArray:
        separation, hovering = self._rules.separation, self._airspace.hovering
        points = self.scattered(count)
        nearest = hovering[cdist(points, hovering).argmin(axis=1)]
        away = (points - nearest) / np.maximum(separation.distance(points - nearest), 1e-9)[:, None]
        return nearest + _BESIDE_DRONE * self._rules.spacing * away

    def _beside(self, which: IntArray, points: FloatArray) -> FloatArray:
        """Each point, moved straight to a little more than the margin from zone `which`."""
        distances, away = self._rules.zones.table.distance(which, points)
        spare = room(self._airspace) * self._rng.uniform(_TIGHTEST, 1.0, len(points))
        return points + (self._rules.margin + spare - distances)[:, None] * away

    def _heights(self, count: int) -> FloatArray:
        return self._rng.uniform(self._low[2], self._high[2], count)

    def _detours(self, places: FloatArray) -> FloatArray:
        """How much longer the way by each place is, in the plane, for the drone it suits best."""
        every = math.ceil(len(self._starts) / _ENDS_TO_RANK_BY)
        starts, ends = self._starts[::every, :2], self._ends[::every, :2]
        return (cdist(places, starts) + cdist(places, ends) - norm(ends - starts)).min(axis=1)
