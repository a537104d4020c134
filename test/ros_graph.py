"""Runs our nodes as separate processes over DDS, with a probe node to watch and talk to them."""

import os
import random
import signal
import subprocess
import sys
import time
import uuid
from pathlib import Path

import rclpy
from rcl_interfaces.srv import GetParameters, SetParameters
from rclpy.executors import SingleThreadedExecutor
from rclpy.parameter import Parameter
from std_srvs.srv import Trigger

from swarm_formation.nodes.common import topics
from swarm_formation.nodes.common.ros_values import parameter_file

SCRIPTS = Path(__file__).parents[1] / "scripts"


class Graph:
    """A ROS domain and namespace of its own. `node` is the probe; it spins inside `wait`."""

    def __init__(self, folder):
        self.folder = folder
        self.domain = random.SystemRandom().randrange(20, 100)
        self.namespace = f"/test_{uuid.uuid4().hex[:8]}"
        self.processes = []
        self.diagnostics = {}  # each node's DiagnosticStatus messages, by its short name

    def __enter__(self):
        self.context = rclpy.Context()
        rclpy.init(context=self.context, domain_id=self.domain)
        self.node = rclpy.create_node("probe", namespace=self.namespace, context=self.context)
        self.executor = SingleThreadedExecutor(context=self.context)
        self.executor.add_node(self.node)
        self.subscribe(topics.DIAGNOSTICS, self._note_diagnostics)
        return self

    def __exit__(self, *_):
        for process in self.processes:
            process.send_signal(signal.SIGINT)
        for process in self.processes:
            try:
                process.wait(20)
            except subprocess.TimeoutExpired:
                process.kill()
        self.node.destroy_node()
        self.context.shutdown()

    def start(self, executable, scenario, *ros_arguments, **extra_parameters):
        """Run one of our executables; its output shows when a test fails."""
        parameters = self.folder / f"{executable}_{len(self.processes)}.yaml"
        parameters.write_text(parameter_file(scenario, **extra_parameters))
        arguments = ["--ros-args", "-r", f"__ns:={self.namespace}", "--params-file", parameters]
        process = subprocess.Popen(
            [sys.executable, SCRIPTS / executable, *arguments, *ros_arguments],
            env=dict(os.environ, ROS_DOMAIN_ID=str(self.domain), ROS_LOG_DIR=str(self.folder)),
        )
        self.processes.append(process)
        return process

    def publisher(self, topic):
        return self.node.create_publisher(topic.type, topic.name, topic.write_qos)

    def subscribe(self, topic, callback):
        return self.node.create_subscription(topic.type, topic.name, callback, topic.read_qos)

    def record(self, topic):
        """A list that fills with the topic's messages."""
        messages = []
        self.subscribe(topic, messages.append)
        return messages

    def wait(self, condition, timeout=90.0):
        """Spin until `condition()` is true, and return it."""
        deadline = time.monotonic() + timeout
        while not (result := condition()):
            latest = {name: self.status(name) for name in self.diagnostics}
            assert time.monotonic() < deadline, f"timed out; the nodes say {latest}"
            self.executor.spin_once(timeout_sec=0.02)
        return result

    def spin(self, seconds):
        end = time.monotonic() + seconds
        self.wait(lambda: time.monotonic() > end, seconds + 60)

    def status(self, name):
        """A node's latest diagnostic message, or "" before its first."""
        return self.diagnostics[name][-1].message if name in self.diagnostics else ""

    def wait_for_status(self, name, text, timeout=90.0):
        """Spin until a new diagnostic message of the node holds `text`."""
        seen = len(self.diagnostics.get(name, []))
        self.wait(
            lambda: any(text in s.message for s in self.diagnostics.get(name, [])[seen:]), timeout
        )

    def call(self, service, kind=Trigger, request=None):
        """Call a node's service exactly once."""
        client = self.node.create_client(kind, service)
        self._await_discovery(service.rpartition("/")[0])
        self.wait(client.service_is_ready)
        future = client.call_async(request or kind.Request())
        self.wait(future.done)
        self.node.destroy_client(client)
        return future.result()

    def set_parameter(self, name, key, value):
        """What `ros2 param set` does; returns the SetParametersResult."""
        request = SetParameters.Request(parameters=[Parameter(key, value=value).to_parameter_msg()])
        return self.call(f"{name}/set_parameters", SetParameters, request).results[0]

    def _await_discovery(self, name):
        """Spin until a node knows all that the probe has made so far, and so can reply to it.

        Endpoints are announced in order, so an answer to the newest one vouches for the rest.
        """
        client = self.node.create_client(GetParameters, f"{name}/get_parameters")
        self.wait(client.service_is_ready)
        pings = []

        def ping():
            pings.append(client.call_async(GetParameters.Request()))

        ping()
        again = self.node.create_timer(1.0, ping)
        self.wait(lambda: any(future.done() for future in pings))
        self.node.destroy_timer(again)
        self.node.destroy_client(client)

    def _note_diagnostics(self, message):
        for status in message.status:
            namespace, _, name = f"/{status.name}".rpartition("/")
            if namespace == self.namespace:
                self.diagnostics.setdefault(name, []).append(status)
