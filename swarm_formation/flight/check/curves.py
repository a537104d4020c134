"""The checker's geometry: a plan as Bézier curves, and exact extremes along them.

A Bézier curve lies within the hull of its control points, and halving it shrinks the hull
towards the curve. So a bound on the control points holds at every instant, and is as tight as
needed after a few halvings.
"""

from collections.abc import Callable, Iterator
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from swarm_formation.arrays import BoolArray, FloatArray, IntArray
from swarm_formation.flight.plan import Plan

# From control points (N, degree + 1, 3) and each curve's middle (N, 3): a function's value at
# the middle, and a bound below it on the whole curve.
Bounds = Callable[[FloatArray, FloatArray], tuple[FloatArray, FloatArray]]

PRECISION = 1e-6
_MAX_SLICES = 128
_PAIRS_AT_ONCE = 50_000


class Pieces(NamedTuple):
    """Cubics, drone after drone and in order of time.

    Attributes:
        drones: Whose each piece is, shape (N,).
        times: Its start and end, shape (N, 2).
        positions: At its start and end, shape (N, 2, 3).
        velocities: At its start and end, shape (N, 2, 3).
    """

    drones: IntArray
    times: FloatArray
    positions: FloatArray
    velocities: FloatArray

    @classmethod
    def between_waypoints(cls, plan: Plan) -> "Pieces":
        counts, times, positions, velocities = plan.flat()
        drones = np.repeat(np.arange(len(plan)), counts)
        ends = np.flatnonzero(drones[1:] == drones[:-1])[:, None] + np.arange(2)
        return cls(drones[ends[:, 0]], times[ends], positions[ends], velocities[ends])

    @classmethod
    def covering(cls, plan: Plan, start: float, end: float) -> "Pieces":
        """Every drone's whole motion from `start` to a later `end`, hovering included."""
        drones, still = np.arange(len(plan)), np.zeros((len(plan), 2, 3))
        waiting = np.column_stack([np.full(len(plan), start), plan.times[:, 0]])
        resting = np.column_stack([plan.times[:, -1], np.full(len(plan), end)])
        parts = zip(
            cls(drones, waiting, plan.positions[:, [0, 0]], still),
            cls.between_waypoints(plan),
            cls(drones, resting, plan.positions[:, [-1, -1]], still),
            strict=True,
        )
        pieces = cls(*(np.concatenate(part) for part in parts))
        pieces = pieces.select(np.argsort(pieces.drones, kind="stable"))
        pieces = pieces.select(pieces.times[:, 1] > np.maximum(pieces.times[:, 0], start))
        return pieces.during(np.maximum(pieces.times, start))

    @property
    def spans(self) -> FloatArray:
        return self.times[:, 1] - self.times[:, 0]

    def select(self, which: IntArray | BoolArray) -> "Pieces":
        return Pieces(
            self.drones[which], self.times[which], self.positions[which], self.velocities[which]
        )

    def during(self, times: FloatArray) -> "Pieces":
        """A part of each piece, from times[n, 0] to times[n, 1]."""
        cut = (times != self.times).any(axis=1)
        whole = self.select(cut)
        spans, points = whole.spans[:, None, None], whole.control_points()[:, None]
        u = (times[cut] - whole.times[:, :1])[:, :, None] / spans
        for _ in range(2):
            points = points[:, :, :-1] + u[..., None] * np.diff(points, axis=2)
        tangents = points[:, :, 1] - points[:, :, 0]
        positions, velocities = self.positions.copy(), self.velocities.copy()
        positions[cut], velocities[cut] = points[:, :, 0] + u * tangents, 3.0 * tangents / spans
        return Pieces(self.drones, times, positions, velocities)

    def control_points(self) -> FloatArray:
        """Shape (N, 4, 3)."""
        handles = self.velocities * self.spans[:, None, None] / 3.0
        start, end = self.positions[:, 0], self.positions[:, 1]
        return np.stack([start, start + handles[:, 0], end - handles[:, 1], end], axis=1)


