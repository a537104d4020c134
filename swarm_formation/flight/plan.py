"""A timed plan: waypoints for every drone, joined by cubics."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from swarm_formation.arrays import BoolArray, FloatArray, IntArray

SAME_TIME_S = 1e-6  # a clock that counts from 1970 resolves little better
SAME_STATE = 1e-3  # m and m/s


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

    @classmethod
    def merge(cls, chosen: BoolArray, first: "Plan", second: "Plan") -> "Plan":
        """One plan, in which the `chosen` drones follow `first` and the rest follow `second`."""
        return cls.stack([first, second]).select(np.argsort(np.argsort(~chosen, kind="stable")))

    @classmethod
    def in_step(cls, times: FloatArray, positions: FloatArray, velocities: FloatArray) -> "Plan":
        """Drones that share their waypoints' times, shape (N,); the rest has shape (K, N, 3)."""
        count = len(positions)
        counts = np.full(count, len(times), dtype=np.intp)
        return cls(np.tile(times, (count, 1)), positions, velocities, counts)

    def flat(self) -> tuple[IntArray, FloatArray, FloatArray, FloatArray]:
        """The inverse of `from_flat`."""
        real = self._real()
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

    def after(self, time: float) -> "Plan":
        """The same motion from `time` on, without the past."""
        # A drone that is yet to start, with a jump in velocity, must keep that jump.
        jumps = (self.times[:, 0] > time + SAME_TIME_S) & self.velocities[:, 0].any(axis=1)
        future = self._real() & (self.times > time + SAME_TIME_S)
        return _join(self._at(time), ~jumps[:, None], self, future)

    def until(self, time: float) -> "Plan":
        """The same motion up to `time`. It may end in flight, for `then` to carry on."""
        past = self._real() & (self.times < time - SAME_TIME_S)
        return _join(self, past, self._at(time), np.ones((len(self), 1), dtype=bool))

    def then(self, later: "Plan") -> "Plan":
        """This plan, followed by one that starts where it ends, at or after its end.

        Raises:
            ValueError: The two do not meet, so joining them would change the motion.
        """
        if len(later) != len(self):
            raise ValueError(f"a plan for {len(later)} drones cannot follow one for {len(self)}")
        pause = later.times[:, 0] - self.times[:, -1]
        waits = pause > SAME_TIME_S
        arriving, leaving = self.velocities[:, -1], later.velocities[:, 0]
        jump = np.where(waits[:, None], np.abs(arriving) + np.abs(leaving), leaving - arriving)
        gap = np.linalg.norm([later.positions[:, 0] - self.final_positions, jump], axis=2)
        if np.any(pause < -SAME_TIME_S):
            raise ValueError(f"the later plan starts {-pause.min():.3g} s before this one ends")
        if np.any(gap > SAME_STATE):
            metres, speed = gap.max(axis=1)
            raise ValueError(f"the later plan starts {metres:.3g} m and {speed:.3g} m/s away")
        kept = later._real()
        kept[:, 0] = waits
        return _join(self, self._real(), later, kept)

    def sample(self, time: float) -> Motion:
        """Every drone's motion at one time."""
        t, p0, v0, square, cube = (part[:, 0] for part in self._cubics(np.array([time])))
        return Motion(
            p0 + t * (v0 + t * (square + t * cube)),
            v0 + t * (2.0 * square + 3.0 * t * cube),
            2.0 * square + 6.0 * t * cube,
        )

    def positions_at(self, times: FloatArray) -> FloatArray:
        """Every drone's position at many times, shape (K, T, 3)."""
        t, p0, v0, square, cube = self._cubics(times)
        return p0 + t * (v0 + t * (square + t * cube))

    def _cubics(self, times: FloatArray) -> tuple[FloatArray, ...]:
        """For each drone and time, the seconds into its piece and that cubic's coefficients."""
        drones, last = np.arange(len(self))[:, None], self.counts[:, None] - 1
        passed = np.count_nonzero(self.times[:, None] <= times[:, None], axis=2)
        before, after = np.clip(passed - 1, 0, last), np.minimum(passed, last)
        start, moving = self.times[drones, before], after > before
        span = np.where(moving, self.times[drones, after] - start, 1.0)[..., None]
        t = np.where(moving, times - start, 0.0)[..., None]

        p0, p1 = self.positions[drones, before], self.positions[drones, after]
        v0 = self.velocities[drones, before] * moving[..., None]
        v1 = self.velocities[drones, after] * moving[..., None]
        mean_velocity = (p1 - p0) / span
        square = (3.0 * mean_velocity - 2.0 * v0 - v1) / span
        return t, p0, v0, square, (v0 + v1 - 2.0 * mean_velocity) / span**2

    def _real(self) -> BoolArray:
        """Which waypoints are not padding, shape (K, N)."""
        return np.arange(self.times.shape[1]) < self.counts[:, None]

    def _at(self, time: float) -> "Plan":
        """One waypoint a drone: its state at `time`."""
        positions, velocities, _ = self.sample(time)
        return Plan.in_step(np.array([float(time)]), positions[:, None], velocities[:, None])


def _join(first: Plan, of_first: BoolArray, second: Plan, of_second: BoolArray) -> Plan:
    """For each drone, the chosen waypoints of one plan and then those of another."""
    kept = np.hstack([of_first, of_second])
    return Plan.from_flat(
        np.count_nonzero(kept, axis=1),
        np.hstack([first.times, second.times])[kept],
        np.hstack([first.positions, second.positions])[kept],
        np.hstack([first.velocities, second.velocities])[kept],
    )
