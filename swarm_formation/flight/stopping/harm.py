"""How much harm a path would do, quickly and roughly. The exact checker has the last word.

Harm is a sum of shortfalls, each as a share of the separation and each with a weight. The weights
are far apart, so they give an order in which things are given up. First goes the distance from
where a drone is unlikely to be, then the margin, then the soft limits (the ceiling and the fence,
which are lines on a map), and last the hard ones (other drones, the ground, the mast and zones).
"""

from collections.abc import Sequence

import numpy as np

from swarm_formation.arrays import BoolArray, FloatArray, IntArray
from swarm_formation.flight.check import breach
from swarm_formation.flight.ground import LOWEST_CRUISE_M
from swarm_formation.flight.plan import Plan
from swarm_formation.flight.rules import FlightRules
from swarm_formation.flight.stopping.hazards import MAST_HORIZON_S, Hazards
from swarm_formation.geometry.segments import dot, norm
from swarm_formation.geometry.shapes import Fence

DOUBTFUL, SPARE, MARGIN, SOFT, HARD = 0.1, 0.2, 5.0, 10.0, 200.0

# A plan is changed for the margin's sake only when less than this share of it is left, since
# formations are planned to have all of it and no more, and measured positions jitter.
MARGIN_SHARE = 0.75

_SOLID_M = 2.0  # this far into the ground or a zone is as bad as no separation at all
_SPARE_SHARE = 0.05  # of the separation: room beyond the margin, for what the samples miss
_ROUNDING_SHARE = 0.002  # of the separation: a shortfall that may be the samples' own error
_SHORTEST_SCALE_M = 0.1  # stands in for a separation of 0


class Harm:
    """Judges paths that are given as positions at `times`, and are straight in between.

    Attributes:
        paths: What our drones are now to fly, shape (K, T, 3). Change it with `choose`.
    """

    def __init__(self, plan: Plan, times: FloatArray, rules: FlightRules, hazards: Hazards) -> None:
        self.times, self.paths = times, positions_at(plan, times)
        self._rules, self._mast = rules, hazards.mast
        self._radius = rules.separation.radius
        self._scale = max(self._radius, _SHORTEST_SCALE_M)
        self._room = rules.margin + _SPARE_SHARE * self._scale
        everyone = np.concatenate([self.paths, positions_at(hazards.obstacles, times)])
        self._everyone = rules.separation.scaled(everyone)
        self._doubtful = np.concatenate([np.zeros(len(plan), dtype=bool), hazards.doubtful])

    def choose(self, drone: int, path: FloatArray) -> None:
        self.paths[drone], self._everyone[drone] = path, self._rules.separation.scaled(path)

    def crowded(self, obstacles_only: bool = False) -> FloatArray:
        """For each drone, the harm of the pairs that are worth a manoeuvre; 0 if there are none."""
        count, everyone = len(self.paths), self._everyone
        lows, highs = everyone.min(axis=1) - self._radius - self._room, everyone.max(axis=1)
        near = ((lows[:count, None] < highs) & (lows < highs[:count, None])).all(axis=2)
        first, second = np.nonzero(np.triu(near, 1))
        if obstacles_only:
            first, second = first[second >= count], second[second >= count]
        offsets = everyone[first] - everyone[second]
        gaps = _least_length(offsets[:, :-1], offsets[:, 1:]).min(axis=1)
        began = norm(offsets[:, 0])
        wanted = np.minimum(began, self._radius + MARGIN_SHARE * self._rules.margin)
        harms = self._of_gaps(gaps, began, second)
        harms *= gaps < wanted - _ROUNDING_SHARE * self._scale
        both = np.bincount(np.append(first, second), np.tile(harms, 2), len(everyone))
        return both[:count].astype(np.float64)

    def to_drones(self, drone: int, paths: FloatArray) -> FloatArray:
        """The harm between the others and each path that one drone might fly, shape (C, T, 3)."""
        paths, everyone = self._rules.separation.scaled(paths), self._everyone
        reach = self._radius + self._room
        lows, highs = _span_boxes(paths.min(axis=0) - reach, paths.max(axis=0) + reach)
        their_lows, their_highs = _span_boxes(everyone, everyone)
        near = (their_lows < highs) & (lows < their_highs)
        near[drone] = False
        others, spans = np.nonzero(near.all(axis=2))
        if not len(others):
            return np.zeros(len(paths))
        gaps = _least_length(
            paths[:, spans] - everyone[others, spans],
            paths[:, spans + 1] - everyone[others, spans + 1],
        )
        others, firsts = np.unique(others, return_index=True)
        began = norm(everyone[others, 0] - everyone[drone, 0])
        return self._of_gaps(np.minimum.reduceat(gaps, firsts, axis=1), began, others).sum(axis=1)

    def to_site(self, paths: FloatArray, margin: bool = True) -> FloatArray:
        """The harm from the ground, the ceiling, the mast and the zones, for shape (C, T, 3)."""
        rules, heights, solid = self._rules, paths[..., 2], HARD / _SOLID_M
        room, soft = self._room if margin else 0.0, SOFT / self._scale
        harms = solid * _shortfall(heights, 0.0)
        harms += margin * soft * _shortfall(heights, LOWEST_CRUISE_M)
        clearances = []
        if np.isfinite(rules.ceiling):
            clearances.append((rules.ceiling - heights, soft))
        if self._mast:
            clearances.append((self._from_mast(paths), solid))
        if rules.zones:
            clearances += zip(self._from_zones(paths), (solid, soft), strict=True)
        for distance, weight in clearances:
            harms += weight * _shortfall(distance, 0.0)
            harms += margin * MARGIN / self._scale * _shortfall(distance, room)
        return harms

    def of_breaches(self, breaches: Sequence[breach.Breach]) -> float:
        """The harm of what the exact checker found, on the same scale."""
        fences = {zone.name for zone in self._rules.zones if isinstance(zone, Fence)}
        total = 0.0
        for each in breaches:
            if each.limit in (breach.SEPARATION, breach.VERTICAL_SEPARATION):
                total += HARD * each.excess / self._scale
            elif each.limit in (breach.CEILING, breach.SPEED, breach.CLIMB, *fences):
                total += SOFT * each.excess / self._scale
            else:
                total += HARD * each.excess / _SOLID_M
        return total

    def _of_gaps(self, gaps: FloatArray, began: FloatArray, others: IntArray) -> FloatArray:
        """The harm of pairs' least distances. No pair needs more than it `began` with."""

        def short_of(distance: float) -> FloatArray:
            return np.maximum(np.minimum(began, distance) - gaps, 0.0) / self._scale

        lost = short_of(self._radius)
        # The square makes two small losses better than one great loss.
        harms = HARD * lost * (1.0 + 10.0 * lost) + SPARE * short_of(self._radius + self._room)
        harms += MARGIN * short_of(self._radius + self._rules.margin + 0.01 * self._scale)
        doubtful: BoolArray = self._doubtful[others]
        return np.where(doubtful, DOUBTFUL * short_of(self._radius + self._room), harms)

    def _from_zones(self, paths: FloatArray) -> FloatArray:
        """The distance from zones and from fences, up to the room wanted, shape (2, C, T)."""
        zones, points = self._rules.zones, paths.reshape(-1, 3)
        rows, which = zones.near(points, points, self._room)
        is_fence = np.isin(which, [k for k in np.unique(which) if isinstance(zones[k], Fence)])
        least = np.full((2, len(points)), self._room)
        distances = zones.table.distance(which, points[rows])[0]
        np.minimum.at(least, (is_fence.astype(np.intp), rows), distances)
        return least.reshape(2, *paths.shape[:2])

    def _from_mast(self, paths: FloatArray) -> FloatArray:
        """The distance from the mast's keep-out at the start, and then the least in each span."""
        assert self._mast is not None
        offsets = paths - self._mast.tops(self.times)
        offsets[..., 2] = np.maximum(offsets[..., 2], 0.0)
        spans = _least_length(offsets[:, :-1], offsets[:, 1:])
        return np.column_stack([norm(offsets[:, 0]), spans]) - self._mast.clearance


