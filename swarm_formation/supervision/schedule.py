"""The plan in force. Every change to it passes through the exact checker here."""

import math
from collections import deque
from collections.abc import Collection, Sequence
from dataclasses import replace
from enum import Enum, auto
from typing import NamedTuple

import numpy as np

from swarm_formation.flight.check.checker import check_plan
from swarm_formation.flight.plan import SAME_STATE, Plan
from swarm_formation.flight.rules import FlightRules
from swarm_formation.flight.stopping.braking import brake_along
from swarm_formation.flight.stopping.harm import MARGIN_SHARE
from swarm_formation.flight.stopping.hazards import Hazards, Mast
from swarm_formation.flight.stopping.stop import Stop, is_clear, stop
from swarm_formation.formation.limits import TOLERANCE_M, InfeasibleError
from swarm_formation.geometry.segments import norm
from swarm_formation.supervision.obstacles import JITTER_M
from swarm_formation.supervision.receipts import Receipts
from swarm_formation.supervision.sent import Sent, SentPlans

HISTORY_S = 1.0  # kept at the start of a plan, for vehicles whose clocks are behind
_NOTABLE_M = 0.2  # a stop that gives up less than this more than the last is no news
_SHOWN_S = 3.0  # what a stop gave up is shown at least this long after its end
_PLANS_KEPT = 8  # to go back to; more than are sent within `planner.lead_s`


class Kind(Enum):
    STOP = auto()
    FLIGHT = auto()
    LANDING = auto()


class Caveat(NamedTuple):
    """What a stop gave up.

    Attributes:
        severity: 1 for a warning, 2 for an error.
        excess: By how many metres.
        due: When it comes to pass.
    """

    text: str
    severity: int
    excess: float
    due: float
    shown_until: float


