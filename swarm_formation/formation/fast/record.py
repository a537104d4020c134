"""Judging formations, and keeping the best so far."""

import math
import time
from dataclasses import dataclass

import numpy as np

from swarm_formation.arrays import BoolArray, FloatArray
from swarm_formation.formation.fast.descent import Descent, within_limits
from swarm_formation.formation.fast.free_space import DirectChannel
from swarm_formation.formation.fast.gram import Channel, Factored
from swarm_formation.formation.fast.multipath import MultipathChannel
from swarm_formation.formation.fast.smooth_objective import SmoothObjective
from swarm_formation.formation.limits import TOLERANCE_M, violations
from swarm_formation.formation.objective import Objective, log_sinr, objective_of, predicted_links
from swarm_formation.formation.problem import Problem
from swarm_formation.radio.element import peak_gain
from swarm_formation.radio.propagation import FreeSpace

AT_BOUND = 1e-6  # a gap to the upper bound that is only rounding
WORTH_MOVING = 0.005  # the least gain for which to leave the arrangement that is being flown

_JITTER = 2e-4  # of the minimum range: takes a symmetric start off its saddle point
_SPECK_M = 1e-5  # gives two drones at one point a direction in which to part
_WITHIN_LIMITS_M = 0.9 * TOLERANCE_M  # leaves room for rounding on the way to the world's frame
_ON_THE_FLOOR = 1e-4  # nats: under half of the 0.001 dB that the final check allows
# A drone is starved if its ln SINR is more than 1 under this share of the best drone's.
_STARVED_SHARE = 0.3


@dataclass(frozen=True, eq=False)
class Candidate:
    """A formation in the array's frame, and how good it is.

    Attributes:
        excess: Metres by which it breaks the limits on position; 0 if it keeps them.
        shortfall: Nats by which its worst SINR is below the floor; 0 if it is not.
        worth: The objective, in bit/s/Hz.
        rates: Each drone's ln(1 + SINR) behind an LMMSE receiver, shape (S, K).
        snr: What each drone's SINR would be without the others.
    """

    local: FloatArray
    excess: float
    shortfall: float
    worth: float
    rates: FloatArray
    snr: FloatArray

    @property
    def feasible(self) -> bool:
        return self.excess == self.shortfall == 0.0

    @property
    def log_sinr(self) -> FloatArray:
        return log_sinr(self.rates.mean(axis=0))[0]

    @property
    def starved(self) -> BoolArray:
        """The drones that are left far behind the best served."""
        levels = self.log_sinr
        return levels < min(_STARVED_SHARE * levels.max(), levels.max()) - 1.0

    @property
    def drones_lost(self) -> float:
        """The rate that interference costs behind an LMMSE receiver, in average drones."""
        alone = np.log1p(self.snr)
        return float((alone - self.rates.mean(axis=0)).sum() / max(alone.mean(), 1e-300))

    def beats(self, other: "Candidate", by: float = 0.0) -> bool:
        """Whether it is better by this share: at the limits, the floor, the objective, in turn.

        Where the objective ties, the worst drone's rate decides.
        """
        if self.feasible and other.feasible and self.worth == other.worth:
            mine, others = (each.rates.mean(axis=0).min() for each in (self, other))
            return bool(mine > others * (1 + by))
        ranks = (self.excess * (1 + by), self.shortfall * (1 + by), -self.worth / (1 + by))
        return ranks < (other.excess, other.shortfall, -other.worth)


_NOTHING = Candidate(np.empty((0, 3)), math.inf, math.inf, 0.0, np.empty((1, 0)), np.empty(0))


