"""Each objective as a smooth function of the positions, with its exact gradient."""

import math

import numpy as np

from swarm_formation.formation.fast.gram import Factored, Radio
from swarm_formation.formation.problem import Problem
from swarm_formation.radio.types import FloatArray

_SHARPNESS = 4.0  # of the soft minimum, per nat of SINR
_FLOOR_STIFFNESS = 4.0
FLOOR_SLACK = 2e-3  # nats by which to aim above the floor


class Goal:
    """What to maximise, in nats, with the multipliers of the terms that depend on SINR."""

    def __init__(self, problem: Problem, errors: FloatArray | None = None) -> None:
        self.radio = Radio(problem.array, problem.powers)
        self.objective = problem.objective
        self._errors = errors
        floor = problem.limits.min_sinr
        self._floor = math.log(floor) + FLOOR_SLACK if floor else None
        self._floor_shifts = np.zeros(len(problem.powers))
        self._floor_stiffness = _FLOOR_STIFFNESS
        self._priorities = np.zeros(len(problem.powers))

    def __call__(self, local: FloatArray) -> tuple[float, FloatArray]:
        if self._errors is None:
            value, gradient = self._objective(local)
        else:
            values, gradients = zip(
                *(self._objective(local + e) for e in self._errors), strict=True
            )
            value, gradient = float(np.mean(values)), np.mean(gradients, axis=0)
        return value, gradient

    def _objective(self, local: FloatArray) -> tuple[float, FloatArray]:
        gram = Factored(self.radio, local)
        if self.objective == "sic":
            return gram.log_det, gram.gradient(gram.inverse)
        errors = gram.inverse.diagonal()
        if self.objective == "tin":
            value, weights = -float(np.log(errors).sum()), 1.0 / errors
        else:
            sinr = np.maximum(1 / errors - 1, 1e-12)
            terms = (sinr / sinr.min()) ** -_SHARPNESS
            value = len(sinr) * (np.log(sinr.min()) - np.log(terms.mean()) / _SHARPNESS)
            weights = terms / terms.mean() / (sinr * errors**2)
        return value, gram.gradient(np.dot(gram.inverse * weights, gram.inverse))
