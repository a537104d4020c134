"""Position control for vehicles that take a velocity command."""

from dataclasses import dataclass

import numpy as np

from swarm_formation.arrays import FloatArray
from swarm_formation.flight.plan import Motion
from swarm_formation.flight.stopping.braking import shortened

MAX_CORRECTION_MPS = 2.0  # so that a drone that is far off returns at a speed it can shed


@dataclass(frozen=True)
class VelocityController:
    """Tracks a trajectory with a vehicle whose velocity v follows its command u as τv̇ = u − v.

    With u = v* + τa* + k(p* − p), the position error obeys τë + ė + ke = 0 whatever the
    trajectory, and is critically damped at kτ = 1/4.

    Attributes:
        gain: k, per second.
        lag: τ, in seconds.
    """

    gain: float = 1.2
    lag: float = 0.3

    def command(self, wanted: Motion, positions: FloatArray) -> FloatArray:
        """World velocities, shape (K, 3). However far off a drone is, it returns gently."""
        correction = shortened(self.gain * (wanted.positions - positions), MAX_CORRECTION_MPS)
        return wanted.velocities + self.lag * wanted.accelerations + correction


def to_body(rotations: FloatArray, vectors: FloatArray) -> FloatArray:
    """World vectors (K, 3) in the frames whose axes are the columns of `rotations` (K, 3, 3)."""
    return np.einsum("kij,ki->kj", rotations, vectors)
