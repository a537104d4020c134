"""The variables that smoothing solves for: the ways in which the control points may move.

L-BFGS is slow to find changes that are gentle but wide, such as a whole path shifting or a whole
crowd widening. So the variables are scaled to make those changes the easiest. That changes how many
steps the minimum takes to find, but not where it is.
"""

import numpy as np
from scipy.linalg import orth

from swarm_formation.arrays import FloatArray
from swarm_formation.flight.smoothing.draft import Draft
from swarm_formation.flight.smoothing.spline import apply

# Roughly how sharply the penalties curve, for a bend in a path and for a shift of it.
_PENALTY_BENDING = 0.05
_PENALTY_SHIFTING = 0.1
_PENALTY_PARTING = 4.0  # the same for a move of the first or the last free control point
_TOGETHER = 3.0  # how much farther a step moves the swarm as a whole than it moves one drone
_FLAT = 1e-6  # a swarm that is thinner than this share of its size has no extent along that axis


class Modes:
    """A linear map from a vector of amounts to moves of a draft's free control points.

    Args:
        as_one: Allow only moves of the whole swarm: a shift, and growth of its shape at the start
            or at the end. With targets assigned by least squares, the offset between two drones
            at the start never opposes that at the end, so such growth cannot cross their paths.

    Attributes:
        count: The length of the vector.
    """

    def __init__(self, draft: Draft, stiffness: float, as_one: bool) -> None:
        spline, ends = draft.spline, draft.controls[[0, -1]]
        free = np.eye(spline.spans + 3)[:, 3:-3]
        bends = spline.acceleration @ free * spline.step**2
        curvature = (stiffness + _PENALTY_BENDING) * bends.T @ bends
        curvature += _PENALTY_SHIFTING * free.T @ free
        curvature[[0, -1], [0, -1]] += _PENALTY_PARTING
        self._in_time = free @ np.linalg.inv(np.linalg.cholesky(curvature)).T

        self._as_one, self._shape = as_one, ends[0].shape
        if as_one:
            shifts = [np.broadcast_to(axis, self._shape) for axis in np.eye(3)]
            growths = [end * axes for end in ends for axes in ([1.0, 1.0, 0.0], [0.0, 0.0, 1.0])]
            self._whole = orth(np.reshape(shifts + growths, (-1, ends[0].size)).T, _FLAT)
        else:  # Any move that is linear in where a drone starts and ends.
            self._whole = orth(np.column_stack([np.ones(len(ends[0])), *ends]), _FLAT)
        self.count = free.shape[1] * (self._whole.shape[1] if as_one else ends[0].size)

    def moves(self, amounts: FloatArray) -> FloatArray:
        """How far each control point moves, shape (spans + 3, K, 3)."""
        steps = self._in_time @ amounts.reshape(self._in_time.shape[1], -1)
        if self._as_one:
            return (steps @ self._whole.T).reshape(-1, *self._shape)
        return self._favouring_the_whole(steps.reshape(-1, *self._shape))

    def slopes(self, gradient: FloatArray) -> FloatArray:
        """The gradient by the amounts, from that by the control points."""
        steps = apply(self._in_time.T, gradient)
        if self._as_one:
            return (steps.reshape(len(steps), -1) @ self._whole).ravel()
        return self._favouring_the_whole(steps).ravel()

    def _favouring_the_whole(self, steps: FloatArray) -> FloatArray:
        return steps + self._whole @ (_TOGETHER * (self._whole.T @ steps))
