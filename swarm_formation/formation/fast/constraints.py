"""The limits that are not plain bounds, as terms of an augmented Lagrangian."""

import math
from abc import ABC, abstractmethod
from collections.abc import Callable

import numpy as np
from scipy.spatial.distance import cdist

from swarm_formation.arrays import FloatArray
from swarm_formation.formation.conflicts import reachable_keep_outs
from swarm_formation.formation.fast.gram import Factored, Radio
from swarm_formation.formation.problem import Problem
from swarm_formation.geometry.zones import Zones
from swarm_formation.radio.array import AntennaArray

# Takes a weight for each measured value to the gradient of their weighted sum, shape (K, 3).
PullBack = Callable[[FloatArray], FloatArray]

_PAD_M = 8e-4  # how far inside each limit to aim, so that a descent may stop short


class Constraint(ABC):
    """Keeps some measure of the formation, in metres, between two values.

    The penalty is half the squared excess of the measure plus a shift. The shift is the Lagrange
    multiplier over the stiffness: it lets a soft penalty hold the limit exactly.
    """

    def __init__(self, low: float, high: float) -> None:
        self.pad = min(_PAD_M, (high - low) / 2.0)
        self.low, self.high = low + self.pad, high - self.pad
        self.shifts: FloatArray | float = 0.0

    @abstractmethod
    def measure(self, local: FloatArray) -> tuple[FloatArray, PullBack]:
        """The values to keep in range, for positions in the array's frame."""

    def penalty(self, local: FloatArray) -> tuple[float, FloatArray]:
        values, pull_back = self.measure(local)
        excess = self._excess(values + self.shifts)
        return 0.5 * float(np.vdot(excess, excess)), pull_back(excess)

    def update(self, local: FloatArray, softening: float) -> float:
        """Take a multiplier step, for a stiffness that is about to grow by 1 / `softening`.

        Returns:
            The worst violation, negative if there is room to spare.
        """
        values = self.measure(local)[0]
        self.shifts = softening * self._excess(values + self.shifts)
        return max(self.low - values.min(), values.max() - self.high) - self.pad

    def _excess(self, values: FloatArray) -> FloatArray:
        return values - np.minimum(np.maximum(values, self.low), self.high)


class Separation(Constraint):
    """The distance between each two drones after a linear map, shape (K, K)."""

    def __init__(self, low: float, high: float, metric: FloatArray) -> None:
        super().__init__(low, high)
        self._metric = metric

    def measure(self, local: FloatArray) -> tuple[FloatArray, PullBack]:
        local = local @ self._metric
        distances = cdist(local, local)
        distances.ravel()[:: len(local) + 1] = self.low

        def pull_back(weights: FloatArray) -> FloatArray:
            pulls = weights / np.maximum(distances, 1e-12)
            slopes = pulls.sum(axis=1, keepdims=True) * local - np.dot(pulls, local)
            return 2.0 * slopes @ self._metric.T

        return distances, pull_back


class Altitude(Constraint):
    def __init__(self, array: AntennaArray, low: float, high: float) -> None:
        super().__init__(low - array.position[2], high - array.position[2])
        self._up = array.rotation[2]

    def measure(self, local: FloatArray) -> tuple[FloatArray, PullBack]:
        return np.dot(local, self._up), lambda weights: weights[:, None] * self._up


class KeepOut(Constraint):
    def __init__(self, array: AntennaArray, zone: Zones, clearance: float) -> None:
        super().__init__(clearance, math.inf)
        self._array, self._zone = array, zone

    def measure(self, local: FloatArray) -> tuple[FloatArray, PullBack]:
        distances, away = self._zone.nearest(self._array.to_world(local), self.low + 1e3)[:2]
        return distances, lambda weights: weights[:, None] * away @ self._array.rotation


class SinrFloor(Constraint):
    """ln SINR, times a length that makes it as stiff as the limits on position."""

    def __init__(self, radio: Radio, floor: float, length: float) -> None:
        super().__init__(length * math.log(floor), math.inf)
        self._radio, self._length = radio, length

    def measure(self, local: FloatArray) -> tuple[FloatArray, PullBack]:
        gram = Factored(self._radio, local)
        return (
            self._length * gram.log_sinr,
            lambda weights: gram.log_sinr_gradient(self._length * weights),
        )


class Penalty:
    """All the constraints of a problem, at one stiffness. Those with room to spare cost nothing.

    Attributes:
        length: A distance over which the constraints matter: about one separation.
        stiffness: In nats per square metre.
        violation: The worst at the last `update`, in metres.
    """

    def __init__(self, problem: Problem, local: FloatArray, stiffness: float) -> None:
        array, limits = problem.array, problem.limits
        ranges = np.sort(np.linalg.norm(local, axis=1))
        typical = max(float(ranges[len(ranges) // 3]), limits.min_range)
        self.length = min(max(limits.min_separation, 0.05 * typical), typical)
        self.stiffness = stiffness / (typical * self.length)
        self.violation = math.inf
        self._live: list[Constraint] = []
        self._all: list[Constraint] = [KeepOut(array, *z) for z in reachable_keep_outs(problem)]
        apart = limits.separation
        if len(local) > 1 and apart.scale.min() < 1.0:
            self._all.append(Separation(apart.radius, math.inf, apart.scaled(array.rotation.T)))
            self._all.append(Separation(0.0, limits.max_separation, np.eye(3)))
        elif len(local) > 1:
            self._all.append(Separation(apart.radius, limits.max_separation, np.eye(3)))
        if math.isfinite(limits.min_altitude) or math.isfinite(limits.max_altitude):
            self._all.append(Altitude(array, limits.min_altitude, limits.max_altitude))
        if limits.min_sinr:
            self._all.append(SinrFloor(Radio(array, problem.powers), limits.min_sinr, self.length))

    def __call__(self, local: FloatArray) -> tuple[float, FloatArray]:
        value, gradient = 0.0, np.zeros(local.shape)
        for constraint in self._live:
            cost, slope = constraint.penalty(local)
            value += cost
            gradient += slope
        return self.stiffness * value, self.stiffness * gradient

    @property
    def negligible(self) -> float:
        """A penalty so low that, with no multipliers, every limit must be met."""
        return 0.5 * self.stiffness * min(c.pad + 1e-6 for c in self._all) ** 2

    def update(self, local: FloatArray, growth: float | None = None) -> None:
        """Take a multiplier step and stiffen by `growth`; with none, drop the multipliers."""
        worst = {c: c.update(local, 1.0 / growth if growth else 0.0) for c in self._all}
        self.stiffness *= growth or 1.0
        self.violation = max(worst.values(), default=0.0)
        self._live = [c for c in self._all if worst[c] > -self.length or c in self._live]
