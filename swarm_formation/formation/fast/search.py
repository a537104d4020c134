"""The search from cold: which formations to descend from, and for how long.

Work is counted, not timed, so that a busy machine gives the same formation. Its unit is the fixed
cost of one iteration of a descent, which is about 0.2 ms.
"""

from dataclasses import replace
from functools import partial
from itertools import cycle, islice

import numpy as np

from swarm_formation.arrays import BoolArray, FloatArray, IntArray
from swarm_formation.formation.fast.evolution import GENERATION, evolve
from swarm_formation.formation.fast.exchange import Exchange
from swarm_formation.formation.fast.record import AT_BOUND, Candidate, Record
from swarm_formation.formation.fast.starts import Starts
from swarm_formation.radio.propagation import FreeSpace

_WIDE_GAP = 0.1  # a narrower gap to the upper bound leaves less to gain, and earns less work
_WORK = 880.0  # for a crowded array: as much as a user does not notice
_FULL_SWARM = 24  # fewer drones have fewer arrangements, and get a smaller share of that work
_CAPACITY_SHARE = 0.3  # of that work for the sum capacity, whose local optima are all alike
_CAPACITY_FIRMNESS = 0.3  # it pushes drones together only gently, and soft limits are quicker
_ROUGH_GROUND = (
    3.0  # times the work where work areas, shadows or a threshold make more local optima
)
_FIRST_ITERATIONS = 10  # in each round of the first descent, which only has to be quick
_FIRST_ROUNDS = 2
_LAST_ITERATIONS = 20  # in each round of the last descent
_LAST_ROUNDS = 9  # enough to sharpen the corners fully
_FEWEST_ITERATIONS = 5  # in a round, however large the swarm
_POPULATION_COST = 3.4  # of an iteration: the fixed cost is then a small share of it
_SMALLEST_POPULATION, _LARGEST_POPULATION = 3, 12
_CHANGE_COST = 0.2  # of making a changed copy, for each iteration of its life
_PATIENCE = 5  # generations without progress, at the plain amount of work
_MOST_MOVED = 3  # drones that jump in one copy; with more it is no better than a fresh start
_OFFERED = 6  # drones that are offered a better place, in a copy where none has to take it
_LUCK = 0.5  # nats of noise on who is worst, so that a change that failed is not simply repeated
_WORTH_PARKING = 0.5  # drones lost to interference: giving one up wins back no more than that
_TRIED_COUNTS, _RACE = 5, 15  # numbers of served drones, and the iterations that each gets
_SLIGHT_GAIN = 2e-5  # not worth the projection that it would take
_ATTEMPTS_AT_ROOM = 60  # for a small swarm


