"""The four nodes in one process, talking over DDS on a simulated clock."""

import os
import secrets
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from functools import partial
from typing import Any

import rclpy
from rclpy.executors import SingleThreadedExecutor, TimeoutException
from rclpy.node import Node
from rclpy.parameter import Parameter
from rclpy.signals import SignalHandlerOptions

from swarm_formation.blas import single_threaded
from swarm_formation.nodes.base_station import BaseStationNode
from swarm_formation.nodes.channel_emulator import ChannelEmulator
from swarm_formation.nodes.common.base import noting_signals
from swarm_formation.nodes.common.ros_values import ros_parameters
from swarm_formation.nodes.formation_planner import FormationPlanner
from swarm_formation.nodes.sim.ending import Ending
from swarm_formation.nodes.sim.recorder import Recorder
from swarm_formation.nodes.swarm_simulator import SwarmSimulator
from swarm_formation.report.recording import Recording
from swarm_formation.scenario.build.mission import check_site
from swarm_formation.scenario.kept_files import keeping_files
from swarm_formation.scenario.scenario import Scenario

_DELIVERY_S = 0.2  # ample for DDS to hand over a message within one process
_DOMAINS = range(20, 100)  # above those that people pick, and below Linux's ephemeral ports

# Takes the recording so far, and the simulated time at which the run is expected to end.
Progress = Callable[[Recording, float], None]


def run_loop(
    scenario: Scenario,
    progress: Progress,
    duration: float | None = None,
    listeners: Sequence[Callable[..., Node]] = (),
) -> Recording:
    """Fly a scenario as fast as the machine allows.

    While the planner works the clock runs at real time, so that its delay is realistic.

    Args:
        duration: Simulated seconds to run for; None to run until the swarm is at rest.
        listeners: Make further nodes, from the options of the private ROS graph.

    Raises:
        KeyboardInterrupt: On SIGINT or SIGTERM, after the nodes have shut down.
    """
    check_site(scenario := keeping_files(scenario))  # the report needs the files as they are now
    paused = scenario.updated({"simulator.real_time_factor": 0})
    with ExitStack() as stack:
        interrupted = stack.enter_context(noting_signals())
        stack.enter_context(single_threaded())
        graph = _Graph(stack.enter_context(_private_graph(paused)), stack)
        for listener in listeners:
            graph.start(listener)
        planner: FormationPlanner = graph.start(partial(FormationPlanner, remembers=False))
        emulator: ChannelEmulator = graph.start(ChannelEmulator)
        simulator: SwarmSimulator = graph.start(SwarmSimulator)
        graph.start(BaseStationNode)
        recorder = Recorder(simulator, scenario)
        recording, ending = recorder.recording, Ending(recorder, duration)

        while not interrupted and (planner.busy or not recorder.has_array):
            graph.drain()
            time.sleep(simulator.period)
        while not (interrupted or ending.reached()):
            next_tick = time.monotonic() + simulator.period
            simulator.tick()
            graph.drain()
            progress(recording, ending.expected)
            if planner.busy:
                time.sleep(max(next_tick - time.monotonic(), 0.0))
        if interrupted:
            raise KeyboardInterrupt
        emulator.update()  # its timer may have fired before the last state reached it
        graph.drain(_DELIVERY_S)
        recording.final = recorder.measurement()
        return recording


class _Graph:
    """Nodes that share one executor, and are destroyed when `stack` closes."""

    def __init__(self, options: dict[str, Any], stack: ExitStack) -> None:
        self._options, self._stack = options, stack
        self._executor = SingleThreadedExecutor(context=options["context"])

    def start(self, kind: Callable[..., Node]) -> Any:
        node = kind(**self._options)
        self._stack.callback(node.destroy_node)
        # Warnings about mismatched peers cannot arise here, and would double rclpy's work.
        for warning in list(node.waitables):
            node.remove_waitable(warning)
            self._stack.callback(node.add_waitable, warning)  # destroy_node expects it
        self._executor.add_node(node)
        return node

    def drain(self, patience: float = 0.0) -> None:
        """Run callbacks until none has been ready for `patience` seconds."""
        with suppress(TimeoutException):
            while True:
                handler, _, _ = self._executor.wait_for_ready_callbacks(timeout_sec=patience)
                handler()
                handler.result()  # raises what the callback raised


@contextmanager
def _private_graph(scenario: Scenario) -> Iterator[dict[str, Any]]:
    """Options for nodes that no other program can hear: loopback, and a domain and namespace."""
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    if os.environ.get("ROS_DISTRO") == "humble":
        os.environ["ROS_LOCALHOST_ONLY"] = "1"
    for leads_outside in ("ROS_STATIC_PEERS", "ROS_DISCOVERY_SERVER"):
        os.environ.pop(leads_outside, None)
    domains = [n for n in _DOMAINS if str(n) != os.environ.get("ROS_DOMAIN_ID")]
    remaps = [f"__ns:=/sim_{secrets.token_hex(4)}", "/clock:=clock", "/diagnostics:=diagnostics"]
    quiet = ["--log-level", "fatal", "--disable-external-lib-logs", "--disable-rosout-logs"]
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
