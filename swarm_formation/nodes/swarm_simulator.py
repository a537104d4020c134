"""`swarm_simulator`: the built-in vehicles, which can also drive /clock and play a script."""

import math
import time
from typing import Any

from rosgraph_msgs.msg import Clock

from swarm_formation.files.errors import InputError
from swarm_formation.msg import SwarmLinks
from swarm_formation.nodes.common import convert, topics
from swarm_formation.nodes.common.base import OK, WARN, ScenarioNode, run
from swarm_formation.nodes.common.plan_link import PlanLink
from swarm_formation.nodes.sim.events import Operator
from swarm_formation.scenario.build.simulation import (
    apply_event,
    conditions,
    simulated_swarm,
)
from swarm_formation.scenario.events import script
from swarm_formation.scenario.scenario import Scenario

# Values in the diagnostics, from which `sim` learns how the script is going.
EVENTS_PENDING, EVENT_FAILED = "events pending", "first failed event"

_MAX_LEAD_S = 0.25  # how far /clock may run ahead of the emulator's latest measurement
_EMULATOR_GONE_S = 0.5  # of wall time without links, after which the clock no longer waits
_WALL_PERIOD_S = (0.0005, 3600.0)  # the shortest that rclpy keeps up with, and a near pause


class SwarmSimulator(ScenarioNode):
    """Follows the ROS clock, or drives it when `simulator.real_time_factor` is set.

    Attributes:
        elapsed: Simulated seconds since the start.
        upcoming: The events that are still to come.
    """

    PARAMETERS = ("simulator", "swarm", "events")

    def __init__(self, **options: Any) -> None:
        super().__init__("swarm_simulator", **options)
        self._drives_clock = self.scenario.simulator.real_time_factor is not None
        if self._drives_clock and not self.uses_sim_time:
            raise InputError("simulator.real_time_factor needs use_sim_time on every node")
        self.swarm = simulated_swarm(self.scenario)
        self.elapsed = 0.0
        self.upcoming = script(self.scenario)
        self.operator = Operator(self) if self.upcoming else None
        self.period = 1.0 / self.scenario.simulator.rate_hz
        self._time: float | None = None
        self._measured = (0.0, -math.inf)  # the latest links' stamp, and when they came

        self._state = self.publisher(topics.STATE)
        self._truth = self.publisher(topics.TRUTH)
        self._link = PlanLink(self, self.swarm.offer, self.swarm.receipts)
        if self._drives_clock:
            self._clock_publisher = self.create_publisher(Clock, "/clock", 1)
            self._timer = self.wall_timer(self.period, self._tick_unless_ahead)
            self._pace()
            self.subscribe(topics.LINKS, self._on_links)
        else:
            self._timer = self.timer(self.period, lambda: self._step(self.now()))

    def tick(self) -> None:
        """Advance the driven clock by one period."""
        now = (self._time or 0.0) + self.period
        self._clock_publisher.publish(Clock(clock=self.header(now).stamp))
        self._step(now)

    def check_scenario(self, scenario: Scenario) -> None:
        if (scenario.simulator.real_time_factor is not None) != self._drives_clock:
            raise InputError("simulator.real_time_factor can change only if it was set at start")

    def on_scenario_changed(self, previous: Scenario) -> None:
        self.swarm.vehicles.conditions = conditions(self.scenario)
        if self.scenario.simulator.real_time_factor != previous.simulator.real_time_factor:
            self._pace()

    def status(self) -> tuple[bytes, str, dict[str, object]]:
        failures = self.operator.failures if self.operator else []
        state = "paused" if self._timer.is_canceled() else "simulating"
        headline = "; ".join([f"{state}: {len(self.swarm.ids)} drones", *failures])
        values: dict[str, object] = {"simulated time (s)": f"{self.elapsed:.1f}"}
        if self.operator:
            values[EVENTS_PENDING] = len(self.upcoming) + self.operator.outstanding
        if failures:
            values[EVENT_FAILED] = failures[0]
        return WARN if failures else OK, headline, values

    def _on_links(self, message: SwarmLinks) -> None:
        self._measured = self.seconds(message.header.stamp), time.monotonic()

    def _pace(self) -> None:
        real_time_factor = self.scenario.simulator.real_time_factor
        if not real_time_factor:
            self._timer.cancel()
        else:
            shortest, longest = _WALL_PERIOD_S
            wall_period = min(max(self.period / real_time_factor, shortest), longest)
            self._timer.timer_period_ns = round(1e9 * wall_period)
            self._timer.reset()

    def _tick_unless_ahead(self) -> None:
        """Wait for an emulator that is falling behind, as a sign that the machine is."""
        stamp, arrived = self._measured
        ahead = (self._time or 0.0) - stamp > _MAX_LEAD_S + 1.0 / self.scenario.emulator.rate_hz
        if not (ahead and time.monotonic() - arrived < _EMULATOR_GONE_S):
            self.tick()

    def _step(self, now: float) -> None:
        self.elapsed += 0.0 if self._time is None else max(now - self._time, 0.0)
        self._time = now
        while self.operator and self.upcoming and self.upcoming[0][1].at_s <= self.elapsed:
            name, event = self.upcoming.pop(0)
            self.get_logger().info(f"event: {name}")
            apply_event(self.swarm, event)
            self.operator.perform(name, event)
            self.publish_diagnostics()
        self.swarm.advance(now)
        swarm, header = self.swarm, self.header(now)
        truth = swarm.vehicles.positions, swarm.vehicles.velocities, swarm.uncontrolled
        self._truth.publish(convert.state_message(header, swarm.ids, *truth))
        if swarm.connected.any():
            self._state.publish(convert.state_message(header, *swarm.report()))
        self._link.report()


def main() -> int:
    return run(SwarmSimulator)