class Search:
    """Leaves the best formation in the record or, if none keeps the limits, the nearest miss.

    Args:
        effort: Above 1, search this many times longer.
    """

    def __init__(self, record: Record, effort: float = 1.0) -> None:
        self.record, self._problem, self._rng = record, record.problem, record.rng
        self.starts = Starts(record.problem, record.rng)
        self.exchange = Exchange(record, self.starts.region)
        problem, self._count = record.problem, len(record.problem.powers)
        self._open_sky = isinstance(problem.propagation, FreeSpace)
        self._tied = np.flatnonzero(problem.limits.work_areas.tied)
        steps = problem.limits.min_sinr or problem.objective == "throughput"
        rough = steps or len(self._tied) or not self._open_sky
        self._effort = effort * (_ROUGH_GROUND if rough else 1.0)
        # What each formation adds to an iteration, as measured: a part that grows with the matrix,
        # and one that grows with its factorisation.
        self._cost = record.channel.cost * (
            0.05 + (self._count / 90) ** 2 + (self._count / 140) ** 3
        )

    @property
    def work(self) -> float:
        """What the problem is worth, given the best formation so far."""
        aim = self.record.aim
        # An objective that saturates nears its bound long before every drone has the top rate.
        gap = self.record.gap if aim.tie_break is aim else _WIDE_GAP
        share = min(self._count / _FULL_SWARM, 1.0)
        return _WORK * self._effort * share * min(max(gap, 0.0) / _WIDE_GAP, 1.0) ** 0.5

    def run(self) -> None:
        record = self.record
        self._descend_quickly(self._first_start())
        if not self._find_room() or (record.best.shortfall and not self._reach_floor()):
            return
        aims = []
        while not self.done and record.aim not in aims:  # again if the objective has tied
            aims.append(record.aim)
            self._improve()
            record.hopeless = not record.best.worth

    def glance(self, share: float) -> None:
        """Spend this share of the work on fresh starts alone."""
        starts = np.array([self._first_start(), *self._fresh_starts(self._population(share) // 2)])
        descent = self.record.descent(starts)
        iterations = self.affordable_iterations(share / len(starts), _FIRST_ROUNDS, GENERATION)
        descent.converge(_FIRST_ROUNDS, iterations)
        self.record.offer(*descent.finish())

    def affordable_iterations(self, share: float, rounds: int, most: int) -> int:
        """How many iterations of one formation this share of the work pays for, in each round."""
        affordable = int(share * self.work / (rounds * (1.0 + self._cost)))
        return min(max(affordable, _FEWEST_ITERATIONS), most)

    def refilled(self, local: FloatArray, missing: BoolArray) -> FloatArray:
        """A formation with the `missing` drones placed afresh."""
        if self._open_sky and not len(self._tied):
            return self.starts.refilled(local, missing)
        return self._jumped(local, np.flatnonzero(missing))

    def _population(self, share: float) -> int:
        """How many formations to descend from at once; 1 if this share of the work is small."""
        each = self._cost + _CHANGE_COST
        size = min(max(round(_POPULATION_COST / each), _SMALLEST_POPULATION), _LARGEST_POPULATION)
        return size if share * self.work > 2 * self._generation_cost(size) else 1

    def _generation_cost(self, size: int) -> float:
        return GENERATION * (1.0 + size * (self._cost + _CHANGE_COST))

    def _improve(self) -> None:
        """Evolve a population of the best formation so far and fresh starts, then polish."""
        record, aim = self.record, self.record.aim
        share, firmness = (_CAPACITY_SHARE, _CAPACITY_FIRMNESS) if aim.cancels else (1.0, 1.0)
        size, affordable = self._population(share), self.work / (1.0 + self._cost)
        starts = np.array([record.best.local, *self._fresh_starts(size - 1)])
        descent = record.descent(starts, firmness)
        if size > 1:
            generations = share * self.work / self._generation_cost(size)
            evolve(record, descent, self._changed, int(generations), _PATIENCE * self._effort)
        # A large swarm gets fewer rounds, unless they are needed to sharpen corners.
        rounds = (
            _LAST_ROUNDS
            if aim.has_corners
            else min(int(affordable / _FIRST_ITERATIONS), _LAST_ROUNDS)
        )
        if rounds:
            descent.polish(
                rounds,
                self.affordable_iterations(share if size > 1 else 1.0, rounds, _LAST_ITERATIONS),
            )
        if self._problem.limits.min_sinr:  # a formation that just misses the floor is worth nothing
            descent.converge(2 * _LAST_ROUNDS, GENERATION)
        record.offer(*descent.finish())
        if self._gives_up and record.best.starved.any() and not record.out_of_time:
            self._repark()

    def _descend_quickly(self, start: FloatArray) -> None:
        """Give the record a first formation, and so a gap by which to plan the rest."""
        record = self.record
        if record.offer_as_it_is(start) and self.done:
            return
        descent = record.descent(start[None], urgent=True)
        descent.converge(_FIRST_ROUNDS, _FIRST_ITERATIONS)
        record.offer(*descent.finish())

    def _repark(self) -> None:
        """Move the starved to where they are heard less: their own slopes are too slight."""
        record = self.record
        for make in (self.starts.reparked, self.starts.banished):
            start = make(record.best)
            if record.worth_at(start[None])[0] > record.best.worth * (1.0 + _SLIGHT_GAIN):
                self._offer(start)

    def _first_start(self) -> FloatArray:
        """The plain lattice, unless work areas or a site make that pointless."""
        if len(self._tied) == self._count or not self._open_sky:
            return self._placed()
        return self._tie(self.starts.plain())

    @property
    def done(self) -> bool:
        """Whether the bound has been reached, or the time is up."""
        return self.record.gap <= AT_BOUND or self.record.out_of_time

    def _offer(self, *starts: FloatArray) -> None:
        self.record.offer(*self.record.within_limits(np.array(starts)))

    def _find_room(self) -> bool:
        """Look for any formation within the limits on position, unless there is one already."""
        record, starts = self.record, self.starts
        kinds = cycle(
            [
                lambda: self._tie(starts.packed()),
                lambda: self._unstuck(record.best),
                lambda: starts.shaken(record.best),
                lambda: self._tie(starts.scattered(self._count)),
            ]
        )
        for make in islice(kinds, 1 + int(_ATTEMPTS_AT_ROOM / (1.0 + (self._count / 40) ** 1.5))):
            if not record.best.excess:
                break
            self._offer(make())
        return not record.best.excess

    def _unstuck(self, best: Candidate) -> FloatArray:
        if len(self._tied):
            return self._jumped(best.local, self._rng.permutation(self._count)[:_OFFERED])
        return self.starts.relocated(best, 1)

    def _reach_floor(self) -> bool:
        """Go by way of the fairest formation: if that misses the floor, so will any other."""
        record, limits = self.record, replace(self._problem.limits, min_sinr=0.0)
        fairest = Record(
            replace(self._problem, limits=limits, objective="max_min"), self._rng, np.inf
        )
        fairest.keep(fairest.judge(record.best.local[None], np.zeros(1))[0])
        Search(fairest).run()
        record.offer(fairest.best.local[None], np.zeros(1))
        return record.best.feasible

    @property
    def _gives_up(self) -> bool:
        """Whether the search may give up on some drones, and park them far out in an open sky."""
        aim, free = self.record.aim, self._open_sky and not len(self._tied)
        return free and not (aim.fair or aim.cancels or self._problem.limits.min_sinr)

    def _fresh_starts(self, count: int) -> list[FloatArray]:
        starts, everyone = self.starts, self._count
        if len(self._tied) == everyone or not self._open_sky:
            return [self._placed() for _ in range(count)]
        if self._gives_up and self.record.best.drones_lost > _WORTH_PARKING:
            return self._parking_starts(count)
        scattered, lattice = partial(starts.scattered, everyone), partial(starts.lattice, everyone)
        second = (lambda: starts.levelled(lattice())) if self.record.aim.fair else lattice
        kinds = [scattered, second, scattered, scattered]  # scattered starts win most often
        return [self._tie(make()) for make in islice(cycle(kinds), count)]

    def _parking_starts(self, count: int) -> list[FloatArray]:
        """Starts that serve about the best number of drones, and park the rest.

        That number decides more than anything else. It lies between the number of orthogonal beams
        and that of antennas, and a short race of evenly spaced numbers finds it.
        """
        starts, most = self.starts, min(self._count, self._problem.array.antennas)
        fewest = min(max(starts.beams, 1), most)
        found: list[FloatArray] = []
        served, step = most, (most - fewest) / _TRIED_COUNTS
        if count > 1 and step:
            tried = np.unique(np.round(most - step * np.arange(_TRIED_COUNTS)).astype(int))
            race = self.record.descent(np.array([starts.scattered(n) for n in tried.tolist()]))
            winner = race.advance(_RACE).argmax()
            found, served = [race.positions[winner]], tried[winner]
        if served == most and count > 1:  # nobody may need parking, where exchanges do best
            found.append(self._placed())
        # A crowded start is slow to unfold, so the race favours too low a number.
        guesses = np.round(served + step * np.linspace(0.8, -0.4, count - len(found)))
        kinds = cycle([starts.scattered, starts.lattice])
        return found + [next(kinds)(int(n)) for n in guesses.clip(1, most)]

    def _placed(self) -> FloatArray:
        """Each drone in turn at the best of its points, for as many as can be afforded."""
        order = self._rng.permutation(self._count)
        if self._cost * self._count < _WORK:
            tied_first = order[np.argsort(~np.isin(order, self._tied), kind="stable")]
            return self.exchange.moved(np.full((self._count, 3), np.nan), tied_first)
        return self._tie(self.starts.scattered(self._count))

    def _tie(self, local: FloatArray) -> FloatArray:
        """A formation of free drones, with the tied ones taken to their work areas."""
        if len(self._tied) and self._cost * len(self._tied) < _WORK:
            return self._jumped(local, self._rng.permutation(self._tied))
        for drone in self._tied.tolist():
            local[drone] = self.exchange.any_point(drone)
        return local

    def _changed(self, parent: Candidate) -> FloatArray:
        """A copy in which a few drones, mostly those that do worst, are elsewhere."""
        rng, levels = self._rng, parent.log_sinr
        if not self.record.aim.fair:  # those that are given up are worst by choice
            levels = np.where(parent.starved, np.median(levels), levels)
        worst, moved = rng.normal(levels, _LUCK).argsort(), rng.integers(1, _MOST_MOVED + 1)
        kind = rng.integers(3 + (self._gives_up and parent.drones_lost > _WORTH_PARKING))
        if kind == 3:
            return self.starts.with_one_parked(parent, worst[0])
        if kind == 0:
            return self.exchange.moved(parent.local, worst[:_OFFERED])
        return self._jumped(parent.local, (worst if kind == 1 else rng.permutation(worst))[:moved])

    def _jumped(self, local: FloatArray, drones: IntArray) -> FloatArray:
        local = local.copy()
        local[drones] = np.nan
        return self.exchange.moved(local, drones)