def horizon(plan: Plan, hazards: Hazards, since: float) -> float:
    """Until when something may happen.

    A moving mast is watched for longer than it is checked, so that a drone steps out of its way
    and does not keep backing off before it.
    """
    watched = 3.0 * MAST_HORIZON_S if hazards.mast and hazards.mast.moves else 1.0
    return max(plan.end_time, hazards.obstacles.end_time, since + watched)


def positions_at(plan: Plan, times: FloatArray) -> FloatArray:
    """Every drone's position at many times, shape (K, T, 3)."""
    drones, last = np.arange(len(plan))[:, None], plan.counts[:, None] - 1
    passed = np.count_nonzero(plan.times[:, None] <= times[:, None], axis=2)
    before, after = np.clip(passed - 1, 0, last), np.minimum(passed, last)
    start = plan.times[drones, before]
    span = np.where(after > before, plan.times[drones, after] - start, 1.0)[..., None]
    u = np.where(after > before, times - start, 0.0)[..., None] / span
    p0, p1 = plan.positions[drones, before], plan.positions[drones, after]
    bulge = (1.0 - u) * plan.velocities[drones, before] - u * plan.velocities[drones, after]
    return p0 + u * u * (3.0 - 2.0 * u) * (p1 - p0) + u * (1.0 - u) * span * bulge


def _least_length(starts: FloatArray, ends: FloatArray) -> FloatArray:
    """How near each straight segment comes to the origin."""
    moves = ends - starts
    along = np.clip(-dot(starts, moves) / np.maximum(dot(moves, moves), 1e-18), 0.0, 1.0)
    return norm(starts + along[..., None] * moves)


def _span_boxes(lows: FloatArray, highs: FloatArray) -> tuple[FloatArray, FloatArray]:
    """From boxes at each time, shape (..., T, 3), the box of each span between two times."""
    return (
        np.minimum(lows[..., :-1, :], lows[..., 1:, :]),
        np.maximum(highs[..., :-1, :], highs[..., 1:, :]),
    )


def _shortfall(distances: FloatArray, needed: float) -> FloatArray:
    """How far each row falls under `needed`, or under its own start if that is lower."""
    return np.maximum(np.minimum(distances[:, 0], needed) - distances.min(axis=1), 0.0)
