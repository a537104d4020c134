"""Notices from the vehicles' receipts that a plan has not reached a drone.

Each plan is safe as a whole, but a mix of two is not. A plan takes effect `planner.lead_s` after it
is sent, so there is a moment in which one that reached only some drones can be taken back.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

from swarm_formation.supervision.receipts import Receipt
from swarm_formation.supervision.schedule import Schedule
from swarm_formation.supervision.sent import Sent, SentPlans
from swarm_formation.supervision.tracker import Snapshot

STEP_S = 0.1  # between two steps of the planner, and about what a good link adds to a plan's way
_ROUNDING_S = 0.01
# A plan that is late for all is still safe as a whole. It is given up once a drone is this far from
# it, which is too far to catch up unnoticed, or after this long.
_PARTED_M, _PATIENCE_S = 0.3, 1.0


class Delivery(NamedTuple):
    """How the plans stand with the drones that send receipts.

    Attributes:
        numbers: The plan that each says it has.
        awaited: Whether a drone that we fly has yet to confirm its latest plan.
        unreachable: Drones that are heard, but have missed a plan and have taken none since.
        missed: The oldest plan that was just found to be missed, for the drones that missed it.
    """

    numbers: Mapping[str, int] = {}
    awaited: bool = False
    unreachable: tuple[str, ...] = ()
    missed: Sent | None = None


class DeliveryWatch:
    def __init__(self) -> None:
        self._unreachable: dict[str, int] = {}  # and the plan that each was left with

    def look(self, schedule: Schedule, swarm: Snapshot, now: float, lead: float) -> Delivery:
        receipts = schedule.receipts.recent(now)
        following = swarm.named(swarm.recent & ~swarm.uncontrolled)
        receipts = {name: receipts[name] for name in following if name in receipts}
        numbers = {name: receipt.number for name, receipt in receipts.items()}
        self._unreachable = dict(self._unreachable.items() & numbers.items())
        schedule.sent.confirm(numbers)

        members, awaited = set(schedule.ids), set[str]()
        missed = None
        for sent in schedule.sent.plans:
            owing = {name for name in sent.ids if numbers.get(name, math.inf) < sent.number}
            if owing := (owing & members) - awaited:
                awaited |= owing
                if late := _late(sent.of(owing), receipts, schedule, swarm, now, lead):
                    self._unreachable |= {name: numbers[name] for name in late}
                    missed = missed or sent.of(late)
        unreachable = tuple(name for name in following if name in self._unreachable)
        return Delivery(numbers, bool(awaited), unreachable, missed)


def _late(
    sent: Sent,
    receipts: Mapping[str, Receipt],
    schedule: Schedule,
    swarm: Snapshot,
    now: float,
    lead: float,
) -> list[str]:
    """Of the drones that have not confirmed a plan, those that should have by now."""
    taken_at = [each.since for each in receipts.values() if each.number >= sent.number]
    if taken_at:  # a drone is given as long again as its link has lately needed
        dues = [
            min(min(taken_at) + max(STEP_S, receipts[name].delay), sent.time + lead)
            for name in sent.ids
        ]
    else:
        in_force = SentPlans([Sent(schedule.ids, schedule.plan)])
        parted = in_force.misfits(swarm, now)[0, swarm.indices(sent.ids)].max() > _PARTED_M
        dues = [sent.time + lead + (0.0 if parted else _PATIENCE_S)] * len(sent.ids)
    return [
        name
        for name, due in zip(sent.ids, dues, strict=True)
        if receipts[name].time >= due - _ROUNDING_S
    ]
