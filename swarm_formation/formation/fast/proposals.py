"""Which starts suit a problem: the first, more from scratch, and changed copies of a formation.

Free drones in an open sky start on rays (`starts.py`). Tied drones, and all drones on a site, are
placed by exchanges (`exchange.py`). Positions are in the array's frame, shape (K, 3).
"""

from collections.abc import Callable, Iterator
from functools import partial
from itertools import cycle, islice

import numpy as np

from swarm_formation.arrays import BoolArray, FloatArray, IntArray
from swarm_formation.formation.fast.budget import Budget
from swarm_formation.formation.fast.exchange import Exchange
from swarm_formation.formation.fast.record import Candidate, Record
from swarm_formation.formation.fast.starts import Starts
from swarm_formation.formation.limits import TOLERANCE_M
from swarm_formation.formation.objective import MaxMinAmong
from swarm_formation.radio.propagation import FreeSpace

_MOST_MOVED = 3  # drones that jump in one copy; with more it is no better than a fresh start
_OFFERED = 6  # drones that are offered a better place, in a copy where none has to take it
_FEW = 16  # drones: so few settle within one generation, even after they have all moved
_LUCK = 0.5  # nats of noise on who is worst, so that a change that failed is not simply repeated
_WORTH_PARKING = 0.5  # drones lost to interference: giving one up wins back no more than that
_OVERLOADED = 0.2  # the share of the swarm lost, above which parking nearly always pays
_TRIED_COUNTS, _RACE = 5, 15  # numbers of served drones, and the iterations that tell them apart
# The numbers then tried, in steps from the winner. A crowded start is slow to unfold, so the race
# favours too low a number.
_ABOVE_WINNER, _BELOW_WINNER = 0.8, -0.4
_ROOM_ROUNDS, _ROOM_ITERATIONS = 3, 15  # enough for the served drones to make room for one more


