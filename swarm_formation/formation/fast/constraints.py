"""The limits on position that are not plain bounds, as terms of an augmented Lagrangian.

Each term is half the square of how far a limit, moved inward by a shift, is broken. The shift is
the Lagrange multiplier over the stiffness: it lets a soft penalty hold the limit exactly. Positions
are those of B formations in the array's frame, shape (B, K, 3).
"""

import math
from abc import ABC, abstractmethod

import numpy as np

from swarm_formation.arrays import FloatArray, IntArray
from swarm_formation.formation.conflicts import reachable_keep_outs
from swarm_formation.formation.fast.gram import XYZ
from swarm_formation.formation.limits import TOLERANCE_M
from swarm_formation.formation.problem import Problem
from swarm_formation.geometry.zones import Zones
from swarm_formation.radio.array import AntennaArray

_PAD_M = 0.8 * TOLERANCE_M  # how far inside each limit to aim, so that a descent may stop short
_SHORTEST_M = 1e-6  # a distance under this has no direction
_LEAST_LENGTH = 0.05  # of the range: with less separation than this, the beams set the scale
_LOOKAHEAD = 3.0  # lengths: a drone with no zone this near is not measured again for a while
_HEAVIEST = 10.0  # the greatest weight of an altitude limit; more only slows the descent


class Constraint(ABC):
    """A limit on each drone or each pair.

    Attributes:
        pad: How far inside the limit the penalty begins, in metres.
        shifts: In metres, with one row for each formation.
        weight: Its stiffness, as a multiple of the `Penalty`'s.
    """

    weight = 1.0
    pad: float
    shifts: FloatArray

    @abstractmethod
    def penalty(self, local: FloatArray) -> tuple[FloatArray, FloatArray] | None:
        """Its value, shape (B,), and gradient, or None if both are zero."""

    @abstractmethod
    def update(self, local: FloatArray, softening: float) -> FloatArray:
        """Take a multiplier step, for a stiffness that is about to grow by 1 / `softening`.

        Returns:
            Each formation's worst violation, negative if there is room to spare.
        """

    def select(self, formations: IntArray) -> None:
        self.shifts = self.shifts[formations]


