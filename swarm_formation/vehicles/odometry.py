"""What a fleet's odometry says about where its drones are now."""

import numpy as np

from swarm_formation.arrays import BoolArray, FloatArray
from swarm_formation.vehicles.follower import MAX_JUMP_M

# Gazebo's first velocities average in a leap from the world's origin to the spawn point.
SETTLING_S = 0.25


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
        self._unbroken_since = np.zeros(count)
        self._news = np.zeros(count, dtype=bool)
        self._restarted = np.zeros(count, dtype=bool)

    def observe(
        self,
        drone: int,
        time: float,
        stamp: float,
        position: FloatArray,
        rotation: FloatArray,
        body_velocity: FloatArray,
    ) -> None:
        """Take a sample that arrived at `time`, unless it repeats the last stamp (NaN for none)."""
        if stamp == self._stamps[drone]:
            return
        position = position + self.origins[drone]
        reach = MAX_JUMP_M + np.linalg.norm(self._velocities[drone]) * self.timeout
        unbroken = (
            abs(time - self._heard[drone]) <= self.timeout
            and np.linalg.norm(position - self._positions[drone]) <= reach
        )
        if not unbroken:
            self._unbroken_since[drone], self._restarted[drone] = time, True
        self._heard[drone], self._stamps[drone], self._news[drone] = time, stamp, True
        self._positions[drone], self._velocities[drone] = position, rotation @ body_velocity
        self.rotations[drone] = rotation

    def take_news(self) -> BoolArray:
        """Which drones were heard since the last call."""
        news, self._news = self._news, np.zeros_like(self._news)
        return news

    def take_restarted(self) -> BoolArray:
        """Which drones have appeared, come back, or leapt as in a reset, since the last call."""
        restarted, self._restarted = self._restarted, np.zeros_like(self._restarted)
        return restarted

    def fresh(self, time: float) -> BoolArray:
        """Which drones were heard within the timeout."""
        return np.abs(time - self._heard) <= self.timeout

    def estimate(self, time: float) -> tuple[FloatArray, FloatArray]:
        """Positions carried forward to `time`, NaN for silent drones, and velocities.

        A stamp further from its arrival than the timeout is taken to come from another clock.
        """
        fresh = self.fresh(time)
        settled = np.abs(self._heard - self._unbroken_since) >= SETTLING_S
        velocities = self._velocities * settled[:, None]
        our_clock = np.abs(self._heard - self._stamps) <= self.timeout
        ages = np.where(fresh, time - np.where(our_clock, self._stamps, self._heard), np.nan)
        return self._positions + velocities * ages[:, None], velocities
