"""The plan in force. Every change to it passes the exact checker here, or does not happen."""

from collections.abc import Collection, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from swarm_formation.arrays import FloatArray
from swarm_formation.flight.check.checker import check_plan
from swarm_formation.flight.inputs import no_obstacles
from swarm_formation.flight.plan import Plan
from swarm_formation.flight.rules import FlightRules
from swarm_formation.flight.stopping.stop import stop, stop_from
from swarm_formation.formation.limits import InfeasibleError
from swarm_formation.supervision.mission import Mission
from swarm_formation.supervision.tracker import Snapshot

AT_REST_MPS = 0.3  # a measured speed below this is a hovering drone's jitter
DRIFT_S = 3.0  # how long a drone that we do not fly is expected to keep its velocity
JITTER_M = 0.3  # a drone that we do not fly counts as hovering until it has moved this far
HISTORY_S = 1.0  # kept at the start of a plan, for vehicles whose clocks are behind


class Obstacles(NamedTuple):
    """Where the drones that we do not fly may be. A silent one appears twice."""

    ids: list[str]
    plan: Plan

    def without_last_positions(self) -> "Obstacles":
        """Only the plans of silent drones, which come second."""
        once = list(dict.fromkeys(self.ids))
        return Obstacles(once, _reordered(self.plan, self.ids, once))

    def plus(self, ids: Sequence[str], plan: Plan) -> "Obstacles":
        return Obstacles([*self.ids, *ids], Plan.stack([self.plan, plan]))


