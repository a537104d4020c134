"""A site's channel near a batch of formations, smooth enough to descend on.

Each path has four terms that are nearly linear in its drone's position: the direction times the
range, and ln(amplitude × range). For a straight path the first three are the position itself, and
the last is constant. Their slopes are differences between nearby points.
"""

import numpy as np

from swarm_formation.arrays import BoolArray, ComplexArray, FloatArray, Gram, IntArray
from swarm_formation.formation.fast.gram import XYZ, GramModel, PullBack, Waves
from swarm_formation.formation.fast.survey import EDGE, SILENT, SLIGHT_LOSS, Survey
from swarm_formation.formation.limits import TOLERANCE_M

STRONGEST = 4  # paths of each drone that a descent follows; the rest hardly turn its channel

_DIFFERENCE = 1e-4  # of the range: the step for slopes
_LONGEST_REACH = 0.06  # radians on one linear model: a quarter of an 8 × 8 array's beam
_SHORTEST_REACH = 0.002  # a drone that is blocked this near an edge has no more to gain there
_SHRINKING, _GROWTH = 3.0, 2.0  # of the next step tried on a side that was dark, or lit
_STEEPEST = 3.0  # nats for each range: a steeper gain is a shadow's edge, and soon levels off
_SHARPEST_TURN = 3.0  # a direction's slope is 1 for a straight path; beyond this it is a jump


