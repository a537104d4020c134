"""Thirty simulated minutes of gusts and random events: `python -m benchmarks.soak [SEED]`.

The four nodes run as separate processes over DDS. It prints the closest approach and how each
node's memory grew, and fails if the separation was lost or the swarm did not settle at the end.
"""

import os
import secrets
import subprocess
import sys
import tempfile
from collections import Counter
from contextlib import ExitStack
from pathlib import Path
from typing import Any

import numpy as np
import rclpy
from scipy.spatial.distance import pdist

from benchmarks.mishaps import SITE, random_events
from swarm_formation.nodes.common import convert, topics
from swarm_formation.nodes.common.ros_values import parameter_file
from swarm_formation.nodes.sim.recorder import STATE_NAMES
from swarm_formation.scenario.scenario import Scenario

DURATION_S = 1800.0
WARM_MINUTE = 5  # by which every library is loaded, and the caches are full
NODES = ("formation_planner", "channel_emulator", "base_station", "swarm_simulator")


class Probe:
    """Watches the true positions, the planner's state and the nodes' memory."""

    def __init__(self, processes: dict[str, "subprocess.Popen[bytes]"]) -> None:
        self.time, self.closest, self.state = 0.0, np.inf, ""
        self.states: Counter[str] = Counter()
        self.memory_mb: list[list[float]] = []  # of each node, every simulated minute
        self._processes = processes

    def on_truth(self, message: Any) -> None:
        self.time = message.header.stamp.sec
        self.closest = min(self.closest, pdist(convert.read_state(message)[1]).min())
        if self.time >= 60.0 * len(self.memory_mb):
            self.memory_mb.append([_resident_mb(p.pid) for p in self._processes.values()])

    def on_status(self, message: Any) -> None:
        previous, self.state = self.state, STATE_NAMES[message.state]
        self.states[self.state] += self.state != previous


def _resident_mb(pid: int) -> float:
    pages = int(Path(f"/proc/{pid}/statm").read_text().split()[1])
    return pages * os.sysconf("SC_PAGE_SIZE") / 2**20


def soak(scenario: Scenario) -> Probe:
    os.environ["ROS_AUTOMATIC_DISCOVERY_RANGE"] = "LOCALHOST"
    os.environ["ROS_DOMAIN_ID"] = str(20 + secrets.randbelow(80))
    os.environ.pop("ROS_STATIC_PEERS", None)
    with ExitStack() as stack:
        os.environ["ROS_HOME"] = stack.enter_context(tempfile.TemporaryDirectory())
        parameters = Path(os.environ["ROS_HOME"], "soak.yaml")
        parameters.write_text(parameter_file(scenario, use_sim_time=True))
        processes = {}
        for name in NODES:
            script = Path(__file__).parents[1] / "scripts" / name
            command = [sys.executable, str(script), "--ros-args", "--params-file", str(parameters)]
            processes[name] = stack.enter_context(subprocess.Popen(command))
            stack.callback(processes[name].terminate)
        rclpy.init()
        probe, node = Probe(processes), rclpy.create_node("soak")
        for topic, heard in (topics.TRUTH, probe.on_truth), (topics.STATUS, probe.on_status):
            node.create_subscription(topic.type, topic.name, heard, topic.read_qos)
        while probe.time < DURATION_S:
            if ended := [name for name, each in processes.items() if each.poll() is not None]:
                raise SystemExit(f"{ended[0]} ended after {probe.time:.0f} simulated seconds")
            rclpy.spin_once(node, timeout_sec=1.0)
        return probe


def main(seed: int = 0) -> int:
    site = Scenario().updated(SITE)
    scenario = site.updated(random_events(site.ids, DURATION_S, seed))
    probe = soak(scenario)
    print(
        f"{probe.time:.0f} s, {len(scenario.events)} events, states entered: {dict(probe.states)}"
    )
    print(f"closest approach {probe.closest:.2f} m; the planner ends {probe.state}")
    for name, memory in zip(NODES, np.transpose(probe.memory_mb), strict=True):
        growth = memory[-1] / memory[WARM_MINUTE]
        print(f"{name}: {memory[-1]:.0f} MB, {growth:.3f} times that at minute {WARM_MINUTE}")
    safe = probe.closest >= scenario.limits.min_separation_m
    return int(not (safe and probe.state == "settled"))


if __name__ == "__main__":
    raise SystemExit(main(*map(int, sys.argv[1:])))
