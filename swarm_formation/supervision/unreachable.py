"""Drones that are heard but do not get our plans: what they fly, and the stop that awaits them.

The others avoid them as obstacles. A stop that came late would make a drone jump back along its
path, so theirs is made afresh at every step. Whenever their link returns, they brake at once, or
step aside if something is coming their way.
"""

import math

from swarm_formation.flight.plan import Plan
from swarm_formation.flight.stopping.braking import brake_measured
from swarm_formation.flight.stopping.hazards import Hazards
from swarm_formation.supervision.delivery import STEP_S, Delivery
from swarm_formation.supervision.mission import Mission
from swarm_formation.supervision.schedule import Schedule
from swarm_formation.supervision.sent import Sent
from swarm_formation.supervision.tracker import Snapshot


class Unreachable:
    """The drones that have missed a plan.

    Attributes:
        on_plan: Those that are seen to fly the plan that they confirmed, with that plan.
    """

    def __init__(self, schedule: Schedule) -> None:
        self.ids: tuple[str, ...] = ()
        self.on_plan: list[Sent] = []
        self._schedule = schedule
        self._numbers: dict[str, int] = {}
        self._offered_at = -math.inf

    def update(self, delivery: Delivery, swarm: Snapshot, now: float, tolerance: float) -> None:
        """`tolerance` is the misfit, in metres, beyond which a drone is not on a plan."""
        self.ids, self.on_plan = delivery.unreachable, []
        if self.ids:
            self._numbers = {name: delivery.numbers[name] for name in self.ids}
            taken = self._schedule.sent.taken(self._numbers)
            self.on_plan = taken.best_fits(self.ids, swarm, now, tolerance)

    def is_due(self, now: float) -> bool:
        """Whether their stop must be made again."""
        return bool(self.ids) and now != self._offered_at

    def offer_stop(
        self, mission: Mission, swarm: Snapshot, now: float, hazards: Hazards, to_land: bool
    ) -> None:
        parts = list(self.on_plan)
        adrift = sorted(set(self.ids).difference(*(sent.ids for sent in parts)))
        if adrift:
            rows = swarm.indices(adrift)
            motion = swarm.present_positions[rows], swarm.steady_velocities[rows]
            parts.append(Sent(adrift, brake_measured(*motion, now, mission.rules)))
        ids = [name for sent in parts for name in sent.ids]
        flown = Sent(ids, Plan.stack([sent.plan for sent in parts]))
        self._schedule.offer_stop(
            flown, adrift, now, STEP_S, mission.rules, hazards.without(ids), to_land
        )
        self._schedule.sent.overtake(self._numbers, now - mission.lead)
        self._offered_at = now
