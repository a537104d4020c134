"""The planner and the vehicles on two hosts (network namespaces), through a cut of the link."""

import os
import shutil
import signal
import subprocess
import sys
import time
from contextlib import ExitStack

import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from closed_loop import small_scenario
from ros_graph import SCRIPTS

from swarm_formation.nodes.common.ros_values import parameter_file

WITNESS = """
import rclpy
from scipy.spatial.distance import pdist
from swarm_formation.nodes.common import convert
from swarm_formation.nodes.common import topics

def note(message):
    positions = convert.read_state(message)[1]
    print("seen", pdist(positions).min(), positions[:, 2].max(), positions[:, 1].mean(), flush=True)

rclpy.init()
node = rclpy.create_node("witness")
node.create_subscription(topics.STATE.type, topics.STATE.name, note, topics.STATE.read_qos)
rclpy.spin(node)
"""


def ip(arguments):
    return subprocess.run(["ip", *arguments.split()], capture_output=True, check=True)


@pytest.fixture
def hosts():
    """The names of the ground station, the vehicles' host and the switch between them."""
    ground, air, switch = names = [f"swarm{os.getpid()}{role}" for role in "gas"]
    if not shutil.which("ip"):
        pytest.skip("iproute2 is not installed")
    with ExitStack() as stack:
        for name in names:
            try:
                ip(f"netns add {name}")
            except subprocess.CalledProcessError:
                pytest.skip("network namespaces need root")
            stack.callback(ip, f"netns delete {name}")
        ip(f"-n {switch} link add name hub up type bridge mcast_snooping 0")
        for number, host in enumerate((ground, air), start=1):
            ip(f"-n {switch} link add port{number} type veth peer name eth0 netns {host}")
            ip(f"-n {switch} link set port{number} master hub up")
            ip(f"-n {host} address add 10.77.0.{number}/24 dev eth0")
            ip(f"-n {host} link set eth0 up")
            ip(f"-n {host} link set lo up")
            ip(f"-n {host} route add 224.0.0.0/4 dev eth0")
        yield names


def test_the_swarm_flies_on_through_a_five_second_cut(hosts, tmp_path):
    ground, air, switch = hosts
    scenario = small_scenario(swarm__count=4, limits__min_range_m=30, swarm__timeout_s=2)
    parameters = tmp_path / "parameters.yaml"
    parameters.write_text(parameter_file(scenario))
    environment = os.environ | {
        "ROS_AUTOMATIC_DISCOVERY_RANGE": "SUBNET",  # the two hosts' own, which leads nowhere else
        "FASTDDS_BUILTIN_TRANSPORTS": "UDPv4",  # shared memory would get round the cut
        "ROS_LOG_DIR": str(tmp_path),
    }
    log = tmp_path / "output.txt"

    def start(host, *arguments):
        command = ["ip", "netns", "exec", host, sys.executable, *arguments]
        process = subprocess.Popen(command, env=environment, stdout=output, stderr=output)
        stack.callback(process.wait)
        stack.callback(process.send_signal, signal.SIGTERM)
        return process

    def start_node(host, name, *extra):
        return start(host, SCRIPTS / name, "--ros-args", "--params-file", parameters, *extra)

    def seen():
        lines = [line.split() for line in log.read_text().splitlines()[:-1]]
        return [[float(word) for word in line[1:]] for line in lines if line[:1] == ["seen"]]

    def wait(condition):
        deadline = time.monotonic() + 150
        while not condition():
            said = [line for line in log.read_text().splitlines() if not line.startswith("seen")]
            assert time.monotonic() < deadline, "\n".join(said)
            time.sleep(0.25)

    def settled_after(text):
        return "settled" in log.read_text().partition(text)[2]

    with log.open("a") as output, ExitStack() as stack:
        start(air, "-c", WITNESS)
        start_node(air, "swarm_simulator")
        start_node(ground, "formation_planner")
        station = start_node(ground, "base_station")
        wait(lambda: seen() and seen()[-1][1] > 5.0)

        ip(f"-n {switch} link set hub down")
        altitude_at_the_cut = seen()[-1][1]
        time.sleep(5.0)
        ip(f"-n {switch} link set hub up")
        assert seen()[-1][1] > altitude_at_the_cut + 3.0
        wait(lambda: settled_after("every drone is silent"))

        station.terminate()
        start_node(ground, "base_station", "-p", "base_station.position_m:=[0.0, 25.0, 25.0]")
        wait(lambda: settled_after("flying: the array changed") and seen()[-1][2] > 10.0)
    assert min(closest for closest, _, _ in seen()) >= 10.0