class Schedule:
    """The drones that we fly, and their plan.

    Attributes:
        landing: Whether vehicles may disarm at the plan's end.
        sent: This plan and the older ones that some drone may still fly.
        offer: The latest stop for the drones that are unreachable, and whether they may disarm
            after it. None once it has been published.
        revision: Counts the changes that the vehicles must be sent.
        revised_at: When the latest of them was made.
        rebased_at: When one last began from what was measured, and not from the plan before it.
    """

    def __init__(self) -> None:
        self.ids: list[str] = []
        self.plan = Plan.hover(np.zeros((0, 3)))
        self.kind, self.landing = Kind.STOP, False
        self.sent, self.receipts = SentPlans(), Receipts()
        self.offer: tuple[Sent, bool] | None = None
        self.revision, self.revised_at = 0, -math.inf
        self.rebased_at = -math.inf
        self._recent: deque[Sent] = deque(maxlen=_PLANS_KEPT)
        self._flown_under: FlightRules | None = None
        self._flown_past: Mast | None = None
        self._caveat: Caveat | None = None

    def flies_after(self, time: float) -> bool:
        """Whether a stop at `time` would change anything."""
        return self.kind is not Kind.STOP and self.plan.end_time > time

    def caveat(self, now: float) -> Caveat | None:
        """What the latest stops gave up. It stands until the swarm flies again."""
        if self._caveat and self.kind is not Kind.STOP and now > self._caveat.shown_until:
            self._caveat = None
        return self._caveat

    def drop(self, ids: Collection[str]) -> None:
        """Stop flying these drones. The others keep their plan, so nothing needs sending."""
        self.ids, self.plan, *_ = Sent(self.ids, self.plan).without(ids)

    def before(self, number: int, time: float) -> list[Sent]:
        """The plan before the one with this number, for the drones that can go back to it.

        Those are the drones whose motion at `time` is the same in both.
        """
        earlier = [sent for sent in self._recent if sent.number < number]
        if not earlier or not (old := earlier[-1].of(set(self.ids))).ids:
            return []
        rows = {name: row for row, name in enumerate(self.ids)}
        present = self.plan.select(np.array([rows[name] for name in old.ids]))
        gaps = norm(np.array(old.plan.sample(time)[:2]) - present.sample(time)[:2])
        return [old.only(np.flatnonzero(gaps.max(axis=0) < SAME_STATE))]

    def is_clear(self, time: float, rules: FlightRules, hazards: Hazards) -> bool:
        return not self.ids or is_clear(self.plan, time, *self._binding(rules, hazards, time))

    def ends_beside(self, rules: FlightRules, hazards: Hazards) -> str:
        """An obstacle that comes to rest inside the separation of where a drone does, or empty.

        The checker allows that if the two were as close to begin with.
        """
        likely, separation = hazards.likely(), rules.separation
        offsets = self.plan.final_positions[:, None] - likely.obstacles.final_positions
        beside = (separation.distance(offsets) < separation.radius - JITTER_M).any(axis=0)
        return next((likely.ids[row] for row in np.flatnonzero(beside)), "")

    def stop(
        self,
        ids: list[str],
        now: float,
        lead: float,
        rules: FlightRules,
        hazards: Hazards,
        found_on: Sequence[Sent] = (),
        braking: Sent | None = None,
        to_land: bool = False,
    ) -> None:
        """Bring everybody to rest from `lead` seconds on, with the least harm.

        Args:
            ids: Our drones and those that join, in the order to keep.
            found_on: Drones, ours or new, that turned out to be on other plans.
            braking: Drones that are on no plan, and how they brake from their measured motion.
            to_land: The swarm is to land, so one that is down already must not be armed again.
        """
        parts = [Sent(self.ids, self.plan), *found_on, *([braking] if braking else [])]
        rows = {name: k for k, name in enumerate(n for part in parts for n in part.ids)}
        order = np.array([rows[name] for name in ids], dtype=np.intp)
        plan = Plan.stack([part.plan for part in parts]).select(order).after(now - HISTORY_S)
        stopping = (order < len(self.ids)) & (self.kind is Kind.STOP)
        stopping |= np.isin(ids, braking.ids if braking else [])

        found = stop(plan, now + lead, *self._binding(rules, hazards, now), stopping)
        flies_on = found.plan is plan and not stopping.all()
        if found.plan is not plan or len(parts) > 1:
            kind = Kind.FLIGHT if flies_on else Kind.STOP
            self._send(ids, found.plan, kind, self._lands(found.plan, to_land), now)
            self.rebased_at = now if len(parts) > 1 else self.rebased_at

        if flies_on and not found.breaches:
            text = "no stop is safe yet, so the swarm keeps to its checked plan until one is"
            self._note(Caveat(text, 2, 0.0, now, now + _SHOWN_S), now)
        self._note_given_up(found, ids, hazards, now)

    def make_room(
        self, lagging: Sequence[Sent], now: float, lead: float, rules: FlightRules, hazards: Hazards
    ) -> None:
        """Change the stop so that the others are clear, should these drones miss it as well.

        Args:
            lagging: Drones that have missed a plan, and what they fly instead.
        """
        lags = np.isin(self.ids, [name for sent in lagging for name in sent.ids])
        if lags.all() or self.kind is not Kind.STOP:
            return
        stopping, others = (
            Sent(self.ids, self.plan).only(np.flatnonzero(lags)),
            self.plan.select(~lags),
        )
        rules, hazards = self._binding(rules, hazards, now)
        for sent in stopping, *lagging:
            hazards = hazards.plus(sent.ids, sent.plan)
        found = stop(others, now + lead, rules, hazards, np.ones(len(others), dtype=bool))
        if found.plan is not others:
            order = np.argsort(np.argsort(lags, kind="stable"))
            plan = Plan.stack([found.plan, stopping.plan]).select(order)
            del self.sent.plans[-1], self._recent[-1]  # it was never published
            self._send(self.ids, plan, Kind.STOP, False, now)
            self._note_given_up(found, [*np.compress(~lags, self.ids)], hazards, now)

    def offer_stop(
        self,
        flown: Sent,
        braking: Collection[str],
        now: float,
        lead: float,
        rules: FlightRules,
        hazards: Hazards,
        to_land: bool,
    ) -> None:
        """Send drones that we do not fly a stop which is clear of ours, in case it reaches them.

        Args:
            braking: The drones whose part of `flown` is a stop already.
        """
        rules, hazards = self._binding(rules, hazards.plus(self.ids, self.plan), now)
        plan, stopping = flown.plan.after(now - HISTORY_S), np.isin(flown.ids, [*braking])
        self.sent.add(flown.ids, stop(plan, now + lead, rules, hazards, stopping).plan, now)
        self.offer = self.sent.plans[-1], self._lands(self.sent.plans[-1].plan, to_land)

    def brake(self, now: float, lead: float, rules: FlightRules) -> None:
        """Slow along the plan, which keeps the clearances that it had, and heed nothing else."""
        time, (rules, _) = now + lead, self._binding(rules, Hazards(), now)
        flown = self.plan.after(now - HISTORY_S).until(time)
        self._send(self.ids, flown.then(brake_along(self.plan, time, rules)), Kind.STOP, False, now)

    def append(
        self,
        flight: Plan | None,
        kind: Kind,
        now: float,
        lead: float,
        rules: FlightRules,
        hazards: Hazards,
    ) -> None:
        """Fly `flight`, if anyone has to move, once the present plan has ended.

        Raises:
            InfeasibleError: It fails the check; the plan stays as it was.
        """
        if flight is None:
            self.kind = kind
        else:
            delay = max(now + lead - flight.start_time, 0.0)
            joined = self.plan.after(now - HISTORY_S).then(flight.shifted(delay))
            if found := hazards.breaches(joined, rules, max(now + lead, self.plan.end_time)):
                raise InfeasibleError(found[0].describe([*self.ids, *hazards.ids]))
            self._send(self.ids, joined, kind, kind is Kind.LANDING, now)
            if self._caveat and self._caveat.due > flight.start_time + delay + _SHOWN_S:
                self._caveat = None  # the flight leaves well before that
        self._flown_under, self._flown_past = rules, hazards.mast

    def divert(self, onward: Plan, now: float, rules: FlightRules, hazards: Hazards) -> bool:
        """Leave the present plan in flight for `onward`, if that passes the check."""
        time = onward.start_time
        joined = self.plan.after(now - HISTORY_S).until(time).then(onward)
        roomy = replace(rules, margin=MARGIN_SHARE * rules.margin)
        if check_plan(joined, roomy, since=time, with_margin=True):
            return False
        if not is_clear(joined, time, rules, hazards):
            return False
        self._send(self.ids, joined, Kind.FLIGHT, False, now)
        return True

    def shift(self, seconds: float) -> None:
        """Follow a jump of the clock, as the vehicles do."""
        self.plan = self.plan.shifted(seconds)
        self.sent.shift(seconds)
        self.receipts.shift(seconds)
        self._recent.clear()
        self.revision, self.revised_at = self.revision + 1, self.revised_at + seconds
        self.rebased_at += seconds
        if self._caveat:
            due, until = self._caveat.due + seconds, self._caveat.shown_until + seconds
            self._caveat = self._caveat._replace(due=due, shown_until=until)

    def _lands(self, stop: Plan, to_land: bool) -> bool:
        """Whether a stop ends a landing."""
        return (self.landing or to_land) and bool(np.all(stop.final_positions[:, 2] <= TOLERANCE_M))

    def _send(self, ids: list[str], plan: Plan, kind: Kind, landing: bool, now: float) -> None:
        self.ids, self.plan, self.kind, self.landing = ids, plan, kind, landing
        self.sent.add(ids, plan, now)
        self._recent.append(self.sent.plans[-1])
        self.revision, self.revised_at = self.revision + 1, now

    def _note_given_up(self, found: Stop, ids: list[str], hazards: Hazards, now: float) -> None:
        shown_until = max(found.plan.end_time, now) + _SHOWN_S
        if found.breaches:
            names = [*ids, *hazards.likely().ids]
            broken = "; ".join(breach.describe(names) for breach in found.breaches)
            excess = max(breach.excess for breach in found.breaches)
            text, due = f"no stop keeps every limit: {broken}", min(b.time for b in found.breaches)
            self._note(Caveat(text, 2, excess, due, shown_until), now)
        elif found.doubts:
            broken = found.doubts[0].describe([*ids, *hazards.ids])
            text = f"too late to clear where a drone was last heard, should it be there: {broken}"
            self._note(Caveat(text, 1, found.doubts[0].excess, now, shown_until), now)

    def _note(self, new: Caveat, now: float) -> None:
        """Of the stops in one encounter, show the worst, so that the words do not keep changing."""
        old = self._caveat if self._caveat and now <= self._caveat.shown_until else new
        worse = (new.severity, new.excess) > (old.severity, old.excess + _NOTABLE_M)
        self._caveat = (new if worse else old)._replace(shown_until=new.shown_until)

    def _binding(
        self, rules: FlightRules, hazards: Hazards, now: float
    ) -> tuple[FlightRules, Hazards]:
        """The rules for a stop. A limit that was tightened binds the next flight, not the stop."""
        old = self._flown_under
        if old is None or old is rules:
            return rules, hazards
        if hazards.mast and self._flown_past:
            clearance = min(hazards.mast.clearance, self._flown_past.clearance)
            hazards = replace(hazards, mast=replace(hazards.mast, clearance=clearance))
        heights = (each.min_vertical_separation or each.min_separation for each in (old, rules))
        loosest = replace(
            old if self.plan.end_time > now else rules,
            min_separation=min(old.min_separation, rules.min_separation),
            min_vertical_separation=min(heights) or None,
            margin=min(old.margin, rules.margin),
            max_speed=max(old.max_speed, rules.max_speed),
            max_climb=max(old.max_climb, rules.max_climb),
            max_accel=max(old.max_accel, rules.max_accel),
            ceiling=max(old.ceiling, rules.ceiling),
        )
        return loosest, hazards
