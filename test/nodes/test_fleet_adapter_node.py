"""The adapter as its own process, over DDS."""

import math
import signal

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from geometry_msgs.msg import Twist
from nav_msgs.msg import Odometry
from rclpy.qos import QoSProfile
from rosgraph_msgs.msg import Clock
from std_msgs.msg import Header

from swarm_formation.flight.plan import Plan
from swarm_formation.nodes.common import convert, topics
from swarm_formation.nodes.common.vehicle_topics import vehicle_topic
from swarm_formation.scenario.scenario import Scenario

NAME = "fleet_adapter"
ORIGINS = np.array([[30.0, 0.0, 0.0], [30.0, 10.0, 0.0]])
SCENARIO = Scenario().updated({"swarm.ids": ["a", "b"], "fleet.origins_m": ORIGINS.ravel()})
STEP_S = 0.04


def xyz(vector):
    return [vector.x, vector.y, vector.z]


class Vehicles:
    """Two vehicles that face north and obey cmd_vel, on a clock that waits for the adapter."""

    def __init__(self, ros):
        self.ros, self.stamp = ros, Clock().clock
        self.positions, self.velocities = np.zeros((2, 3)), np.zeros((2, 3))
        self.reporting = [0, 1]
        self.adapter = ros.start(NAME, SCENARIO, "-r", "/clock:=clock", use_sim_time=True)
        self.clock = ros.node.create_publisher(Clock, "clock", 10)
        self.odometry = [ros.publisher(vehicle_topic(name, "odom")) for name in SCENARIO.ids]
        self.waypoints = ros.publisher(topics.WAYPOINTS)
        self.states = ros.record(topics.STATE)
        self.twists = [self.record(name, "cmd_vel") for name in SCENARIO.ids]
        self.poses = self.record("b", "command_pose")
        self.trajectories = self.record("b", "command_trajectory")
        ros.wait(lambda: all(self.twists))  # zero, since the clock stands still
        self.run_until(lambda: self.poses and self.trajectories and self.both_heard())

    @property
    def time(self):
        return self.stamp.sec + self.stamp.nanosec * 1e-9

    def both_heard(self):
        return self.states and self.states[-1].ids == ["a", "b"]

    def record(self, name, leaf):
        return self.ros.record(vehicle_topic(name, leaf)._replace(read_qos=QoSProfile(depth=100)))

    def step(self):
        self.stamp.sec, self.stamp.nanosec = divmod(round((self.time + STEP_S) * 1e9), 10**9)
        body = np.array([xyz(twists[-1].linear) for twists in self.twists])
        self.velocities = body[:, [1, 0, 2]] * [-1.0, 1.0, 1.0]
        self.positions += self.velocities * STEP_S
        for k in self.reporting:
            message = Odometry(header=Header(stamp=self.stamp, frame_id=f"{SCENARIO.ids[k]}/odom"))
            pose, twist = message.pose.pose, message.twist.twist.linear
            pose.position.x, pose.position.y, pose.position.z = self.positions[k].tolist()
            pose.orientation.w = pose.orientation.z = math.sqrt(0.5)
            twist.x, twist.y, twist.z = body[k].tolist()
            self.odometry[k].publish(message)
        commands = len(self.twists[1])
        self.clock.publish(Clock(clock=self.stamp))
        self.ros.wait(lambda: len(self.twists[1]) > commands)

    def run_until(self, condition, seconds=60.0):
        deadline = self.time + seconds
        while not condition():
            assert self.time < deadline, self.ros.status(NAME)
            self.step()

    def run(self, seconds):
        end = self.time + seconds
        self.run_until(lambda: self.time >= end)

    def send_move(self, offset, seconds):
        self.ros.wait(self.waypoints.get_subscription_count)
        ends = np.stack([ORIGINS, ORIGINS + offset], axis=1)
        times = np.tile([1.0, 1.0 + seconds], (2, 1))
        plan = Plan(times, ends, 0.0 * ends, np.array([2, 2]))
        header = Header(stamp=self.stamp)
        self.waypoints.publish(convert.waypoints_message(header, 0.0, SCENARIO.ids, plan))

    def cruise(self):
        self.send_move([100.0, 0.0, 0.0], 30.0)
        self.run_until(lambda: self.velocities[:, 0].min() > 1.0)


