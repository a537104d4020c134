"""From one start to the nearest local optimum, by an augmented Lagrangian."""

import math
import time

import numpy as np

from swarm_formation.arrays import FloatArray
from swarm_formation.formation.fast.constraints import Penalty
from swarm_formation.formation.fast.goal import SmoothObjective
from swarm_formation.formation.fast.lbfgs import Lbfgs
from swarm_formation.formation.fast.polar import Polar
from swarm_formation.formation.problem import Problem

_STIFFNESS = 50.0  # a drone's pull towards the array overlaps a neighbour by about 1 / this
_STIFFENING = 2.0  # from round to round
_SHARPNESS = 2.0  # of the soft minimum, per nat
_SHARPENING = 3.0
_SHARP_ENOUGH = 100.0
_ROUNDS = 10
ITERATIONS = 40  # in each round
_TOLERANCE = 1e-3  # nats per drone
_POLISH = 20.0  # times finer
_POLISH_ITERATIONS = 300
_OVERLAP = 0.01  # of the penalty's length: small enough to remove at no real cost
_MET_M = 1e-5  # a violation that counts as none


class Descent:
    """Moves every drone's range and angles together. Positions are in the array's frame.

    Args:
        deadline: A reading of `time.perf_counter` after which only `finish` does anything.
        firmness: Above 1 for a start that is already good, which soft limits would only upset.

    Attributes:
        evaluations: Of the goal and its gradient, so far.
    """

    def __init__(
        self,
        problem: Problem,
        goal: SmoothObjective,
        start: FloatArray,
        deadline: float,
        firmness: float = 1,
    ) -> None:
        array = problem.array
        self._goal, self._deadline = goal, deadline
        self._tolerance = _TOLERANCE * len(start)
        self._penalty = Penalty(problem, start, _STIFFNESS * firmness)
        self._sharpness = _SHARPNESS * firmness if goal.objective == "max_min" else math.inf
        ranges = _ranges(problem, start)
        snr = problem.powers * array.antennas / ranges**2
        # At low SNR every rate is small, and so is every slope.
        self._weight = 1.0 if goal.objective == "max_min" else len(snr) / (snr / (1 + snr)).sum()
        # ½ (π s)² (N² − 1) is how sharply the rate falls as a drone leaves its beam.
        beams = (math.pi * array.spacing) ** 2 / 2 * (np.square([1, array.rows, array.columns]) - 1)
        self._polar = Polar(problem.limits, self._penalty.stiffness * ranges**2 + beams[:, None])
        self._lbfgs = Lbfgs(self._polar.low, self._polar.high)
        self._x = self._polar.variables(start)
        self._penalty.update(self._polar.positions(self._x))
        self.evaluations = 0

    def advance(self, iterations: int = ITERATIONS) -> FloatArray:
        """Descend with the present multipliers, to positions that may overlap the limits."""
        self._x = self._lbfgs.minimise(
            self._merit, self._x, iterations, self._tolerance, self._deadline
        )
        return self._polar.positions(self._x)

    def converge(self) -> None:
        """Alternate multiplier steps and descents until the limits are nearly met."""
        local, penalty = self._polar.positions(self._x), self._penalty
        for _ in range(_ROUNDS):
            penalty.update(local, _STIFFENING)
            near = penalty.violation < _OVERLAP * penalty.length
            settled = near and self._lbfgs.converged and self._sharpness > _SHARP_ENOUGH
            if settled or time.perf_counter() > self._deadline:
                return
            self._sharpness *= _SHARPENING if self._sharpness <= _SHARP_ENOUGH else 1.0
            local = self.advance()

    def polish(self) -> None:
        """Converge far more finely, along the narrow valleys of an overloaded array."""
        self._tolerance /= _POLISH
        self.advance(_POLISH_ITERATIONS)
        self.converge()

    def finish(self) -> FloatArray:
        """Positions within the limits, by the move that disturbs the beams least."""
        return _project(self._penalty, self._polar, self._x)

    def _merit(self, x: FloatArray) -> tuple[float, FloatArray]:
        self.evaluations += 1
        jacobian = self._polar.jacobian(x)
        value, slope = self._goal(jacobian[0], self._sharpness)
        cost, gradient = self._penalty(jacobian[0])
        gradient -= self._weight * slope
        return cost - self._weight * value, self._polar.pull_back(jacobian, gradient)


def within_limits(problem: Problem, local: FloatArray) -> tuple[FloatArray, float]:
    """Nearby positions within the limits, whatever their rate, and the violation that is left."""
    penalty = Penalty(problem, local, _STIFFNESS)
    polar = Polar(problem.limits, np.tile(penalty.stiffness * _ranges(problem, local) ** 2, (3, 1)))
    return _project(penalty, polar, polar.variables(local)), penalty.violation


def _project(penalty: Penalty, polar: Polar, x: FloatArray) -> FloatArray:
    """Minimise the penalty alone, for as long as the violation keeps falling."""

    def infeasibility(x: FloatArray) -> tuple[float, FloatArray]:
        jacobian = polar.jacobian(x)
        cost, gradient = penalty(jacobian[0])
        if cost < penalty.negligible:
            return 0.0, np.zeros(len(x))
        return cost, polar.pull_back(jacobian, gradient)

    lbfgs, before = Lbfgs(polar.low, polar.high), math.inf
    while True:
        local = polar.positions(x)
        penalty.update(local)
        if not _MET_M < penalty.violation < 0.8 * before:
            return local
        before = penalty.violation
        x = lbfgs.minimise(infeasibility, x, 100, 1e-4 * penalty.stiffness * before**2, math.inf)


def _ranges(problem: Problem, local: FloatArray) -> FloatArray:
    return np.maximum(np.sqrt((local * local).sum(axis=1)), problem.limits.min_range)
