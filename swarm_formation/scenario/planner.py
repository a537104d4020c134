"""The running planner of a scenario, without ROS. The node, the tests and the campaign drive it."""

import json
import math
from collections import deque
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import numpy as np

from swarm_formation.arrays import FloatArray
from swarm_formation.files.errors import InputError
from swarm_formation.files.sizes import MAX_DRONES
from swarm_formation.radio.array import AntennaArray
from swarm_formation.scenario.build.mission import check_site, mission, surveyed_pads
from swarm_formation.scenario.build.radio import site_propagation
from swarm_formation.scenario.kept_files import edited_files
from swarm_formation.scenario.scenario import Scenario
from swarm_formation.supervision.errors import BadMessageError, JobLostError
from swarm_formation.supervision.jobs import Job, Outcome, Targets
from swarm_formation.supervision.memory import Memory
from swarm_formation.supervision.outbox import Outbox, Waypoints
from swarm_formation.supervision.sent import Sent
from swarm_formation.supervision.states import Goal, State
from swarm_formation.supervision.status import Status, status_of
from swarm_formation.supervision.supervisor import Supervisor
from swarm_formation.supervision.tracker import Tracker, check_stamp
from swarm_formation.supervision.words import listed

COMMANDS = {
    "replan": Goal.FORMATION,
    "hold": Goal.HOLD,
    "resume": Goal.FORMATION,
    "land": Goal.LAND,
}
# After a change of these, the present formation is no guide to the best one.
_SEARCH_KEYS = {"planner.objective", "planner.method", "planner.seed", "planner.robust"}
_ERRORS_KEPT = 8
_MEASUREMENT_KEPT_S = 3.0  # longer than the gaps of the slowest source of links


