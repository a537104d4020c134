"""The channel on a site, where a drone has several paths and there are shadows.

Rates are means over a few fixed draws of the paths' phases. The propagation is asked only for
paths, so any model will do: its slopes are differences between nearby points.
"""

from typing import NamedTuple

import numpy as np

from swarm_formation.arrays import BoolArray, ComplexArray, FloatArray, Gram, IntArray
from swarm_formation.formation.fast.gram import XYZ, Channel, GramModel, PullBack, Waves
from swarm_formation.radio.array import AntennaArray
from swarm_formation.radio.propagation import Propagation

_DRONE_DRAWS = 192  # a large swarm averages over its own drones, and needs fewer draws
_FEWEST_DRAWS, _MOST_DRAWS = 2, 8
_JUDGING = 3  # times as many other draws judge a formation, so that luck with a few gains nothing
_STRONGEST = 4  # paths of each drone that a descent follows; the rest hardly turn its channel
_COST_OF_A_DRAW = 2.5  # complex arithmetic on all antennas, against a gradient in free space
_FLOOR_HEADROOM = 1.15  # 0.6 dB: about how far a mean over a few draws can be from the true one
# Lengths are shares of a drone's range, since shadows widen with it.
_EDGE = 0.02  # how far to stay from a shadow, whose edge neither a map nor a drone has exactly
_DIFFERENCE = 1e-4  # the step for slopes
_REACH = 0.06  # the most that a drone moves on one linear model: a quarter of an 8 × 8 array's beam
_SLIGHT_LOSS = 0.7  # a drop in power of under 1.5 dB is the slope of a pattern, not a shadow
_DEEPEST_DISCOUNT = 0.01  # a drone on an edge still counts a little, since it still interferes
_STEEPEST = 2.0 / _EDGE  # nats for each range: a steeper slope is a jump between two points
_SHARPEST_TURN = 3.0  # the same for a path's direction, whose slope is 1 for a straight path
_SILENT = 1e-12  # the amplitude of a missing path, so that it has a logarithm


class Arrivals(NamedTuple):
    """Amplitudes, shape (..., P), and directions in the array's frame, shape (..., P, 3)."""

    amplitudes: FloatArray
    directions: FloatArray


