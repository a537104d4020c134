"""L-BFGS within bounds, for a batch of functions in step.

SciPy's L-BFGS-B takes one function at a time, and forgets its curvature whenever the multipliers
change. `python -m benchmarks.formation lbfgs` measures what that would cost.
"""

import time
from collections import deque
from collections.abc import Callable

import numpy as np

from swarm_formation.arrays import FloatArray, IntArray

# From B points, shape (B, N), to their values, shape (B,), and their gradients.
Function = Callable[[FloatArray], tuple[FloatArray, FloatArray]]

_MEMORY = 12  # pairs of a move and a change of gradient; more hardly saves an iteration
_PATIENCE = 4  # iterations over which progress is judged, since a single one may be refused
_SUFFICIENT = 1e-4  # the usual share of the promised decrease that a step must deliver
_FIRST_SCALE = 0.5  # of the inverse Hessian: two drones that repel each other both move
_SHORTER, _LONGER = 0.5, 3.0  # what a refused and an accepted step do to the next one's length
_FLATTEST = 1e-6  # a pair with less curvature than this would ask for an enormous step
_LEAST_DIAGONAL = 1e-12  # of the Hessian, which rounding can take to zero or below on a plain slope


class Lbfgs:
    """Minimises a series of similar functions, of variables scaled so that 1 is a long step.

    An iteration evaluates each point once. There is no line search, which would keep the others
    waiting: a point whose step fails stays put, learns from it, and tries a shorter one.

    Attributes:
        x: The B points, shape (B, N).
        low, high: Their bounds, of the same shape.
        values: The function at `x`, shape (B,).
        converged: Whether the last call stopped because no point made progress.
    """

    def __init__(self, x: FloatArray, low: FloatArray, high: FloatArray) -> None:
        batch, size = x.shape
        self.x, self.low, self.high = x, low, high
        self.values, self.converged = np.zeros(batch), False
        self._moves, self._changes = np.zeros((2, batch, _MEMORY, size))
        # The compact form of Byrd, Nocedal and Schnabel. R holds moveᵢ · changeⱼ for each pair i
        # that is no newer than j. An empty slot has a row and a column of zeros in R⁻¹.
        self._r_inverse = np.zeros((batch, _MEMORY, _MEMORY))
        self._curvatures = np.zeros((batch, _MEMORY, 1))
        self._scales = np.full((batch, size), _FIRST_SCALE)
        self._oldest = 0

    def select(self, points: IntArray) -> None:
        """Go on with only these points."""
        for name, value in vars(self).items():
            if isinstance(value, np.ndarray):
                setattr(self, name, value[points])

    def forget(self, points: IntArray) -> None:
        """Drop the pairs that these points have learnt, because they have jumped."""
        self._r_inverse[points] = 0.0

    def minimise(
        self,
        function: Function,
        iterations: int,
        tolerance: float,
        deadline: float,
        longest: FloatArray | float = 1.0,
    ) -> None:
        """Descend until a few iterations gain no point `tolerance`, or a limit is reached.

        Args:
            longest: The most that one step may change a variable, for all points or for each.
        """
        values, gradients = function(self.x)
        recent, lengths = deque([values], _PATIENCE + 1), np.ones(len(values))
        x, self.converged = self.x, not gradients.any()
        for _ in range(iterations):
            if self.converged or time.perf_counter() > deadline:
                break
            free = np.where(gradients > 0.0, x > self.low, x < self.high)
            step = self._times_inverse_hessian(gradients * free) * free
            step *= (lengths / np.maximum(np.abs(step).max(axis=1) / longest, 1.0))[:, None]
            trial = np.minimum(np.maximum(x - step, self.low), self.high)
            new_values, new_gradients = function(trial)
            move = trial - x
            better = new_values <= values + _SUFFICIENT * np.minimum(_dot(gradients, move), 0.0)
            self._learn(move, (new_gradients - gradients) * free)
            if not better.all():
                trial[~better], new_gradients[~better] = x[~better], gradients[~better]
                new_values = np.where(better, new_values, values)
            lengths = np.minimum(lengths * np.where(better, _LONGER, _SHORTER), 1.0)
            x, values, gradients = trial, new_values, new_gradients
            recent.append(values)
            stalled = len(recent) > _PATIENCE and (recent[0] - values).max() < tolerance
            self.converged = stalled or not gradients.any()
        self.x, self.values = x, values

    def _times_inverse_hessian(self, gradients: FloatArray) -> FloatArray:
        """The two-loop recursion, with each loop as three products."""
        vectors = gradients[:, :, None]
        first = self._r_inverse @ (self._moves @ vectors)
        vectors = (vectors - self._changes.swapaxes(1, 2) @ first) * self._scales[:, :, None]
        second = self._r_inverse.swapaxes(1, 2) @ (
            self._curvatures * first - self._changes @ vectors
        )
        return (vectors + self._moves.swapaxes(1, 2) @ second)[:, :, 0]

    def _learn(self, move: FloatArray, change: FloatArray) -> None:
        """Put this pair in the place of the oldest."""
        slot, self._oldest = self._oldest, (self._oldest + 1) % _MEMORY
        self._moves[:, slot], self._changes[:, slot] = move, change
        products = self._moves @ change[:, :, None]
        curvature, size = products[:, slot, 0], _dot(change, change)
        usable = curvature > _FLATTEST * size + 1e-100
        inverse = usable / np.where(usable, curvature, 1.0)
        self._r_inverse[:, slot] = 0.0
        self._r_inverse[:, :, slot] = (self._r_inverse @ products)[:, :, 0] * -inverse[:, None]
        self._r_inverse[:, slot, slot], self._curvatures[:, slot, 0] = inverse, curvature
        # The diagonal of a BFGS update, after Gilbert and Lemaréchal. It finds each variable's
        # scale, which differs a hundredfold between a drone that is hemmed in and one that is not.
        hessian = (_dot(change, change * self._scales) * inverse)[:, None] / self._scales
        pushed = hessian * move
        hessian += (
            change * change * inverse[:, None]
            - pushed * pushed / (_dot(pushed, move) + 1e-300)[:, None]
        )
        np.divide(
            1.0, np.maximum(hessian, _LEAST_DIAGONAL), out=self._scales, where=usable[:, None]
        )


def _dot(first: FloatArray, second: FloatArray) -> FloatArray:
    return (first[:, None] @ second[:, :, None])[:, 0, 0]
