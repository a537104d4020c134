"""The best formation seen so far, and the descents that try to beat it."""

import math
import time
from dataclasses import dataclass, replace

import numpy as np

from swarm_formation.arrays import BoolArray, FloatArray
from swarm_formation.formation.fast.descent import ITERATIONS, Descent, within_limits
from swarm_formation.formation.fast.goal import SmoothObjective, rate
from swarm_formation.formation.fast.gram import Factored, Radio
from swarm_formation.formation.limits import TOLERANCE_M
from swarm_formation.formation.problem import Problem, Solution
from swarm_formation.radio.links import upper_bound

_JITTER_M = 0.01  # takes a symmetric start off its saddle point
_SPECK_M = 1e-7  # gives two drones at one point a direction in which to part


@dataclass(frozen=True, eq=False)
class Candidate:
    """A formation in the array's frame, and how good it is.

    Attributes:
        excess: Metres by which it breaks the limits on position; 0 if it keeps them.
        shortfall: Nats by which its worst SINR is below the floor; 0 if it is not.
        rate: The objective, as `goal.rate` gives it.
        snr: What each drone's SINR would be without the others.
    """

    local: FloatArray
    excess: float
    shortfall: float
    rate: float
    snr: FloatArray
    log_sinr: FloatArray

    @property
    def feasible(self) -> bool:
        return self.excess == self.shortfall == 0.0

    @property
    def starved(self) -> BoolArray:
        """The drones that are left far behind the best served."""
        best = self.log_sinr.max()
        return self.log_sinr < min(0.3 * best, best) - 1.0

    @property
    def drones_lost(self) -> float:
        """The rate that interference costs behind an LMMSE receiver, in average drones."""
        alone = np.log1p(self.snr)
        return float((alone - np.logaddexp(0.0, self.log_sinr)).sum() / alone.mean())

    def beats(self, other: "Candidate", by: float = 0.0) -> bool:
        """Whether it is better by this share: first at the limits, then the floor, then rate."""
        mine = (self.excess * (1 + by), self.shortfall * (1 + by), -self.rate / (1 + by))
        return mine < (other.excess, other.shortfall, -other.rate)


_NOTHING = Candidate(np.empty((0, 3)), math.inf, math.inf, 0.0, np.empty(0), np.empty(0))


class Record:
    """Judges formations and keeps the best.

    Args:
        deadline: A reading of `time.perf_counter`. It counts only once there is a feasible one.

    Attributes:
        evaluations: Of the objective and its gradient, so far: the measure of work.
    """

    def __init__(self, problem: Problem, rng: np.random.Generator, deadline: float) -> None:
        self.problem, self.rng, self.deadline = problem, rng, deadline
        self.radio = Radio(problem.array, problem.powers)
        self.best = _NOTHING
        self.evaluations = 0
        self._geometry = replace(problem, limits=replace(problem.limits, min_sinr=0.0))
        self._bound = _bound(problem)
        self._history: list[float] = []

    @property
    def gap(self) -> float:
        """The share of the upper bound that the best feasible formation falls short of."""
        return 1.0 - self.best.rate / self._bound if self.best.feasible else 1.0

    @property
    def out_of_time(self) -> bool:
        return self.best.feasible and time.perf_counter() > self.deadline

    def solution(self) -> Solution:
        return Solution(self.problem.array.to_world(self.best.local), tuple(self._history))

    def judge(self, local: FloatArray) -> Candidate:
        """The candidate that results from bringing these positions within the limits."""
        local, violation = within_limits(self._geometry, self.rng.normal(local, _SPECK_M))
        gram, floor = Factored(self.radio, local), self.problem.limits.min_sinr
        shortfall = math.log(floor) - gram.log_sinr.min() if floor else 0.0
        return Candidate(
            local,
            violation if violation > 0.9 * TOLERANCE_M else 0.0,
            shortfall if shortfall > 1e-4 else 0.0,
            rate(gram, self.problem.objective),
            gram.snr,
            gram.log_sinr,
        )

    def offer(self, local: FloatArray) -> Candidate:
        """Judge these positions, and keep them if they are the best yet."""
        candidate = self.judge(local)
        if candidate.beats(self.best):
            self.keep(candidate)
        return candidate

    def keep(self, candidate: Candidate) -> None:
        """Make this the answer, and forget any that were better."""
        self.best = candidate
        if candidate.feasible:
            value = candidate.rate / math.log(2.0)
            if self.problem.objective == "max_min":
                value = 10.0 / math.log(10.0) * float(candidate.log_sinr.min())
            self._history = [*(old for old in self._history if old < value), value]

    def descent(
        self, start: FloatArray, firmness: float = 1.0, errors: FloatArray | None = None
    ) -> Descent:
        """A descent on this problem, ready to run."""
        goal = SmoothObjective(self.radio, self.problem.objective, errors)
        deadline = self.deadline if self.best.feasible else math.inf
        return Descent(self.problem, goal, self.rng.normal(start, _JITTER_M), deadline, firmness)

    def descend(
        self, start: FloatArray, needed: float, probe: int = ITERATIONS, firmness: float = 1.0
    ) -> None:
        """Descend from a start and offer the result, unless it soon falls behind.

        Args:
            needed: The share of the best rate to have reached after `probe` iterations.
        """
        descent = self.descent(start, firmness)
        local = descent.advance(probe)
        # The first round of "max_min" is too soft to tell anything.
        comparable = needed and self.best.feasible and self.problem.objective != "max_min"
        if not comparable or self.rate_at(local) > needed * self.best.rate:
            descent.converge()
            self.offer(descent.finish())
        self.evaluations += descent.evaluations

    def polish(self) -> None:
        """Descend from the best formation once more, and further than usual."""
        goal = SmoothObjective(self.radio, self.problem.objective)
        descent = Descent(self.problem, goal, self.best.local, self.deadline)
        descent.polish()
        self.offer(descent.finish())

    def rate_at(self, local: FloatArray) -> float:
        """The objective at exactly these positions, whatever limits they break."""
        return rate(Factored(self.radio, local), self.problem.objective)


def _bound(problem: Problem) -> float:
    """An upper bound on `goal.rate`."""
    array, powers, count = problem.array, problem.powers, len(problem.powers)
    if problem.objective != "max_min":
        return math.log(2.0) * upper_bound(array, powers, problem.limits.min_range)
    alone = math.log(2.0) * upper_bound(array, powers.min(keepdims=True), problem.limits.min_range)
    shared = -math.log1p(-array.antennas / count) if count > array.antennas else math.inf
    return count * min(alone, shared)