class Record:
    """Judges formations and keeps the best. Positions are in the array's frame, shape (B, K, 3).

    Args:
        deadline: A reading of `time.perf_counter`. It counts only once there is a feasible one.

    Attributes:
        history: The worth of each feasible formation that was the best in its time.
        hopeless: Set this when a whole search has found nothing of any worth.
        aimed_floor: The SINR that descents try to give every drone; 0 for none.
    """

    def __init__(self, problem: Problem, rng: np.random.Generator, deadline: float) -> None:
        self.problem, self.rng, self._deadline = problem, rng, deadline
        array, propagation = problem.array, problem.propagation
        self.channel: Channel = (
            DirectChannel(array, problem.powers, propagation)
            if isinstance(propagation, FreeSpace)
            else MultipathChannel(array, problem.powers, propagation, rng)
        )
        self.best = _NOTHING
        self.history: list[float] = []
        self.hopeless = False
        self.aimed_floor = problem.limits.min_sinr * self.channel.floor_headroom
        self._objective = objective_of(problem)
        gain = peak_gain(array.element_pattern) * propagation.peak_gain * array.antennas
        self._alone = np.log1p(problem.powers * gain / problem.limits.min_range**2)
        self._bound = self._objective.bound(self._alone, array.antennas)

    @property
    def aim(self) -> Objective:
        """What descents maximise: the objective or, once it has no more to give, its tie-break."""
        spent = self.hopeless or self.reaches_bound(self.best)
        return self._objective.tie_break if spent else self._objective

    @property
    def gap(self) -> float:
        """The share of an upper bound on the `aim` that the best feasible formation lacks."""
        if not self.best.feasible:
            return 1.0
        aim = self.aim
        bound = aim.bound(self._alone, self.problem.array.antennas)
        reached = self.best.worth if aim is self._objective else float(aim.worth(self.best.rates))
        return 1.0 - reached / bound if bound else 0.0

    def reaches_bound(self, candidate: Candidate) -> bool:
        return candidate.feasible and candidate.worth >= (1.0 - AT_BOUND) * self._bound

    @property
    def deadline(self) -> float:
        return self._deadline if self.best.feasible else math.inf

    @property
    def out_of_time(self) -> bool:
        return time.perf_counter() > self.deadline

    def descent(
        self,
        starts: FloatArray,
        firmness: float = 1.0,
        errors: FloatArray | None = None,
        urgent: bool = False,
        aim: Objective | None = None,
    ) -> Descent:
        """A descent on this problem, ready to run.

        Args:
            urgent: Keep to the deadline even though there is no feasible formation yet.
            aim: Maximise this in place of the record's own.
        """
        aim = aim or self.aim
        starts = self.rng.normal(starts, _JITTER * self.problem.limits.min_range)
        goal = SmoothObjective(self.channel.around(starts), aim, self.aimed_floor, errors)
        return Descent(
            self.problem, goal, starts, self._deadline if urgent else self.deadline, firmness
        )

    def within_limits(self, local: FloatArray) -> tuple[FloatArray, FloatArray]:
        """These formations brought within the limits, and the violation that is left in each."""
        return within_limits(self.problem, self.rng.normal(local, _SPECK_M))

    def judge(self, local: FloatArray, excesses: FloatArray) -> list[Candidate]:
        """Candidates from what `within_limits` or `Descent.finish` gives."""
        factored, floor = Factored(self.channel.gram(local)), self.problem.limits.min_sinr
        worths = self._objective.worth(factored.rates(self._objective.cancels))
        rates, shortfalls = factored.lmmse_rates, np.zeros(len(local))
        world = self.problem.array.to_world(local)
        if floor:  # by the very prediction that the answer will be checked with
            worst = [predicted_links(self.problem, each).sinr.min() for each in world]
            shortfalls = math.log(floor) - log_sinr(np.log1p(worst))[0]
        # A drone off the map counts as a metre beyond a limit, since nothing tells how far it is.
        unknown = ~self.problem.propagation.covers(world.reshape(-1, 3)).reshape(len(local), -1)
        excesses = np.maximum(excesses, 0.0) + unknown.sum(axis=1)
        return [
            Candidate(*fields)
            for fields in zip(
                local,
                np.where(excesses > _WITHIN_LIMITS_M, excesses, 0.0).tolist(),
                np.where(shortfalls > _ON_THE_FLOOR, shortfalls, 0.0).tolist(),
                worths.tolist(),
                rates,
                factored.snr.mean(axis=1),
                strict=True,
            )
        ]

    def worth_at(self, local: FloatArray) -> FloatArray:
        """The objective at exactly these positions, whatever limits they break, shape (B,)."""
        factored = Factored(self.channel.gram(local))
        return self._objective.worth(factored.rates(self._objective.cancels))

    def offer(self, local: FloatArray, excesses: FloatArray) -> list[Candidate]:
        """Judge these formations, and keep any that is the best yet."""
        candidates = self.judge(local, excesses)
        for candidate in candidates:
            if candidate.beats(self.best):
                self.keep(candidate)
        return candidates

    def offer_as_it_is(self, local: FloatArray) -> bool:
        """Offer one formation if it is within the limits already, and say whether it is."""
        array = self.problem.array
        if violations(array.to_world(local), array, self.problem.limits, _WITHIN_LIMITS_M):
            return False
        self.offer(local[None], np.zeros(1))
        return True

    def keep(self, candidate: Candidate) -> None:
        """Make this the answer, and forget any that were better."""
        self.best = candidate
        if candidate.feasible:
            self.history = [
                *(old for old in self.history if old < candidate.worth),
                candidate.worth,
            ]
