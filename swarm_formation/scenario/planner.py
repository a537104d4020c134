"""The running planner of a scenario, without ROS. The node, the tests and the campaign drive it."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np

from swarm_formation.arrays import FloatArray
from swarm_formation.flight.plan import Plan
from swarm_formation.radio.array import AntennaArray
from swarm_formation.scenario.build.mission import mission
from swarm_formation.scenario.parameters.declare import MAX_DRONES
from swarm_formation.scenario.scenario import Scenario
from swarm_formation.supervision.jobs import Job, Outcome, Targets
from swarm_formation.supervision.supervisor import Goal, Status, Supervisor
from swarm_formation.supervision.tracker import Tracker

COMMANDS = {"replan": None, "hold": Goal.HOLD, "resume": Goal.FORMATION, "land": Goal.LAND}


class Waypoints(NamedTuple):
    ids: list[str]
    plan: Plan
    landing: bool


class Planner:
    def __init__(self, scenario: Scenario) -> None:
        self.scenario = scenario
        self.array: AntennaArray | None = None
        self.tracker = Tracker(scenario.swarm.timeout_s, MAX_DRONES)
        self.supervisor = Supervisor(Goal.FORMATION if scenario.planner.autostart else Goal.HOLD)
        self.errors: list[Exception] = []
        self._sent = 0

    def set_array(self, array: AntennaArray, stamp: float) -> None:
        self.array = array
        self.supervisor.configure(mission(self.scenario, array), "the array changed")

    def set(self, values: Mapping[str, Any]) -> None:
        self.scenario = self.scenario.updated(values)
        if self.array:
            self.supervisor.configure(mission(self.scenario, self.array), "a parameter was set")

    def measure(self, ids: Sequence[str], sinr_db: FloatArray, rates: FloatArray) -> None:
        self.supervisor.measured(dict(zip(ids, np.asarray(rates).tolist(), strict=True)))

    def command(self, name: str, now: float) -> tuple[bool, str]:
        if COMMANDS[name] is None and self.supervisor.goal is not Goal.FORMATION:
            return False, "call ~/resume"
        self.supervisor.command(COMMANDS[name] or Goal.FORMATION, f"~/{name} was called")
        self.step(now)
        return True, ""

    def step(self, now: float) -> None:
        self.supervisor.step(now, self.tracker.swarm(now))

    @property
    def job(self) -> Job | None:
        return self.supervisor.job

    @property
    def targets(self) -> Targets | None:
        return self.supervisor.targets

    def finish(self, job: Job, outcome: Outcome | Exception) -> None:
        self.supervisor.finish(job, outcome)

    def take_waypoints(self) -> Waypoints | None:
        schedule = self.supervisor.schedule
        if schedule.revision == self._sent or not schedule.ids:
            return None
        self._sent = schedule.revision
        return Waypoints(schedule.ids, schedule.plan, schedule.landing)

    def status(self) -> Status:
        return self.supervisor.status()

    def memory(self) -> Any:
        return self.supervisor.goal

    def restore(self, memory: Any, now: float) -> None:
        self.supervisor.goal = memory
