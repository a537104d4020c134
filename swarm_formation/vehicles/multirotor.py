"""The built-in vehicles: point-mass multirotors with lag, drag, gusts and a position controller."""

import math
from dataclasses import dataclass

import numpy as np

from swarm_formation.arrays import FloatArray
from swarm_formation.flight.plan import Motion
from swarm_formation.vehicles.velocity_control import limited

POSITION_GAIN = 1.4  # 1/s, from position error to velocity
VELOCITY_GAIN = 3.5  # 1/s, from velocity error to acceleration
MAX_CORRECTION_MPS = 3.0
DRAG = 0.25  # 1/s, on the velocity through the air
GUST_TIME_S = 3.0
OWN_GUST_SHARE = 0.3  # of the wind's standard deviation; the rest blows on the whole swarm
FULL_WIND_ALTITUDE_M = 20.0


@dataclass(frozen=True)
class Conditions:
    """The airframe and the weather.

    Attributes:
        max_accel: The most that thrust gives beyond hovering, in m/s².
        lag: Time constant of the thrust, in seconds.
        gust: Standard deviation of the horizontal wind, in m/s; the vertical has half.
        position_noise: Standard deviation of reported positions per axis, in metres.
    """

    max_accel: float
    lag: float
    gust: float
    position_noise: float


class Multirotors:
    """A whole swarm. `positions` and `velocities` are the truth, shape (K, 3)."""

    def __init__(self, positions: FloatArray, conditions: Conditions, seed: int) -> None:
        self.conditions = conditions
        self.positions = positions.astype(np.float64)
        self.velocities = np.zeros_like(self.positions)
        self._thrust = np.zeros_like(self.positions)
        self._gusts = np.zeros((len(positions) + 1, 3))  # the last row is everyone's
        self._rng = np.random.default_rng(seed)

    def step(self, setpoints: Motion, duration: float) -> None:
        """Track the setpoints for `duration` seconds, at most about 0.05."""
        correction = limited(
            POSITION_GAIN * (setpoints.positions - self.positions), MAX_CORRECTION_MPS
        )
        command = limited(
            setpoints.accelerations
            + DRAG * setpoints.velocities
            + VELOCITY_GAIN * (setpoints.velocities + correction - self.velocities),
            self.conditions.max_accel,
        )
        self._thrust += (command - self._thrust) * -math.expm1(-duration / self.conditions.lag)
        acceleration = self._thrust + DRAG * (self._wind(duration) - self.velocities)
        parked = (
            (self.positions[:, 2] <= 0.01)
            & (setpoints.positions[:, 2] <= 0.01)
            & ~setpoints.velocities.any(axis=1)
        )
        acceleration[parked] = self.velocities[parked] = self._thrust[parked] = 0.0
        self.positions[parked, 2] = 0.0

        self.positions += (self.velocities + 0.5 * acceleration * duration) * duration
        self.velocities += acceleration * duration
        underground = self.positions[:, 2] < 0.0
        self.positions[underground, 2] = self.velocities[underground, 2] = 0.0

    def reported_positions(self) -> FloatArray:
        """Positions with noise, except on the ground, where an estimator knows that it rests."""
        noise = self._rng.normal(scale=self.conditions.position_noise, size=self.positions.shape)
        return self.positions + noise * (self.positions[:, 2:] > 0.0)

    def _wind(self, duration: float) -> FloatArray:
        kept = math.exp(-duration / GUST_TIME_S)
        self._gusts *= kept
        self._gusts += self._rng.normal(scale=math.sqrt(1.0 - kept**2), size=self._gusts.shape)
        shared = math.sqrt(1.0 - OWN_GUST_SHARE**2) * self._gusts[-1]
        exposure = np.minimum(self.positions[:, 2:] / FULL_WIND_ALTITUDE_M, 1.0)
        strength = self.conditions.gust * np.array([1.0, 1.0, 0.5])
        return (shared + OWN_GUST_SHARE * self._gusts[:-1]) * exposure * strength
