"""Cubic B-splines on knots that all drones share."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from swarm_formation.arrays import FloatArray
from swarm_formation.flight.plan import Plan

# SciPy has B-splines too, but importing them takes as long as planning a small flight.
# A span's weights on its four control points, if no end is clamped. Row n multiplies uⁿ.
_UNIFORM = np.array([[1, 4, 1, 0], [-3, 0, 3, 0], [3, -6, 3, 0], [-1, 3, -3, 1]]) / 6.0
_UNIFORM_SLOPES = np.arange(1, 4)[:, None] * _UNIFORM[1:]
# From the three control points at a clamped end to those that give the same curve without clamping.
_UNCLAMPING = np.array([[6.0, -6.0, 1.0], [0.0, 1.5, -0.5], [0.0, 0.0, 1.0]])


@dataclass(frozen=True, eq=False)
class Spline:
    """Evenly spaced knots from `start` for `duration` seconds, with clamped ends.

    The matrices here act on control points of shape (spans + 3, K, 3) through `apply`.
    """

    start: float
    duration: float
    spans: int

    @property
    def step(self) -> float:
        return self.duration / self.spans

    @cached_property
    def knots(self) -> FloatArray:
        """In seconds from the start, each end four times."""
        return np.pad(np.linspace(0.0, self.duration, self.spans + 1), 3, mode="edge")

    @cached_property
    def control_times(self) -> FloatArray:
        """When each control point has most effect, in seconds from the start."""
        return (self.knots[1:-3] + self.knots[2:-2] + self.knots[3:-1]) / 3.0

    @cached_property
    def velocity(self) -> FloatArray:
        """To the control points of velocity, whose hull holds every velocity flown."""
        widths = self.knots[4:-1] - self.knots[1:-4]
        return 3.0 * np.diff(np.eye(self.spans + 3), axis=0) / widths[:, None]

    @cached_property
    def acceleration(self) -> FloatArray:
        """To the acceleration at the knots; it is linear between them."""
        widths = self.knots[4:-2] - self.knots[2:-4]
        return 2.0 * np.diff(self.velocity, axis=0) / widths[:, None]

    def basis(self, elapsed: FloatArray, derivative: int = 0) -> FloatArray:
        """To the position, or its first derivative, at these seconds from the start."""
        steps = np.minimum(elapsed, self.duration) / self.step
        spans = np.minimum(steps.astype(np.intp), self.spans - 1)
        powers = np.vander(steps - spans, 4 - derivative, increasing=True)
        weights = np.zeros((len(steps), self.spans + 3))
        local = powers @ (_UNIFORM_SLOPES / self.step if derivative else _UNIFORM)
        np.put_along_axis(weights, spans[:, None] + np.arange(4), local, axis=1)
        for from_end in weights, weights[:, ::-1]:
            from_end[:, :3] = from_end[:, :3] @ _UNCLAMPING
        return weights

    def stretched(self, factor: float) -> "Spline":
        return replace(self, duration=self.duration * factor)

    def plan(self, controls: FloatArray) -> Plan:
        """The same curves, exactly, as waypoints at the knots. They must end at rest."""
        elapsed = self.knots[3:-3]
        positions = apply(self.basis(elapsed), controls)
        velocities = apply(self.basis(elapsed, 1), controls - controls[0])
        positions[0], positions[-1], velocities[-1] = controls[0], controls[-1], 0.0
        return Plan.in_step(
            self.start + elapsed, positions.swapaxes(0, 1), velocities.swapaxes(0, 1)
        )


def apply(matrix: FloatArray, points: FloatArray) -> FloatArray:
    """A matrix times points of shape (N, K, 3), along their first axis."""
    return (matrix @ points.reshape(len(points), -1)).reshape(len(matrix), *points.shape[1:])
