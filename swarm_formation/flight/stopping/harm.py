"""How much harm a path would do, quickly and roughly. The exact checker has the last word.

Harm is a sum of shortfalls, each as a share of the separation and each with a weight. The weights
are far apart, so they give an order in which things are given up. First goes the distance from
where a drone is unlikely to be or may turn to, then the margin, then the soft limits (the ceiling
and the fence, which are lines on a map), and last the hard ones (other drones, the ground, the mast
and zones).
"""

from collections.abc import Sequence

import numpy as np

from swarm_formation.arrays import BoolArray, FloatArray, IntArray
from swarm_formation.flight.check import breach
from swarm_formation.flight.ground import LOWEST_CRUISE_M
from swarm_formation.flight.plan import Plan
from swarm_formation.flight.rules import FlightRules
from swarm_formation.flight.stopping.hazards import MAST_HORIZON_S, Hazards
from swarm_formation.geometry.segments import norm
from swarm_formation.geometry.shapes import Fence

DOUBTFUL, SPARE, MARGIN, SOFT, HARD = 0.1, 0.2, 5.0, 10.0, 200.0

# A plan is changed for the margin's sake only when less than this share of it is left, since
# formations are planned to have all of it and no more, and measured positions jitter.
MARGIN_SHARE = 0.75

_TURN_M = 6.0  # how far a drone that turns towards us gets before a second stop can act
_NEARER_M = 0.3  # a stop that ends less than this nearer to an erratic drone is not worth changing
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
        self.times, self.paths = times, plan.positions_at(times)
        self._rules, self._mast = rules, hazards.mast
        self._radius = rules.separation.radius
        self._scale = max(self._radius, _SHORTEST_SCALE_M)
        self._room = rules.margin + _SPARE_SHARE * self._scale
        everyone = np.concatenate([self.paths, hazards.obstacles.positions_at(times)])
        self._everyone = rules.separation.scaled(everyone)
        self._doubtful = np.concatenate([np.zeros(len(plan), dtype=bool), hazards.doubtful])
        erratic = np.array([name in hazards.erratic for name in hazards.ids], dtype=bool)
        self._erratic = self._everyone[len(plan) :][erratic & hazards.doubtful, 0]
        self._pairs: FloatArray | None = None  # the harm between any two, once asked for

    def choose(self, drone: int, path: FloatArray) -> None:
        self.paths[drone], self._everyone[drone] = path, self._rules.separation.scaled(path)
        if self._pairs is not None:
            self._pairs[drone] = self._pairs[:, drone] = 0.0
            self._note_pairs(self._near(np.array([drone])), np.array([drone]))

    def crowded(self) -> FloatArray:
        """For each drone, the harm of the pairs that are worth a manoeuvre; 0 if there are none."""
        count = len(self.paths)
        if self._pairs is None:
            self._pairs = np.zeros((len(self._everyone),) * 2)
            self._note_pairs(np.triu(self._near(np.arange(count)), 1), np.arange(count))
        return self._pairs[:count].sum(axis=1) + self._to_erratic(self._everyone[:count])

    def meets_obstacles(self) -> bool:
        """Whether any such pair has an obstacle in it."""
        count = len(self.paths)
        first, second = np.nonzero(self._near(np.arange(count))[:, count:])
        return bool(self._of_pairs(first, second + count).any())

    def to_drones(self, drone: int, paths: FloatArray, stride: int = 1) -> FloatArray:
        """The harm between the others and each path that one drone might fly, shape (C, T, 3).

        Args:
            stride: Look only at one sample in this many, for a quicker and rougher answer.
        """
        samples = np.append(np.arange(0, len(self.times) - 1, stride), -1)
        paths = self._rules.separation.scaled(paths[:, samples])
        everyone = self._everyone[:, samples]
        reach = self._radius + self._room
        lows, highs = _span_boxes(paths.min(axis=0) - reach, paths.max(axis=0) + reach)
        their_lows, their_highs = _span_boxes(everyone, everyone)
        near = (their_lows < highs) & (lows < their_highs)
        near[drone] = False
        others, spans = np.nonzero(near.all(axis=2))
        if not len(others):
            return self._to_erratic(paths)
        # This is most of a stop's work, and is several times quicker with the paths' axis last.
        ours = np.ascontiguousarray((paths - paths[0, 0]).T, dtype=np.float32)
        starts, ends = (
            ours[:, at] - (everyone[others, at] - paths[0, 0]).T[..., None].astype(np.float32)
            for at in (spans, spans + 1)
        )
        gaps = _least_length(starts, ends).T
        others, firsts = np.unique(others, return_index=True)
        began = norm(everyone[others, 0] - everyone[drone, 0])
        harms = self._of_gaps(np.minimum.reduceat(gaps, firsts, axis=1), began, others)
        return harms.sum(axis=1) + self._to_erratic(paths)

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

    def _near(self, drones: IntArray) -> BoolArray:
        """For each of some drones, the others whose whole path comes near its own."""
        lows = self._everyone.min(axis=1) - self._radius - self._room
        highs = self._everyone.max(axis=1)
        near = (lows[drones, None] < highs) & (lows < highs[drones, None])
        return near.all(axis=2) & (drones[:, None] != np.arange(len(lows)))

    def _note_pairs(self, near: BoolArray, drones: IntArray) -> None:
        assert self._pairs is not None
        rows, second = np.nonzero(near)
        first = drones[rows]
        self._pairs[first, second] = self._pairs[second, first] = self._of_pairs(first, second)

    def _of_pairs(self, first: IntArray, second: IntArray) -> FloatArray:
        offsets = self._everyone[first] - self._everyone[second]
        gaps = _least_length(offsets.T[:, :-1], offsets.T[:, 1:]).min(axis=0)
        began = norm(offsets[:, 0])
        wanted = np.minimum(began, self._radius + MARGIN_SHARE * self._rules.margin)
        return self._of_gaps(gaps, began, second) * (gaps < wanted - _ROUNDING_SHARE * self._scale)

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

    def _to_erratic(self, paths: FloatArray) -> FloatArray:
        """The harm of ending nearer to an erratic drone, for scaled paths of shape (C, T, 3)."""
        began, ended = (norm(paths[:, at, None] - self._erratic) for at in (0, -1))
        nearer = np.minimum(began, self._radius + _TURN_M) - _NEARER_M - ended
        return DOUBTFUL * np.maximum(nearer, 0.0).sum(axis=1) / self._scale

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
        spans = _least_length(offsets.T[:, :-1], offsets.T[:, 1:]).T
        return np.column_stack([norm(offsets[:, 0]), spans]) - self._mast.clearance


