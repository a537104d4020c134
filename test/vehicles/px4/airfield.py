"""Stand-ins beside our real nodes. It drives /clock, so a busy machine slows all alike."""

import time
from pathlib import Path

import numpy as np
from rcl_interfaces.srv import GetParameters
from rosgraph_msgs.msg import Clock
from scipy.spatial.distance import pdist
from std_srvs.srv import Trigger

from swarm_formation.nodes.common import topics
from swarm_formation.scenario.loading import load_scenario

EXAMPLE = Path(__file__).parents[3] / "config" / "px4.yaml"
STEP_NS = 50_000_000


def example(overrides):
    return load_scenario(EXAMPLE, overrides)


class Airfield:
    """`closest` is the least true distance between two vehicles so far.

    The clock waits for the bridge at every step, and now and then for the nodes in `waits_for`.
    """

    def __init__(self, ros, radios, waits_for=()):
        self.ros, self.radios = ros, radios
        self.closest = np.inf
        self.state = None
        self._steps = 0
        self._clock = ros.node.create_publisher(Clock, "/clock", 10)
        self._pings = [
            ros.node.create_client(GetParameters, f"{name}/get_parameters") for name in waits_for
        ]
        ros.subscribe(topics.STATE, lambda message: setattr(self, "state", message))

    @property
    def time(self):
        return self._steps * STEP_NS * 1e-9

    @property
    def autopilots(self):
        return [radio.autopilot for radio in self.radios]

    @property
    def truth(self):
        return np.array([autopilot.enu for autopilot in self.autopilots])

    def run(self, seconds):
        end = self.time + seconds
        self.until(lambda: self.time >= end)

    def until(self, condition, timeout=180.0):
        deadline = time.monotonic() + timeout
        while not condition():
            latest = {name: self.ros.status(name) for name in self.ros.diagnostics}
            assert time.monotonic() < deadline, f"timed out; the nodes say {latest}"
            self._step()

    def call(self, service):
        """Call a Trigger service, while the clock runs on."""
        client = self.ros.node.create_client(Trigger, service)
        self.ros._await_discovery(service.rpartition("/")[0])
        self.until(client.service_is_ready)
        future = client.call_async(Trigger.Request())
        self.until(future.done)
        return future.result()

    def until_status(self, node, text):
        self.until(lambda: text in self.ros.status(node))

    def _step(self):
        self._steps += 1
        for radio in self.radios:
            radio.listen()
            radio.autopilot.step(self.time)
            radio.report()
        self.closest = min(self.closest, pdist(self.truth).min(initial=np.inf))
        clock = Clock()
        clock.clock.sec, clock.clock.nanosec = divmod(self._steps * STEP_NS, 10**9)
        self._clock.publish(clock)
        self._await(lambda: self.state and self.state.header.stamp == clock.clock)
        for client in self._pings if self._steps % 2 else []:
            self._await(client.call_async(GetParameters.Request()).done)

    def _await(self, answer):
        """Until the bridge has something to report, this runs the clock in real time."""
        deadline = time.monotonic() + (2.0 if self.state else STEP_NS * 1e-9)
        self.ros.wait(lambda: answer() or time.monotonic() > deadline)
