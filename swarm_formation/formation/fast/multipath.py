"""The channel on a site, where a drone has several paths and there are shadows.

Rates are means over a few fixed draws of the paths' phases. The propagation is asked only for
paths, through `survey.py`, so any model will do.
"""

import numpy as np

from swarm_formation.arrays import ComplexArray, FloatArray, Gram
from swarm_formation.formation.fast.gram import Channel, GramModel, Waves
from swarm_formation.formation.fast.linear_paths import STRONGEST, LinearPaths, combined
from swarm_formation.formation.fast.survey import Survey
from swarm_formation.radio.array import AntennaArray
from swarm_formation.radio.propagation import Propagation

_DRONE_DRAWS = 256  # a large swarm averages over its own drones, and needs fewer draws
_FEWEST_DRAWS, _MOST_DRAWS = 2, 8
_JUDGING = 3  # times as many other draws judge a formation, so that luck with a few gains nothing
_COST_OF_A_DRAW = 2.5  # complex arithmetic on all antennas, against a gradient in free space
_FLOOR_HEADROOM = 1.15  # 0.6 dB: about how far a mean over a few draws can be from the true one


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
        self._survey, self._rng = Survey(array, propagation), rng
        count, paths = len(powers), self._survey.arrivals(np.ones(3)).amplitudes.size
        several = min(max(_DRONE_DRAWS // count, _FEWEST_DRAWS), _MOST_DRAWS)
        self.draws = several if paths > 1 else 1
        self.cost = _COST_OF_A_DRAW * self.draws
        amplitudes = np.sqrt(powers)[:, None, None]
        self._factors = amplitudes * self._phases(count, self.draws, min(paths, STRONGEST))
        judging_draws = _JUDGING * self.draws if paths > 1 else 1
        self._judging_factors = amplitudes * self._phases(count, judging_draws, paths)

    def around(self, local: FloatArray) -> GramModel:
        return LinearPaths(self._survey, self._factors, local)

    def gram(self, local: FloatArray) -> Gram:
        rows = self._rows(local, self._judging_factors)
        return rows @ rows.conj().swapaxes(-1, -2)

    def responses(self, points: FloatArray) -> Gram:
        paths = self._judging_factors.shape[2]
        return self._rows(points, self._phases(len(points), self.draws, paths))

    def _rows(self, local: FloatArray, factors: ComplexArray) -> ComplexArray:
        """The rows of Hᵀ, shape (..., S, N, about M), with all paths, discounted at edges."""
        amplitudes, directions = self._survey.arrivals(local)
        amplitudes *= np.sqrt(self._survey.discounts(local, amplitudes))[..., None]
        order = np.argsort(-amplitudes, axis=-1)  # strongest first, as `_phases` has them
        amplitudes = np.take_along_axis(amplitudes, order, axis=-1)
        directions = np.take_along_axis(directions, order[..., None], axis=-2)
        return combined(factors, Waves(self._survey.array, directions, amplitudes).joined())

    def _phases(self, points: int, draws: int, paths: int) -> ComplexArray:
        """Shape (N, S, P). Each path's phases are spread evenly against those of the first."""
        steps = self._rng.random((points, draws, paths)).argsort(axis=1)
        turns = (steps + self._rng.random((points, 1, paths))) / draws
        turns[..., 0] = 0.0
        return np.exp(2j * np.pi * turns)
