"""`formation_planner`: finds the formation and publishes the checked flight to it."""

import math
from functools import partial
from typing import Any

import numpy as np

from swarm_formation.api.formations import check_cvxpy
from swarm_formation.arrays import FloatArray
from swarm_formation.msg import Formation, PlannerStatus, PlanReceipts, SwarmLinks, WorkAreas
from swarm_formation.nodes.common import convert, topics
from swarm_formation.nodes.common.base import ERROR, OK, WARN, run
from swarm_formation.nodes.common.listener import ListeningNode
from swarm_formation.nodes.common.view import SwarmView
from swarm_formation.nodes.common.worker import Worker
from swarm_formation.nodes.planner.fly_action import FlyAction
from swarm_formation.nodes.planner.memory_file import MemoryFile
from swarm_formation.radio.array import AntennaArray
from swarm_formation.scenario.advice import input_warnings
from swarm_formation.scenario.build.mission import check_site
from swarm_formation.scenario.planner import COMMANDS, Planner
from swarm_formation.scenario.planner_notes import figures, notes
from swarm_formation.scenario.scenario import Scenario
from swarm_formation.supervision.errors import BadMessageError
from swarm_formation.supervision.jobs import Targets
from swarm_formation.supervision.status import Status

_STEP_S = 0.1
_STATUS_PERIOD_S = 0.45  # every fifth step, and on every change
_IDLE_STATUS_S = 1.0  # on the wall clock, for when simulated time stands still


