"""What a fleet's odometry says about where its drones are now."""

import numpy as np
from scipy.spatial import KDTree

from swarm_formation.radio.types import BoolArray, FloatArray
from swarm_formation.vehicles.follower import MAX_JUMP_M

# Gazebo's first velocities average in a leap from the world's origin to the spawn point.
SETTLING_S = 0.25
# A stamp further than this from our clock is taken to come from another clock.
MAX_LATENCY_S = 0.25


class FleetOdometry:
    """The latest odometry of a fixed set of drones, in the world frame.

    Attributes:
        origins: Where each drone's odometry is zero, shape (K, 3). Its axes are the world's.
        rotations: Each body's axes in the world, as columns, shape (K, 3, 3).
    """

    def __init__(self, origins: FloatArray, timeout: float) -> None:
        count = len(origins)
        self.origins = origins
        self.timeout = timeout
        self.rotations: FloatArray = np.tile(np.eye(3), (count, 1, 1))
        self._positions = np.full((count, 3), np.nan)
        self._velocities = np.zeros((count, 3))
        self._stamps = np.full(count, np.nan)
        self._heard = np.full(count, -np.inf)
        self._measured = np.zeros(count)
        self._unbroken_since = np.zeros(count)

    def observe(
        self,
        drone: int,
        time: float,
        stamp: float | None,
        position: FloatArray,
        rotation: FloatArray,
        body_velocity: FloatArray,
    ) -> bool:
        """Take a sample that arrived at `time`. One that repeats the last stamp is ignored.

        Returns:
            Whether the drone's track starts afresh: it is new, was silent, or has leapt as it
            does when its estimator or the simulation is reset.
        """
        if stamp == self._stamps[drone]:
            return False
        position = position + self.origins[drone]
        reach = MAX_JUMP_M + np.linalg.norm(self._velocities[drone]) * self.timeout
        unbroken = (
            abs(time - self._heard[drone]) <= self.timeout
            and np.linalg.norm(position - self._positions[drone]) <= reach
        )
        if not unbroken:
            self._unbroken_since[drone] = time
        if stamp is None or abs(time - stamp) > MAX_LATENCY_S:
            self._measured[drone] = time
        else:
            self._measured[drone] = stamp
        self._heard[drone], self._stamps[drone] = time, np.nan if stamp is None else stamp
        self._positions[drone], self._velocities[drone] = position, rotation @ body_velocity
        self.rotations[drone] = rotation
        return not unbroken

    def fresh(self, time: float) -> BoolArray:
        """Which drones were heard within the timeout."""
        return np.abs(time - self._heard) <= self.timeout

    def estimate(self, time: float) -> tuple[FloatArray, FloatArray]:
        """Positions carried forward to `time`, NaN for silent drones, and velocities."""
        settled = np.abs(self._heard - self._unbroken_since) >= SETTLING_S
        velocities = self._velocities * settled[:, None]
        positions = self._positions + velocities * (time - self._measured)[:, None]
        return np.where(self.fresh(time)[:, None], positions, np.nan), velocities


def coinciding(positions: FloatArray, distance: float) -> BoolArray:
    """Which of the known positions lie within `distance` of another."""
    known = np.flatnonzero(np.isfinite(positions[:, 0]))
    pairs = KDTree(positions[known]).query_pairs(distance, output_type="ndarray")
    return np.isin(np.arange(len(positions)), known[pairs])
