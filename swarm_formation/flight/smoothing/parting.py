"""The penalty that makes drones part where they stand close, at either end of a flight.

Slots are often exactly the spacing apart. A pair that arrives at a slightly wrong angle then lacks
a few millimetres, just before the end. That fails the check, yet a penalty on distance hardly
feels it. But the first and the last chord are straight, so a pair is clear along one if its offset
grows in the direction that it has at that end. This penalty asks for just that.
"""

import numpy as np
from scipy.spatial import cKDTree

from swarm_formation.arrays import FloatArray, IntArray
from swarm_formation.flight.rules import FlightRules
from swarm_formation.flight.smoothing.opening import END_CHORD_GAIN, Allowance
from swarm_formation.geometry.segments import dot, norm

# How many times as much a shortfall counts as the move of a control point that would make it good,
# at the start and at the end. Less at the end costs a large swarm another round. More at the start
# can jam a long row of drones among obstacles, which then flies up to twice as long.
_WEIGHTS = 3.0, 6.0
# Of the opening's pace. Any growth would do, and a long row of drones cannot grow fast.
_PACE_SHARE = 0.3
_TINY_M = 1e-9


class PartingPenalty:
    """For paths of shape (S, K, 3), of which the first `ours` may move."""

    def __init__(self, paths: FloatArray, ours: int, rules: FlightRules, allow: Allowance) -> None:
        ends, full = rules.separation.scaled(paths[[0, -1], :ours]), rules.spacing + rules.cushion
        found = []
        for end, sample in enumerate([1, allow.chords - 1]):
            pairs = cKDTree(ends[end]).query_pairs(full, output_type="ndarray")
            offsets = ends[:, pairs[:, 0]] - ends[:, pairs[:, 1]]
            apart = norm(offsets)
            growth = allow.needed(full, apart, np.full(len(pairs), sample)) - apart[end]
            levels = apart[end] + np.minimum(growth, _PACE_SHARE * growth)
            normals = offsets[end] / np.maximum(apart[end], _TINY_M)[:, None]
            weight = _WEIGHTS[end] * END_CHORD_GAIN
            found.append((pairs + sample * paths.shape[1], weight * normals, weight * levels))
        rows, normals, levels = map(np.concatenate, zip(*found, strict=True))
        self._first: IntArray = rows[:, 0].copy()
        self._second: IntArray = rows[:, 1].copy()
        self._normals, self._levels = rules.separation.scaled(normals), levels

    def __call__(self, paths: FloatArray, gradient: FloatArray) -> FloatArray:
        """The residuals in metres. Adds the gradient of half their sum of squares to `gradient`."""
        points = paths.reshape(-1, 3)
        offsets = points.take(self._first, axis=0) - points.take(self._second, axis=0)
        short = self._levels - dot(offsets, self._normals)
        near = np.flatnonzero(short > 0.0)
        pushes = short[near, None] * self._normals[near]
        np.subtract.at(gradient.reshape(-1, 3), self._first[near], pushes)
        np.add.at(gradient.reshape(-1, 3), self._second[near], pushes)
        return short[near]
