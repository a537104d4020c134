"""Notices what calls for a new plan: who came, who went, and who is not where they should be."""

from dataclasses import dataclass, field

import numpy as np

from swarm_formation.geometry.segments import norm
from swarm_formation.supervision.delivery import Delivery, DeliveryWatch
from swarm_formation.supervision.mission import Mission
from swarm_formation.supervision.monitor import Debounce, closing_pairs, tracking_errors
from swarm_formation.supervision.schedule import Schedule
from swarm_formation.supervision.tracker import Snapshot

GATHER_S = 1.0  # newcomers wait this long for further ones, so that one plan serves them all
_UNDER_WAY_MPS = 1.0  # gusts do not move a hovering drone this fast
STRAY_S = 0.3  # outlasts one wild report, at 10 Hz
CLOSING_S = 0.15  # shorter, because it looks ahead and there is less time to lose
# Of the stray distance: a drone further than this from one plan, and near another, is on the other.
ON_PLAN_SHARE = 1.0 / 3.0


@dataclass(frozen=True)
class Findings:
    """What is new or amiss at one moment. All but the newcomers are drones that we fly.

    Attributes:
        newcomers: Drones that would follow a plan, and are not yet in ours.
        may_join: Whether there is no point in waiting for further newcomers.
        in_contact: Whether the link to the swarm has been up for a while.
        overdue: Drones whose reports have stopped, but not yet for long enough to be silent.
        closing: Pairs that are about to lose their separation.
        missed_plan: Drones that send no receipts, and are seen to fly an older plan than they
            were last sent.
        delivery: What the receipts of the others show.
    """

    newcomers: list[str] = field(default_factory=list)
    may_join: bool = False
    in_contact: bool = False
    silent: list[str] = field(default_factory=list)
    overdue: list[str] = field(default_factory=list)
    uncontrolled: list[str] = field(default_factory=list)
    missed_plan: list[str] = field(default_factory=list)
    strays: list[str] = field(default_factory=list)
    closing: list[tuple[str, str]] = field(default_factory=list)
    delivery: Delivery = field(default_factory=Delivery)


class Watch:
    """Compares the measured swarm with the schedule, and filters out noise and blips."""

    def __init__(self) -> None:
        self._newcomers: Debounce[str] = Debounce(GATHER_S)
        self._delivery = DeliveryWatch()
        self._contact: Debounce[bool] = Debounce(GATHER_S)
        self._strays: Debounce[str] = Debounce(STRAY_S)
        self._closing: Debounce[tuple[str, str]] = Debounce(CLOSING_S)

    def look(self, mission: Mission, schedule: Schedule, swarm: Snapshot, now: float) -> Findings:
        schedule.sent.forget(swarm.named(swarm.uncontrolled))
        delivery = self._delivery.look(schedule, swarm, now, mission.lead)
        rows = swarm.indices(schedule.ids)
        member = np.zeros(len(swarm.ids), dtype=bool)
        member[rows] = True
        following = swarm.heard & ~swarm.uncontrolled
        following[swarm.indices(delivery.unreachable)] = False
        newcomers = swarm.named(following & ~swarm.overdue & ~member)
        # When all fall silent the link is down, not the drones. Give each time to be heard again.
        in_contact = bool(self._contact.update(now, [True] if swarm.heard.any() else []))

        tolerance = ON_PLAN_SHARE * mission.stray_distance
        missed = schedule.sent.narrow(swarm, now, tolerance, delivery.numbers)
        # A plan from measured motion differs from the last at once, so it needs time to arrive.
        missed = missed if now >= schedule.rebased_at + mission.lead else []

        watched = np.flatnonzero((following & swarm.recent)[rows])
        ids, rows, plan = [schedule.ids[k] for k in watched], rows[watched], schedule.plan
        plan = plan if len(watched) == len(plan) else plan.select(watched)
        positions, velocities = swarm.present_positions[rows], swarm.velocities[rows]
        planned = plan.sample(now)
        errors = tracking_errors(planned, positions, velocities, swarm.ages[rows])
        pairs = closing_pairs(plan, now, planned, positions, velocities, mission.rules.separation)
        gathered = self._newcomers.update(now, newcomers) == newcomers
        # One that is back on an old plan, or under way among the others, must not wait.
        speeds = norm(swarm.velocities[swarm.indices(newcomers)])
        under_way = in_contact and (speeds > _UNDER_WAY_MPS).any()
        back = newcomers and (under_way or schedule.sent.of(newcomers))
        closing = self._closing.update(now, ((ids[j], ids[k]) for j, k in pairs))
        # A drone that is being carried towards another cannot wait until it has strayed far.
        adrift = errors > tolerance
        alarmed = {name for pair in closing for name in pair}
        strays = self._strays.update(
            now, (ids[k] for k in np.flatnonzero(errors > mission.stray_distance))
        )
        strays += [ids[k] for k in np.flatnonzero(adrift) if ids[k] in alarmed - set(strays)]
        return Findings(
            newcomers=newcomers,
            may_join=gathered or bool(back),
            in_contact=in_contact,
            silent=swarm.named(member & ~swarm.heard & in_contact),
            overdue=swarm.named(member & swarm.overdue & in_contact),
            uncontrolled=swarm.named(member & swarm.uncontrolled),
            missed_plan=[name for name in missed if name in ids],
            strays=strays,
            closing=closing,
            delivery=delivery,
        )