@pytest.fixture
def vehicles(ros):
    return Vehicles(ros)


def test_flies_a_plan_in_each_vehicles_own_frame(vehicles):
    vehicles.send_move([4.0, -3.0, 5.0], 4.0)
    vehicles.run(3.0)
    point = vehicles.trajectories[-1].points[0]
    assert xyz(point.velocities[0].linear) == pytest.approx([1.5, -1.125, 1.875], abs=0.1)
    assert vehicles.states[-1].vx[-1] == pytest.approx(1.5, abs=0.4)

    vehicles.run(5.0)
    assert vehicles.positions == pytest.approx(np.tile([4.0, -3.0, 5.0], (2, 1)), abs=0.05)
    vehicles.run_until(vehicles.both_heard)
    world = convert.read_state(vehicles.states[-1])[1]
    assert world == pytest.approx(ORIGINS + np.array([4.0, -3.0, 5.0]), abs=0.05)
    pose, trajectory = vehicles.poses[-1], vehicles.trajectories[-1]
    assert pose.header.frame_id == trajectory.header.frame_id == "b/odom"
    assert xyz(pose.pose.position) == pytest.approx([4.0, -3.0, 5.0])
    assert xyz(trajectory.points[0].transforms[0].translation) == pytest.approx([4.0, -3.0, 5.0])
    assert pose.pose.orientation.z == pytest.approx(math.sqrt(0.5))


def test_receipts_name_the_plan_of_each_drone_that_is_heard(vehicles, ros):
    receipts = ros.record(topics.RECEIPTS)

    def says(**stamps):
        return receipts and convert.read_receipts(receipts[-1]) == ([*stamps], [*stamps.values()])

    vehicles.run_until(lambda: says(a=0, b=0))
    stamp = convert.nanoseconds(vehicles.stamp)
    vehicles.send_move([4.0, -3.0, 5.0], 4.0)
    vehicles.run_until(lambda: says(a=stamp, b=stamp))
    vehicles.reporting = [0]
    vehicles.run_until(lambda: says(a=stamp))


def test_stops_and_names_a_drone_whose_odometry_turns_bad(vehicles, ros):
    vehicles.cruise()
    vehicles.reporting = [0]
    broken = Odometry()
    broken.pose.pose.position.x = math.nan
    vehicles.run_until(
        lambda: (
            vehicles.odometry[1].publish(broken)
            or ("no odometry from b" in ros.status(NAME) and "b/odom" in ros.status(NAME))
        ),
        seconds=600.0,
    )
    assert vehicles.twists[1][-1] == Twist()
    assert vehicles.trajectories[-1].points[0].velocities[0] == Twist()
    assert vehicles.states[-1].ids == ["a"]


def test_stops_every_drone_when_the_clock_stops(vehicles, ros):
    vehicles.cruise()
    ros.wait(lambda: all(twists[-1] == Twist() for twists in vehicles.twists))
    ros.wait_for_status(NAME, "/clock stands still")
    vehicles.run_until(lambda: vehicles.velocities[:, 0].min() > 1.0, seconds=1.0)


@pytest.mark.parametrize("stop", [signal.SIGINT, signal.SIGTERM])
def test_its_last_command_is_zero(vehicles, ros, stop):
    assert ros.set_parameter(NAME, "swarm.timeout_s", 1000).successful  # not for want of a clock
    vehicles.cruise()
    vehicles.adapter.send_signal(stop)
    ros.wait(lambda: all(twists[-1] == Twist() for twists in vehicles.twists))
    assert vehicles.adapter.wait(60) == 0


@pytest.mark.parametrize(
    ("values", "complaint"),
    [
        ({"swarm.ids": ["uav-1"]}, "cannot be part of a ROS topic"),
        ({"swarm.count": 2, "fleet.origins_m": [1, 2, 3]}, "2 drones need 6"),
    ],
)
def test_refuses_to_start_with_bad_parameters(ros, capfd, values, complaint):
    assert ros.start(NAME, Scenario().updated(values)).wait(60) == 2
    assert complaint in capfd.readouterr().err
