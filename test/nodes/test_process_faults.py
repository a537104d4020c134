"""Nodes die, start late and lose their clock, as real processes over DDS."""

import signal
import subprocess

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from closed_loop import small_scenario
from rosgraph_msgs.msg import Clock
from scipy.spatial.distance import pdist

from swarm_formation.formation.limits import violations
from swarm_formation.nodes.common import convert, topics
from swarm_formation.scenario.build.limits import formation_limits
from swarm_formation.scenario.build.radio import antenna_array

SCENARIO = small_scenario(swarm__timeout_s=3)


class Witness:
    """Follows swarm/state."""

    def __init__(self, ros):
        self.ros = ros
        self.closest, self.speed, self.positions, self.count = np.inf, 0.0, None, 0
        ros.subscribe(topics.STATE, self._note)

    def _note(self, message):
        _, self.positions, velocities, _ = convert.read_state(message)
        self.closest = min(self.closest, pdist(self.positions).min())
        self.speed = np.linalg.norm(velocities, axis=1).max()
        self.count += 1

    def wait_for_mid_flight(self):
        self.ros.wait(lambda: self.speed > 2.0 and self.positions[:, 2].max() > 12.0)

    def assert_arrives_safely(self):
        self.ros.wait_for_status("formation_planner", "settled", timeout=240)
        assert not violations(self.positions, antenna_array(SCENARIO), formation_limits(SCENARIO))
        assert self.closest >= 10.0


def start(ros, name, scenario=SCENARIO):
    return ros.start(name, scenario, "-r", "/clock:=clock", use_sim_time=True)


def workers(planner):
    """Imports start short-lived children too."""
    search = ["pgrep", "-P", str(planner.pid), "-f", "common.worker"]
    return subprocess.run(search, capture_output=True, text=True).stdout.split()


def test_late_starts_a_pause_and_a_killed_planner(ros):
    witness = Witness(ros)
    planner = start(ros, "formation_planner")
    ros.wait_for_status("formation_planner", "waiting: no array")
    start(ros, "swarm_simulator", SCENARIO.updated({"simulator.real_time_factor": 3}))
    start(ros, "channel_emulator")
    ros.wait(lambda: witness.count)
    start(ros, "base_station")
    witness.wait_for_mid_flight()

    assert ros.set_parameter("swarm_simulator", "simulator.real_time_factor", 0).successful
    ros.wait_for_status("swarm_simulator", "paused")
    ros.spin(4.0)
    assert ros.status("swarm_simulator").startswith("paused")
    assert ros.status("formation_planner").startswith("flying")

    [worker] = workers(planner)
    planner.send_signal(signal.SIGKILL)
    planner.wait()
    start(ros, "formation_planner")
    ros.wait_for_status("formation_planner", "waiting")
    ros.wait(lambda: "worker" not in subprocess.getoutput(f"ps -o args= -p {worker}"))
    assert ros.set_parameter("swarm_simulator", "simulator.real_time_factor", 3).successful
    witness.assert_arrives_safely()

    assert ros.call("formation_planner/land").success
    ros.wait_for_status("formation_planner", "landed", timeout=240)
    assert witness.positions[:, 2].max() < 0.3
    assert witness.closest >= 10.0
    assert not ros.call("formation_planner/replan").success


def test_a_restarted_planner_holds_and_a_fresh_launch_flies(ros):
    scenario = small_scenario(swarm__count=2, swarm__timeout_s=10)
    ros.start("base_station", scenario)
    vehicles, planner = (ros.start(n, scenario) for n in ("swarm_simulator", "formation_planner"))
    ros.wait_for_status("formation_planner", "flying")
    assert ros.set_parameter("formation_planner", "limits.max_range_m", 1000).successful
    assert ros.call("formation_planner/hold").success
    planner.kill()
    planner.wait()
    ros.spin(0.5)  # for its last words

    planner = ros.start("formation_planner", scenario)
    ros.wait_for_status("formation_planner", "holding: until")
    assert ros.set_parameter("formation_planner", "limits.min_range_m", 900).successful
    for process in planner, vehicles:
        process.terminate()
        process.wait()

    for name in "swarm_simulator", "formation_planner":
        ros.start(name, scenario)
    ros.wait_for_status("formation_planner", "flying")


def test_the_clock_jumps_back_and_the_optimiser_dies(ros):
    witness, time = Witness(ros), [1000.0]
    publisher = ros.node.create_publisher(Clock, "clock", 1)

    def tick():
        time[0] += 0.05
        message = Clock()
        message.clock.sec, message.clock.nanosec = divmod(round(time[0] * 1e9), 10**9)
        publisher.publish(message)

    ros.node.create_timer(0.02, tick)
    planner = start(ros, "formation_planner")
    start(ros, "base_station")
    [worker] = ros.wait(lambda: workers(planner))
    subprocess.run(["kill", "-9", worker], check=True)
    start(ros, "swarm_simulator")
    witness.wait_for_mid_flight()
    time[0] -= 500.0
    witness.assert_arrives_safely()