def horizon(plan: Plan, hazards: Hazards, since: float) -> float:
    """Until when something may happen.

    A moving mast is watched for longer than it is checked, so that a drone steps out of its way
    and does not keep backing off before it.
    """
    watched = 3.0 * MAST_HORIZON_S if hazards.mast and hazards.mast.moves else 1.0
    return max(plan.end_time, hazards.obstacles.end_time, since + watched)


def _least_length(starts: FloatArray, ends: FloatArray) -> FloatArray:
    """How near each straight segment comes to the origin. The coordinates are the first axis."""

    def dot(first: FloatArray, second: FloatArray) -> FloatArray:
        return first[0] * second[0] + first[1] * second[1] + first[2] * second[2]

    moves = ends - starts
    nearest = starts + np.clip(-dot(starts, moves) / (dot(moves, moves) + 1e-18), 0.0, 1.0) * moves
    return np.sqrt(dot(nearest, nearest))


def _span_boxes(lows: FloatArray, highs: FloatArray) -> tuple[FloatArray, FloatArray]:
    """From boxes at each time, shape (..., T, 3), the box of each span between two times."""
    return (
        np.minimum(lows[..., :-1, :], lows[..., 1:, :]),
        np.maximum(highs[..., :-1, :], highs[..., 1:, :]),
    )


def _shortfall(distances: FloatArray, needed: float) -> FloatArray:
    """How far each row falls under `needed`, or under its own start if that is lower."""
    return np.maximum(np.minimum(distances[:, 0], needed) - distances.min(axis=1), 0.0)
