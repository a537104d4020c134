"""`formation_planner`: finds the formation and publishes the checked flight to it."""

from functools import partial
from typing import Any

import numpy as np
from std_srvs.srv import Trigger

from swarm_formation.msg import Formation, SwarmLinks
from swarm_formation.nodes.common import convert, topics
from swarm_formation.nodes.common.base import ERROR, OK, WARN, run
from swarm_formation.nodes.common.listener import ListeningNode
from swarm_formation.nodes.common.markers import MarkerPublisher
from swarm_formation.nodes.common.worker import Worker
from swarm_formation.radio.array import AntennaArray
from swarm_formation.scenario.advice import starved_warning
from swarm_formation.scenario.build.mission import mission
from swarm_formation.scenario.scenario import Scenario
from swarm_formation.supervision.jobs import Targets
from swarm_formation.supervision.lookout import listed
from swarm_formation.supervision.supervisor import Goal, Supervisor

SERVICES = {"replan": None, "hold": Goal.HOLD, "resume": Goal.FORMATION, "land": Goal.LAND}
_STEP_S = 0.1
_SEARCH_KEYS = {"planner.objective", "planner.method", "planner.seed", "planner.robust"}


class FormationPlanner(ListeningNode):
    PARAMETERS = ("planner", "limits", "no_fly_zones", "flight", "link", "swarm")

    def __init__(self, **options: Any) -> None:
        super().__init__("formation_planner", **options)
        autostart = self.scenario.planner.autostart
        self.supervisor = Supervisor(Goal.FORMATION if autostart else Goal.HOLD)
        self.worker = Worker()
        self._planned_array: AntennaArray | None = None
        self._sent_revision = 0
        self._sent_targets: Targets | None = None
        self._sent_state = ("", "")

        self._waypoints = self.publisher(topics.WAYPOINTS)
        self._formation = self.publisher(topics.FORMATION)
        self._markers = MarkerPublisher(self)
        self.subscribe(topics.LINKS, self._on_links)
        for name in SERVICES:
            self.create_service(Trigger, f"~/{name}", partial(self._on_command, name))
        self.create_timer(_STEP_S, self._step)
        self.wall_timer(0.25, self._draw)

    def destroy_node(self) -> None:
        self.worker.close()
        super().destroy_node()

    def on_array(self, array: AntennaArray) -> None:
        if self._planned_array is None or _differs(array, self._planned_array):
            self._configure(array, "the array changed")

    def on_scenario_changed(self, previous: Scenario) -> None:
        changed = [key for key, _ in set(self.scenario.items()) - set(previous.items())]
        if self.array is not None:
            afresh = not _SEARCH_KEYS.isdisjoint(changed)
            self._configure(self.array, f"{listed(sorted(changed))} was set", afresh)

    def status(self) -> tuple[bytes, str, dict[str, object]]:
        state, reason, severity = self.supervisor.status()
        swarm, targets = self.swarm(self.now()), self.supervisor.targets
        warnings = self.advice(swarm)
        if self.supervisor.schedule.caveat:
            warnings.append(self.supervisor.schedule.caveat)
        values: dict[str, object] = {"state": state, "drones": len(self.supervisor.schedule.ids)}
        for label, drones in ("silent", ~swarm.heard), ("uncontrolled", swarm.uncontrolled):
            if ids := swarm.named(drones):
                warnings.append(f"{label}: {listed(ids)}")
                values[label] = ", ".join(ids)
        if targets is not None:
            values["predicted sum rate (bit/s/Hz)"] = f"{targets.links.sum_rate:.2f}"
            values["solve time (s)"] = f"{targets.solve_time:.3f}"
            if starved := starved_warning(self.scenario, targets.ids, targets.links.sinr_db):
                warnings.append(starved)
        level = (OK, WARN, ERROR)[max(severity, bool(warnings))]
        return level, "; ".join([f"{state}: {reason}", *warnings]), values

    def _configure(self, array: AntennaArray, reason: str, afresh: bool = False) -> None:
        self._planned_array = array
        self.supervisor.configure(mission(self.scenario, array), reason, afresh)

    def _on_command(self, name: str, _: Any, response: Any) -> Any:
        goal = SERVICES[name]
        if goal is None and self.supervisor.goal is not Goal.FORMATION:
            response.message = f"the swarm was told to {self.supervisor.goal.value}; call ~/resume"
            return response
        self.supervisor.command(goal or Goal.FORMATION, f"~/{name} was called")
        self._step()
        state, reason, _ = self.supervisor.status()
        response.success, response.message = True, f"{state}: {reason}"
        return response

    def _on_links(self, message: SwarmLinks) -> None:
        ids, sinr_db, rates = convert.read_links(message)
        self._markers.sinr_db = dict(zip(ids, sinr_db.tolist(), strict=True))
        self.supervisor.measured(dict(zip(ids, rates.tolist(), strict=True)))

    def _step(self) -> None:
        now, supervisor = self.now(), self.supervisor
        supervisor.step(now, self.swarm(now))
        self._publish_changes(now)  # a stop must not wait for the check of the next flight
        if finished := self.worker.poll(supervisor.job):
            supervisor.finish(*finished)
            self._publish_changes(now)

    def _publish_changes(self, now: float) -> None:
        schedule, targets = self.supervisor.schedule, self.supervisor.targets
        if schedule.revision != self._sent_revision and schedule.ids:
            self._sent_revision = schedule.revision
            self._waypoints.publish(
                convert.waypoints_message(
                    self.header(now), now, schedule.ids, schedule.plan, schedule.landing
                )
            )
        if targets is not self._sent_targets and targets is not None:
            self._sent_targets = targets
            self._formation.publish(
                Formation(
                    header=self.header(now),
                    ids=targets.ids,
                    sinr_db=convert.floats(targets.links.sinr_db),
                    rate_bps_hz=convert.floats(targets.links.rates),
                    sum_rate_bps_hz=targets.links.sum_rate,
                    sum_capacity_bps_hz=targets.links.sum_capacity,
                    upper_bound_bps_hz=targets.upper_bound,
                    solve_time_s=targets.solve_time,
                    **convert.columns(targets.positions),
                )
            )
        state = self.supervisor.status()[:2]
        if state != self._sent_state:  # some last less than the second between diagnostics
            self._sent_state = state
            self.publish_diagnostics()

    def _draw(self) -> None:
        if self.array is not None:
            now = self.now()
            self._markers.publish(now, self.array, self.swarm(now), self.supervisor)


def _differs(array: AntennaArray, planned: AntennaArray) -> bool:
    """Whether an array has changed by more than the jitter of a measured pose: 5 cm or 0.1°."""
    fields = ("columns", "rows", "spacing", "carrier_hz", "element_pattern")
    return bool(
        any(getattr(array, name) != getattr(planned, name) for name in fields)
        or np.linalg.norm(array.position - planned.position) > 0.05
        or np.abs(array.rotation - planned.rotation).max() > np.radians(0.1)
    )


def main() -> int:
    return run(FormationPlanner)
