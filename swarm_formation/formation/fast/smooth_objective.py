"""The objective and the floor on SINR as one smooth function of the positions."""

import math

import numpy as np

from swarm_formation.arrays import FloatArray, IntArray
from swarm_formation.formation.fast.gram import Factored, GramModel
from swarm_formation.formation.objective import Objective, log_sinr

_FLOOR_PAD = 4e-3  # nats: aim 0.02 dB above the floor, since the last projection costs a little


class SmoothObjective:
    """What a descent maximises, in nats, for B formations in the array's frame.

    The floor is a term of an augmented Lagrangian on ln SINR, like those in `constraints.py`. It
    stands here because it shares the objective's Cholesky factor.

    Args:
        floor: On each drone's linear SINR; 0 for none.
        errors: Displacements over which to average, shape (E, K, 3). B must then be 1.

    Attributes:
        sharpness: See `Objective.smooth`.
        weight: Multiplies the objective.
        floor_stiffness: Of the floor's penalty, per squared nat.
    """

    def __init__(
        self,
        model: GramModel,
        objective: Objective,
        floor: float = 0.0,
        errors: FloatArray | None = None,
    ) -> None:
        self.model, self.objective, self._errors = model, objective, errors
        self.sharpness = self.weight = self.floor_stiffness = 1.0
        self._floor = math.log(floor) + _FLOOR_PAD if floor else None
        self._shifts = np.zeros((1, 1))

    def __call__(self, local: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The value, shape (B,), and its gradient, shape (B, K, 3)."""
        if self._errors is None:
            return self._evaluate(local, self._floor is not None, self.weight)
        value, gradient = self._evaluate(local + self._errors, False, self.weight)
        value, gradient = value.mean(keepdims=True), gradient.mean(axis=0, keepdims=True)
        if self._floor is None:
            return value, gradient
        cost, slope = self._evaluate(local, True, 0.0)  # the floor binds the exact positions
        return value + cost, gradient + slope

    @property
    def on_the_floor(self) -> FloatArray:
        """The penalty of formations that meet the floor exactly, which the shifts cause."""
        return 0.5 * self.floor_stiffness * (self._shifts**2).sum(axis=1)

    def update(self, local: FloatArray, growth: float | None = None) -> FloatArray:
        """As `Penalty.update`. Returns the nats by which each formation misses the floor."""
        if self._floor is None:
            return np.zeros(len(local))
        rates = Factored(self.model.differentiable_gram(local)[0]).lmmse_rates
        shortfalls = self._floor - log_sinr(rates.mean(axis=1))[0]
        self._shifts = np.maximum(shortfalls + self._shifts, 0.0) / (growth or math.inf)
        self.floor_stiffness *= growth or 1.0
        return shortfalls.max(axis=1) - _FLOOR_PAD / 2.0

    def select(self, formations: IntArray) -> None:
        self.model.select(formations)
        if len(self._shifts) > 1:
            self._shifts = self._shifts[formations]

    def _evaluate(
        self, local: FloatArray, floored: bool, weight: float
    ) -> tuple[FloatArray, FloatArray]:
        gram, pull_back = self.model.differentiable_gram(local)
        factored, cancels = Factored(gram), self.objective.cancels
        value, slopes = self.objective.smooth(factored.rates(cancels), self.sharpness)
        value, by_gram = weight * value, factored.by_gram(weight * slopes, cancels)
        if floored and self._floor is not None:
            levels, by_rate = log_sinr(factored.lmmse_rates.mean(axis=1))
            excess = np.maximum(self._floor - levels + self._shifts, 0.0)
            value -= 0.5 * self.floor_stiffness * (excess * excess).sum(axis=1)
            pulls = self.floor_stiffness * excess * by_rate / gram.shape[1]
            by_gram += factored.by_gram(pulls[:, None], False)
        return value, pull_back(by_gram)
