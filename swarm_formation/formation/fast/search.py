"""The search from cold: which starts to descend from, and when to stop.

Work is counted in evaluations, not seconds, so that a busy machine gives the same formation.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import cycle, islice

import numpy as np

from swarm_formation.arrays import FloatArray
from swarm_formation.formation.fast.record import Record
from swarm_formation.formation.fast.starts import Starts

_AT_BOUND = 1e-6
_WIDE_GAP = 0.1  # to the upper bound; a narrower one earns less work
_IN_THE_RUNNING = 0.99  # of the best rate, after a descent's first round
_TRIES_BEFORE_POLISH = 3  # a search that could afford no more than these cannot afford one
_WORTHWHILE = 1e-3  # the least gain that renews the search's patience
# How many starts in a row may bring nothing. The sum rate has by far the most local optima.
_PATIENCE = {"sic": 8, "max_min": 10, "tin": 18}


class Search:
    """Descends from one start after another, for as long as that is likely to pay."""

    def __init__(self, record: Record, effort: float = 1.0) -> None:
        self.record, self._effort = record, effort
        self.starts = Starts(record.problem, record.radio, record.rng)
        self._problem, self._count = record.problem, len(record.problem.powers)

    @property
    def budget(self) -> float:
        """The evaluations that this problem is worth: fewer if they are dear or the gap small."""
        affordable = 5000.0 / (1.0 + (self._count / 64.0) ** 2) + 150.0
        if self._problem.limits.min_sinr:  # the floor costs as much again
            affordable /= 2.0
        if self._effort > 1.0:
            return self._effort * affordable
        return affordable * min(max(self.record.gap, 0.0) / _WIDE_GAP, 1.0) ** 1.25

    def run(self) -> None:
        """Leave the best formation in the record or, if none kept the limits, the nearest miss."""
        record = self.record
        plain = self.starts.plain()
        if self._problem.objective == "max_min" and self._count > self.starts.beams:
            record.offer(self.starts.levelled(plain))
        self._attempt(plain)
        if not self._find_room() or (record.best.shortfall and not self._reach_floor()):
            return
        starts, tries, fruitless = self._further_starts(), 1, 0
        while self._goes_on(tries, fruitless):
            before = record.best
            self._attempt(next(starts))
            tries += 1
            fruitless = 0 if record.best.beats(before, _WORTHWHILE) else fruitless + 1
        if tries > _TRIES_BEFORE_POLISH and not record.out_of_time:
            record.polish()
            self._repark()

    def served_counts(self) -> list[int]:
        """How many drones to try serving while the rest are parked, likeliest first."""
        if self.starts.beams >= self._count or not self._parking_may_pay():
            return []
        fewest = min(max(self.starts.beams, 1), self._count - 1)
        most = max(min(self._count - 1, self._problem.array.antennas), fewest)
        shares = (0.5, 0.25, 0.75, 0.0, 1.0)
        return list(dict.fromkeys(round(fewest + share * (most - fewest)) for share in shares))

    def _attempt(self, start: FloatArray) -> None:
        record = self.record
        if not record.best.feasible:  # first make sure that there is room
            candidate = record.offer(start)
            if candidate.excess:
                return
            start = candidate.local
        if record.gap > _AT_BOUND and not record.out_of_time:
            record.descend(start, needed=_IN_THE_RUNNING if record.evaluations else 0.0)

    def _find_room(self) -> bool:
        """Look for any formation within the limits on position, unless there is one already."""
        record, starts = self.record, self.starts
        kinds = cycle(
            [
                starts.packed,
                lambda: starts.relocated(record.best, 1),
                lambda: starts.shaken(record.best),
                lambda: starts.scattered(self._count),
            ]
        )
        for make in islice(kinds, 1 + int(60.0 / (1.0 + (self._count / 40.0) ** 1.5))):
            if not record.best.excess:
                break
            self._attempt(make())
        return not record.best.excess

    def _reach_floor(self) -> bool:
        """Go by way of the fairest formation: if that misses the floor, so will any other."""
        record, limits = self.record, replace(self._problem.limits, min_sinr=0.0)
        fair = replace(self._problem, limits=limits, objective="max_min")
        fairest = Record(fair, record.rng, np.inf)
        Search(fairest, self._effort).run()
        self._attempt(fairest.best.local)
        return record.best.feasible

    def _repark(self) -> None:
        """Move the starved to where they are heard less: their own slopes are too slight."""
        record, starts = self.record, self.starts
        if self._problem.objective == "tin" and record.best.starved.any():
            self._attempt(starts.reparked(record.best))
            record.offer(starts.banished(record.best))

    def _goes_on(self, tries: int, fruitless: int) -> bool:
        record = self.record
        if record.gap <= _AT_BOUND or record.out_of_time or self._has_one_optimum():
            return False
        patient = fruitless < _PATIENCE[self._problem.objective] * self._effort
        return patient and record.evaluations * (tries + 1) / tries <= self.budget

    def _has_one_optimum(self) -> bool:
        """Before a line array with room for them all, drones can only stand in a row."""
        array, objective, best = self._problem.array, self._problem.objective, self.record.best
        all_served = best.drones_lost < 1.3 and not best.starved.any()
        return (
            1 in (array.rows, array.columns)
            and self._count <= array.antennas
            and not self._problem.limits.zones
            and (objective == "sic" or (objective == "tin" and all_served))
            and self._effort <= 1.0
        )

    def _parking_may_pay(self) -> bool:
        """Giving up on a drone can win back no more than interference costs."""
        best = self.record.best
        return self._problem.objective == "tin" and best.feasible and best.drones_lost > 0.5

    def _further_starts(self) -> Iterator[FloatArray]:
        """Starts of every kind, then mostly changes to the best formation so far."""
        starts, record = self.starts, self.record
        for served in self.served_counts():
            yield starts.lattice(served)
        if self._problem.objective == "max_min":
            yield starts.levelled(starts.lattice(self._count))
        yield starts.scattered(self._served())
        yield starts.lattice(self._served(), squeeze=False)
        yield starts.lattice(self._served())
        while True:
            yield starts.relocated(record.best, 1)
            yield starts.shaken(record.best)
            if self._parking_may_pay():
                yield starts.with_more_parked(record.best, self._some(15))
            yield starts.scattered(self._served())
            yield starts.relocated(record.best, self._some(5))
            yield starts.shaken(record.best)
            yield starts.lattice(self._served())

    def _served(self) -> int:
        """About as many drones as the best formation serves, and one for the beam of the rest."""
        if not self._parking_may_pay():
            return self._count
        served = np.count_nonzero(~self.record.best.starved) + 1
        guess = self.record.rng.normal(served, 0.5 + self._count / 30.0)
        return min(max(round(guess), 1), self._count)

    def _some(self, one_in: int) -> int:
        return int(self.record.rng.integers(1, max(self._count // one_in, 1) + 1))
