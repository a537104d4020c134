"""The checker's geometry: a plan as Bézier curves, and exact extremes along them.

A Bézier curve lies within the hull of its control points, and halving it shrinks the hull
towards the curve. So a bound on the control points holds at every instant, and is as tight as
needed after a few halvings.
"""

from collections.abc import Callable
from math import comb
from typing import NamedTuple

import numpy as np

from swarm_formation.arrays import BoolArray, FloatArray, IntArray
from swarm_formation.flight.plan import Plan
from swarm_formation.geometry.segments import norm

# A function along curves. It is given parts of them: the index of the curve that each part is
# from (N,), its control points (N, degree + 1, axes) and its middle (N, axes). It returns its
# value at each middle, and a bound that it is above on the whole part.
Bounds = Callable[[IntArray, FloatArray, FloatArray], tuple[FloatArray, FloatArray]]

_PRECISION = 1e-6  # a thousandth of the tolerance on a distance; without it halving might not end
_RELATIVE_PRECISION = 1e-3  # of a breach, which messages give to three digits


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
        states = positions.take(ends, axis=0), velocities.take(ends, axis=0)
        return cls(drones[ends[:, 0]], times[ends], *states)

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

    @property
    def starts(self) -> FloatArray:
        """Where each drone's first piece begins, shape (K, 3)."""
        return self.positions[np.diff(self.drones, prepend=-1) > 0, 0]

    def select(self, which: IntArray | BoolArray) -> "Pieces":
        rows = np.flatnonzero(which) if which.dtype == bool else which
        return Pieces._make(column.take(rows, axis=0) for column in self)

    def during(self, times: FloatArray) -> "Pieces":
        """A part of each piece, from times[n, 0] to times[n, 1]."""
        cut = (times != self.times).any(axis=1)
        if not cut.any():
            return self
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

    def position(self, drone: int, time: float) -> FloatArray:
        """Where one drone is at a time that its pieces cover."""
        own = np.flatnonzero((self.drones == drone) & (self.times[:, 0] <= time))
        return self.select(own[-1:]).during(np.full((1, 2), time)).positions[0, 0]


def shortfalls(
    curves: FloatArray,
    needed: FloatArray,
    bounds: Bounds,
    tolerance: float,
    limits: IntArray | None = None,
) -> tuple[FloatArray, FloatArray]:
    """How far a function falls below what is needed along each curve, by branch and bound.

    Args:
        curves: Control points, shape (N, degree + 1, axes).
        needed: Shape (N,).
        limits: Which limit each curve is held to, numbered from 0. By default all share one.

    Returns:
        The shortfall, and where it is largest, from 0 to 1 along the curve. Where it is at most
        `tolerance`, the true one is too, to a millionth. The worst of each limit is right to 0.1%.
        The others above `tolerance` may be too low.
    """
    limits = np.zeros(len(curves), dtype=np.intp) if limits is None else limits
    worst, where = np.zeros(len(curves)), np.zeros(len(curves))
    worst_of_limit = np.zeros(limits.max(initial=0) + 1)
    owners, middles, width = np.arange(len(curves)), np.full(len(curves), 0.5), 0.25
    degree = curves.shape[1] - 1
    to_middle = np.array([comb(degree, point) for point in range(degree + 1)]) / 2.0**degree
    while len(owners):
        values, lowest = bounds(owners, curves, to_middle @ curves)
        found = needed[owners] - values
        np.maximum.at(worst, owners, found)
        np.maximum.at(worst_of_limit, limits[owners], found)
        is_worst = found == worst[owners]
        where[owners[is_worst]] = middles[is_worst]
        to_beat = (1.0 + _RELATIVE_PRECISION) * worst_of_limit[limits[owners]]
        settled = np.where(worst[owners] > tolerance, to_beat, tolerance) + _PRECISION
        unsure = needed[owners] - lowest > settled
        if not unsure.any():
            break
        curves, owners = np.concatenate(_halves(curves[unsure])), np.tile(owners[unsure], 2)
        middles = np.concatenate([middles[unsure] - width, middles[unsure] + width])
        width /= 2.0
    return worst, where


def box_around(curves: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The least and the greatest coordinates of each curve's control points, each (N, axes)."""
    points = np.ascontiguousarray(curves.swapaxes(0, 1))  # long rows are several times faster
    return points.min(axis=0), points.max(axis=0)


def length_bounds(
    _: IntArray, curves: FloatArray, middles: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """`Bounds` for a vector's length, which is at least its part along the middle's direction."""
    lengths = norm(middles)
    along = np.einsum("npd,nd->pn", curves, middles / np.maximum(lengths, 1e-300)[:, None])
    return lengths, along.min(axis=0)


def negative_length_bounds(
    _: IntArray, curves: FloatArray, middles: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """`Bounds` for minus a vector's length: no point is longer than the longest control point."""
    return -norm(middles), -norm(curves).T.copy().max(axis=0)


def _halves(curves: FloatArray) -> tuple[FloatArray, FloatArray]:
    """De Casteljau's split at the middle."""
    left, right = np.empty_like(curves), np.empty_like(curves)
    for level in range(curves.shape[1]):
        left[:, level], right[:, -1 - level] = curves[:, 0], curves[:, -1]
        curves = (curves[:, :-1] + curves[:, 1:]) / 2.0
    return left, right
