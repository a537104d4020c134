"""The optimiser's variables, in which the limits on range and angle are plain bounds."""

import math
from collections.abc import Callable

import numpy as np

from swarm_formation.arrays import FloatArray, IntArray
from swarm_formation.formation.limits import Limits
from swarm_formation.geometry.shapes import FAR_M
from swarm_formation.radio.array import angles


class Polar:
    """Each drone's log range, elevation and azimuth in B formations, scaled, with shape (B, 3K).

    Args:
        curvatures: Roughly the second derivative in each of the three, shape (B, 3, K). The
            variables are scaled to make it 1.
    """

    def __init__(self, limits: Limits, curvatures: FloatArray) -> None:
        self._units = curvatures**-0.5
        azimuth = limits.max_azimuth if limits.max_azimuth < math.pi else math.inf
        farthest = max(min(limits.max_range, FAR_M), limits.min_range)
        self._low = np.array([[math.log(limits.min_range)], [-limits.max_elevation], [-azimuth]])
        self._high = np.array([[math.log(farthest)], [limits.max_elevation], [azimuth]])

    def select(self, formations: IntArray) -> None:
        self._units = self._units[formations]

    def rescale(self, formations: IntArray, curvatures: FloatArray) -> None:
        self._units[formations] = curvatures**-0.5

    def variables(
        self, local: FloatArray, reach: FloatArray | None = None
    ) -> tuple[FloatArray, FloatArray, FloatArray]:
        """The nearest variables within the bounds, and the lower and upper bounds.

        Args:
            local: Positions in the array's frame, shape (B, K, 3).
            reach: Also bound each drone by this: see `GramModel.reach`.
        """
        low, high = self._low, self._high
        ranges = np.maximum(np.linalg.norm(local, axis=2), 1e-9)
        polar = np.minimum(np.maximum(np.stack([np.log(ranges), *angles(local)], 1), low), high)
        if reach is not None:
            down, up = np.split(reach.swapaxes(1, 2), 2, axis=1)
            low, high = (np.clip(end, low, high) for end in (polar - down, polar + up))
            polar = np.clip(polar, low, high)
        x, low, high = ((each / self._units).reshape(len(local), -1) for each in (polar, low, high))
        return x, low, high

    def positions(self, x: FloatArray) -> tuple[FloatArray, Callable[[FloatArray], FloatArray]]:
        """The positions, and what takes a gradient by them to a gradient by the variables."""
        polar = x.reshape(self._units.shape) * self._units
        # As complex numbers: level + j height, and then forward + j left.
        upright = np.exp(polar[:, 0] + 1j * polar[:, 1])
        heading = np.exp(1j * polar[:, 2])
        plan = upright.real * heading
        local = np.empty((*plan.shape, 3))
        local[..., 0], local[..., 1], local[..., 2] = plan.real, plan.imag, upright.imag

        def pull_back(gradient: FloatArray) -> FloatArray:
            by_plan = (gradient[..., 0] + 1j * gradient[..., 1]) * heading.conj()
            by_upright = (by_plan.real + 1j * gradient[..., 2]) * upright.conj()
            polar[:, 0], polar[:, 1] = by_upright.real, by_upright.imag
            polar[:, 2] = by_plan.imag * upright.real
            return (polar * self._units).reshape(x.shape)

        return local, pull_back
