"""The four nodes in one process, talking over DDS on a simulated clock, until the swarm settles."""

import os
import secrets
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from typing import Any

import numpy as np
import rclpy
from rclpy.executors import SingleThreadedExecutor, TimeoutException
from rclpy.parameter import Parameter
from rclpy.signals import SignalHandlerOptions

from swarm_formation.blas import single_threaded
from swarm_formation.msg import SwarmLinks
from swarm_formation.nodes.base_station import BaseStationNode
from swarm_formation.nodes.channel_emulator import ChannelEmulator
from swarm_formation.nodes.common import topics
from swarm_formation.nodes.common.base import noting_signals
from swarm_formation.nodes.common.ros_values import ros_parameters
from swarm_formation.nodes.formation_planner import FormationPlanner
from swarm_formation.nodes.swarm_simulator import SwarmSimulator
from swarm_formation.radio.links import Links
from swarm_formation.report.recording import Measurement, Recording
from swarm_formation.scenario.build.radio import antenna_array
from swarm_formation.scenario.scenario import Scenario
from swarm_formation.supervision.supervisor import Goal, Status

SETTLE_S = 3.0  # of hovering, on top of the time that it takes to notice a silent drone
STUCK_S = 20.0  # of a planner in error
RESTLESS_S = 300.0  # in all, after the last event, of neither flying nor coming to rest

# Simulated time, when the last thing now planned is over, and the planner's status.
Progress = Callable[[float, float, Status], None]


def run_loop(scenario: Scenario, progress: Progress) -> Recording:
    """Fly a scenario as fast as the machine allows.

    While the planner works the clock runs at real time, so that its delay is realistic.

    Raises:
        KeyboardInterrupt: On SIGINT or SIGTERM, after the nodes have shut down.
    """
    paused = scenario.updated({"simulator.real_time_factor": 0})
    with ExitStack() as stack:
        interrupted = stack.enter_context(noting_signals())
        stack.enter_context(single_threaded())
        loop = _Loop(paused, stack.enter_context(_private_graph(paused)), stack)
        while not (interrupted or loop.over()):
            loop.step()
            progress(loop.simulator.elapsed, loop.expected_end(), loop.planner.supervisor.status())
        if interrupted:
            raise KeyboardInterrupt
        return loop.finish()


