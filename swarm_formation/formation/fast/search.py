"""The search from cold: a first formation, then a population that evolves, then a last descent."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from swarm_formation.arrays import FloatArray
from swarm_formation.formation.fast.annealing import anneal
from swarm_formation.formation.fast.budget import GENERATION, Budget
from swarm_formation.formation.fast.descent import Descent
from swarm_formation.formation.fast.evolution import SETTLING, evolve
from swarm_formation.formation.fast.proposals import Proposals
from swarm_formation.formation.fast.record import AT_BOUND, Candidate, Record

_FIRST_ROUNDS, _FIRST_ITERATIONS = 2, 10  # of the first descent, which only has to be quick
_LAST_ROUNDS, _LAST_ITERATIONS = 9, 20  # of the last one: enough to sharpen corners fully
_CAPACITY_SHARE = 0.3  # of the work, for the sum capacity, whose local optima are all alike
_CAPACITY_FIRMNESS = 0.3  # it pushes drones together only gently, and soft limits are quicker
# The best arrangement under a soft floor may be one that can only just not reach it. A second try
# aims 0.3 dB higher, which rules such arrangements out.
_FLOOR_HEADROOM = 1.07
_SECOND_SHARE = 0.5  # of the work, for each further population
_SLIGHT_GAIN = 2e-5  # a share of the objective that is not worth a projection
_ATTEMPTS_AT_ROOM = 60  # for a small swarm; the tightest packings need a few dozen
_ATTEMPTS_AT_A_PLACE = 8  # two of each kind
_HALF_THE_ATTEMPTS = 40  # drones: each attempt costs more for more of them


class Search:
    """Leaves the best formation in the record or, if none keeps the limits, the nearest miss.

    Args:
        effort: Above 1, search this many times longer.
    """

    def __init__(self, record: Record, effort: float = 1.0) -> None:
        self.record, self.budget = record, Budget(record, effort)
        self.proposals = Proposals(record, self.budget)

    @property
    def done(self) -> bool:
        """Whether the bound has been reached, or the time is up."""
        return self.record.gap <= AT_BOUND or self.record.out_of_time

    def run(self) -> None:
        record, start = self.record, self.proposals.first()
        if record.offer_as_it_is(start) and self.done:
            return
        # A large swarm that will start afresh, with some drones parked, has no use for this.
        if not (record.best.feasible and self.proposals.overloaded and not self._evolves):
            descent = record.descent(start[None], urgent=True)
            descent.converge(_FIRST_ROUNDS, _FIRST_ITERATIONS)
            record.offer(*descent.finish())
        if not self._find_room() or (record.best.shortfall and not self._reach_floor()):
            return
        aims = []
        while not self.done and record.aim not in aims:  # once more if the objective has tied
            aims.append(record.aim)
            if self._improve().shortfall and not self.done:
                record.aimed_floor *= _FLOOR_HEADROOM
                self._improve()
            record.hopeless = not record.best.worth
        for _ in range(self.budget.restarts):
            self._evolve_apart(self.proposals.fresh, self.proposals.changed)
        if record.aim.saturates:
            # Where rates saturate, one more drone served is worth a whole top rate.
            self._evolve_apart(self.proposals.unparked, self.proposals.rearranged)

    def glance(self, share: float) -> None:
        """Spend this share of the work on fresh starts alone."""
        others = self.budget.population // 2 if self.budget.generations(share) else 0
        descent = self.record.descent(
            np.array([self.proposals.first(), *self.proposals.fresh(others)])
        )
        iterations = self.budget.iterations(share / (1 + others), _FIRST_ROUNDS, GENERATION)
        descent.converge(_FIRST_ROUNDS, iterations)
        self.record.offer(*descent.finish())

    @property
    def _evolves(self) -> bool:
        return self.budget.generations(1.0) >= SETTLING

    def _improve(self) -> Candidate:
        """Anneal or evolve a population if that can be afforded, and return its polished best."""
        record, budget, best = self.record, self.budget, self.record.best.local
        cancels = record.aim.cancels
        share, firmness = (_CAPACITY_SHARE, _CAPACITY_FIRMNESS) if cancels else (1.0, 1.0)
        generations = budget.generations(share)
        if generations >= SETTLING and budget.annealed:
            starts = np.array([best, *self.proposals.scattered(budget.annealed - 1)])
            found = record.offer(*anneal(record, starts, firmness))[0]
        elif generations >= SETTLING:
            starts = np.array([best, *self.proposals.fresh(budget.population - 1)])
            descent = record.descent(starts, firmness)
            evolve(record, descent, self.proposals.changed, generations, budget.patience)
            found = self._polish(descent, share)
        else:
            start = self.proposals.fresh(1)[0] if self.proposals.overloaded else best
            found = self._polish(record.descent(start[None], firmness), 1.0)
        for start in () if record.out_of_time else self.proposals.reparked():
            if record.worth_at(start[None])[0] > record.best.worth * (1.0 + _SLIGHT_GAIN):
                record.offer(*record.within_limits(start[None]))
        return found

    def _evolve_apart(
        self, make: Callable[[int], list[FloatArray]], changed: Callable[[Candidate], FloatArray]
    ) -> None:
        """Evolve another population without the best formation, whose copies would crowd it out."""
        record, budget = self.record, self.budget
        generations = 0 if self.done else budget.generations(_SECOND_SHARE)
        if generations >= SETTLING and (starts := make(budget.population)):
            descent = record.descent(np.array(starts))
            evolve(record, descent, changed, generations, _SECOND_SHARE * budget.patience)
            self._polish(descent, _SECOND_SHARE)

    def _polish(self, descent: Descent, share: float) -> Candidate:
        record, rounds = self.record, _LAST_ROUNDS
        if not record.aim.has_corners:  # then a large swarm can do with fewer
            rounds = min(self.budget.evaluations(share) // _FIRST_ITERATIONS, rounds)
        if rounds:
            descent.polish(rounds, self.budget.iterations(share, rounds, _LAST_ITERATIONS))
        return record.offer(*descent.finish())[0]

    def _find_room(self) -> bool:
        """Look for any formation within the limits on position, unless there is one already."""
        record, size = self.record, len(self.record.problem.powers) / _HALF_THE_ATTEMPTS
        starts, limits = self.proposals.roomy(), record.problem.limits
        for attempt in range(1 + int(_ATTEMPTS_AT_ROOM / (1.0 + size**1.5))):
            # Crowding breaks a limit by less than the separation. More means a drone has no place.
            placeless = (
                attempt >= _ATTEMPTS_AT_A_PLACE and record.best.excess > limits.min_separation
            )
            if not record.best.excess or placeless:
                break
            record.offer(*record.within_limits(next(starts)[None]))
        return not record.best.excess

    def _reach_floor(self) -> bool:
        """Go by way of the fairest formation: if that misses the floor, so will any other."""
        record, problem, within = self.record, self.record.problem, np.zeros(1)
        fair = replace(problem, limits=replace(problem.limits, min_sinr=0.0), objective="max_min")
        fairest = Record(fair, record.rng, np.inf)
        fairest.offer(record.best.local[None], within)
        Search(fairest).run()
        record.offer(fairest.best.local[None], within)
        return record.best.feasible
