"""The optimiser's variables, in which the limits on range and angle are plain bounds."""

import math

import numpy as np

from swarm_formation.arrays import FloatArray
from swarm_formation.formation.limits import Limits
from swarm_formation.radio.array import angles

_FARTHEST_M = 1e7  # keeps an unlimited range finite


class Polar:
    """Each drone's log range, elevation and azimuth, scaled and flattened to shape (3K,).

    Args:
        curvatures: Roughly the second derivative in each of the three, shape (3, K). The
            variables are scaled to make it 1.
    """

    def __init__(self, limits: Limits, curvatures: FloatArray) -> None:
        self._units = units = curvatures**-0.5
        self._zeros = np.zeros(units.shape[1])
        azimuth = limits.max_azimuth if limits.max_azimuth < math.pi else math.inf
        farthest = max(min(limits.max_range, _FARTHEST_M), limits.min_range)
        low = [[math.log(limits.min_range)], [-limits.max_elevation], [-azimuth]]
        high = [[math.log(farthest)], [limits.max_elevation], [azimuth]]
        self.low, self.high = (low / units).ravel(), (high / units).ravel()

    def variables(self, local: FloatArray) -> FloatArray:
        """The nearest variables within the bounds, for positions in the array's frame."""
        log_ranges = np.log(np.maximum(np.linalg.norm(local, axis=1), 1e-9))
        polar = np.array([log_ranges, *angles(local)])
        return np.clip((polar / self._units).ravel(), self.low, self.high)

    def positions(self, x: FloatArray) -> FloatArray:
        return self.jacobian(x)[0]

    def jacobian(self, x: FloatArray) -> FloatArray:
        """How each drone moves with its log range, elevation and azimuth, shape (3, K, 3).

        The first of the three is also its position.
        """
        polar = x.reshape(3, -1) * self._units
        cos, sin, ranges = np.cos(polar), np.sin(polar), np.exp(polar[0])
        level, height, ahead, aside = ranges * cos[1], ranges * sin[1], cos[2], sin[2]
        forward, left, down = level * ahead, level * aside, -height
        outward = forward, left, height
        upward = down * ahead, down * aside, level
        leftward = -left, forward, self._zeros
        return np.array([outward, upward, leftward]).transpose(0, 2, 1)

    def pull_back(self, jacobian: FloatArray, gradient: FloatArray) -> FloatArray:
        """A gradient by position as a gradient by the variables."""
        return (np.einsum("akd,kd->ak", jacobian, gradient) * self._units).ravel()
