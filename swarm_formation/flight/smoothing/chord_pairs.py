"""How near two drones come along simultaneous chords, and what that costs.

Distances are between `Separation.scaled` points. Vectors are laid out as (3, N), which NumPy works
through several times faster than (N, 3).
"""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from swarm_formation.arrays import BoolArray, FloatArray, IntArray

_TINY = 1e-18  # stands in for a squared length of zero
_ROUNDING = 2e-6  # of the largest coordinate: some tens of steps in single precision
_PAIRS_AT_ONCE = 8000  # keeps NumPy's temporaries in the processor's cache


class Residuals(NamedTuple):
    """What some of the pairs lack, in metres, and the gradient of half its square.

    Attributes:
        at_start, at_end: By the pair's offset at each end of its chords, shape (3, N).
    """

    pairs: IntArray
    amounts: FloatArray
    at_start: FloatArray
    at_end: FloatArray


class ChordPairs(NamedTuple):
    """N pairs of simultaneous chords, and what is asked of each.

    Attributes:
        first, second: The numbers of the two chords.
        needed: The distance to keep at the chords' start.
        growth: How much more is needed at their end.
        weight: On what the pair lacks of that distance.
        clear: A pair that starts the flight too close must keep opening up to this distance, so
            that it may stop at any moment. Zero for the others.
        pace: By how much it must open along its chords, until it is clear.
        gain: The weight on that opening.
    """

    first: IntArray
    second: IntArray
    needed: FloatArray
    growth: FloatArray
    weight: FloatArray
    clear: FloatArray
    pace: FloatArray
    gain: FloatArray

    def select(self, which: IntArray | BoolArray) -> "ChordPairs":
        return ChordPairs._make(column[which] for column in self)

    def offsets(self, chords: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Each pair's offset at the start of its chords, and the change along them.

        Args:
            chords: The start and the move of every chord, shape (2, 3, M).
        """
        starts, moves = (between(part, self.first, self.second) for part in chords)
        return starts, moves

    def tightest(self, starts: FloatArray, moves: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The u in [0, 1] that minimises |start + u move| − u growth, and the offset there.

        It lies beyond the closest approach, since the pair needs more distance the later it is.
        """
        squares = np.maximum(_dot(moves, moves), _TINY)
        closest = -_dot(starts, moves) / squares
        miss_squared = np.maximum(_dot(starts, starts) - closest**2 * squares, _TINY)
        outrun = np.maximum(squares - self.growth**2, _TINY**2)
        along = closest + self.growth * np.sqrt(miss_squared / (squares * outrun))
        along = np.minimum(np.maximum(along, 0.0), 1.0)
        return along, starts + along * moves

    def too_near(self, starts: FloatArray, moves: FloatArray) -> Residuals:
        """The pairs that come nearer than they need to be."""
        along, offsets = self.tightest(starts, moves)
        lengths = length(offsets)
        short = self.needed + along * self.growth - lengths
        near = np.flatnonzero(short > 0.0)
        along, weight = along[near], self.weight[near]
        amounts = weight * short[near]
        push = offsets.take(near, axis=1) * (weight * amounts / lengths[near])
        return Residuals(near, amounts, (along - 1.0) * push, -along * push)

    def lagging(self, starts: FloatArray, moves: FloatArray) -> Residuals:
        """The crowded pairs that are neither clear nor opening at their pace.

        Either would do, so the residual is a smooth minimum of the two lacks: a b / (a + b).
        """
        lengths = length(starts)
        opening = _dot(starts, moves) / lengths
        inside = self.clear - lengths - np.minimum(opening, 0.0)
        slow = self.pace - self.gain * opening
        near = np.flatnonzero((self.clear > 0.0) & (inside > 0.0) & (slow > 0.0))
        lengths, opening, inside, slow = lengths[near], opening[near], inside[near], slow[near]
        away = starts.take(near, axis=1) / lengths
        turning = (moves.take(near, axis=1) - opening * away) / lengths
        amounts = inside * slow / (inside + slow)
        by_length = -amounts * (slow / (inside + slow)) ** 2
        by_opening = -amounts * (inside / (inside + slow)) ** 2 * self.gain[near]
        by_opening += by_length * (opening < 0.0)
        at_start = by_length * away + by_opening * (turning - away)
        return Residuals(near, amounts, at_start, by_opening * away)


class Screen:
    """Quickly rules out most of the pairs that lack nothing, which are nine in ten.

    Distance is convex along a chord, so it stays above its tangent at the chord's start. Single
    precision is twice as fast, and its rounding is allowed for.
    """

    def __init__(self, pairs: ChordPairs) -> None:
        self._first, self._second = pairs.first, pairs.second
        limits = [pairs.needed, pairs.growth, pairs.clear, pairs.pace / pairs.gain]
        self._limits = np.array(limits, dtype=np.float32)

    def suspects(self, chords: FloatArray) -> IntArray:
        """The indices of all pairs for which `too_near` or `lagging` may find something."""
        rough: NDArray[Any] = np.empty(chords.shape, dtype=np.float32)
        rough[0], rough[1] = chords[0] - chords[0, :, :1], chords[1]
        rounding = _ROUNDING * max(rough.max(), -rough.min())
        rows, found = rough.reshape(6, -1), []
        for begin in range(0, len(self._first), _PAIRS_AT_ONCE):
            batch = slice(begin, begin + _PAIRS_AT_ONCE)
            starts, moves = between(rows, self._first[batch], self._second[batch]).reshape(2, 3, -1)
            needed, growth, clear, pace = self._limits[:, batch]
            lengths = length(starts)
            opening = _dot(starts, moves) / lengths - rounding
            lengths -= rounding
            too_near = lengths + np.minimum(opening - growth, 0.0) < needed
            lagging = (lengths + np.minimum(opening, 0.0) < clear) & (opening < pace)
            found.append(begin + np.flatnonzero(too_near | lagging))
        return np.concatenate(found)


def between(points: FloatArray, first: IntArray, second: IntArray) -> FloatArray:
    return points.take(first, axis=1) - points.take(second, axis=1)


def length(vectors: FloatArray) -> FloatArray:
    return np.sqrt(_dot(vectors, vectors) + _TINY)


def _dot(first: FloatArray, second: FloatArray) -> FloatArray:
    return np.einsum("d...,d...->...", first, second)
