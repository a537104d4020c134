"""The plans that each drone may be flying.

A plan can be lost or late. So a drone may be on any plan that it was sent, until its receipt or its
motion shows that it is on a later one. A silent drone shows nothing, so it keeps them all.
"""

import math
from collections.abc import Collection, Mapping, Sequence
from typing import NamedTuple

import numpy as np

from swarm_formation.arrays import FloatArray, IntArray
from swarm_formation.flight.plan import Plan
from swarm_formation.geometry.segments import norm
from swarm_formation.supervision.tracker import Snapshot

# A drone that does not brake shows it in its velocity well before its position. An error of
# velocity counts as the distance that it makes in this time.
_VELOCITY_WEIGHT_S = 0.5
_BETTER_FIT = 3.0  # a plan must fit this many times better to rule another out; lag explains less


class Sent(NamedTuple):
    """A plan, with the rows of only those drones that may still be flying it.

    Attributes:
        number: Counts the plans that this planner sent, from 1.
        time: When it was sent.
    """

    ids: list[str]
    plan: Plan
    number: int = 0
    time: float = -math.inf

    def only(self, rows: IntArray) -> "Sent":
        return self._replace(ids=[self.ids[row] for row in rows], plan=self.plan.select(rows))

    def shifted(self, seconds: float) -> "Sent":
        return self._replace(plan=self.plan.shifted(seconds), time=self.time + seconds)

    def of(self, ids: Collection[str]) -> "Sent":
        return self.only(np.flatnonzero([name in ids for name in self.ids]))

    def without(self, ids: Collection[str]) -> "Sent":
        kept = [name not in ids for name in self.ids]
        return self if all(kept) else self.only(np.flatnonzero(kept))


class SentPlans:
    """What was sent and is not yet ruled out.

    Attributes:
        plans: Oldest first.
        count: How many were ever added, which is the number of the latest.
    """

    def __init__(self, plans: Sequence[Sent] = ()) -> None:
        self.plans, self.count = list(plans), 0

    def add(self, ids: Sequence[str], plan: Plan, now: float) -> None:
        self.count += 1
        self.plans.append(Sent(list(ids), plan, self.count, now))

    def shift(self, seconds: float) -> None:
        self.plans = [sent.shifted(seconds) for sent in self.plans]

    def of(self, ids: Collection[str]) -> list[Sent]:
        """The plans that these drones may be flying."""
        return [part for sent in self.plans if (part := sent.of(ids)).ids]

    def forget(self, ids: Collection[str]) -> None:
        """Note that these drones follow no plan."""
        if ids:
            self.plans = [part for sent in self.plans if (part := sent.without(ids)).ids]

    def confirm(self, numbers: Mapping[str, int]) -> None:
        """Drop each drone's plans that are older than the one that it says it has."""
        kept, done = [], set[str]()
        for sent in self.plans[::-1]:
            if (part := sent.without(done)).ids:
                kept.append(part)
                done |= {name for name in part.ids if 0 < sent.number <= numbers.get(name, 0)}
        self.plans = kept[::-1]

    def overtake(self, numbers: Mapping[str, int], before: float) -> None:
        """Drop the plans that were sent to these drones `before` a time, and that they never took.

        Call it when they are sent another: a link keeps only its latest message.
        """
        parts = [
            sent.without({name for name, number in numbers.items() if sent.number > number})
            if sent.time < before
            else sent
            for sent in self.plans
        ]
        self.plans = [part for part in parts if part.ids]

    def taken(self, numbers: Mapping[str, int]) -> "SentPlans":
        """The plans that these drones may have, if each has none after the one with its number."""
        parts = [
            sent.of([name for name, number in numbers.items() if sent.number <= number])
            for sent in self.plans
        ]
        return SentPlans([part for part in parts if part.ids])

    def narrow(
        self, swarm: Snapshot, now: float, tolerance: float, known: Collection[str]
    ) -> list[str]:
        """Drop the plans that motion rules out, and name the drones that missed their latest.

        Args:
            tolerance: The misfit, in metres, that tracking errors alone may cause.
            known: Drones that send receipts, which are better evidence.
        """
        if len(self.plans) < 2 or len(known) == np.count_nonzero(
            swarm.recent & ~swarm.uncontrolled
        ):
            return []
        misfits = self.misfits(swarm, now)
        misfits[:, swarm.indices([*known])] = np.inf
        count = len(swarm.ids)
        latest, best = np.full(count, np.inf), np.full(count, np.inf)
        resting = np.zeros(count, dtype=bool)  # by the drone's latest plan
        kept = []
        for sent, misfit in zip(self.plans[::-1], misfits[::-1], strict=True):
            drones = swarm.indices(sent.ids)
            own, ended = misfit[drones], sent.plan.times[:, -1] <= now
            disproved = (own > tolerance) & (own > _BETTER_FIT * best[drones])
            # Once both have ended, the drone's last position stands for the older one.
            needless = ended & resting[drones] & (latest[drones] <= tolerance)
            is_latest = np.isinf(latest[drones]) & np.isfinite(own)
            latest[drones[is_latest]], resting[drones[is_latest]] = own[is_latest], ended[is_latest]
            best = np.minimum(best, misfit)
            if not (dropped := disproved | needless).all():
                kept.append(sent.only(np.flatnonzero(~dropped)) if dropped.any() else sent)
        self.plans = kept[::-1]
        return swarm.named((latest > tolerance) & (latest > _BETTER_FIT * best))

    def best_fits(
        self, ids: Collection[str], swarm: Snapshot, now: float, tolerance: float
    ) -> list[Sent]:
        """The plan that each of these drones seems to be on, if one fits within `tolerance`."""
        if not self.plans:
            return []
        misfits = self.misfits(swarm, now)[::-1]  # so that the latest wins a tie
        fitting = np.where(misfits.min(axis=0) <= tolerance, misfits.argmin(axis=0), -1)
        fitting[[name not in ids for name in swarm.ids]] = -1
        found = [
            sent.only(np.flatnonzero(fitting[swarm.indices(sent.ids)] == age))
            for age, sent in enumerate(self.plans[::-1])
        ]
        return [sent for sent in found if sent.ids]

    def misfits(self, swarm: Snapshot, now: float) -> FloatArray:
        """How far each drone's report is from each plan, shape (plans, drones).

        It is infinite where the plan is not the drone's, or the report is too old to tell.
        """
        misfits = np.full((len(self.plans), len(swarm.ids)), np.inf)
        positions, velocities = swarm.present_positions, swarm.velocities
        # Zeros stand for a velocity that is not known, unless others in the swarm have one.
        weight = _VELOCITY_WEIGHT_S * velocities.any()
        for misfit, sent in zip(misfits, self.plans, strict=True):
            drones, planned = swarm.indices(sent.ids), sent.plan.sample(now)
            reported = velocities[drones] + swarm.ages[drones, None] * planned.accelerations
            misfit[drones] = norm(planned.positions - positions[drones])
            misfit[drones] += weight * norm(planned.velocities - reported)
        misfits[:, ~swarm.recent] = np.inf
        return misfits