class LinearPaths(GramModel):
    """Knows nothing of shadows, so each drone may move only as far as they have been ruled out.

    Each refit looks a step ahead on a drone's six sides, and closes those that are dark. It tries a
    shorter step there the next time, so a drone closes in on an edge and slides along it.

    Args:
        factors: Each drone's amplitude times the phases of its strongest paths, shape (K, S, P).
    """

    reach: FloatArray

    def __init__(self, survey: Survey, factors: ComplexArray, local: FloatArray) -> None:
        self._survey, self._factors, self._anchors = survey, factors, local.copy()
        shape, paths = local.shape[:2], factors.shape[2]
        self._terms, self._slopes = np.empty((*shape, paths, 4)), np.empty((*shape, 3, 4 * paths))
        self._steps, self.reach = np.empty((2, *shape, 6))
        self._place(np.ones(shape, dtype=np.bool_), local)

    def refit(self, local: FloatArray) -> FloatArray:
        terms, slopes = self._linearised(local)
        # A move along two sides at once can still cross an edge that runs between them.
        expected, found = (np.exp(2.0 * t[..., 3]).sum(axis=-1) for t in (self._at(local), terms))
        sound = (found >= SLIGHT_LOSS * expected) & self._survey.covers(local)
        self._anchors[sound], self._terms[sound] = local[sound], terms[sound]
        self._slopes[sound] = slopes[sound]
        steps = np.where(self.reach > 0.0, self._steps * _GROWTH, self._steps / _SHRINKING)
        steps[~sound] = self._steps[~sound] / _SHRINKING
        self._steps = steps.clip(_SHORTEST_REACH, _LONGEST_REACH)
        self._look_ahead(np.ones_like(sound))
        return self._anchors.copy()

    def restart(self, local: FloatArray) -> None:
        self._place(np.abs(local - self._anchors).max(axis=-1) > TOLERANCE_M, local)

    def select(self, formations: IntArray) -> None:
        self._anchors, self.reach = self._anchors[formations], self.reach[formations]
        self._terms, self._slopes = self._terms[formations], self._slopes[formations]
        self._steps = self._steps[formations]

    def differentiable_gram(self, local: FloatArray) -> tuple[Gram, PullBack]:
        terms, squares = self._at(local), (local * local) @ XYZ
        lengths = np.sqrt((terms[..., :3] ** 2) @ XYZ + SILENT)[..., None]
        directions = terms[..., :3] / lengths
        amplitudes = np.exp(terms[..., 3]) / np.sqrt(squares)[..., None]
        waves = Waves(self._survey.array, directions, amplitudes)
        rows = combined(self._factors, waves.joined())

        def pull_back(by_gram: Gram) -> FloatArray:
            by_rows = (by_gram @ rows).swapaxes(1, 2)
            by_waves = 2.0 * (self._factors.conj().swapaxes(1, 2) @ by_rows).real
            by_direction, by_level = waves.pull_back(waves.split(by_waves))
            by_direction -= ((by_direction * directions) @ XYZ)[..., None] * directions
            by_terms = np.concatenate([by_direction / lengths, by_level[..., None]], axis=-1)
            gradient = self._slopes @ by_terms.reshape(*local.shape[:2], -1, 1)
            return gradient[..., 0] - (by_level.sum(axis=-1) / squares)[..., None] * local

        return rows @ rows.conj().swapaxes(-1, -2), pull_back

    def _at(self, local: FloatArray) -> FloatArray:
        changes = (local - self._anchors)[..., None, :] @ self._slopes
        return self._terms + changes.reshape(*local.shape[:2], -1, 4)

    def _place(self, drones: BoolArray, local: FloatArray) -> None:
        if drones.any():
            self._anchors[drones], self._steps[drones] = local[drones], _LONGEST_REACH / _GROWTH
            self._terms[drones], self._slopes[drones] = self._linearised(local[drones])
            self._look_ahead(drones)

    def _look_ahead(self, drones: BoolArray) -> None:
        anchors, steps = self._anchors[drones], self._steps[drones]
        amplitudes = self._survey.arrivals(anchors).amplitudes
        lit = self._survey.shares_around(anchors, amplitudes, steps + EDGE) >= SLIGHT_LOSS
        reach = steps * (lit & self._survey.covers(Survey.stepped(anchors, steps)))
        # A drone that is too near a shadow has to back away, as far as the other side allows.
        backing = np.minimum(np.roll(reach, 3, axis=-1), EDGE) * (reach == 0.0)
        if (cornered := backing.any(axis=-1)).any():
            nearby = np.full(6, EDGE)
            shares = self._survey.shares_around(anchors[cornered], amplitudes[cornered], nearby)
            reach[cornered] -= backing[cornered] * (shares < SLIGHT_LOSS)
        self.reach[drones] = reach

    def _linearised(self, local: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The terms, shape (..., P, 4), and their slopes, shape (..., 3, 4P)."""
        ranges = np.linalg.norm(local, axis=-1)[..., None, None]
        points = local[..., None, :] + _DIFFERENCE * ranges * np.eye(4, 3, -1)
        amplitudes, directions = self._survey.arrivals(points)
        distances = np.linalg.norm(points, axis=-1)[..., None, None]
        levels = np.log(np.maximum(amplitudes[..., None] * distances, SILENT))
        terms = np.concatenate([directions * distances, levels], axis=-1)
        strongest = np.argsort(-amplitudes[..., :1, :], axis=-1)[..., :STRONGEST, None]
        terms = np.take_along_axis(terms, strongest, axis=-2)
        slopes = (terms[..., 1:, :, :] - terms[..., :1, :, :]) / (_DIFFERENCE * ranges[..., None])
        slopes[..., :3] *= np.abs(slopes[..., :3]) < _SHARPEST_TURN
        slopes[..., 3] = slopes[..., 3].clip(-_STEEPEST / ranges, _STEEPEST / ranges)
        discounts = self._survey.discounts(local, amplitudes[..., 0, :])
        terms = terms[..., 0, :, :]
        terms[..., 3] += 0.5 * np.log(discounts)[..., None]
        return terms, slopes.reshape(*local.shape, -1)


def combined(factors: ComplexArray, waves: FloatArray) -> ComplexArray:
    """Sums of waves, shape (..., N, P, M), times factors (N, S, P), as rows (..., S, N, M)."""
    return np.ascontiguousarray((factors @ waves.astype(np.complex128)).swapaxes(-2, -3))