class MultipathChannel(Channel):
    """Any propagation. A drone next to a shadow is valued as if it were in it."""

    floor_headroom = _FLOOR_HEADROOM

    def __init__(
        self,
        array: AntennaArray,
        powers: FloatArray,
        propagation: Propagation,
        rng: np.random.Generator,
    ) -> None:
        self.array, self._propagation, self._rng = array, propagation, rng
        count, paths = len(powers), self._arrivals(np.ones(3)).amplitudes.size
        several = min(max(_DRONE_DRAWS // count, _FEWEST_DRAWS), _MOST_DRAWS)
        self.draws = several if paths > 1 else 1
        self.cost = _COST_OF_A_DRAW * self.draws
        amplitudes = np.sqrt(powers)[:, None, None]
        self.factors = amplitudes * self._phases(count, self.draws, min(paths, _STRONGEST))
        judging_draws = _JUDGING * self.draws if paths > 1 else 1
        self._judging_factors = amplitudes * self._phases(count, judging_draws, paths)

    def around(self, local: FloatArray) -> GramModel:
        return LinearPaths(self, local)

    def gram(self, local: FloatArray) -> Gram:
        rows = self._rows(local, self._judging_factors)
        return rows @ rows.conj().swapaxes(-1, -2)

    def responses(self, points: FloatArray) -> Gram:
        paths = self._judging_factors.shape[2]
        return self._rows(points, self._phases(len(points), self.draws, paths))

    def linearised(self, local: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Each drone's strongest paths, in terms that are nearly linear in its position.

        They are the direction times the range, and ln(amplitude × range). For a straight path the
        first is the position itself, and the second is constant.

        Returns:
            The terms, shape (B, K, P, 4), and their slopes, shape (B, K, 3, P, 4).
        """
        ranges = np.linalg.norm(local, axis=-1)[..., None, None]
        points = local[..., None, :] + _DIFFERENCE * ranges * np.eye(4, 3, -1)
        amplitudes, directions = self._arrivals(points)
        distances = np.linalg.norm(points, axis=-1)[..., None, None]
        levels = np.log(np.maximum(amplitudes[..., None] * distances, _SILENT))
        terms = np.concatenate([directions * distances, levels], axis=-1)
        strongest = np.argsort(-amplitudes[..., :1, :], axis=-1)[..., :_STRONGEST, None]
        terms = np.take_along_axis(terms, strongest, axis=-2)
        slopes = (terms[..., 1:, :, :] - terms[..., :1, :, :]) / (_DIFFERENCE * ranges[..., None])
        slopes[..., :3] *= np.abs(slopes[..., :3]) < _SHARPEST_TURN
        slopes[..., 3] *= np.abs(slopes[..., 3]) * ranges < _STEEPEST
        terms = terms[..., 0, :, :]
        terms[..., 3] += 0.5 * np.log(self._discounts(local, amplitudes[..., 0, :]))[..., None]
        return terms, slopes

    def covers(self, local: FloatArray) -> BoolArray:
        world = self.array.to_world(local.reshape(-1, 3))
        return self._propagation.covers(world).reshape(local.shape[:-1])

    def _rows(self, local: FloatArray, factors: ComplexArray) -> ComplexArray:
        """The rows of Hᵀ, shape (..., S, N, about M), with all paths, discounted at edges."""
        amplitudes, directions = self._arrivals(local)
        amplitudes = amplitudes * np.sqrt(self._discounts(local, amplitudes))[..., None]
        # Of two paths the weaker takes the phases that are spread evenly, whichever column it has.
        order = np.argsort(np.argsort(-amplitudes, axis=-1), axis=-1)[..., None, :]
        factors = np.take_along_axis(
            np.broadcast_to(factors, (*local.shape[:-1], *factors.shape[1:])), order, -1
        )
        return _combined(factors, Waves(self.array, directions, amplitudes).joined())

    def _discounts(self, local: FloatArray, amplitudes: FloatArray) -> FloatArray:
        """The share of its power that each point keeps a short way off, in the worst direction."""
        steps = np.concatenate([self.array.rotation, -self.array.rotation])
        around = (
            local[..., None, :] + _EDGE * np.linalg.norm(local, axis=-1)[..., None, None] * steps
        )
        powers = (self._arrivals(around).amplitudes ** 2).sum(axis=-1)
        weakest = powers.min(axis=-1, where=self.covers(around), initial=np.inf)
        here = np.maximum((amplitudes**2).sum(axis=-1), _SILENT**2)
        return np.clip(weakest / (_SLIGHT_LOSS * here), _DEEPEST_DISCOUNT, 1.0)

    def _arrivals(self, local: FloatArray) -> Arrivals:
        gains, directions = self._propagation.paths(
            self.array, self.array.to_world(local.reshape(-1, 3))
        )
        shape = (*local.shape[:-1], -1)
        return Arrivals(np.abs(gains).reshape(shape), directions.reshape(*shape, 3))

    def _phases(self, points: int, draws: int, paths: int) -> ComplexArray:
        """Shape (N, S, P). Each path's phases are spread evenly against those of the first."""
        turns = self._rng.random((points, draws, paths)).argsort(axis=1)
        turns = (turns + self._rng.random((points, 1, paths))) / draws
        turns[..., 0] = 0.0
        return np.exp(2j * np.pi * turns)


class LinearPaths(GramModel):
    """Each path's direction and gain as linear functions of its drone's position.

    A descent on this is smooth and needs no ray tracing. It knows nothing of shadows, so each drone
    has a trust region: one that has walked into a shadow goes back, and may then move less far.
    """

    reach: FloatArray

    def __init__(self, channel: MultipathChannel, local: FloatArray) -> None:
        self._channel, self._anchors = channel, local.copy()
        self._terms, self._slopes = channel.linearised(local)
        self.reach = _REACH * np.linalg.norm(local, axis=-1)

    def refit(self, local: FloatArray) -> FloatArray:
        terms, slopes = self._channel.linearised(local)
        expected, found = (np.exp(2.0 * t[..., 3]).sum(axis=-1) for t in (self._at(local), terms))
        misled = (found < _SLIGHT_LOSS * expected) | ~self._channel.covers(local)
        longest = _REACH * np.linalg.norm(local, axis=-1)
        # No descent leaves its box of ± reach. A drone that has was put there on purpose.
        jumped = np.linalg.norm(local - self._anchors, axis=-1) > 2.0 * self.reach
        moved = jumped | ~misled
        self._anchors[moved], self._terms[moved] = local[moved], terms[moved]
        self._slopes[moved] = slopes[moved]
        grown = np.where(jumped, longest, np.minimum(1.5 * self.reach, longest))
        self.reach = np.where(moved, grown, np.maximum(self.reach / 3.0, _DIFFERENCE * longest))
        return self._anchors.copy()

    def select(self, formations: IntArray) -> None:
        self._anchors, self.reach = self._anchors[formations], self.reach[formations]
        self._terms, self._slopes = self._terms[formations], self._slopes[formations]

    def differentiable_gram(self, local: FloatArray) -> tuple[Gram, PullBack]:
        terms, squares, factors = self._at(local), (local * local) @ XYZ, self._channel.factors
        lengths = np.sqrt((terms[..., :3] ** 2) @ XYZ + _SILENT)[..., None]
        directions = terms[..., :3] / lengths
        amplitudes = np.exp(terms[..., 3]) / np.sqrt(squares)[..., None]
        waves = Waves(self._channel.array, directions, amplitudes)
        rows = _combined(factors, waves.joined())

        def pull_back(by_gram: Gram) -> FloatArray:
            by_rows = (by_gram @ rows).swapaxes(1, 2)
            by_waves = 2.0 * (factors.conj().swapaxes(1, 2) @ by_rows).real
            by_direction, by_level = waves.pull_back(waves.split(by_waves))
            by_direction -= ((by_direction * directions) @ XYZ)[..., None] * directions
            by_terms = np.concatenate([by_direction / lengths, by_level[..., None]], axis=-1)
            gradient = self._flat_slopes @ by_terms.reshape(*local.shape[:2], -1, 1)
            return gradient[..., 0] - (by_level.sum(axis=-1) / squares)[..., None] * local

        return rows @ rows.conj().swapaxes(-1, -2), pull_back

    @property
    def _flat_slopes(self) -> FloatArray:
        return self._slopes.reshape(*self._slopes.shape[:3], -1)

    def _at(self, local: FloatArray) -> FloatArray:
        changes = (local - self._anchors)[..., None, :] @ self._flat_slopes
        return self._terms + changes.reshape(*local.shape[:2], -1, 4)


def _combined(factors: ComplexArray, waves: FloatArray) -> ComplexArray:
    """Sums of waves, shape (..., N, P, M), times factors (..., N, S, P), as (..., S, N, M)."""
    return np.ascontiguousarray((factors @ waves.astype(np.complex128)).swapaxes(-2, -3))
