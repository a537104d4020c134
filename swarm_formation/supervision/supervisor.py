"""Decides when the swarm flies, holds, replans and lands.

Every change of plan goes the same way. First the present plan is made safe, which usually means
braking along it. Then a job plans from where the drones will rest, and its flight is appended.
So the swarm is safe however long the job takes, and whether or not it ever returns.
"""

import math
from contextlib import suppress
from enum import Enum
from functools import partial
from typing import NamedTuple

import numpy as np

from swarm_formation.arrays import FloatArray
from swarm_formation.formation.limits import InfeasibleError
from swarm_formation.supervision.jobs import (
    Departure,
    FormationJob,
    Job,
    LandingJob,
    Outcome,
    Targets,
)
from swarm_formation.supervision.lookout import Lookout, Sightings, listed
from swarm_formation.supervision.mission import Mission
from swarm_formation.supervision.monitor import RateWatch
from swarm_formation.supervision.schedule import Schedule
from swarm_formation.supervision.tracker import Snapshot

MAX_FAULTS = 3  # flights in a row that may go wrong before the swarm waits for an operator
CALM_S = 2.0  # the pause after a fault, and the hover after which a flight has gone right
RETRY_S = (1.0, 60.0)  # a failed job is retried at doubling intervals within these
OVER_PAD_M = 2.5  # a drone that joins this low is on its pad, or has just lifted off it


class Goal(Enum):
    FORMATION = "formation"
    HOLD = "hold"
    LAND = "land"


class Status(NamedTuple):
    """A state, the reason for it, and how bad that is: 0 fine, 1 a warning, 2 an error."""

    state: str
    reason: str
    severity: int = 0


