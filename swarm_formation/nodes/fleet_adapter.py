"""`fleet_adapter`: flies the plan on vehicles that speak standard messages, such as Gazebo's."""

import time
from functools import partial
from typing import Any

import numpy as np
from nav_msgs.msg import Odometry

from swarm_formation.files.names import check_ros_names
from swarm_formation.flight.plan import Plan
from swarm_formation.nodes.common import topics
from swarm_formation.nodes.common.base import ERROR, OK, WARN, ScenarioNode, run
from swarm_formation.nodes.common.convert import state_message
from swarm_formation.nodes.common.plan_link import PlanLink
from swarm_formation.nodes.common.vehicle_topics import Setpoint, VehicleTopics, read_odometry
from swarm_formation.scenario.build.limits import formation_limits
from swarm_formation.scenario.scenario import Scenario
from swarm_formation.vehicles.fleet import FleetController
from swarm_formation.vehicles.odometry import FleetOdometry
from swarm_formation.vehicles.placement import PlacementCheck
from swarm_formation.vehicles.velocity_control import VelocityController

_LAST_COMMAND_WAIT_S = 2.0  # well within the 5 s after which `ros2 launch` sends SIGTERM
_CLOCK_CHECK_S = 0.5  # half the default of swarm.timeout_s


class FleetAdapterNode(ScenarioNode):
    PARAMETERS = ("fleet", "swarm.count", "swarm.ids", "swarm.start_m", "swarm.timeout_s")
    TAKES_OFF = True

    def __init__(self, **options: Any) -> None:
        super().__init__("fleet_adapter", **options)
        scenario = self.scenario
        check_ros_names(scenario.ids)
        origins = scenario.fleet.origins(scenario.swarm.count)
        pads = np.reshape(scenario.swarm.start_m, (-1, 3)) if scenario.swarm.start_m else None
        check = PlacementCheck(scenario.ids, origins, pads, formation_limits(scenario).separation)
        self._odometry = FleetOdometry(origins, scenario.swarm.timeout_s)
        self._fleet = FleetController(scenario.ids, self._odometry, check)
        self._last_step, self._has_stepped = time.monotonic(), False

        self._state = self.publisher(topics.STATE)
        self._vehicles = [
            VehicleTopics(self, name, partial(self._on_odometry, drone))
            for drone, name in enumerate(scenario.ids)
        ]
        self._link = PlanLink(self, self._take_plan, lambda: self._fleet.receipts(self.now()))
        self.timer(1.0 / scenario.fleet.rate_hz, self._step)
        self.wall_timer(_CLOCK_CHECK_S, self._halt_without_clock)

    def on_scenario_changed(self, previous: Scenario) -> None:
        self._odometry.timeout = self.scenario.swarm.timeout_s

    def status(self) -> tuple[bytes, str, dict[str, object]]:
        values: dict[str, object] = {
            "drones heard": np.count_nonzero(self._odometry.fresh(self.now())),
            "worst tracking error (m)": f"{self._fleet.worst_error:.2f}",
        }
        if not self._has_stepped:
            return OK, "waiting: for the clock to start", values
        if self._clock_stopped():
            return WARN, "halted: /clock stands still; is the simulation running?", values
        severity, headline = self._fleet.status(self.now())
        return (OK, WARN, ERROR)[severity], headline, values

    def destroy_node(self) -> None:
        """Gazebo never times a command out, so the last one must be zero, and must arrive."""
        self._halt_all()
        deadline = time.monotonic() + _LAST_COMMAND_WAIT_S
        for vehicle in self._vehicles:
            vehicle.flush(deadline)
        super().destroy_node()

    def _on_odometry(self, drone: int, message: Odometry) -> None:
        if not self.has_time:  # Gazebo's odometry can come before its clock
            return
        stamp = message.header.stamp
        stamped = self.seconds(stamp) if stamp.sec or stamp.nanosec else np.nan
        self._odometry.observe(drone, self.now(), stamped, *read_odometry(message))

    def _take_plan(self, ids: list[str], plan: Plan, landing: bool, stamp: int) -> None:
        self._fleet.offer(ids, plan, landing, self.now(), stamp)

    def _step(self) -> None:
        self._last_step, self._has_stepped = time.monotonic(), True
        now, fleet = self.now(), self.scenario.fleet
        controller = VelocityController(fleet.position_gain_per_s, fleet.velocity_lag_s)
        commands, header = self._fleet.step(now, controller), self.header(now)
        for drone, setpoint in enumerate(map(Setpoint, *commands.setpoints, commands.yaws)):
            if commands.controlled[drone]:
                self._vehicles[drone].command(header, setpoint, commands.body_velocities[drone])
            else:
                self._vehicles[drone].halt(header)

        # Old news is not repeated, so that the planner times a drone out when we do.
        news = self._odometry.take_news() & self._odometry.fresh(now)
        if news.any():
            positions, velocities = self._odometry.estimate(now)
            state = positions[news], velocities[news], self._fleet.halted[news]
            self._state.publish(state_message(header, self._fleet.ids[news].tolist(), *state))
        self._link.report()

    def _clock_stopped(self) -> bool:
        patience = self.scenario.swarm.timeout_s + 1.0 / self.scenario.fleet.rate_hz
        return self.uses_sim_time and time.monotonic() - self._last_step > patience

    def _halt_without_clock(self) -> None:
        """A paused simulation is unaffected; one whose clock no longer reaches us stops flying."""
        if self._clock_stopped():
            self._halt_all()

    def _halt_all(self) -> None:
        for vehicle in self._vehicles:
            vehicle.halt(self.header())


def main() -> int:
    return run(FleetAdapterNode)