class FormationPlanner(ListeningNode):
    """Connects a `Planner` to ROS, and runs its jobs in a `Worker`."""

    PARAMETERS = (
        *("planner", "limits", "flight", "link", "swarm"),
        *("site", "no_fly_zones", "buildings", "work_areas"),
    )
    TAKES_OFF = True

    def __init__(self, remembers: bool = True, **options: Any) -> None:
        """`remembers` is false for a planner that can never be restarted, as within `sim`."""
        super().__init__("formation_planner", **options)
        self.check_scenario(self.scenario)
        self.planner = Planner(self.scenario, self.tracker)
        self._memory = MemoryFile(self, self.planner) if remembers else None
        self._log_input_warnings(None)
        self._status_at = -math.inf
        self._sent_targets: Targets | None = None
        self._sent_status: Status | None = None

        self._waypoints = self.publisher(topics.WAYPOINTS)
        self._formation = self.publisher(topics.FORMATION)
        self._status = self.publisher(topics.STATUS)
        self._view = SwarmView(self)
        self.subscribe(topics.RECEIPTS, self._on_receipts)
        self.subscribe(topics.LINKS, self._on_links)
        self.subscribe(topics.WORK_AREAS, self._on_work_areas)
        for name in COMMANDS:
            self.trigger(f"~/{name}", partial(self._command, name))
        self._fly = FlyAction(self, self.planner, self._command)
        self.worker = Worker()
        self.timer(_STEP_S, self._step)
        self.wall_timer(_IDLE_STATUS_S, self._while_paused)

    @property
    def busy(self) -> bool:
        """Whether the planner is starting, or waits for a job."""
        return self.planner.job is not None or not self.worker.ready

    def destroy_node(self) -> None:
        self.worker.close()
        self._fly.destroy()
        super().destroy_node()

    def check_scenario(self, scenario: Scenario) -> None:
        check_site(scenario)
        if scenario.planner.method == "paper":
            check_cvxpy()

    def on_scenario_changed(self, previous: Scenario) -> None:
        self.planner.set_scenario(self.scenario)
        if self._memory:
            self._memory.save(self.now())
        self._log_input_warnings(previous)

    def on_array(self, array: AntennaArray) -> None:
        self.planner.set_array(array, self.array_time)

    def on_unexpected_error(self, error: Exception) -> None:
        self.planner.fail(error, self.now())
        try:
            self._publish_plan(self.now())
        except Exception as second:  # the last plan stands, and it too ends at rest
            self.log_traceback(second)

    def status(self) -> tuple[bytes, str, dict[str, object]]:
        state, reason, severity = self.planner.status()
        warnings, values = self._notes()
        level = (OK, WARN, ERROR)[max(severity, bool(warnings))]
        return level, "; ".join([f"{state}: {reason}", *warnings]), {"state": state} | values

    def _notes(self) -> tuple[list[str], dict[str, object]]:
        warnings, values = notes(self.planner)
        if self._memory and self._memory.warning:
            warnings.append(self._memory.warning)
        return [*self.advice(self.swarm(self.now())), *warnings], values

    def _log_input_warnings(self, previous: Scenario | None) -> None:
        said = input_warnings(previous) if previous else []
        for warning in input_warnings(self.scenario):
            if warning not in said:
                self.get_logger().warning(warning)

    def _command(self, name: str) -> tuple[bool, str]:
        if name in ("replan", "resume"):
            self.set_values({})  # which reads the site's files again
        now = self.now()
        self._recall(now)
        done, message = self.planner.command(name, now)
        message = "; ".join([message, *self.file_faults])
        self._publish(now)
        if not done:
            self.get_logger().warning(f"~/{name} was not carried out: {message}")
        return done, message

    def _on_receipts(self, message: PlanReceipts) -> None:
        ids, stamps = convert.read_receipts(message)
        self.planner.confirm(ids, stamps, self.seconds(message.header.stamp), self.now())

    def _on_links(self, message: SwarmLinks) -> None:
        self.planner.measure(*convert.read_links(message))

    def _on_work_areas(self, message: WorkAreas) -> None:
        areas, stamp, now = convert.read_work_areas(message), message.header.stamp, self.now()
        time = self.seconds(stamp) if stamp.sec or stamp.nanosec else now
        if self.has_time and time > now + self.scenario.swarm.timeout_s:
            raise BadMessageError(f"its stamp is {time - now:.1f} s in the future")
        self.planner.set_work_areas(*areas, time)

    def _recall(self, now: float) -> None:
        if self._memory:
            self._memory.recall(now, self.set_values)

    def _step(self) -> None:
        now, planner = self.now(), self.planner
        self._recall(now)
        planner.step(now)
        self._publish(now)  # a stop must not wait for the check of the next flight
        if finished := self.worker.poll(planner.job):
            planner.finish(*finished)
            self._publish(now)
        if self.array and (swarm := planner.supervisor.swarm):
            plan = planner.supervisor.schedule.plan
            self._view.publish(now, self.array, swarm, plan, planner.sinr_db, self._work_areas())

    def _while_paused(self) -> None:
        if self._sent_status is None or self.now() == self.planner.supervisor.now:
            self._publish_status(self.now(), self.planner.status())

    def _work_areas(self) -> tuple[FloatArray, FloatArray]:
        areas = self.planner.work_areas().values()
        return np.reshape([at for at, _ in areas], (-1, 3)), np.array([r for _, r in areas])

    def _publish(self, now: float) -> None:
        self._publish_plan(now)
        if (targets := self.planner.targets) is not self._sent_targets and targets is not None:
            self._sent_targets = targets
            self._formation.publish(self._formation_message(now, targets))
        status = self.planner.status()
        if status != self._sent_status or abs(now - self._status_at) >= _STATUS_PERIOD_S:
            self._publish_status(now, status)

    def _publish_plan(self, now: float) -> None:
        try:
            if self._memory:
                self._memory.save(now)
        finally:
            header = self.header(now)
            if waypoints := self.planner.take_waypoints(convert.nanoseconds(header.stamp)):
                ids, plan, landing, stamp = waypoints
                header.stamp.sec, header.stamp.nanosec = divmod(stamp, 10**9)
                self._waypoints.publish(convert.waypoints_message(header, now, ids, plan, landing))
        while self.planner.errors:
            self.log_traceback(self.planner.errors.popleft())

    def _publish_status(self, now: float, status: Status) -> None:
        changed, self._sent_status, self._status_at = status != self._sent_status, status, now
        if changed:  # some last less than the second between diagnostics
            self.publish_diagnostics()
        warnings = self._notes()[0]
        message = PlannerStatus(
            header=self.header(now),
            state=getattr(PlannerStatus, status.state.upper()),
            reason="; ".join([status.reason, *warnings]),
            level=max(status.severity, int(bool(warnings))),
            **figures(self.planner)._asdict(),
        )
        self._status.publish(message)
        self._fly.update(message)

    def _formation_message(self, now: float, targets: Targets) -> Formation:
        return Formation(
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


def main() -> int:
    return run(FormationPlanner)
