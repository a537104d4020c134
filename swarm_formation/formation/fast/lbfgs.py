"""L-BFGS within bounds.

SciPy's L-BFGS-B spends longer on an iteration than a small swarm's gradient takes, and forgets its
curvature whenever the multipliers change. This one keeps it from call to call.
"""

import time
from collections.abc import Callable

import numpy as np
from scipy.linalg.blas import daxpy, ddot, idamax

from swarm_formation.arrays import BoolArray, FloatArray

Function = Callable[[FloatArray], tuple[float, FloatArray]]

_MEMORY = 10
_PATIENCE = 4  # iterations over which progress is judged
_PROMISE = 0.2  # of the tolerance: a step that promises less is not worth taking
_ARMIJO = 1e-4
_BACKTRACKS = 12


class Lbfgs:
    """Minimises a series of similar functions of variables scaled so that 1 is a long step.

    Attributes:
        converged: Whether the last call stopped for lack of progress.
    """

    def __init__(self, low: FloatArray, high: FloatArray) -> None:
        self._low, self._high = low, high
        self._memory = np.empty((0, 2, len(low)))  # moves and changes of gradient, newest first
        self.converged = False

    def minimise(
        self, function: Function, x: FloatArray, iterations: int, tolerance: float, deadline: float
    ) -> FloatArray:
        """Descend until a few iterations gain less than `tolerance`, or a limit is reached."""
        value, gradient = function(x)
        values, self.converged = [value], False
        while not self.converged and len(values) <= iterations and time.perf_counter() < deadline:
            free = np.where(gradient > 0.0, x > self._low, x < self._high)
            step = self._step(gradient, free)
            if len(self._memory) > 1 and -ddot(gradient, step) < _PROMISE * tolerance:
                self.converged = True
                break
            found = self._line_search(function, x, value, gradient, step)
            if found is None:
                self.converged = not len(self._memory) or not gradient.any()
                self._memory = self._memory[:0]
                continue
            lesson = [[found[0] - x, found[2] - gradient]]
            self._memory = np.concatenate([lesson, self._memory[: _MEMORY - 1]])
            x, value, gradient = found
            values.append(value)
            self.converged = len(values) > _PATIENCE and values[-1 - _PATIENCE] - value < tolerance
        return x

    def _step(self, gradient: FloatArray, free: BoolArray) -> FloatArray:
        """The two-loop recursion, in the variables that no bound holds."""
        step, terms, scale = -gradient * free, [], 0.0
        memory = self._memory * free
        for move, change in zip(memory[:, 0], memory[:, 1], strict=True):
            curvature, size = ddot(move, change), ddot(change, change)
            if curvature > 1e-6 * size:
                weight = ddot(move, step) / curvature
                step = daxpy(change, step, len(step), -weight)
                terms.append((move, change, curvature, weight))
                scale = scale or curvature / size
        step *= scale or 0.5
        for move, change, curvature, weight in reversed(terms):
            step = daxpy(move, step, len(step), weight - ddot(change, step) / curvature)
        return step

    def _line_search(
        self,
        function: Function,
        x: FloatArray,
        value: float,
        gradient: FloatArray,
        step: FloatArray,
    ) -> tuple[FloatArray, float, FloatArray] | None:
        """Backtrack along the step, bent at the bounds, to a sufficient decrease."""
        longest = abs(step[idamax(step)])
        if longest < 1e-9:
            return None
        length = 1.0 / max(longest, 1.0)
        for _ in range(_BACKTRACKS):
            trial = np.minimum(np.maximum(x + length * step, self._low), self._high)
            slope = ddot(gradient, trial - x)
            if not slope < -1e-15:
                length *= 0.3
                continue
            new_value, new_gradient = function(trial)
            if new_value <= value + _ARMIJO * slope:
                return trial, new_value, new_gradient
            length *= max(0.1, 0.5 * slope / (slope + value - new_value))
        return None