class Proposals:
    """Makes starts for the record's problem, in the light of its best formation."""

    def __init__(self, record: Record, budget: Budget) -> None:
        self._record, self._budget, self._rng = record, budget, record.rng
        problem, self._count = record.problem, len(record.problem.powers)
        self._starts = Starts(problem, record.rng)
        self.region = self._starts.region
        self._exchange = Exchange(record, self.region)
        self._tied = np.flatnonzero(problem.limits.work_areas.tied)
        self._open_sky = open_sky = isinstance(problem.propagation, FreeSpace)
        self._on_rays = open_sky and len(self._tied) < self._count
        self._all_on_rays = open_sky and not len(self._tied)

    @property
    def overloaded(self) -> bool:
        """Whether so much is lost to interference that parking must be tried, whatever it costs."""
        return self._gives_up and self._record.best.drones_lost > _OVERLOADED * self._count

    def first(self) -> FloatArray:
        """The plain lattice, unless work areas or a site make that pointless."""
        return self._tie(self._starts.plain()) if self._on_rays else self._placed()

    def fresh(self, count: int) -> list[FloatArray]:
        """So many starts from scratch, all different."""
        if not self._on_rays:
            return [self._placed() for _ in range(count)]
        if self._parking_may_pay(self._record.best):
            return self._with_parking(count)
        starts, everyone = self._starts, self._count
        scattered, lattice = partial(starts.scattered, everyone), partial(starts.lattice, everyone)
        second = (lambda: starts.levelled(lattice())) if self._record.aim.fair else lattice
        # Scattered starts win most often.
        kinds: list[Callable[[], FloatArray]] = [scattered, second, scattered, scattered]
        return [self._tie(make()) for make in islice(cycle(kinds), count)]

    def scattered(self, count: int) -> list[FloatArray]:
        """So many starts on random rays, for free drones in an open sky."""
        return [self._starts.scattered(self._count) for _ in range(count)]

    def changed(self, parent: Candidate) -> FloatArray:
        """A copy in which a few drones, mostly those that do worst, are elsewhere."""
        rng, local, levels = self._rng, parent.local, parent.log_sinr
        if not self._record.aim.fair:  # those that are given up are worst by choice
            levels = np.where(parent.starved, np.median(levels), levels)
        worst, moved = rng.normal(levels, _LUCK).argsort(), rng.integers(1, _MOST_MOVED + 1)
        kinds: list[Callable[[], FloatArray]] = [
            lambda: self._exchange.moved(local, worst[:_OFFERED]),
            lambda: self._jumped(local, worst[:moved]),
            lambda: self._jumped(local, rng.permutation(worst)[:moved]),
        ]
        if self._parking_may_pay(parent) and worst[0] not in self._tied:
            kinds.append(lambda: self._starts.with_one_parked(parent, worst[0]))
        if self._parking_may_pay(parent) and self._all_on_rays and parent.starved.any():
            kinds += [
                lambda: self._starts.refilled(local, self._only(self._one_starved(parent))),
                lambda: self._with_parking_moved(parent, worst[0]),
            ]
        if self._count <= _FEW and self._all_on_rays:
            kinds += [
                lambda: self._starts.shaken(parent),
                lambda: self._starts.scattered(len(local)),
            ]
        elif self._count <= _FEW and self._open_sky:
            kinds.append(lambda: self._jumped(local, rng.permutation(worst)[: len(local) // 2 + 1]))
        return kinds[rng.integers(len(kinds))]()

    def reparked(self) -> Iterator[FloatArray]:
        """The best formation with its starved drones where they are heard less.

        Their own slopes are too slight to take them there.
        """
        if self._all_on_rays and self._gives_up and self._record.best.starved.any():
            yield self._starts.reparked(self._record.best)
            yield self._starts.banished(self._record.best)

    def unparked(self, count: int) -> list[FloatArray]:
        """Copies of the best formation that each serve one of its starved drones, if it has any.

        A sum would push the newcomer out again before the others have made room for it. So the
        copies first descend on the worst rate among the served. Whether there is room depends on
        where the rest are parked, so all copies but one also move those to another far beam.
        """
        best = self._record.best
        if not (self._all_on_rays and best.starved.any()):
            return []
        newcomer = self._only(self._one_starved(best))
        moved = (self._with_parking_moved(best, self._on_long_ray(best)) for _ in range(count - 1))
        starts = np.array([self._starts.refilled(each, newcomer) for each in (best.local, *moved)])
        descent = self._record.descent(starts, aim=MaxMinAmong(newcomer | ~best.starved))
        descent.converge(_ROOM_ROUNDS, _ROOM_ITERATIONS)
        return list(descent.positions)

    def rearranged(self, parent: Candidate) -> FloatArray:
        """A copy in which one of the worst served drones is elsewhere, but not parked."""
        levels = self._rng.normal(np.where(parent.starved, np.inf, parent.log_sinr), _LUCK)
        return self._starts.refilled(parent.local, self._only(int(levels.argmin())))

    def roomy(self) -> Iterator[FloatArray]:
        """Without end, starts that may keep the limits where the best so far does not."""
        record, starts = self._record, self._starts
        while True:
            yield self._tie(starts.packed())
            stuck = self.region.excess(record.best.local) > TOLERANCE_M
            stuck[self._rng.normal(record.best.log_sinr, _LUCK).argmin()] = True
            yield self.refilled(record.best.local, stuck)
            yield starts.shaken(record.best)
            yield self._tie(starts.scattered(self._count))

    def refilled(self, local: FloatArray, missing: BoolArray) -> FloatArray:
        """A formation with the `missing` drones placed afresh."""
        if not self._all_on_rays and self._budget.affords_exchanges(int(missing.sum())):
            return self._jumped(local, np.flatnonzero(missing))
        return self._tie(self._starts.refilled(local, missing), self._tied[missing[self._tied]])

    @property
    def _gives_up(self) -> bool:
        """Whether the search may give up on some drones, and park them far out."""
        aim, floor = self._record.aim, self._record.problem.limits.min_sinr
        return self._on_rays and not (aim.fair or aim.cancels or floor)

    def _parking_may_pay(self, formation: Candidate) -> bool:
        return self._gives_up and formation.drones_lost > _WORTH_PARKING

    def _one_starved(self, formation: Candidate) -> int:
        return int(self._rng.choice(np.flatnonzero(formation.starved)))

    def _on_long_ray(self, formation: Candidate) -> int:
        """A served drone, mostly one behind which a parked drone would be heard least."""
        local = formation.local
        far = self.region.rays(local / np.linalg.norm(local, axis=1, keepdims=True)).far
        losses = 2.0 * np.log(np.maximum(far, TOLERANCE_M))
        return int(self._rng.normal(np.where(formation.starved, -np.inf, losses), _LUCK).argmax())

    def _only(self, drone: int) -> BoolArray:
        return np.arange(self._count) == drone

    def _with_parking_moved(self, formation: Candidate, drone: int) -> FloatArray:
        """The starved drones take this drone's beam, and it is served in the best that is left.

        Each group of parked drones costs a beam, and a descent can neither merge groups nor take
        one to a poorer beam.
        """
        return self._starts.refilled(self._starts.gathered(formation, drone), self._only(drone))

    def _with_parking(self, count: int) -> list[FloatArray]:
        """Starts that serve about the best number of drones, and park the rest.

        That number decides more than anything else. It lies between the number of orthogonal beams
        and that of antennas, and a short race of evenly spaced numbers finds it.
        """
        starts, most = self._starts, min(self._count, self._record.problem.array.antennas)
        served, step = most, (most - min(max(starts.beams, 1), most)) / _TRIED_COUNTS
        found: list[FloatArray] = []
        if count and step:
            tried = np.unique(np.round(most - step * np.arange(_TRIED_COUNTS)).astype(int)).tolist()
            race = self._record.descent(np.array([self._tie(starts.scattered(n)) for n in tried]))
            winner = int(
                race.advance(min(_RACE, self._budget.evaluations(1.0 / len(tried)))).argmax()
            )
            found, served = [race.positions[winner]], tried[winner]
        if count > len(found) and served == most:
            found.append(self._placed())  # nobody may need parking, and then exchanges do best
        guesses = served + step * np.linspace(_ABOVE_WINNER, _BELOW_WINNER, count - len(found))
        kinds = cycle([starts.scattered, starts.lattice])
        return found + [self._tie(next(kinds)(round(n))) for n in guesses.clip(1, most).tolist()]

    def _placed(self) -> FloatArray:
        """Each drone in turn at the best of its points, if that can be afforded."""
        if not self._budget.affords_exchanges(self._count):
            return self._tie(self._starts.scattered(self._count))
        order = self._rng.permutation(self._count)
        tied_first = order[np.argsort(~np.isin(order, self._tied), kind="stable")]
        return self._exchange.moved(np.full((self._count, 3), np.nan), tied_first)

    def _tie(self, local: FloatArray, drones: IntArray | None = None) -> FloatArray:
        """A formation of free drones, with the tied ones, or these of them, in their work areas."""
        drones = self._tied if drones is None else drones
        if len(drones) and self._budget.affords_exchanges(len(drones)):
            return self._jumped(local, self._rng.permutation(drones))
        for drone in drones.tolist():
            local[drone] = self._exchange.strong_point(drone)
        return local

    def _jumped(self, local: FloatArray, drones: IntArray) -> FloatArray:
        local = local.copy()
        local[drones] = np.nan
        return self._exchange.moved(local, drones)
