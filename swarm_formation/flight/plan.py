"""A timed plan: waypoints for every drone, joined by cubics."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from swarm_formation.radio.types import BoolArray, FloatArray, IntArray


class Motion(NamedTuple):
    """Position, velocity and acceleration of every drone, each of shape (K, 3)."""

    positions: FloatArray
    velocities: FloatArray
    accelerations: FloatArray


@dataclass(frozen=True, eq=False)
class Plan:
    """Each drone's waypoints. Between two, it follows the cubic Hermite curve through both.

    Before its first waypoint and after its last, a drone hovers there. Drones with fewer than N
    waypoints are padded with copies of their last.

    Attributes:
        times: Seconds, increasing for each drone, shape (K, N).
        positions: Shape (K, N, 3).
        velocities: Shape (K, N, 3).
        counts: How many waypoints each drone really has, at least 1, shape (K,).
    """

    times: FloatArray
    positions: FloatArray
    velocities: FloatArray
    counts: IntArray

    @classmethod
    def from_flat(
        cls, counts: IntArray, times: FloatArray, positions: FloatArray, velocities: FloatArray
    ) -> "Plan":
        """A plan from all waypoints in one list, drone after drone."""
        firsts = np.cumsum(counts) - counts
        index = firsts[:, None] + np.minimum(np.arange(counts.max(initial=1)), counts[:, None] - 1)
        return cls(times[index], positions[index], velocities[index], counts)

    @classmethod
    def hover(cls, positions: FloatArray, time: float = 0.0) -> "Plan":
        """Every drone at rest where it is."""
        count = len(positions)
        ones = np.ones(count, dtype=np.intp)
        return cls.from_flat(ones, np.full(count, time), positions, np.zeros((count, 3)))

    @classmethod
    def stack(cls, plans: Sequence["Plan"]) -> "Plan":
        """One plan for the drones of several, in order."""
        parts = zip(*(plan.flat() for plan in plans), strict=True)
        return cls.from_flat(*(np.concatenate(part) for part in parts))

    def flat(self) -> tuple[IntArray, FloatArray, FloatArray, FloatArray]:
        """The inverse of `from_flat`."""
        real = np.arange(self.times.shape[1]) < self.counts[:, None]
        return self.counts, self.times[real], self.positions[real], self.velocities[real]

    def __len__(self) -> int:
        return len(self.counts)

    @property
    def start_time(self) -> float:
        return float(self.times.min(initial=np.inf))

    @property
    def end_time(self) -> float:
        return float(self.times.max(initial=-np.inf))

    @property
    def final_positions(self) -> FloatArray:
        return self.positions[:, -1]

    def select(self, drones: IntArray | BoolArray) -> "Plan":
        """The plan of some drones."""
        return Plan(
            self.times[drones], self.positions[drones], self.velocities[drones], self.counts[drones]
        )

    def shifted(self, seconds: float) -> "Plan":
        """The same flight, later."""
        return replace(self, times=self.times + seconds)

    def sample(self, time: float) -> Motion:
        """Every drone's motion at one time."""
        drones = np.arange(len(self))
        passed = np.count_nonzero(self.times <= time, axis=1)
        before = np.clip(passed - 1, 0, self.counts - 1)
        after = np.minimum(passed, self.counts - 1)
        start, span = self.times[drones, before, None], self.times[drones, after, None]
        moving = (after > before)[:, None]
        span = np.where(moving, span - start, 1.0)
        t = np.where(moving, time - start, 0.0)

        p0, p1 = self.positions[drones, before], self.positions[drones, after]
        v0 = self.velocities[drones, before] * moving
        v1 = self.velocities[drones, after] * moving
        mean_velocity = (p1 - p0) / span
        square = (3.0 * mean_velocity - 2.0 * v0 - v1) / span
        cube = (v0 + v1 - 2.0 * mean_velocity) / span**2
        return Motion(
            p0 + t * (v0 + t * (square + t * cube)),
            v0 + t * (2.0 * square + 3.0 * t * cube),
            2.0 * square + 6.0 * t * cube,
        )
