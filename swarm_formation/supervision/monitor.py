"""Watches what the drones really do, independently of how their plan was made."""

from collections.abc import Hashable, Iterable
from typing import Generic, TypeVar

import numpy as np
from scipy.spatial import cKDTree

from swarm_formation.arrays import FloatArray, IntArray
from swarm_formation.flight.plan import Motion, Plan
from swarm_formation.geometry.segments import norm
from swarm_formation.geometry.separation import Separation

LOOK_AHEAD_S = np.linspace(0.0, 2.0, 5)  # up to about the time that a stop takes
# Gusts and lag cause velocity errors up to this, and the controller undoes them.
HARMLESS_DRIFT_MPS = 0.5
# A pair may come this share of the separation nearer than planned, within these metres. The least
# is the noise of a good position fix; the most is a usual margin.
SLACK_SHARE, SLACK_RANGE_M = 0.1, (0.3, 1.0)

Key = TypeVar("Key", bound=Hashable)


class Debounce(Generic[Key]):
    """Passes on only what has been reported without a break for `delay` seconds."""

    def __init__(self, delay: float) -> None:
        self._delay = delay
        self._since: dict[Key, float] = {}

    def update(self, now: float, reported: Iterable[Key]) -> list[Key]:
        self._since = {key: min(self._since.get(key, now), now) for key in reported}
        return [key for key, since in self._since.items() if now - since >= self._delay]


def tracking_errors(
    planned: Motion, positions: FloatArray, velocities: FloatArray, ages: FloatArray
) -> FloatArray:
    """How far each drone is from its path, less what the age of its report can explain."""
    doubt = np.abs(ages) * norm(planned.velocities - velocities)
    return np.maximum(norm(planned.positions - positions) - doubt, 0.0)


def closing_pairs(
    plan: Plan,
    now: float,
    planned: Motion,
    positions: FloatArray,
    velocities: FloatArray,
    separation: Separation,
) -> IntArray:
    """The pairs that lose their separation within two seconds if their errors persist.

    A pair may always come a slack nearer than planned, or without a margin noise alone would raise
    the alarm.

    Args:
        planned: The plan's motion at `now`.

    Returns:
        Indices, shape (N, 2).
    """
    offsets = positions - planned.positions
    reports_velocity = velocities.any(axis=1, keepdims=True)
    drifts = (velocities - planned.velocities) * reports_velocity
    speeds = norm(drifts)[:, None]
    drifts *= 1.0 - HARMLESS_DRIFT_MPS / np.maximum(speeds, HARMLESS_DRIFT_MPS)
    radius = separation.radius
    slack = min(max(SLACK_SHARE * radius, SLACK_RANGE_M[0]), SLACK_RANGE_M[1])
    errors = norm(offsets) + LOOK_AHEAD_S[-1] * norm(drifts)
    if 2.0 * errors.max(initial=0.0) <= slack:
        return np.zeros((0, 2), dtype=np.intp)

    paths = separation.scaled(plan.positions_at(now + LOOK_AHEAD_S))
    expected = paths + separation.scaled(offsets[:, None] + LOOK_AHEAD_S[:, None] * drifts[:, None])
    # One search serves all moments, which are set far apart on a fourth axis.
    drones, moments = np.indices(paths.shape[:2]).reshape(2, -1)
    paths, expected = paths.reshape(-1, 3), expected.reshape(-1, 3)
    tree = cKDTree(np.column_stack([expected, (2.0 * radius + 1.0) * moments]))
    near = tree.query_pairs(radius, output_type="ndarray")
    if not len(near):
        return np.zeros((0, 2), dtype=np.intp)
    # A pair that began too close loses nothing by being slow to spread out.
    began = _gaps(separation.scaled(plan.positions[:, 0]), drones[near])
    due = np.minimum(_gaps(paths, near), np.where(began < radius, began, np.inf))
    return np.unique(drones[near[_gaps(expected, near) < due - slack]], axis=0)


class RateWatch:
    """Notices when the measured sum rate stays under the prediction."""

    TOLERANCE = 0.1  # of the predicted rate; hovering errors cost far less
    WINDOW_S = 5.0  # long enough to average fading out

    def __init__(self) -> None:
        self.shortfall = 0.0  # the share lost over the last whole window, if above the tolerance
        self.acted_on = False
        self._began: float | None = None
        self._total, self._samples = 0.0, 0

    @property
    def complaint(self) -> str:
        return f"the measured rate is {self.shortfall:.0%} below the prediction"

    def update(self, now: float, measured: float, predicted: float) -> None:
        if self._began is None or now < self._began:
            self._began, self._total, self._samples = now, 0.0, 0
        self._total += 1.0 - measured / max(predicted, 1e-12)
        self._samples += 1
        if now - self._began >= self.WINDOW_S:
            mean = self._total / self._samples
            self.shortfall = mean if mean > self.TOLERANCE else 0.0
            self._began = None


def _gaps(positions: FloatArray, pairs: IntArray) -> FloatArray:
    return norm(positions[pairs[:, 0]] - positions[pairs[:, 1]])