class Schedule:
    """The drones that we fly, and their plan.

    Attributes:
        landing: Whether the plan ends with a landing.
        revision: Counts the changes that the vehicles must be sent.
        caveat: What the latest stop could not avoid, until the flight after it.
    """

    def __init__(self) -> None:
        self.ids: list[str] = []
        self.plan = Plan.hover(np.zeros((0, 3)))
        self.landing = False
        self.revision = 0
        self.caveat = ""
        self._left_with: dict[str, Plan] = {}  # the last plan sent to each silent drone
        self._last_seen: dict[str, FloatArray] = {}  # each outsider's position, without jitter

    def watch_outsiders(self, swarm: Snapshot) -> bool:
        """Note where the drones that we do not fly are, and return whether any has moved."""
        members, previous = set(self.ids), self._last_seen
        self._last_seen, moved = {}, False
        for name, position in zip(swarm.ids, swarm.present_positions, strict=True):
            if name not in members:
                still = np.linalg.norm(position - previous.get(name, np.inf)) < JITTER_M
                self._last_seen[name] = previous[name] if still else position
                moved |= not still
        return moved

    def obstacles(self, swarm: Snapshot, members: Collection[str], now: float) -> Obstacles:
        """Everyone but `members`: where they are heading, and any plan they may still fly."""
        members = set(members)
        outsiders = [name for name in swarm.ids if name not in members]
        if not outsiders:
            return Obstacles([], no_obstacles())
        rows = swarm.indices(outsiders)
        reported = zip(outsiders, swarm.present_positions[rows], strict=True)
        positions = np.array([self._last_seen.get(name, position) for name, position in reported])
        velocities = _velocities(swarm)[rows]
        drifting = Plan(
            np.tile([now, now + DRIFT_S], (len(rows), 1)),
            np.stack([positions, positions + DRIFT_S * velocities], axis=1),
            np.stack([velocities, velocities], axis=1),
            np.full(len(rows), 2),
        )
        old_plans = self._plans_of_outsiders(swarm, members)
        return Obstacles([*outsiders, *old_plans], Plan.stack([drifting, *old_plans.values()]))

    def revise(
        self,
        mission: Mission,
        swarm: Snapshot,
        now: float,
        members: Sequence[str],
        strays: Collection[str],
        halt: bool,
    ) -> bool:
        """Make the plan safe for a new set of members, new rules or new obstacles.

        Members that are new or have strayed brake from their measured motion. The others fly
        on, unless told to `halt` or their way is no longer clear.

        Returns:
            Whether the plan was cut short.

        Raises:
            InfeasibleError: No safe change exists at this moment; the plan stays as it was.
        """
        obstacles = self.obstacles(swarm, members, now)
        takes_effect = now + mission.lead
        known = set(self.ids) - set(strays)
        kept = [name for name in members if name in known]
        ongoing = self._plan_of(kept)
        if len(kept) == len(members) and not (halt and ongoing.end_time > takes_effect):
            with suppress(InfeasibleError):
                _check(kept, ongoing, mission.rules, obstacles, takes_effect)
                self._adopt(swarm, kept, ongoing, resend=False)
                return False

        attempts = [(kept, obstacles)]
        if strays and kept:  # the others may be nearly as far from their paths
            attempts.append(([], obstacles))
        # Braking short of where a silent drone was last heard may be impossible. Braking is still
        # better than flying on, as long as it clears that drone's plan.
        if len(set(obstacles.ids)) < len(obstacles.ids):
            attempts.append((kept, obstacles.without_last_positions()))
        errors: list[InfeasibleError] = []
        for on_plan, around in attempts:
            try:
                plan = self._stop(mission, swarm, now, members, on_plan, around)
            except InfeasibleError as error:
                errors.append(error)
                continue
            if around is not obstacles:
                self.caveat = f"too late to clear where a silent drone was last heard: {errors[0]}"
            self._adopt(swarm, members, plan, resend=True)
            self.landing = False
            return True
        raise errors[0]

    def append(
        self, mission: Mission, swarm: Snapshot, now: float, flight: Plan, landing: bool
    ) -> None:
        """Fly `flight` once the present plan has ended, or raise `InfeasibleError`."""
        delay = max(now + mission.lead - flight.start_time, 0.0)
        joined = self.plan.after(now - HISTORY_S).then(flight.shifted(delay))
        obstacles = self.obstacles(swarm, self.ids, now)
        _check(self.ids, joined, mission.rules, obstacles, max(now, self.plan.end_time))
        self._adopt(swarm, self.ids, joined, resend=True)
        self.landing, self.caveat = landing, ""

    def shift(self, seconds: float) -> None:
        """Follow a jump of the clock, as the vehicles do."""
        self.plan = self.plan.shifted(seconds)
        self._left_with = {name: plan.shifted(seconds) for name, plan in self._left_with.items()}
        self.revision += 1

    def _plan_of(self, ids: Sequence[str]) -> Plan:
        return _reordered(self.plan, self.ids, ids)

    def _stop(
        self,
        mission: Mission,
        swarm: Snapshot,
        now: float,
        members: Sequence[str],
        on_plan: list[str],
        obstacles: Obstacles,
    ) -> Plan:
        """A checked stop: along the plan for some, from their measured motion for the rest."""
        rules, takes_effect = mission.rules, now + mission.lead
        off_plan = sorted(set(members) - set(on_plan))
        rows = swarm.indices(off_plan)
        positions, velocities = swarm.present_positions[rows], _velocities(swarm)[rows]
        slowing, braking = self._plan_of(on_plan), Plan.hover(positions)
        if off_plan:
            names = [*off_plan, *obstacles.ids]
            braking = stop_from(positions, velocities, now, rules, obstacles.plan, names)
        if on_plan:
            around, recent = obstacles.plus(off_plan, braking), slowing.after(now - HISTORY_S)
            slowing = stop(recent, takes_effect, rules, around.plan, [*on_plan, *around.ids])
            _check(on_plan, slowing, rules, around, takes_effect)
        _check(off_plan, braking, rules, obstacles.plus(on_plan, slowing), now)
        return _reordered(Plan.stack([slowing, braking]), on_plan + off_plan, members)

    def _plans_of_outsiders(self, swarm: Snapshot, members: Collection[str]) -> dict[str, Plan]:
        leaving = {
            name: self.plan.select(np.array([k]))
            for k, name in enumerate(self.ids)
            if name not in members
        }
        taken_over = set(swarm.named(swarm.uncontrolled))
        return {
            name: plan
            for name, plan in (self._left_with | leaving).items()
            if name not in members and name not in taken_over
        }

    def _adopt(self, swarm: Snapshot, ids: Sequence[str], plan: Plan, resend: bool) -> None:
        self._left_with = self._plans_of_outsiders(swarm, set(ids))
        self.ids, self.plan = list(ids), plan
        self.revision += resend


def _reordered(plan: Plan, ids: Sequence[str], wanted: Sequence[str]) -> Plan:
    """The plan of the `wanted` drones. Of a name that `ids` repeats, the last is taken."""
    index = {name: k for k, name in enumerate(ids)}
    return plan.select(np.array([index[name] for name in wanted], dtype=np.intp))


def _velocities(swarm: Snapshot) -> FloatArray:
    moving = swarm.heard & (np.linalg.norm(swarm.velocities, axis=1) > AT_REST_MPS)
    return swarm.velocities * moving[:, None]


def _check(
    ids: Sequence[str], plan: Plan, rules: FlightRules, obstacles: Obstacles, since: float
) -> None:
    if ids and (breaches := check_plan(plan, rules, obstacles.plan, since)):
        raise InfeasibleError(breaches[0].describe([*ids, *obstacles.ids]))
