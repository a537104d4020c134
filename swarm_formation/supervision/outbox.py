"""Which plans are published, and when."""

import math
from typing import NamedTuple

from swarm_formation.flight.plan import Plan
from swarm_formation.supervision.schedule import Schedule
from swarm_formation.supervision.sent import Sent

# A lost packet may wait seconds for DDS to send it again. Repeats come before the plan acts.
_REPEATS = 2


class Waypoints(NamedTuple):
    """A plan to publish.

    Attributes:
        landing: Whether vehicles may disarm at its end.
        stamp: For the message's header, in nanoseconds. Receipts name the plan by it.
    """

    ids: list[str]
    plan: Plan
    landing: bool
    stamp: int


class Outbox:
    def __init__(self, schedule: Schedule) -> None:
        self._schedule = schedule
        self._revision, self._repeats, self._sent_at = 0, 0, -math.inf

    def take(self, now: float, clock_ns: int, repeated: bool) -> Waypoints | None:
        """The plan in force if it is new or due again, with any new stop for unreachable drones.

        A link keeps only its latest message, so they share one, unless just one of them lands.
        """
        schedule = self._schedule
        parts = [Sent(schedule.ids, schedule.plan)] if self._is_due(now, repeated) else []
        landing = schedule.landing
        if schedule.offer and not (parts and schedule.offer[1] != landing):
            (offer, landing), schedule.offer = schedule.offer, None
            parts.append(offer.without(schedule.ids))
        if not (ids := [name for part in parts for name in part.ids]):
            return None
        plan = parts[0].plan if len(parts) == 1 else Plan.stack([part.plan for part in parts])
        stamp = schedule.receipts.stamp(clock_ns, schedule.sent.count, now)
        return Waypoints(ids, plan, landing, stamp)

    def _is_due(self, now: float, repeated: bool) -> bool:
        if self._schedule.revision != self._revision:
            self._revision, self._repeats = self._schedule.revision, _REPEATS * repeated
        elif self._repeats and now != self._sent_at:
            self._repeats -= 1
        else:
            return False
        self._sent_at = now
        return bool(self._schedule.ids)