class Supervisor:
    """The planner's state machine.

    Call `step` about ten times a second. Run each new `job` and hand it to `finish`. Publish
    `schedule` whenever its revision changes, and `targets` whenever they are replaced.
    """

    def __init__(self, goal: Goal = Goal.FORMATION) -> None:
        self.schedule = Schedule()
        self.targets: Targets | None = None
        self.job: Job | None = None
        self.goal = goal
        self._mission: Mission | None = None
        self._swarm: Snapshot | None = None
        self._now = -math.inf
        self._lookout, self._seen = Lookout(), Sightings()
        self._pads: dict[str, FloatArray] = {}
        self._incumbent: dict[str, FloatArray] = {}

        self._reason = ""  # why the latest plan was asked for
        self._owes_check = False  # the present plan may no longer be safe
        self._owes_halt = False  # it must stop even if it is
        self._owes_plan = False  # a job must plan what follows it
        self._not_before = -math.inf
        self._cannot_stop = ""  # why the present plan could not be made safe
        self._refusal = ""  # why the latest job gave no plan
        self._retry = RETRY_S[0]
        self._faults = 0
        self._rates = RateWatch()

    def configure(self, mission: Mission, reason: str, afresh: bool = False) -> None:
        """Take a new array or new settings. `afresh` ignores the present formation."""
        self._mission = mission
        if afresh:
            self._incumbent = {}
        self._begin_anew(reason)

    def command(self, goal: Goal, reason: str) -> None:
        """Take an operator's command. A swarm that is landing already just carries on."""
        if not (goal is self.goal is Goal.LAND and self.schedule.landing):
            self.goal = goal
            self._begin_anew(reason)

    @property
    def idle(self) -> bool:
        """Whether all is done that was asked for, and the drones should be at rest."""
        done = not self._owes_check and (self.goal is Goal.HOLD or not self._owes_plan)
        return done and self.status().severity < 2 and self._now >= self.schedule.plan.end_time

    def step(self, now: float, swarm: Snapshot) -> None:
        self._advance(now)
        self._swarm = swarm
        if self._mission is None:
            return
        previous = self._seen
        self._seen = self._lookout.look(self._mission, self.schedule, swarm, now)
        if not swarm.heard.any():
            return  # they fly their plan to its end, and a new one might reach only some
        self._react(self._seen, previous)
        self._owes_check |= self.schedule.watch_outsiders(swarm)
        if self._owes_check:
            self._make_safe(self._mission, swarm)
        if self._may_plan():
            self.job = self._next_job(self._mission, swarm)
        if not self._owes_plan and now > self.schedule.plan.end_time + CALM_S:
            self._faults = 0

    def finish(self, job: Job, outcome: Outcome | Exception) -> None:
        """Take what a job returned or raised, right after a `step`."""
        if job is not self.job or self._mission is None or self._swarm is None:
            return  # events have overtaken it
        self.job = None
        if not self._swarm.heard[self._swarm.indices(self.schedule.ids)].all():
            return
        try:
            if isinstance(outcome, Exception):
                raise InfeasibleError(outcome)
            if outcome.flight is not None:
                landing = outcome.targets is None
                self.schedule.append(self._mission, self._swarm, self._now, outcome.flight, landing)
        except InfeasibleError as error:
            self._refusal = str(error)
            self._not_before = self._now + self._retry
            self._retry = min(2.0 * self._retry, RETRY_S[1])
            return
        self._owes_plan, self._refusal, self._retry = False, "", RETRY_S[0]
        if targets := outcome.targets:
            self.targets = targets
            self._incumbent = dict(zip(targets.ids, targets.positions, strict=True))

    def measured(self, rates: dict[str, float]) -> None:
        """Take each drone's measured rate."""
        targets = self.targets
        if targets is None or self.goal is not Goal.FORMATION or not self.idle:
            return
        if all(name in rates for name in targets.ids):
            total = sum(rates[name] for name in targets.ids)
            self._rates.update(self._now, total, targets.links.sum_rate)
        if self._rates.shortfall and not self._rates.acted_on:
            self._rates.acted_on = True
            self._reason, self._owes_plan = self._shortfall(), True

    def status(self) -> Status:
        swarm, schedule = self._swarm, self.schedule
        moving = self._now < schedule.plan.end_time
        if self._mission is None:
            return Status("waiting", "no array on base_station yet", 1)
        if swarm is None or not swarm.ids:
            return Status("waiting", "no drone on swarm/state yet", 1)
        if not swarm.heard.any():
            return Status("waiting", "every drone is silent, and keeps its last plan", 2)
        if refusal := self._cannot_stop or self._refusal:
            return Status("refused", f"keeping the last safe plan: {refusal}", 2)
        if self.goal is Goal.LAND and schedule.landing and not self._owes_plan:
            return Status("landing" if moving else "landed", self._reason)
        if not schedule.ids:
            return Status("waiting", "no drone follows waypoints yet", 1)
        if self.goal is Goal.HOLD:
            return Status("holding", "until ~/resume is called")
        if self._faults >= MAX_FAULTS:
            return Status("holding", f"{self._reason}, again and again; call ~/resume or ~/land", 2)
        if self._owes_plan:
            waits = self.job is None and self._faults
            return Status("holding" if waits else "planning", self._reason, min(self._faults, 1))
        if moving:
            return Status("flying", self._reason, min(self._faults, 1))
        if self._rates.shortfall:
            return Status("holding", f"{self._shortfall()}, and replanning did not help", 1)
        share = self.targets.links.sum_rate / self.targets.upper_bound if self.targets else 0.0
        return Status("settled", f"the predicted sum rate is {share:.1%} of the upper bound")

    def _advance(self, now: float) -> None:
        if now < self._now:
            self.schedule.shift(now - self._now)
            self._not_before += now - self._now
            self.job = None  # its times are of the old clock
        self._now = now

    def _begin_anew(self, reason: str) -> None:
        self._faults, self._retry, self._not_before, self._refusal = 0, RETRY_S[0], -math.inf, ""
        self._request(reason, halt=True)

    def _request(self, reason: str, halt: bool) -> None:
        self.job = None
        landed = self.schedule.landing and self._now >= self.schedule.plan.end_time
        if self.goal is Goal.LAND and landed and not self._seen.joined:
            return  # it stays down
        self._reason, self._owes_plan, self._owes_check = reason, True, True
        self._owes_halt |= halt
        self._rates = RateWatch()

    def _fault(self, reason: str) -> None:
        if self._faults < MAX_FAULTS:
            if not (self._owes_plan and self._faults):  # one flight counts once
                self._faults += 1
            self._not_before = self._now + CALM_S
            self._request(reason, halt=True)

    def _react(self, seen: Sightings, previous: Sightings) -> None:
        if self.goal is not Goal.LAND:  # a landing needs no new plan for one drone fewer
            if seen.silent:
                self._request(f"{listed(seen.silent)} fell silent", halt=False)
            if seen.taken_over:
                self._request(f"{listed(seen.taken_over)} left our control", halt=False)
        if seen.joined:
            self._request(f"{listed(seen.joined)} joined", halt=True)
        if alarms := [pair for pair in seen.closing if pair not in previous.closing]:
            self._fault("{} and {} were about to lose their separation".format(*alarms[0]))
        if seen.strays:
            self._fault(f"{listed(seen.strays)} strayed from the path")
        self._owes_check |= bool(seen.silent or seen.taken_over or seen.strays)

    def _make_safe(self, mission: Mission, swarm: Snapshot) -> None:
        seen = self._seen
        members = (set(self.schedule.ids) - {*seen.silent, *seen.taken_over}) | set(seen.joined)
        ordered = [name for name in swarm.ids if name in members]
        revise = partial(self.schedule.revise, mission, swarm, self._now)
        try:
            cut_short = revise(ordered, set(seen.strays), self._owes_halt)
        except InfeasibleError as error:
            self.job, self._cannot_stop = None, self._cannot_stop or str(error)
            if seen.joined:  # they can wait, but those that we fly must still be stopped
                with suppress(InfeasibleError):
                    revise([n for n in ordered if n not in seen.joined], set(seen.strays), True)
            return
        if cut_short:
            reason = self._reason if self._owes_plan else "a drone that we do not fly is in the way"
            self._request(reason, halt=False)
        self._owes_check, self._owes_halt, self._cannot_stop = False, False, ""
        arrivals = swarm.positions[swarm.indices(seen.joined)]
        for name, (x, y, z) in zip(seen.joined, arrivals, strict=True):
            if z < OVER_PAD_M:
                self._pads[name] = np.array([x, y, 0.0])

    def _may_plan(self) -> bool:
        wanted = self._owes_plan and self.goal is not Goal.HOLD and len(self.schedule.ids) > 0
        alarmed = bool(self._seen.closing) and self.goal is not Goal.LAND
        blocked = self._owes_check or alarmed or self._faults >= MAX_FAULTS
        return wanted and not blocked and self.job is None and self._now >= self._not_before

    def _next_job(self, mission: Mission, swarm: Snapshot) -> Job:
        ids, plan = self.schedule.ids, self.schedule.plan
        departure = Departure(
            ids,
            plan.final_positions,
            max(plan.end_time, self._now + mission.lead),
            mission.rules,
            self.schedule.obstacles(swarm, ids, self._now),
        )
        if self.goal is Goal.LAND:
            pads = [self._pads[name] for name in ids if name in self._pads]
            return LandingJob(departure, np.array(pads) if len(pads) == len(ids) else None)
        incumbent = np.array([self._incumbent.get(name, np.full(3, np.nan)) for name in ids])
        return FormationJob(departure, mission.problem(ids), mission.search, incumbent)

    def _shortfall(self) -> str:
        return f"the measured rate is {self._rates.shortfall:.0%} below the prediction"
