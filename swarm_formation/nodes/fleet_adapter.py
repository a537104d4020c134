"""`fleet_adapter`: flies the plan on vehicles that speak standard messages, such as Gazebo's."""

import time
from functools import partial
from itertools import compress
from typing import Any

import numpy as np
from nav_msgs.msg import Odometry

from swarm_formation import msg
from swarm_formation.nodes import topics
from swarm_formation.nodes.base import ERROR, OK, WARN, ScenarioNode, run
from swarm_formation.nodes.convert import read_waypoints, state_message
from swarm_formation.nodes.vehicle_topics import Setpoint, VehicleTopics, read_odometry
from swarm_formation.radio.types import BoolArray, FloatArray
from swarm_formation.scenario.errors import InputError
from swarm_formation.scenario.fleet_parameters import check_topic_ids
from swarm_formation.scenario.scenario import Scenario
from swarm_formation.vehicles.follower import PlanFollower
from swarm_formation.vehicles.odometry import FleetOdometry, coinciding
from swarm_formation.vehicles.velocity_control import VelocityController, to_body

SAME_PLACE_M = 0.5
TOUCHDOWN_MPS = 0.3
_LAST_COMMAND_WAIT_S = 2.0
_NAMES_SHOWN = 8


class FleetAdapterNode(ScenarioNode):
    """A drone follows its plan, holds position without one, and is halted while it is silent."""

    PARAMETERS = ("fleet", "swarm.count", "swarm.ids", "swarm.timeout_s")

    def __init__(self, **options: Any) -> None:
        super().__init__("fleet_adapter", **options)
        self._ids = self.scenario.ids
        check_topic_ids(self._ids)
        self._odometry = FleetOdometry(_origins(self.scenario), self.scenario.swarm.timeout_s)
        self._follower = PlanFollower(self._ids)
        self._yaws = np.zeros(len(self._ids))
        self._unreported = np.zeros(len(self._ids), dtype=bool)
        self._misplaced = np.zeros(len(self._ids), dtype=bool)
        self._worst_error = 0.0
        self._last_step = time.monotonic()

        self._state = self.publisher(topics.STATE)
        self._vehicles = [
            VehicleTopics(self, name, partial(self._on_odometry, drone))
            for drone, name in enumerate(self._ids)
        ]
        self.subscribe(topics.WAYPOINTS, self._on_waypoints)
        self.create_timer(1.0 / self.scenario.fleet.rate_hz, self._step)
        self.wall_timer(0.5, self._halt_without_clock)

    def on_scenario_changed(self, previous: Scenario) -> None:
        self._odometry.timeout = self.scenario.swarm.timeout_s

    def status(self) -> tuple[bytes, str, dict[str, object]]:
        now, follower = self.now(), self._follower
        silent = ~self._odometry.fresh(now)
        values: dict[str, object] = {
            "drones heard": np.count_nonzero(~silent),
            "worst tracking error (m)": f"{self._worst_error:.2f}",
        }
        if self._clock_stopped():
            return WARN, "halted: /clock stands still; is the simulation running?", values
        if self._misplaced.any():
            reason = f"{self._names(self._misplaced)} report the same place; set fleet.origins_m"
            return ERROR, f"halted: {reason}", values
        if silent.any():
            return WARN, f"waiting: no odometry from {self._names(silent)}", values
        if not follower.planned.all():
            return OK, f"holding: no plan for {self._names(~follower.planned)}", values
        if not follower.finished(now).all():
            return OK, "flying: following the plan", values
        return OK, f"{'landed' if follower.landing.all() else 'holding'}: the plan is flown", values

    def destroy_node(self) -> None:
        """Gazebo never times a command out, so the last one must be zero, and must arrive."""
        self._halt_all()
        deadline = time.monotonic() + _LAST_COMMAND_WAIT_S
        for vehicle in self._vehicles:
            vehicle.flush(max(deadline - time.monotonic(), 0.0))
        super().destroy_node()

    def _on_odometry(self, drone: int, message: Odometry) -> None:
        position, rotation, velocity = read_odometry(message)
        stamp = message.header.stamp
        stamped = self.seconds(stamp) if stamp.sec or stamp.nanosec else None
        if self._odometry.observe(drone, self.now(), stamped, position, rotation, velocity):
            # The way back to its old plan has not been checked for clearance.
            self._follower.release(np.arange(len(self._ids)) == drone)
            self._yaws[drone] = np.arctan2(rotation[1, 0], rotation[0, 0])
        self._vehicles[drone].frame = message.header.frame_id
        self._unreported[drone] = True

    def _on_waypoints(self, message: msg.SwarmWaypoints) -> None:
        ids, plan = read_waypoints(message, self.seconds(message.header.stamp))
        now = self.now()
        self._follower.offer(ids, plan, message.landing, now, self._odometry.estimate(now)[0])

    def _step(self) -> None:
        self._last_step = time.monotonic()
        now = self.now()
        positions, velocities = self._odometry.estimate(now)
        fresh = self._odometry.fresh(now)
        self._misplaced = self._sharing_a_place(positions)
        self._follower.release(self._misplaced)
        self._command(now, positions, fresh & ~self._misplaced)
        if (news := self._unreported & fresh).any():
            ids = list(compress(self._ids, news))
            state = positions[news], velocities[news], self._misplaced[news]
            self._state.publish(state_message(self.header(now), ids, *state))
        self._unreported[:] = False

    def _sharing_a_place(self, positions: FloatArray) -> BoolArray:
        """Drones without a plan that claim another's place, as when all report their own zero."""
        unplanned = ~self._follower.planned
        if not unplanned.any():
            return unplanned
        distance = min(SAME_PLACE_M, self.scenario.limits.min_separation_m / 2.0)
        return unplanned & coinciding(positions, distance)

    def _command(self, now: float, positions: FloatArray, controlled: BoolArray) -> None:
        fleet, header = self.scenario.fleet, self.header(now)
        wanted = self._follower.setpoints(now, positions)
        errors = np.linalg.norm(wanted.positions - positions, axis=1)
        self._worst_error = errors.max(initial=self._worst_error, where=controlled)

        controller = VelocityController(fleet.position_gain_per_s, fleet.velocity_lag_s)
        velocities = controller.command(wanted, positions)
        velocities[self._follower.landing & self._follower.finished(now)] = 0, 0, -TOUCHDOWN_MPS
        body_velocities = to_body(self._odometry.rotations, velocities)
        local = wanted.positions - self._odometry.origins
        setpoints = map(Setpoint, local, wanted.velocities, wanted.accelerations, self._yaws)
        for drone, setpoint in enumerate(setpoints):
            if controlled[drone]:
                self._vehicles[drone].command(header, setpoint, body_velocities[drone])
            else:
                self._vehicles[drone].halt(header)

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

    def _names(self, drones: BoolArray) -> str:
        names = list(compress(self._ids, drones))
        more = f" and {len(names) - _NAMES_SHOWN} more" if len(names) > _NAMES_SHOWN else ""
        return ", ".join(names[:_NAMES_SHOWN]) + more


def _origins(scenario: Scenario) -> FloatArray:
    given, count = scenario.fleet.origins_m, scenario.swarm.count
    if len(given) not in (0, 3 * count):
        raise InputError(
            f"fleet.origins_m has {len(given)} numbers, but {count} drones need {3 * count}"
        )
    return np.reshape(given, (count, 3)) if given else np.zeros((count, 3))


def main() -> int:
    return run(FleetAdapterNode)
