"""Decides when the swarm flies, holds, replans and lands. `states.py` has its transitions.

Every change of plan goes the same way. First the present plan is made safe, which usually means
braking along it. Then a job plans from where the drones will rest, and its flight is appended.
So the swarm is safe however long the job takes, and whether or not it ever returns. Only slots
that move steadily are followed without a stop, by short plans that also end at rest.
"""

import math
from collections.abc import Mapping

from swarm_formation.arrays import FloatArray
from swarm_formation.flight.links import Dip
from swarm_formation.flight.stopping.hazards import Hazards, Mast
from swarm_formation.formation.limits import InfeasibleError
from swarm_formation.supervision.errors import JobLostError
from swarm_formation.supervision.following.formation import STEER_PERIOD_S, MovingFormation
from swarm_formation.supervision.following.scene import Scene
from swarm_formation.supervision.guard import Guard
from swarm_formation.supervision.jobs import Departure, Job, LandingJob, Outcome
from swarm_formation.supervision.mission import Mission
from swarm_formation.supervision.monitor import RateWatch
from swarm_formation.supervision.pads import Pads
from swarm_formation.supervision.schedule import Kind, Schedule
from swarm_formation.supervision.states import (
    MAY_FLY,
    NEEDS_FLIGHT,
    TRANSITIONS,
    Cause,
    Goal,
    State,
)
from swarm_formation.supervision.tracker import Snapshot
from swarm_formation.supervision.watch import Findings, Watch
from swarm_formation.supervision.words import listed

MAX_FAULTS = 3  # flights in a row that may go wrong before the swarm waits for an operator
CALM_S = 2.0  # the pause after a fault, and the hover after which a flight has gone right
RETRY_S = (1.0, 60.0)  # a refused job is retried at doubling intervals within these
_OPTIMISE_PERIOD_S = 1.0  # while following; in between, slots just move with what they belong to
_FOLLOWED_WELL_S = 20.0  # following never comes to a hover, so this long counts as gone right
_ROUNDING_S = 0.01  # steps come a little early as often as late


