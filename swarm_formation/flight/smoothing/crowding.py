"""Penalties for coming too near other drones, along the chords of sampled paths.

Paths have shape (S, K, 3). Each penalty adds its gradient to an array of that shape, and returns
its residuals in metres; the cost is half their sum of squares.
"""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from swarm_formation.arrays import FloatArray, IntArray
from swarm_formation.flight.rules import FlightRules
from swarm_formation.flight.straight import ACCEL_SHARE
from swarm_formation.geometry.segments import dot, norm


def cushion(rules: FlightRules) -> float:
    """Metres asked for beyond the margin, so that a nearly converged answer keeps the margin."""
    return 0.05 * (rules.min_separation + rules.margin) + 0.1


@dataclass(frozen=True)
class Opening:
    """How the gaps that are short at one end of a flight open: by `depth` metres in `seconds`."""

    depth: float
    seconds: float

    @classmethod
    def around(cls, positions: FloatArray, others: FloatArray, rules: FlightRules) -> "Opening":
        """A pace that drones at `positions` can keep. A crowd's edge has the farthest to go."""
        extra = rules.margin + cushion(rules)
        nearest = cKDTree(np.concatenate([positions, others])).query(positions, k=2)[0][:, 1]
        gaps = np.maximum(rules.min_separation + extra - nearest, 0.0)
        inside = [extra - zone.distance(positions)[0].min() for zone in rules.zones]
        depth = max(gaps.max(), cushion(rules), *inside)
        distance = max(0.5 * float(np.linalg.norm(gaps)), depth)
        accelerating = np.sqrt(12.0 * distance / (ACCEL_SHARE * rules.max_accel))
        return cls(depth, max(accelerating, 2.0 * distance / rules.max_speed))

    def stretched(self, factor: float) -> "Opening":
        return Opening(self.depth, self.seconds * factor)

    def after(self, elapsed: FloatArray) -> FloatArray:
        """Metres gained after these seconds."""
        u = np.clip(elapsed / self.seconds, 0.0, None)
        return self.depth * np.where(u < 0.5, 4.0 / 3.0 * u**2, (4.0 * u - 1.0) / 3.0)


@dataclass(frozen=True, eq=False)
class Allowance:
    """How much more clearance than at the start, and than at the end, each sample can have.

    Attributes:
        chords: How many chords the flight has. Later samples follow obstacles that still move.
    """

    chords: int
    since_start: FloatArray
    before_end: FloatArray

    def needed(self, full: float, at_ends: FloatArray, samples: IntArray) -> FloatArray:
        """The clearance to ask for, given that at the start and at the end, shape (2, N)."""
        opened = at_ends[0] + self.since_start[samples]
        return np.minimum(np.minimum(opened, at_ends[1] + self.before_end[samples]), full)


