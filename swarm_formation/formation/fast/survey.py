"""What a propagation says of the paths at and around points, and so where its shadows are.

Steps are in log range, elevation and azimuth. The edge of a shadow runs straight out from the
array, so it is a limit on the angles.
"""

from typing import NamedTuple

import numpy as np

from swarm_formation.arrays import BoolArray, FloatArray
from swarm_formation.radio.array import AntennaArray, angles, directions
from swarm_formation.radio.propagation import Propagation

EDGE = 0.01  # radians to stay from a shadow: 1 m at 100 m, about what a drone may drift
SLIGHT_LOSS = 0.7  # a drop in power of under 1.5 dB is the slope of a pattern, not a shadow
SILENT = 1e-12  # the amplitude of a missing path, so that it has a logarithm

_DEEPEST_DISCOUNT = 0.01  # a drone on an edge still counts a little, since it still interferes
_SIDES = np.vstack([-np.eye(3), np.eye(3)])


class Arrivals(NamedTuple):
    """Amplitudes, shape (..., P), and directions in the array's frame, shape (..., P, 3)."""

    amplitudes: FloatArray
    directions: FloatArray


class Survey:
    """Asks a propagation about points in the array's frame, shape (..., 3)."""

    def __init__(self, array: AntennaArray, propagation: Propagation) -> None:
        self.array, self._propagation = array, propagation

    def arrivals(self, local: FloatArray) -> Arrivals:
        gains, arrivals = self._propagation.paths(self.array, self._world(local))
        shape = (*local.shape[:-1], gains.shape[1])
        return Arrivals(np.abs(gains).reshape(shape), arrivals.reshape(*shape, 3))

    def covers(self, local: FloatArray) -> BoolArray:
        return self._propagation.covers(self._world(local)).reshape(local.shape[:-1])

    def discounts(self, local: FloatArray, amplitudes: FloatArray) -> FloatArray:
        """The share of its power that each point keeps an `EDGE` away, on the worst side."""
        shares = self.shares_around(local, amplitudes, np.full(len(_SIDES), EDGE))
        return np.clip(shares.min(axis=-1) / SLIGHT_LOSS, _DEEPEST_DISCOUNT, 1.0)

    def shares_around(
        self, local: FloatArray, amplitudes: FloatArray, steps: FloatArray
    ) -> FloatArray:
        """The power on each of a point's six sides over its own, apart from the loss with range.

        Args:
            amplitudes: Of the paths at the points, shape (..., P).
            steps: How far down each of the three variables to look, and then up, shape (..., 6).
        """
        around = self.stepped(local, steps)
        there = (self.arrivals(around).amplitudes ** 2).sum(axis=-1) * (around**2).sum(axis=-1)
        here = (amplitudes**2).sum(axis=-1) * (local**2).sum(axis=-1)
        return there / np.maximum(here, SILENT**2)[..., None]

    @staticmethod
    def stepped(local: FloatArray, steps: FloatArray) -> FloatArray:
        """The six points around each, shape (..., 6, 3)."""
        polar = np.stack([np.log(np.linalg.norm(local, axis=-1)), *angles(local)], axis=-1)
        polar = polar[..., None, :] + steps[..., None] * _SIDES
        return np.exp(polar[..., :1]) * directions(polar[..., 1], polar[..., 2])

    def _world(self, local: FloatArray) -> FloatArray:
        return self.array.to_world(local.reshape(-1, 3))