class PairLimit(Constraint):
    """A least (`sign` −1) or greatest (+1) distance between each two drones, after a linear map.

    One matrix product finds the few pairs that are near the limit, and only those are measured.
    """

    def __init__(
        self, shape: tuple[int, ...], sign: float, limit: float, pad: float, metric: FloatArray
    ) -> None:
        self._sign, self._limit, self._metric = sign, limit - sign * pad, metric
        self.pad, self.shifts = pad, np.zeros((*shape, shape[1]))
        self._longest_shift = 0.0

    def penalty(self, local: FloatArray) -> tuple[FloatArray, FloatArray] | None:
        points = local @ self._metric
        pairs, distances = self._near_limit(points)
        if not len(pairs):
            return None
        excess = np.maximum(self._sign * (distances - self._limit) + self.shifts.take(pairs), 0.0)
        tensions = np.zeros(self.shifts.shape)
        tensions.put(pairs, excess / distances)
        padded = np.ones((*points.shape[:2], 4))
        padded[..., :3] = points
        pulls = tensions @ padded
        gradient = (pulls[..., 3:] * points - pulls[..., :3]) @ (2.0 * self._sign * self._metric.T)
        costs = np.bincount(pairs // tensions[0].size, 0.5 * excess * excess, len(local))
        return costs.astype(np.float64, copy=False), gradient

    def update(self, local: FloatArray, softening: float) -> FloatArray:
        pairs, distances = self._near_limit(local @ self._metric)
        excess = self._sign * (distances - self._limit)
        shifts = softening * np.maximum(excess + self.shifts.take(pairs), 0.0)
        self.shifts, self._longest_shift = np.zeros(self.shifts.shape), shifts.max(initial=0.0)
        self.shifts.put(pairs, shifts)
        worst = np.zeros(len(local))
        np.maximum.at(worst, pairs // self.shifts[0].size, excess)
        return worst - self.pad

    def _near_limit(self, points: FloatArray) -> tuple[IntArray, FloatArray]:
        """The pairs whose penalty may have begun, as flat indices of `shifts`, and distances."""
        begins = max(self._limit - self._sign * self._longest_shift, 0.0) ** 2
        norms = (points * points) @ XYZ
        if self._sign > 0.0 and 4.0 * norms.max() < begins:  # even on opposite sides of the array
            return np.empty(0, np.intp), np.empty(0)
        # |p − q|² is the product of (p, 1, |p|²) and (−2q, |q|², 1).
        rows = np.empty((*points.shape[:2], 5))
        rows[..., :3], rows[..., 3], rows[..., 4] = points, 1.0, norms
        squares = rows @ (_SQUARED_DISTANCE @ rows.swapaxes(1, 2))
        near = squares > begins if self._sign > 0.0 else squares < begins
        near.reshape(len(points), -1)[:, :: points.shape[1] + 1] = False
        pairs = near.ravel().nonzero()[0]
        return pairs, np.sqrt(np.maximum(squares.take(pairs), _SHORTEST_M**2))


_SQUARED_DISTANCE = np.diag([-2.0, -2.0, -2.0, 1.0, 1.0])[[0, 1, 2, 4, 3]]


class DroneLimit(Constraint):
    """A limit on each drone by itself."""

    def __init__(self, shape: tuple[int, ...], pad: float) -> None:
        self.pad, self.shifts = pad, np.zeros(shape)

    @abstractmethod
    def measure(self, local: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Metres beyond the limit, shape (B, K), and the unit vectors along which they grow."""

    def update(self, local: FloatArray, softening: float) -> FloatArray:
        beyond = self.measure(local)[0]
        self.shifts = softening * np.maximum(beyond + self.pad + self.shifts, 0.0)
        return beyond.max(axis=1)

    def penalty(self, local: FloatArray) -> tuple[FloatArray, FloatArray] | None:
        beyond, outward = self.measure(local)
        excess = np.maximum(beyond + self.pad + self.shifts, 0.0)
        if not np.count_nonzero(excess):
            return None
        pushes = self.weight * excess
        return 0.5 * (pushes * excess).sum(axis=1), pushes[..., None] * outward


class Altitude(DroneLimit):
    """A floor (`sign` −1) or a ceiling (+1).

    Rays graze a limit that is nearly level with the array. A drone on a floor 5 m above the array
    comes 10 m nearer, from 50 m, for each metre that it sinks. It presses ten times as hard as it
    would on a neighbour, so that floor is made ten times as stiff.
    """

    def __init__(
        self, shape: tuple[int, ...], sign: float, limit: float, pad: float, problem: Problem
    ) -> None:
        super().__init__(shape, pad)
        array, nearest = problem.array, problem.limits.min_range
        self._outward, self._limit = sign * array.rotation[2], sign * (limit - array.position[2])
        self.weight = max(nearest / max(abs(self._limit), nearest / _HEAVIEST), 1.0)

    def measure(self, local: FloatArray) -> tuple[FloatArray, FloatArray]:
        return local @ self._outward - self._limit, self._outward


class InWorkArea(DroneLimit):
    def __init__(self, shape: tuple[int, ...], centres: FloatArray, radii: FloatArray) -> None:
        super().__init__(shape, min(_PAD_M, float(radii.min())))
        self._centres, self._radii = centres, radii

    def measure(self, local: FloatArray) -> tuple[FloatArray, FloatArray]:
        offsets = local - self._centres
        distances = np.sqrt((offsets * offsets) @ XYZ)
        return distances - self._radii, offsets / np.maximum(distances, _SHORTEST_M)[..., None]


class KeepOut(DroneLimit):
    """The clearance from the nearest of any number of zones.

    A distance changes by at most 1 m per metre. So a drone is measured again only once it has moved
    far enough to have come within the clearance, and far zones cost nothing.
    """

    def __init__(
        self, local: FloatArray, array: AntennaArray, zones: Zones, clearance: float, reach: float
    ) -> None:
        super().__init__(local.shape[:2], _PAD_M)
        self._array, self._zones, self._clearance, self._reach = array, zones, clearance, reach
        self._measured_at, self._depths = local.copy(), np.full(local.shape[:2], np.inf)

    def measure(self, local: FloatArray) -> tuple[FloatArray, FloatArray]:
        moves = local - self._measured_at
        depths, inward = self._depths + np.sqrt((moves * moves) @ XYZ), np.zeros(local.shape)
        if (unsure := depths + self.shifts + self.pad > -self.pad).any():
            points, reach = local[unsure], self._clearance + self._reach + self.shifts.max()
            distances, away, _ = self._zones.nearest(self._array.to_world(points), reach)
            self._depths[unsure] = depths[unsure] = self._clearance - distances
            self._measured_at[unsure], inward[unsure] = points, -away @ self._array.rotation
        return depths, inward

    def select(self, formations: IntArray) -> None:
        super().select(formations)
        self._measured_at, self._depths = self._measured_at[formations], self._depths[formations]


class Penalty:
    """All the limits on position that are not bounds. Those with room to spare cost nothing.

    Args:
        stiffness: A drone's pull towards the array overlaps a neighbour by about 1 / this.

    Attributes:
        length: A distance over which the constraints matter: about one separation.
        stiffness: In nats per square metre.
        violations: Each formation's worst at the last `update`, in metres.
    """

    def __init__(self, problem: Problem, local: FloatArray, stiffness: float) -> None:
        limits = problem.limits
        # The range of the nearest third stands for the drones that are served and not parked.
        squares = np.sort((local * local) @ XYZ, axis=None)
        typical = max(math.sqrt(squares[len(squares) // 3]), limits.min_range)
        self.length = min(max(limits.separation.radius, _LEAST_LENGTH * typical), typical)
        self.stiffness = stiffness / (typical * self.length)
        self.violations = np.full(len(local), math.inf)
        self._all = _constraints(problem, local, self.length)

    def __call__(self, local: FloatArray) -> tuple[FloatArray, FloatArray]:
        value, gradient = np.zeros(len(local)), np.zeros(local.shape)
        for constraint in self._all:
            if term := constraint.penalty(local):
                value += term[0]
                gradient += term[1]
        return self.stiffness * value, self.stiffness * gradient

    @property
    def negligible(self) -> float:
        """A penalty so low that, with no multipliers, every limit must be met."""
        pad = min((constraint.pad for constraint in self._all), default=0.0)
        return 0.5 * self.stiffness * (pad + _SHORTEST_M) ** 2

    @property
    def on_the_limits(self) -> FloatArray:
        """The penalty of formations that meet their limits exactly, which the shifts cause."""
        squares = (c.weight * (c.shifts**2).reshape(len(c.shifts), -1).sum(1) for c in self._all)
        return 0.5 * self.stiffness * sum(squares, np.zeros(len(self.violations)))

    def update(self, local: FloatArray, growth: float | None = None) -> None:
        """Take a multiplier step and stiffen by `growth`; with none, drop the multipliers."""
        worst = {c: c.update(local, 1.0 / growth if growth else 0.0) for c in self._all}
        self.stiffness *= growth or 1.0
        self.violations = np.max([np.full(len(local), -np.inf), *worst.values()], axis=0)

    def select(self, formations: IntArray) -> None:
        self.violations = self.violations[formations]
        for constraint in self._all:
            constraint.select(formations)


def _constraints(problem: Problem, local: FloatArray, length: float) -> list[Constraint]:
    array, limits, shape = problem.array, problem.limits, local.shape[:2]
    found: list[Constraint] = [
        KeepOut(local, array, zones, clearance, _LOOKAHEAD * length)
        for zones, clearance in reachable_keep_outs(problem)
    ]
    separation = limits.separation
    pad = min(_PAD_M, (limits.max_separation - separation.radius) / 2.0)
    if shape[1] > 1 and separation.radius > 0.0:
        metric = separation.scaled(array.rotation.T)
        found.append(PairLimit(shape, -1.0, separation.radius, pad, metric))
    if shape[1] > 1 and limits.max_separation < 2.0 * limits.max_range:
        found.append(PairLimit(shape, 1.0, limits.max_separation, pad, np.eye(3)))
    pad = min(_PAD_M, (limits.max_altitude - limits.min_altitude) / 2.0)
    for sign, altitude in ((-1.0, limits.min_altitude), (1.0, limits.max_altitude)):
        if math.isfinite(altitude):
            found.append(Altitude(shape, sign, altitude, pad, problem))
    if areas := limits.work_areas:
        found.append(InWorkArea(shape, array.to_local(areas.centres), areas.radii))
    return found