class _Loop:
    def __init__(self, scenario: Scenario, options: dict[str, Any], stack: ExitStack) -> None:
        self._executor = SingleThreadedExecutor(context=options["context"])

        def start(kind: Callable[..., Any]) -> Any:
            node = kind(**options)
            stack.callback(node.destroy_node)
            # Warnings about mismatched peers cannot arise here, and would double rclpy's work.
            for warning in list(node.waitables):
                node.remove_waitable(warning)
                stack.callback(node.add_waitable, warning)  # destroy_node expects it
            self._executor.add_node(node)
            return node

        self.planner: FormationPlanner = start(FormationPlanner)
        self.emulator: ChannelEmulator = start(ChannelEmulator)
        self.simulator: SwarmSimulator = start(SwarmSimulator)
        start(BaseStationNode)
        self.simulator.subscribe(topics.LINKS, self._on_links)
        self._recording = Recording(scenario, antenna_array(scenario))
        self._recording.events = [(event.at_s, name) for name, event in self.simulator.upcoming]
        self._last_event = max((at for at, _ in self._recording.events), default=0.0)
        self._links: SwarmLinks | None = None
        self._restless = 0.0

    def step(self) -> None:
        """Advance the clock by one step, and let every node catch up with it."""
        began = time.monotonic()
        if self.planner.worker.ready and self.planner.array is not None:
            self.simulator.tick()
            self._record()
        self._drain()
        if self.planner.supervisor.job or not self._recording.times:
            time.sleep(max(began + self.simulator.period - time.monotonic(), 0.0))

    def expected_end(self) -> float:
        return max(self.planner.supervisor.schedule.plan.end_time, self._last_event) + self._settle

    def over(self) -> bool:
        """Whether the run has ended; if it ended badly, the recording says why."""
        recording, supervisor, now = (
            self._recording,
            self.planner.supervisor,
            self.simulator.elapsed,
        )
        operator, (state, reason, severity) = self.simulator.operator, supervisor.status()
        if operator and operator.failures:
            recording.failure = operator.failures[0]
            return True
        if not recording.log or self.simulator.upcoming or (operator and operator.outstanding):
            return False
        unchanged = now - max(recording.log[-1][0], self._last_event)
        never_flew = state == "refused" and supervisor.targets is None and supervisor.schedule.ids
        if never_flew or (severity == 2 and unchanged > STUCK_S) or self._restless > RESTLESS_S:
            recording.failure = f"{state}: {reason}"
            return True
        return supervisor.idle and unchanged > self._settle and now > self.expected_end()

    def finish(self) -> Recording:
        """Have the emulator measure the last state."""
        recording, swarm = self._recording, self.emulator.swarm(self.emulator.now())
        self._links = None
        self.emulator.update()
        self._drain(patience=0.2)
        if (message := self._links) is not None:
            ids = [name for name in recording.scenario.ids if name in message.ids]
            order = [message.ids.index(name) for name in ids]
            sinr = 10.0 ** (np.array(message.sinr_db)[order] / 10.0)
            links = Links(sinr, np.array(message.sic_rate_bps_hz)[order])
            positions = swarm.positions[swarm.indices(ids)]
            recording.final = Measurement(ids, positions, links, message.upper_bound_bps_hz)
        wanted = self.planner.supervisor.goal is Goal.FORMATION
        recording.in_formation = wanted and not recording.failure
        recording.scenario = self.planner.scenario
        recording.array = self.planner.array or recording.array
        if targets := self.planner.supervisor.targets:
            recording.predicted_sum_rate = targets.links.sum_rate
        return recording

    @property
    def _settle(self) -> float:
        return SETTLE_S + self.planner.scenario.swarm.timeout_s

    def _drain(self, patience: float = 0.0) -> None:
        with suppress(TimeoutException):
            while True:
                handler, _, _ = self._executor.wait_for_ready_callbacks(timeout_sec=patience)
                handler()
                handler.result()  # raises what the callback raised

    def _record(self) -> None:
        recording, now = self._recording, self.simulator.elapsed
        state, reason, _ = self.planner.supervisor.status()
        if now > self._last_event and state not in ("flying", "landing", "planning"):
            self._restless += now - recording.times[-1]
        recording.times.append(now)
        recording.min_separations.append(self.planner.scenario.limits.min_separation_m)
        recording.track.append(self.simulator.swarm.vehicles.positions.copy())
        if not recording.log or recording.log[-1][1:] != (state, reason):
            recording.log.append((now, state, reason))

    def _on_links(self, message: SwarmLinks) -> None:
        self._links = message
        rates = message.sum_rate_bps_hz, message.sum_capacity_bps_hz, message.upper_bound_bps_hz
        self._recording.rates.append((self.simulator.seconds(message.header.stamp), *rates))


@contextmanager
def _private_graph(scenario: Scenario) -> Iterator[dict[str, Any]]:
    """Options for nodes that no other program can hear: loopback, and a domain and namespace."""
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    if os.environ.get("ROS_DISTRO") == "humble":
        os.environ["ROS_LOCALHOST_ONLY"] = "1"
    for leads_outside in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"):
        os.environ.pop(leads_outside, None)
    domains = [n for n in range(20, 100) if str(n) != os.environ.get("ROS_DOMAIN_ID")]
    remaps = [f"__ns:=/sim_{secrets.token_hex(4)}", "/clock:=clock", "/diagnostics:=diagnostics"]
    quiet = ["--log-level", "error", "--disable-external-lib-logs", "--disable-rosout-logs"]
    context = rclpy.Context()
    rclpy.init(
        args=["--ros-args", *quiet, *(word for remap in remaps for word in ("-r", remap))],
        context=context,
        domain_id=secrets.choice(domains),
        signal_handler_options=SignalHandlerOptions.NO,
    )
    values = ros_parameters(scenario) | {
        "use_sim_time": True,
        "start_type_description_service": False,
    }
    overrides = [Parameter(key, value=value) for key, value in values.items()]
    try:
        yield {
            "context": context,
            "parameter_overrides": overrides,
            "start_parameter_services": bool(scenario.events),
        }
    finally:
        context.shutdown()
