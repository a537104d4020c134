"""The penalty for coming too near other drones, along the chords of sampled paths.

Paths have shape (S, K, 3): S samples of K drones. A chord joins two samples that follow each
other, and is numbered like the first of them: chord c of drone k is c K + k.
"""

from collections.abc import Iterator

import numpy as np
from scipy.spatial import cKDTree

from swarm_formation.arrays import BoolArray, FloatArray, IntArray
from swarm_formation.flight.rules import FlightRules
from swarm_formation.flight.smoothing.chord_pairs import ChordPairs, Screen, between, length
from swarm_formation.flight.smoothing.opening import END_CHORD_GAIN, Allowance
from swarm_formation.formation.limits import TOLERANCE_M

_REACH = 1.25  # times the clearance: how near a pair must be for one round to bring it too near
_NEIGHBOUR = 1.5  # times the distance to the nearest drone: takes in a grid's diagonals
_PACE_SHARE = 0.5  # of the opening's pace, and of a cushion a chord, that each close pair must keep
_SAMPLE_PAIRS = 4000  # stand for a crowd of any size, for as long as it moves as one
_CHORDS_AT_ONCE = 1000  # keeps NumPy's temporaries in the processor's cache, which halves the time
_WORTH_SCREENING = 2000  # pairs; with fewer, NumPy's calls take longer than its arithmetic


class PairPenalty:
    """Keeps the first `ours` drones from all others.

    It looks only at the pairs that are neighbours, or too near, in the `paths` that it is made for.
    A drone in a crowd has dozens of others within the separation, but holding its neighbours off
    nearly always holds them all off. Any other pair that comes too near joins the next round.

    Args:
        rough: Look only at a sample of the neighbours, each weighted to stand for the rest.
    """

    def __init__(
        self, paths: FloatArray, ours: int, rules: FlightRules, allow: Allowance, rough: bool
    ) -> None:
        self._count, self._separation = paths.shape[1], rules.separation
        chords, reach = self._chords(paths), _REACH * (rules.spacing + rules.cushion)
        ends = np.ascontiguousarray(rules.separation.scaled(paths[[0, -1]]).swapaxes(1, 2))
        found = []
        for first, second in _candidates(chords.reshape(2, 3, -1, self._count), reach):
            if ours < self._count:  # Once ours are at rest, only obstacles can change anything.
                moving = (first < allow.chords * self._count) | (second % self._count >= ours)
                matters = moving & (first % self._count < ours)
                first, second = first[matters], second[matters]
            pairs = _asked_of(first, second, ends, rules, allow)
            starts, moves = pairs.offsets(chords)
            along, offsets = pairs.tightest(starts, moves)
            distances = length(offsets)
            kept = (distances < reach) & _neighbours(pairs, distances)
            if not rough:
                kept |= distances < pairs.needed + along * pairs.growth
                kept[pairs.lagging(starts, moves).pairs] = True
            found.append(pairs.select(np.flatnonzero(kept)))
        pairs = ChordPairs._make(map(np.concatenate, zip(*found, strict=True)))
        self._stands_for = max(len(pairs.first) / _SAMPLE_PAIRS, 1.0) if rough else 1.0
        if self._stands_for > 1.0:
            draws = np.random.default_rng(0).random(len(pairs.first))
            pairs = pairs.select(draws * self._stands_for < 1.0)
        self._pairs = pairs
        self._screen = Screen(pairs) if len(pairs.first) > _WORTH_SCREENING else None

    def __call__(self, paths: FloatArray, gradient: FloatArray) -> FloatArray:
        """The residuals in metres. Adds the gradient of half their sum of squares to `gradient`."""
        chords = self._chords(paths)
        pairs = self._pairs.select(self._screen.suspects(chords)) if self._screen else self._pairs
        offsets = pairs.offsets(chords)
        terms = [pairs.too_near(*offsets)]
        if pairs.clear.any():
            terms.append(pairs.lagging(*offsets))
        near, amounts, at_start, at_end = map(np.hstack, zip(*terms, strict=True))
        first, second = pairs.first[near], pairs.second[near]
        samples = np.concatenate([first, first + self._count, second, second + self._count])
        pushes = np.hstack([at_start, at_end, -at_start, -at_end])
        by_axis, factors = gradient.reshape(-1, 3).T, self._stands_for * self._separation.scale
        for total, push, factor in zip(by_axis, pushes, factors, strict=True):
            total += factor * np.bincount(samples, push, len(total))
        return np.sqrt(self._stands_for) * amounts

    def _chords(self, paths: FloatArray) -> FloatArray:
        """The scaled start and move of every chord, shape (2, 3, (S − 1) K)."""
        points = self._separation.scaled(paths).reshape(-1, 3).T
        chords = np.array([points[:, : -self._count], points[:, self._count :]], order="C")
        chords[1] -= chords[0]
        return chords


def _candidates(chords: FloatArray, reach: float) -> Iterator[tuple[IntArray, IntArray]]:
    """Batches of simultaneous chords that may come within `reach`, from shape (2, 3, S − 1, K)."""
    (starts, moves), count = chords, chords.shape[3]
    # Two chords close on each other only by as much as their moves differ.
    radii = reach + length(moves - moves.mean(axis=2, keepdims=True)).max(axis=1)[:, None]
    # One search serves many times: each is scaled to its own radius, and set apart on a 4th axis.
    apart = 2.0 * np.indices(moves.shape[1:])[:1]
    middles = np.concatenate([(starts + moves / 2.0) / radii, apart]).reshape(4, -1).T
    batch = count * max(_CHORDS_AT_ONCE // count, 1)
    for begin in range(0, len(middles), batch):
        tree = cKDTree(middles[begin : begin + batch], balanced_tree=False)
        first, second = begin + tree.query_pairs(1.0, output_type="ndarray").T.copy()
        yield first, second


def _asked_of(
    first: IntArray, second: IntArray, ends: FloatArray, rules: FlightRules, allow: Allowance
) -> ChordPairs:
    """What to ask of these pairs of chords, given the scaled ends of all paths, shape (2, 3, K)."""
    count, radius, full = ends.shape[2], rules.separation.radius, rules.spacing + rules.cushion
    chords = first // count
    one, other = first - chords * count, second - chords * count
    apart = np.array([length(between(end, one, other)) for end in ends])
    needed = allow.needed(full, apart, chords)
    growth = allow.needed(full, apart, chords + 1) - needed
    clear = np.minimum(radius + rules.cushion, apart[1] + allow.before_end[chords + 1])
    clear *= (apart[0] < radius - TOLERANCE_M) & (needed < clear)
    pace = _PACE_SHARE * np.minimum(np.diff(allow.since_start), rules.cushion)[chords]
    gain = np.where(chords == 0, END_CHORD_GAIN, 1.0)
    return ChordPairs(
        first, second, needed, growth, allow.weights(rules)[chords], clear, pace, gain
    )


def _neighbours(pairs: ChordPairs, distances: FloatArray) -> BoolArray:
    """Which pairs are, for one of their two drones, not much farther than its nearest."""
    nearest = np.full(pairs.second.max(initial=0) + 1, np.inf)
    np.minimum.at(nearest, pairs.first, distances)
    np.minimum.at(nearest, pairs.second, distances)
    return distances <= _NEIGHBOUR * np.maximum(nearest[pairs.first], nearest[pairs.second])