def near_pairs(pieces: Pieces, reach: float, ours: int) -> Iterator[tuple[Pieces, Pieces]]:
    """Simultaneous pieces of two drones, in batches; all others stay more than `reach` apart.

    The first of each pair belongs to one of the first `ours` drones.
    """
    pieces, slices = _sliced(pieces)
    points = pieces.control_points()
    low, high = points.min(axis=1), points.max(axis=1)
    radii = np.zeros(slices.max() + 1)
    np.maximum.at(radii, slices, np.linalg.norm(high - low, axis=1) + reach)
    # One search serves all slices: each is scaled to its own radius, and set apart on a 4th axis.
    centres = np.column_stack([(low + high) / 2.0 / radii[slices, None], 2.0 * slices])
    pairs = cKDTree(centres, balanced_tree=False).query_pairs(1.0, output_type="ndarray")
    for begin in range(0, len(pairs), _PAIRS_AT_ONCE):
        first, second = pairs[begin : begin + _PAIRS_AT_ONCE].T
        gaps = np.maximum(np.maximum(low[first] - high[second], low[second] - high[first]), 0.0)
        starts = np.maximum(pieces.times[first, 0], pieces.times[second, 0])
        ends = np.minimum(pieces.times[first, 1], pieces.times[second, 1])
        near = np.einsum("nd,nd->n", gaps, gaps) < reach**2
        near &= (starts < ends) & (pieces.drones[first] < ours)
        times = np.column_stack([starts[near], ends[near]])
        yield pieces.select(first[near]).during(times), pieces.select(second[near]).during(times)


def shortfalls(
    curves: FloatArray, needed: FloatArray, bounds: Bounds, tolerance: float
) -> tuple[FloatArray, FloatArray]:
    """How far a function falls below what is needed along each curve, by branch and bound.

    Args:
        curves: Control points, shape (N, degree + 1, 3).
        needed: Shape (N,).

    Returns:
        The shortfall, and where it is largest, from 0 to 1 along the curve. One above `tolerance`
        is right to 0.1%. Otherwise the true one is at most `tolerance` + `PRECISION`.
    """
    worst, where = np.zeros(len(curves)), np.zeros(len(curves))
    owners, middles, width = np.arange(len(curves)), np.full(len(curves), 0.5), 0.25
    while len(owners):
        left, right = _halves(curves)
        values, lowest = bounds(curves, right[:, 0])
        found = needed[owners] - values
        np.maximum.at(worst, owners, found)
        is_worst = found == worst[owners]
        where[owners[is_worst]] = middles[is_worst]
        settled = np.where(worst > tolerance, 1.001 * worst, tolerance) + PRECISION
        unsure = needed[owners] - lowest > settled[owners]
        curves, owners = np.concatenate([left[unsure], right[unsure]]), np.tile(owners[unsure], 2)
        middles = np.concatenate([middles[unsure] - width, middles[unsure] + width])
        width /= 2.0
    return worst, where


def convex(function: Callable[[FloatArray], tuple[FloatArray, FloatArray]]) -> Bounds:
    """Bounds for a convex function that returns its gradient too: it is above its tangent plane."""

    def bounds(curves: FloatArray, middles: FloatArray) -> tuple[FloatArray, FloatArray]:
        values, gradients = function(middles)
        rises = np.einsum("npd,nd->np", curves - middles[:, None], gradients)
        return values, values + rises.min(axis=1)

    return bounds


def negative_length(curves: FloatArray, middles: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Bounds for minus a vector's length: no point is longer than the longest control point."""
    return -np.linalg.norm(middles, axis=1), -np.linalg.norm(curves, axis=2).max(axis=1)


def _halves(curves: FloatArray) -> tuple[FloatArray, FloatArray]:
    """De Casteljau's split at the middle."""
    left, right = np.empty_like(curves), np.empty_like(curves)
    for level in range(curves.shape[1]):
        left[:, level], right[:, -1 - level] = curves[:, 0], curves[:, -1]
        curves = (curves[:, :-1] + curves[:, 1:]) / 2.0
    return left, right


def _sliced(pieces: Pieces) -> tuple[Pieces, IntArray]:
    """The pieces cut at times common to all drones, and the slice of time that each is in."""
    edges = np.unique(pieces.times)
    edges = np.append(edges[: -1 : len(edges) // _MAX_SLICES + 1], edges[-1])
    first = np.searchsorted(edges, pieces.times[:, 0], side="right") - 1
    counts = np.searchsorted(edges, pieces.times[:, 1], side="left") - first
    source = np.repeat(np.arange(len(counts)), counts)
    slices = np.arange(len(source)) + (first - np.cumsum(counts) + counts)[source]
    whole = pieces.select(source)
    times = np.clip(edges[slices[:, None] + np.arange(2)], whole.times[:, :1], whole.times[:, 1:])
    return whole.during(times), slices
