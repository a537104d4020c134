"""The built-in vehicles: point-mass multirotors with lag, drag, gusts and a position controller."""

import math
from dataclasses import dataclass

import numpy as np

from swarm_formation.arrays import FloatArray
from swarm_formation.flight.plan import Motion
from swarm_formation.flight.stopping.braking import shortened

# The inner loop is 2.5 times as fast as the outer, and both are stable with 0.3 s of lag.
POSITION_GAIN = 1.4  # 1/s, from position error to velocity
VELOCITY_GAIN = 3.5  # 1/s, from velocity error to acceleration
MAX_CORRECTION_MPS = 3.0  # so that a drone that is far off returns at a speed it can shed
DRAG = 0.25  # 1/s, on the velocity through the air: 2 m/s² at 8 m/s
GUST_TIME_S = 3.0  # the wind's correlation time
OWN_GUST_SHARE = 0.3  # of the wind's standard deviation; the rest blows on the whole swarm
GUST_SHAPE = np.array([1.0, 1.0, 0.5])  # near the ground, vertical gusts are about half as strong
FULL_WIND_ALTITUDE_M = 20.0  # the wind falls off linearly below this
DRIFT_TIME_S = 30.0  # the correlation time of a satellite fix's error
RANGE_FINDER_M = 5.0  # below this the ground is sensed, so the drift in height fades out
CONTACT_M = 0.01  # a vehicle this low stands on its feet


@dataclass(frozen=True)
class Conditions:
    """The airframe, its sensors and the weather.

    Attributes:
        max_accel: The most that thrust gives beyond hovering, in m/s².
        lag: Time constant of the thrust, in seconds.
        gust: Standard deviation of the horizontal wind, in m/s; the vertical has half.
        position_noise: Standard deviation of the positioning error that is new at every step,
            per axis, in metres.
        position_drift: Likewise, of the error that wanders slowly.
    """

    max_accel: float
    lag: float
    gust: float
    position_noise: float
    position_drift: float = 0.0


class Multirotors:
    """A whole swarm. Each vehicle's controller knows only its measured position.

    Attributes:
        positions, velocities: The truth, shape (K, 3).
    """

    def __init__(self, positions: FloatArray, conditions: Conditions, seed: int) -> None:
        self.conditions = conditions
        self.positions = positions.astype(np.float64)
        self.velocities = np.zeros_like(self.positions)
        self._thrust = np.zeros_like(self.positions)
        self._rng = np.random.default_rng(seed)
        # These three have unit variance. The last gust is the one that all vehicles share.
        self._gusts = np.zeros((len(positions) + 1, 3))
        self._drift = self._rng.standard_normal(positions.shape)
        self._noise = self._rng.standard_normal(positions.shape)

    @property
    def measured_positions(self) -> FloatArray:
        """Where the vehicles believe they are. On the ground only the sideways drift is left."""
        heights = self.positions[:, 2]
        errors = self.conditions.position_drift * self._drift
        errors[:, 2] *= np.minimum(heights / RANGE_FINDER_M, 1.0)
        noise = self.conditions.position_noise * (heights > 0.0)
        return self.positions + errors + noise[:, None] * self._noise

    def step(self, setpoints: Motion, duration: float) -> None:
        """Track the setpoints for `duration` seconds, at most about 0.05."""
        errors = setpoints.positions - self.measured_positions
        correction = shortened(POSITION_GAIN * errors, MAX_CORRECTION_MPS)
        command = shortened(
            setpoints.accelerations
            + DRAG * setpoints.velocities
            + VELOCITY_GAIN * (setpoints.velocities + correction - self.velocities),
            self.conditions.max_accel,
        )
        self._thrust += (command - self._thrust) * -math.expm1(-duration / self.conditions.lag)
        acceleration = self._thrust + DRAG * (self._wind() - self.velocities)
        if (standing := self.positions[:, 2] <= CONTACT_M).any():
            rising = (setpoints.positions[:, 2] > CONTACT_M) | (setpoints.velocities[:, 2] > 0.0)
            parked = standing & ~rising
            acceleration[parked] = self.velocities[parked] = self._thrust[parked] = 0.0
            self.positions[parked, 2] = 0.0

        self.positions += (self.velocities + 0.5 * acceleration * duration) * duration
        self.velocities += acceleration * duration
        if (underground := self.positions[:, 2] < 0.0).any():
            self.positions[underground, 2] = self.velocities[underground, 2] = 0.0

        self._wander(self._gusts, duration / GUST_TIME_S)
        self._wander(self._drift, duration / DRIFT_TIME_S)
        self._rng.standard_normal(out=self._noise)

    def _wind(self) -> FloatArray:
        shared = math.sqrt(1.0 - OWN_GUST_SHARE**2) * self._gusts[-1]
        exposure = np.minimum(self.positions[:, 2:] / FULL_WIND_ALTITUDE_M, 1.0)
        strength = self.conditions.gust * GUST_SHAPE
        return (shared + OWN_GUST_SHARE * self._gusts[:-1]) * exposure * strength

    def _wander(self, values: FloatArray, correlation_times: float) -> None:
        """Advance a Gauss-Markov process of unit variance, in place."""
        kept = math.exp(-correlation_times)
        values *= kept
        values += math.sqrt(1.0 - kept**2) * self._rng.standard_normal(values.shape)