class PairPenalty:
    """Keeps the first `ours` drones from all others, over the chords that are near at present."""

    def __init__(self, paths: FloatArray, ours: int, rules: FlightRules, allow: Allowance) -> None:
        count = self._count = paths.shape[1]
        full = rules.min_separation + rules.margin + cushion(rules)
        first, second = _near_chords(paths, ours, 1.4 * full)
        # Once ours are at rest, only obstacles can change anything.
        matters = (first // count < allow.chords) | (second % count >= ours)
        first, second = first[matters], second[matters]
        chords = first // count
        ends = paths[[0, -1]]
        apart = norm(ends[:, first % count] - ends[:, second % count])
        self._first, self._second = first, second
        self._needed = allow.needed(full, apart, chords)
        self._growth = allow.needed(full, apart, chords + 1) - self._needed

        # A pair that starts too close must keep opening, so that it may stop at any moment.
        self._crowded = np.flatnonzero(apart[0] < rules.min_separation - 1e-3)
        chords = chords[self._crowded]
        closing_in = apart[1, self._crowded] + allow.before_end[chords + 1]
        self._clear = np.minimum(rules.min_separation + cushion(rules), closing_in)
        self._pace = np.minimum(0.5 * np.diff(allow.since_start)[chords], 0.5 * cushion(rules))
        # From rest, the first chord is only a sixth of the way to the first free control point.
        self._gain = np.where(chords == 0, 6.0, 1.0)

    def __call__(self, paths: FloatArray, gradient: FloatArray) -> FloatArray:
        points, gradient = paths.reshape(-1, 3), gradient.reshape(-1, 3)
        later = points[self._count :]
        starts = points.take(self._first, axis=0) - points.take(self._second, axis=0)
        moves = later.take(self._first, axis=0) - later.take(self._second, axis=0) - starts
        along = _tightest(starts, moves, self._growth)
        offsets = starts + along[:, None] * moves
        lengths = norm(offsets)
        short = self._needed + along * self._growth - lengths
        near = np.flatnonzero(short > 0.0)
        push = offsets[near] * (short[near] / np.maximum(lengths[near], 1e-9))[:, None]
        share = along[near, None]
        self._add(gradient, near, (share - 1.0) * push, -share * push)
        if len(self._crowded) == 0:
            return short[near]
        closing = self._closing(starts[self._crowded], moves[self._crowded], gradient)
        return np.concatenate([short[near], closing])

    def _closing(self, starts: FloatArray, moves: FloatArray, gradient: FloatArray) -> FloatArray:
        """The lesser of how far a crowded pair is from clear, and from opening at its pace."""
        lengths = np.maximum(norm(starts), 1e-9)
        opening = dot(starts, moves) / lengths
        inside = self._clear - lengths - np.minimum(opening, 0.0)
        slow = self._pace - self._gain * opening
        near = np.flatnonzero((inside > 0.0) & (slow > 0.0))
        inside, slow, opening = inside[near, None], slow[near, None], opening[near, None]
        away = starts[near] / lengths[near, None]
        turning = (moves[near] - opening * away) / lengths[near, None]
        # A smooth minimum, and its derivatives by the length and by the opening.
        residuals = inside * slow / (inside + slow)
        by_length = -residuals * (slow / (inside + slow)) ** 2
        by_opening = -residuals * (inside / (inside + slow)) ** 2 * self._gain[near, None]
        by_opening += by_length * (opening < 0.0)
        at_start = by_length * away + by_opening * (turning - away)
        self._add(gradient, self._crowded[near], at_start, by_opening * away)
        return residuals[:, 0]

    def _add(
        self, gradient: FloatArray, pairs: IntArray, start: FloatArray, end: FloatArray
    ) -> None:
        first, second = self._first[pairs], self._second[pairs]
        rows = np.concatenate([first, second, first + self._count, second + self._count])
        accumulate(gradient, rows, np.concatenate([start, -start, end, -end]))


def _near_chords(paths: FloatArray, ours: int, reach: float) -> tuple[IntArray, IntArray]:
    """Simultaneous chords that come within `reach`, as indices of their starts in flat paths."""
    count, found = paths.shape[1], []
    for chord in range(len(paths) - 1):
        starts, moves = paths[chord], paths[chord + 1] - paths[chord]
        spread = norm(moves - moves.mean(axis=0)).max()
        tree = cKDTree(starts + moves / 2.0)
        pairs = tree.query_pairs(reach + spread, output_type="ndarray")
        found.append(pairs[pairs[:, 0] < ours] + chord * count)
    first, second = np.concatenate(found).T
    points = paths.reshape(-1, 3)
    starts = np.take(points, first, axis=0) - np.take(points, second, axis=0)
    moves = np.take(points, first + count, 0) - np.take(points, second + count, 0) - starts
    along = np.clip(-dot(starts, moves) / np.maximum(dot(moves, moves), 1e-18), 0.0, 1.0)
    near = norm(starts + along[:, None] * moves) < reach
    return first[near], second[near]


def _tightest(starts: FloatArray, moves: FloatArray, growth: FloatArray) -> FloatArray:
    """The u in [0, 1] that minimises |start + u move| − u growth."""
    squares = np.maximum(dot(moves, moves), 1e-18)
    nearest = -dot(starts, moves) / squares
    miss_squared = np.maximum(dot(starts, starts) - nearest**2 * squares, 1e-18)
    lean = growth * np.sqrt(miss_squared / (squares * np.maximum(squares - growth**2, 1e-30)))
    return np.clip(nearest + lean, 0.0, 1.0)


def accumulate(total: FloatArray, rows: IntArray, values: FloatArray) -> None:
    for axis in range(3):
        total[:, axis] += np.bincount(rows, values[:, axis], len(total))
