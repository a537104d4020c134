"""Keeps the plan in force safe: it changes who is in it, and stops it when need be."""

import math
from collections.abc import Sequence

import numpy as np

from swarm_formation.flight.stopping.braking import brake_measured
from swarm_formation.flight.stopping.hazards import Hazards, Mast
from swarm_formation.supervision.delivery import STEP_S
from swarm_formation.supervision.mission import Mission
from swarm_formation.supervision.obstacles import Obstacles
from swarm_formation.supervision.schedule import Schedule
from swarm_formation.supervision.sent import Sent
from swarm_formation.supervision.tracker import Snapshot
from swarm_formation.supervision.unreachable import Unreachable
from swarm_formation.supervision.watch import Findings

_RETRY_S = 0.3  # between attempts, while flying on is safer than any stop
# Of the stray distance: a drone that is further than this from every plan is on none of them.
_FITS_SHARE = 0.5


class Guard:
    """Acts on the findings of one step. It does not know why the swarm flies, or where to."""

    def __init__(self, schedule: Schedule) -> None:
        self._schedule = schedule
        self._obstacles = Obstacles()
        self._unreachable = Unreachable(schedule)
        self._tried_at = -math.inf

    def drop_lost(
        self, mission: Mission, found: Findings, swarm: Snapshot, now: float, stopping: bool
    ) -> list[str]:
        """Stop flying the drones that are silent, uncontrolled or unreachable, and name them.

        An overdue drone goes too if the plan has just changed, or is about to: it cannot be trusted
        to have heard of that, and waiting for its timeout would leave no time to avoid it.
        """
        last_heard = now - swarm.ages[swarm.indices(found.overdue)]
        unsure = stopping | (last_heard < self._schedule.revised_at + mission.lead)
        lost = [*found.uncontrolled, *found.silent, *np.compress(unsure, found.overdue).tolist()]
        self._unreachable.update(found.delivery, swarm, now, _FITS_SHARE * mission.stray_distance)
        lost += [name for name in self._unreachable.ids if name in self._schedule.ids]
        if lost:
            self._schedule.drop(lost)
        return list(dict.fromkeys(lost))

    def obstacles_moved(self, swarm: Snapshot, joining: Sequence[str]) -> bool:
        on_plan = [name for sent in self._unreachable.on_plan for name in sent.ids]
        return self._obstacles.update(swarm, [*self._schedule.ids, *joining, *on_plan])

    def hazards(self, mission: Mission, swarm: Snapshot, now: float, mast: Mast) -> Hazards:
        hazards = self._obstacles.hazards(swarm, self._schedule.sent, now, mission.rules, mast)
        for sent in self._unreachable.on_plan:
            hazards = hazards.plus(sent.ids, sent.plan)
        return hazards

    def offer_stop(
        self, mission: Mission, swarm: Snapshot, now: float, mast: Mast, to_land: bool
    ) -> None:
        """Keep a fresh stop on its way to the drones that are unreachable."""
        if self._unreachable.is_due(now):
            hazards = self.hazards(mission, swarm, now, mast)
            self._unreachable.offer_stop(mission, swarm, now, hazards, to_land)

    def stop_is_due(self, now: float, lead: float) -> bool:
        """For a swarm that should be at rest: whether it still flies, and may be tried again."""
        return self._schedule.flies_after(now + lead) and abs(now - self._tried_at) >= _RETRY_S

    def stop(
        self,
        mission: Mission,
        swarm: Snapshot,
        now: float,
        hazards: Hazards,
        found: Findings,
        joining: Sequence[str],
        to_land: bool,
    ) -> None:
        """Stop each drone along the plan that it is on, or else from its measured motion."""
        schedule = self._schedule
        ids = sorted([*schedule.ids, *joining], key=swarm.ids.index)
        if not ids:
            return
        unplaced = {*joining, *found.strays}.intersection(ids)
        # If one drone has missed a plan, others may have too, and not yet show it as clearly.
        doubted = set(ids) if found.missed_plan else unplaced
        tolerance = _FITS_SHARE * mission.stray_distance
        fits = schedule.sent.best_fits(doubted, swarm, now, tolerance) if doubted else []
        braking = None
        if off_plan := sorted(unplaced.difference(*(sent.ids for sent in fits))):
            rows = swarm.indices(off_plan)
            motion = swarm.present_positions[rows], swarm.steady_velocities[rows]
            braking = Sent(off_plan, brake_measured(*motion, now, mission.rules))
        lagging = [part for sent in fits if (part := sent.of(found.missed_plan)).ids]
        lead = mission.lead
        if missed := found.delivery.missed:  # decide again, from the moment at which it was to act
            lead = min(max(missed.time + lead - now, STEP_S), lead)
            fits = [*schedule.before(missed.number, now + lead), *fits]
        schedule.stop(ids, now, lead, mission.rules, hazards, fits, braking, to_land)
        if lagging:
            schedule.make_room(lagging, now, mission.lead, mission.rules, hazards)
        self._tried_at = now if schedule.flies_after(now + mission.lead) else -math.inf