class Supervisor:
    """The planner's state machine.

    Call `step` about ten times a second. Run each new `job` and hand it to `finish`. Publish
    `schedule` whenever its revision changes, and `formation.targets` whenever they are replaced.

    Attributes:
        reason: What caused the latest stop or flight.
        refusal: Why the latest job gave no flight.
        faults, refusals: How many of each there have been in a row.
        trouble: Whether the latest fault was the planner's own, and not a drone's.
        dip: The worst link of the flight to the present targets.
    """

    def __init__(self, goal: Goal, surveyed_pads: Mapping[str, FloatArray]) -> None:
        self.goal = goal
        self.state = State.HOLDING if goal is Goal.HOLD else State.PLANNING
        self.mission: Mission | None = None
        self.swarm: Snapshot | None = None
        self.now = -math.inf
        self.scene, self.pads = Scene(), Pads(surveyed_pads)
        self.schedule, self.formation, self.rates = (
            Schedule(),
            MovingFormation(self.scene),
            RateWatch(),
        )
        self.reason = self.refusal = ""
        self.faults, self.refusals, self.trouble = 0, 0, False
        self.dip: Dip | None = None

        self._watch, self._found, self._guard = Watch(), Findings(), Guard(self.schedule)
        self._entered_at = self._jobs_from = self._looked_at = self._told_at = -math.inf
        self._transitions = 0
        self._job: Job | None = None
        self._job_basis: object = None
        self._outcome: Outcome | Exception | None = None
        self._mast: Mast | None = None  # None when it must be estimated again

    @property
    def job(self) -> Job | None:
        """The job to run. It is void as soon as anything that it was made for has changed."""
        valid = self._job_basis == self._basis() and self._outcome is None
        return self._job if valid else None

    @property
    def unreachable(self) -> tuple[str, ...]:
        """The drones that are heard, but do not get our plans."""
        return self._found.delivery.unreachable

    def configure(self, mission: Mission, reason: str, afresh: bool = False) -> None:
        """Take new settings, or an array or areas that jumped. `afresh` ignores the formation."""
        self.mission, self._mast = mission, None
        if afresh:
            self.formation.forget()
        self._start_over(Cause.CHANGED, reason)

    def command(self, goal: Goal, reason: str, now: float) -> None:
        """Take an operator's command. A swarm that is landing already just carries on."""
        self._told_at = now
        if not (goal is Goal.LAND and self.state in (State.LANDING, State.LANDED)):
            self.goal = goal
            self._start_over(Cause.TOLD_TO_HOLD if goal is Goal.HOLD else Cause.TOLD_TO_FLY, reason)

    def step(self, now: float, swarm: Snapshot) -> None:
        self._advance(now)
        self.swarm = swarm
        self.pads.update(swarm, self.schedule.ids)
        if (mission := self.mission) is None:
            return
        previous, self._found = self._found, self._watch.look(mission, self.schedule, swarm, now)
        if not swarm.heard.any():
            return  # they fly their plan to its end, and a new one might reach only some
        self._note_time()
        self._note_faults(self._found, previous)
        looks = self.scene.may_move and now - self._looked_at >= STEER_PERIOD_S - _ROUNDING_S
        if looks:
            self._looked_at = now
        self._keep_safe(mission, swarm, looks)
        to_land = self.goal is Goal.LAND
        self._guard.offer_stop(mission, swarm, now, self._present_mast(mission), to_land)
        if looks and self.state in (State.FLYING, State.FOLLOWING, State.SETTLED):
            self._follow(mission, swarm)
        self._take_outcome()
        if self._job_basis != self._basis() and now >= self._jobs_from and self.schedule.ids:
            self._start_job(mission, swarm)

    def finish(self, job: Job, outcome: Outcome | Exception) -> None:
        """Take what a job returned or raised, right after a `step`.

        Raises:
            Exception: What the job raised, unless that says that there is no flight.
        """
        if job is self.job:  # otherwise events have overtaken it
            self._outcome = outcome
            self._take_outcome()

    def lose_job(self, error: JobLostError) -> None:
        """The process that runs the jobs died or hung."""
        self._fault(f"internal error: {error}", own=True)

    def fail(self, error: Exception, now: float) -> None:
        """After an unexpected exception: brake, by the simplest means, and wait for a command."""
        self._advance(now)
        self._fire(Cause.ERROR, f"internal error: {type(error).__name__}: {error}")
        self._mast = None  # so that the next step checks this stop against all hazards
        if self.mission and self.schedule.flies_after(now + self.mission.lead):
            self.schedule.brake(now, self.mission.lead, self.mission.rules)

    def doubt(self, reason: str) -> None:
        """Wait for a command, because it is not known what the operator wants."""
        self._fire(Cause.ERROR, reason)

    def measured(self, rates: Mapping[str, float]) -> None:
        """Take each drone's measured rate."""
        targets = self.formation.targets
        if self.state is State.SETTLED and targets and all(name in rates for name in targets.ids):
            total = sum(rates[name] for name in targets.ids)
            self.rates.update(self.now, total, targets.links.sum_rate)
            if self.rates.shortfall and not self.rates.acted_on:
                self.rates.acted_on = True
                self._fire(Cause.LOW_RATE)
                self.reason = self.rates.complaint

    def _fire(self, cause: Cause, reason: str = "") -> bool:
        """Make the transition that the table has for this cause, and say if it has one."""
        if (state := TRANSITIONS.get((self.state, cause))) is None:
            return False
        self.state, self._entered_at, self._jobs_from = state, self.now, -math.inf
        self._transitions += 1
        if reason:
            self.reason, self.rates = reason, RateWatch()
        return True

    def _basis(self) -> object:
        """What a job is made for. Only a following job does not depend on the plan in force."""
        plan = None if self.state is State.FOLLOWING else self.schedule.plan
        return self._transitions, self.mission, self.schedule.ids, plan

    def _start_over(self, cause: Cause, reason: str) -> None:
        if self._fire(cause, reason):
            self.faults, self.refusals, self.trouble = 0, 0, False

    def _advance(self, now: float) -> None:
        if (jump := now - self.now) < 0.0:
            self.schedule.shift(jump)
            self._entered_at += jump
            self._jobs_from += jump
            self._looked_at, self._mast, self._job_basis = -math.inf, None, None
        self.now = now

    def _note_time(self) -> None:
        """What time alone brings."""
        elapsed = self.now - self._entered_at
        # Vehicles whose clocks are a little ahead give up control just before a landing ends.
        early = self.mission.lead if self.mission and self._found.uncontrolled else 0.0
        ended = self.schedule.ids and self.now + early >= self.schedule.plan.end_time
        if ended and self._fire(Cause.ARRIVED):
            self._looked_at = -math.inf  # the slots may have moved on meanwhile
        if self.state is State.PAUSED:
            if elapsed >= CALM_S and (self.goal is Goal.LAND or not self._found.closing):
                self._fire(Cause.CALM)
        elif self.state in (State.SETTLED, State.LANDED, State.FOLLOWING):
            enough = _FOLLOWED_WELL_S if self.state is State.FOLLOWING else CALM_S
            if self.now - self._entered_at > enough:
                self.faults, self.trouble = 0, False

    def _note_faults(self, found: Findings, previous: Findings) -> None:
        if alarms := [pair for pair in found.closing if pair not in previous.closing]:
            self._fault("{} and {} were about to lose their separation".format(*alarms[0]))
        if missed := found.delivery.missed:
            self._fault(f"a plan did not reach {listed(missed.ids)} within planner.lead_s")
        elif found.missed_plan:
            self._fault(
                f"{listed(found.missed_plan)} strayed from the path, and onto an older plan"
            )
        elif found.strays and not alarms:
            self._fault(f"{listed(found.strays)} strayed from the path")

    def _fault(self, reason: str, own: bool = False) -> None:
        counts = own or not self.faults or self.state in MAY_FLY  # one flight counts once
        last = self.faults + counts >= MAX_FAULTS
        if self._fire(Cause.LAST_FAULT if last else Cause.FAULT, reason):
            self.faults, self.trouble = self.faults + counts, own

    def _keep_safe(self, mission: Mission, swarm: Snapshot, looks: bool) -> None:
        """Let drones join and drop out, and stop if the state or an obstacle asks for it.

        Args:
            looks: It is time to see where a mast that may move is now.
        """
        found, guard, now, lead = self._found, self._guard, self.now, mission.lead
        # A newcomer waits for others only if nothing is lost by that.
        hurried = now == self._told_at or (found.in_contact and self.goal is not Goal.FORMATION)
        joining = found.newcomers if found.may_join or hurried else []
        if joining:
            self._fire(Cause.JOINED, f"{listed(joining)} joined")

        def must_stop() -> bool:
            off_plan = joining or found.strays or found.missed_plan or found.delivery.missed
            return bool(off_plan) or (self.state not in MAY_FLY and guard.stop_is_due(now, lead))

        if lost := guard.drop_lost(mission, found, swarm, now, must_stop()):
            what = "became uncontrolled" if found.uncontrolled else "fell silent"
            self._fire(Cause.DROPPED_OUT, f"{listed(found.uncontrolled or lost)} {what}")
            if found.uncontrolled and self.schedule.flies_after(now + lead):
                self._fire(Cause.OBSTRUCTED)  # nobody knows what it will do next
        news = guard.obstacles_moved(swarm, joining) or lost or self._mast is None
        if looks:
            self._mast = None
        elif not (must_stop() or news):
            return
        hazards, revision = self._hazards(mission, swarm), self.schedule.revision
        # A flight may have given up its margin to pass an obstacle. To stop it without news of
        # that obstacle would only bring the same flight again, for ever.
        changed = hazards if news else hazards.without(hazards.ids)
        if must_stop() or not self.schedule.is_clear(now + lead, mission.rules, changed):
            guard.stop(mission, swarm, now, hazards, found, joining, self.goal is Goal.LAND)
        if self.schedule.revision != revision:
            what = "a drone that we do not fly" if changed.ids else "the mast"
            self._fire(Cause.OBSTRUCTED, "" if lost else f"{what} is in the way")
        self._check_slots(mission, hazards)

    def _check_slots(self, mission: Mission, hazards: Hazards) -> None:
        if self.state in (State.FLYING, State.SETTLED) and (
            name := self.schedule.ends_beside(mission.rules, hazards)
        ):
            self._fire(Cause.SLOTS_LOST, f"{name} is too near a slot")

    def _hazards(self, mission: Mission, swarm: Snapshot) -> Hazards:
        return self._guard.hazards(mission, swarm, self.now, self._present_mast(mission))

    def _present_mast(self, mission: Mission) -> Mast:
        if self._mast is None:
            pose = self.scene.pose(self.now)
            self._mast = Mast(pose.values[0], mission.mast_clearance, pose.rates[0], self.now)
        return self._mast

    def _all_heard(self) -> bool:
        """Whether a new flight would reach every drone."""
        assert self.swarm is not None
        if self._found.delivery.awaited or self.swarm.all_overdue:
            return False
        reached = self.swarm.heard & ~self.swarm.overdue
        return bool(reached[self.swarm.indices(self.schedule.ids)].all())

    def _follow(self, mission: Mission, swarm: Snapshot) -> None:
        if self.schedule.ids and self._all_heard():
            ids, hazards = self.schedule.ids, self._hazards(mission, swarm)
            search = self.formation.search(mission, ids, self.now, hazards)
            if cause := self.formation.follow(self.state, search, mission, self.schedule):
                self._fire(cause, "" if cause is Cause.SLOTS_REST else self.formation.what_moves)

    def _start_job(self, mission: Mission, swarm: Snapshot) -> None:
        if self.state not in (*NEEDS_FLIGHT, State.FOLLOWING):
            return
        if self.state not in MAY_FLY and self.schedule.flies_after(self.now + mission.lead):
            return  # it has yet to stop
        if mission.refusal and self.goal is Goal.FORMATION:
            self._refuse(mission.refusal)
            return
        ids, plan, hazards = self.schedule.ids, self.schedule.plan, self._hazards(mission, swarm)
        time = max(plan.end_time, self.now + mission.lead)
        departure = Departure(ids, plan.final_positions, time, mission.rules, hazards)
        job: Job
        if self.goal is Goal.LAND:
            job = LandingJob(departure, self.pads.to_land_on(ids, mission.rules))
        else:
            search = self.formation.search(mission, ids, self.now, hazards)
            job = self.formation.job(search, None if self.state is State.FOLLOWING else departure)
        self._job, self._job_basis, self._outcome = job, self._basis(), None

    def _take_outcome(self) -> None:
        """Adopt a job's result, unless it is void. It waits while a drone is overdue."""
        if self._job_basis != self._basis():
            self._outcome = None
        if self._outcome is None or not self._all_heard():
            return
        outcome, self._outcome, self._job_basis = self._outcome, None, None
        try:
            if isinstance(outcome, Exception):
                raise outcome
            self._adopt(outcome)
        except InfeasibleError as error:
            self._refuse(str(error))

    def _adopt(self, outcome: Outcome) -> None:
        mission, swarm = self.mission, self.swarm
        assert mission is not None
        assert swarm is not None
        if self.state is State.FOLLOWING:
            self.formation.proposed = outcome.targets
            self._jobs_from = self.now + _OPTIMISE_PERIOD_S
            return
        kind = Kind.LANDING if self.goal is Goal.LAND else Kind.FLIGHT
        hazards = self._hazards(mission, swarm)
        self.schedule.append(outcome.flight, kind, self.now, mission.lead, mission.rules, hazards)
        self.refusals, self.dip = 0, outcome.dip
        if outcome.targets:
            self.formation.adopt(outcome.targets)
        self._fire(Cause.LANDING_FOUND if kind is Kind.LANDING else Cause.FLIGHT_FOUND)
        self._check_slots(mission, hazards)  # an obstacle may have come while the job ran
        self._note_time()

    def _refuse(self, refusal: str) -> None:
        self._fire(Cause.NOTHING_FOUND)
        wait = min(RETRY_S[0] * 2.0 ** min(self.refusals, 10), RETRY_S[1])
        self.refusal, self.refusals, self._jobs_from = refusal, self.refusals + 1, self.now + wait