class Planner:
    """Takes reports, settings and commands, and gives jobs, plans and a status.

    Give the drones' reports to `tracker` and their receipts to `confirm`, and call `step` about ten
    times a second. Run each new `job`, and hand its result to `finish`. After each of those, and
    after a `command`, publish what `take_waypoints` returns.

    An unexpected exception does not leave these methods. It stops the swarm, shows in the status,
    and is added to `errors`.
    """

    def __init__(self, scenario: Scenario, tracker: Tracker | None = None) -> None:
        """Raises `InputError` if a file of the site cannot be used."""
        check_site(scenario)
        self.scenario = self._launched = scenario
        self.tracker = tracker or Tracker(scenario.swarm.timeout_s, MAX_DRONES)
        goal = Goal.FORMATION if scenario.planner.autostart else Goal.HOLD
        self.supervisor = Supervisor(goal, surveyed_pads(scenario))
        self.errors: deque[Exception] = deque(maxlen=_ERRORS_KEPT)
        self.propagation = site_propagation(scenario)
        self._commanded, self._array_time = False, 0.0
        self._measured: tuple[float, dict[str, float]] = -math.inf, {}
        self._outbox = Outbox(self.supervisor.schedule)

    @property
    def array(self) -> AntennaArray | None:
        return self.supervisor.scene.array

    @property
    def job(self) -> Job | None:
        return self.supervisor.job

    @property
    def targets(self) -> Targets | None:
        return self.supervisor.formation.targets

    @property
    def sinr_db(self) -> dict[str, float]:
        """Each drone's measured SINR; empty if measurements have stopped."""
        time, sinr_db = self._measured
        return sinr_db if abs(self.supervisor.now - time) <= _MEASUREMENT_KEPT_S else {}

    def work_areas(self) -> dict[str, tuple[Sequence[float], float]]:
        """The centre and radius of each drone's area, from the topic or else the scenario."""
        given = self.scenario.work_areas.items()
        areas: dict[str, tuple[Sequence[float], float]]
        areas = {name: (area.center_m, area.radius_m or 0.0) for name, area in given}
        return areas | self.supervisor.scene.areas

    def status(self) -> Status:
        return status_of(self.supervisor)

    def set_array(self, array: AntennaArray, stamp: float) -> None:
        """Take a report of the array. One that jumped stops the swarm; steady motion does not."""
        with self._guarded():
            scene, present = self.supervisor.scene, self.supervisor.mission
            jumped, self._array_time = scene.set_array(array, stamp), stamp
            misfit = self.propagation.misfit(scene.estimated_array(stamp))
            if jumped or present is None or bool(misfit) != bool(present.refusal):
                self._configure("the array changed")

    def set_work_areas(
        self, ids: Sequence[str], centres: FloatArray, radii: FloatArray, stamp: float
    ) -> None:
        """Replace the areas of these drones. An infinite radius frees its drone.

        Raises:
            BadMessageError: There would be more areas than there can be drones.
        """
        supervisor = self.supervisor
        if len({*ids, *supervisor.scene.areas}) > MAX_DRONES:
            raise BadMessageError(f"it would make more than {MAX_DRONES} work areas")
        with self._guarded():
            jumped = supervisor.scene.set_areas(ids, centres, radii, stamp)
            ours = [name for name in jumped if name in supervisor.schedule.ids]
            if ours and supervisor.mission and supervisor.goal is Goal.FORMATION:
                reason = f"the work area of {listed(ours)} changed"
                supervisor.configure(supervisor.mission, reason)

    def set(self, values: Mapping[str, Any]) -> None:
        """Set parameters, or raise `InputError` and change nothing."""
        scenario = self.scenario.updated(values)
        check_site(scenario)
        self.set_scenario(scenario)

    def set_scenario(self, scenario: Scenario) -> None:
        """Take a scenario that has passed `check_site`."""
        changed = sorted(_changes(self.scenario, scenario)) + edited_files(self.scenario, scenario)
        if not changed:
            return
        self.scenario, self.tracker.timeout = scenario, scenario.swarm.timeout_s
        with self._guarded():
            self.propagation = site_propagation(scenario)
            areas = [key.split(".")[1] for key in changed if key.startswith("work_areas.")]
            self.supervisor.scene.forget_areas(areas)
            afresh = not _SEARCH_KEYS.isdisjoint(changed)
            afresh |= scenario.planner.robust and "planner.position_error_m" in changed
            if self.array:
                self._configure(f"{listed(changed)} was set", afresh)

    def confirm(self, ids: Sequence[str], stamps: Sequence[int], time: float, now: float) -> None:
        """Take the stamps of the plans that drones had at `time`, or raise `BadMessageError`."""
        check_stamp(time, now, self.tracker.timeout)
        pairs = zip(ids, stamps, strict=True)
        known = {name: stamp for name, stamp in pairs if name in self.tracker}
        self.supervisor.schedule.receipts.update(known, time)

    def measure(self, ids: Sequence[str], sinr_db: FloatArray, rates: FloatArray) -> None:
        """Take each drone's measured SINR and rate."""
        self._measured = self.supervisor.now, dict(zip(ids, sinr_db.tolist(), strict=True))
        with self._guarded():
            self.supervisor.measured(dict(zip(ids, rates.tolist(), strict=True)))

    def command(self, name: str, now: float) -> tuple[bool, str]:
        """Carry out one of `COMMANDS`. Return whether that was done, and a message.

        A hold or a landing that cannot be done at once is kept, and done as soon as it can be.
        """
        supervisor, goal = self.supervisor, COMMANDS[name]
        if name == "replan" and supervisor.goal is not Goal.FORMATION:
            return False, f"the swarm was told to {supervisor.goal.value}; call ~/resume"
        if goal is Goal.FORMATION and supervisor.mission and supervisor.mission.refusal:
            return False, supervisor.mission.refusal
        swarm = self.tracker.swarm(now)
        if goal is Goal.FORMATION and swarm.ids and not swarm.heard.any():
            return False, "every drone is silent; call again when the link is back"
        self._commanded |= name != "replan"
        supervisor.command(goal, f"~/{name} was called", now)
        self.step(now)
        return self._answer()

    def step(self, now: float) -> None:
        with self._guarded(now):
            self.supervisor.step(now, self.tracker.swarm(now))

    def finish(self, job: Job, outcome: Outcome | Exception) -> None:
        """Take what a job returned or raised, right after a `step`."""
        with self._guarded():
            self.supervisor.finish(job, outcome)

    def fail(self, error: Exception, now: float) -> None:
        """Stop the swarm after an error elsewhere in the planner's program."""
        self.errors.append(error)
        try:
            if isinstance(error, JobLostError):
                self.supervisor.lose_job(error)
            else:
                self.supervisor.fail(error, now)
        except Exception as second:  # the plan in force stands, and it too ends at rest
            self.errors.append(second)

    def take_waypoints(self, clock_ns: int | None = None) -> Waypoints | None:
        """What is to be published now, if anything. `clock_ns` is the time on the stamps' clock."""
        supervisor = self.supervisor
        clock_ns = round(1e9 * max(supervisor.now, 0.0)) if clock_ns is None else clock_ns
        repeated = supervisor.state is not State.FOLLOWING  # there, the next plan is the repeat
        return self._outbox.take(supervisor.now, clock_ns, repeated)

    def memory(self) -> Memory:
        """What to keep for a planner that is started in this one's place."""
        supervisor, swarm = self.supervisor, self.supervisor.swarm
        ids = list(swarm.ids) if swarm else []
        before = dict(self._launched.items())
        changes = _changes(self._launched, self.scenario)
        return Memory(
            supervisor.now,
            Goal.HOLD if supervisor.state in (State.HALTED, State.FAILED) else supervisor.goal,
            {key: (_plain(before.get(key)), _plain(value)) for key, value in changes.items()},
            ids,
            swarm.positions if swarm else np.zeros((0, 3)),
            supervisor.pads.of(ids),
            [Sent(sent.ids, sent.plan) for sent in supervisor.schedule.sent.plans],
            {name: [*at, radius] for name, (at, radius) in supervisor.scene.areas.items()},
        )

    def restore(self, memory: Memory, now: float) -> dict[str, Any]:
        """Carry on from an earlier planner, before this one has flown any drone.

        What this one has been told meanwhile comes first, and so does a parameter whose value at
        launch is now another.

        Returns:
            The parameters that were set again.
        """
        supervisor = self.supervisor
        memory = memory.shifted(min(now - memory.time, 0.0))  # the clock may have jumped back
        self.tracker.remember(memory.ids, memory.positions, now)
        supervisor.pads.remember(memory.ids, memory.pads)
        supervisor.schedule.sent.plans[:0] = memory.plans
        if ids := [name for name in memory.areas if name not in supervisor.scene.areas]:
            areas = np.array([memory.areas[name] for name in ids])
            self.set_work_areas(ids, areas[:, :3], areas[:, 3], now)
        if memory.goal is not Goal.FORMATION and not self._commanded:
            supervisor.command(memory.goal, "it was told to before the restart", -math.inf)

        present = dict(self.scenario.items())
        settings = memory.settings.items()
        values = {key: new for key, (old, new) in settings if _plain(present.get(key)) == old}
        try:
            self.set(values)
        except InputError as error:
            self.hold_in_doubt(f"the parameters from before the restart do not fit: {error}")
            return {}
        return values

    def hold_in_doubt(self, reason: str) -> None:
        """Hold until a command comes, because it is not known what the operator wants."""
        if not self._commanded:
            self.supervisor.doubt(reason)

    def _configure(self, reason: str, afresh: bool = False) -> None:
        array = self.supervisor.scene.estimated_array(self._array_time)
        self.supervisor.configure(mission(self.scenario, array), reason, afresh)

    def _answer(self) -> tuple[bool, str]:
        supervisor, swarm = self.supervisor, self.supervisor.swarm
        state, reason, _ = self.status()
        message = f"{state}: {reason}"
        if supervisor.state is State.FAILED:
            return False, message
        if swarm is None or not swarm.ids:
            return True, message  # nothing flies, and whoever comes will obey
        if mission := supervisor.mission:
            flies_on = supervisor.schedule.flies_after(supervisor.now + mission.lead)
            flies_on &= supervisor.state is not State.LANDING
        else:  # without an array nothing is sent, and an earlier planner's flight may go on
            flies_on = bool(swarm.steady_velocities[~swarm.uncontrolled].any())
            flies_on |= supervisor.goal is Goal.LAND  # nor does anything land
        out_of_reach = not swarm.heard.any() or (
            supervisor.unreachable and not supervisor.schedule.ids
        )
        if supervisor.goal is not Goal.FORMATION and (flies_on or out_of_reach):
            return False, f"{message}; the command is kept, and carried out as soon as it can be"
        if silent := swarm.named(~swarm.heard):
            message += f"; it did not reach {listed(silent)} (silent)"
        if supervisor.unreachable:
            message += f"; it did not reach {listed(supervisor.unreachable)} (unreachable)"
        return True, message

    @contextmanager
    def _guarded(self, now: float | None = None) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self.fail(error, self.supervisor.now if now is None else now)


def _changes(old: Scenario, new: Scenario) -> dict[str, Any]:
    before = dict(old.items())
    return {key: value for key, value in new.items() if key not in before or before[key] != value}


def _plain(value: Any) -> Any:
    """A parameter's value as it comes back from JSON."""
    return json.loads(json.dumps(value))
