"""One vehicle's standard topics (REP-147): odometry in, commands out."""

import time
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from geometry_msgs.msg import PoseStamped, Quaternion, Transform, Twist
from nav_msgs.msg import Odometry
from rclpy.duration import Duration
from rclpy.publisher import PublisherEventCallbacks
from rclpy.qos import QoSProfile, ReliabilityPolicy
from rclpy.subscription import SubscriptionEventCallbacks
from std_msgs.msg import Header
from trajectory_msgs.msg import MultiDOFJointTrajectory, MultiDOFJointTrajectoryPoint

from swarm_formation.arrays import FloatArray
from swarm_formation.files.sizes import MAX_DISTANCE_M
from swarm_formation.nodes.common.base import ScenarioNode
from swarm_formation.nodes.common.convert import read_rotation
from swarm_formation.nodes.common.topics import FRAME, Topic
from swarm_formation.supervision.errors import BadMessageError

# Only the newest message matters. A reliable writer and a best-effort reader match any peer.
_WRITE_QOS = QoSProfile(depth=1)
_READ_QOS = QoSProfile(depth=1, reliability=ReliabilityPolicy.BEST_EFFORT)


def vehicle_topic(name: str, leaf: str) -> Topic:
    kinds = {
        "odom": Odometry,
        "cmd_vel": Twist,
        "command_pose": PoseStamped,
        "command_trajectory": MultiDOFJointTrajectory,
    }
    return Topic(f"{name}/{leaf}", kinds[leaf], _WRITE_QOS, _READ_QOS)


def read_odometry(message: Odometry) -> tuple[FloatArray, FloatArray, FloatArray]:
    """Position, rotation and body-frame velocity, or a `BadMessageError`."""
    point, twist = message.pose.pose.position, message.twist.twist.linear
    values = np.array([[point.x, point.y, point.z], [twist.x, twist.y, twist.z]])
    if not (np.abs(values) <= MAX_DISTANCE_M).all():
        raise BadMessageError("its position or velocity is NaN, infinite or beyond any real swarm")
    return values[0], read_rotation(message.pose.pose.orientation), values[1]


class Setpoint(NamedTuple):
    """One vehicle's command, in the frame of its odometry; vectors have shape (3,)."""

    position: FloatArray
    velocity: FloatArray
    acceleration: FloatArray
    yaw: float


class VehicleTopics:
    """Each command is built only while someone subscribes to it.

    rclpy's default QoS event handlers are left out. It would poll eight for each drone on every
    tick of a simulated clock.
    """

    def __init__(self, node: ScenarioNode, name: str, heard: Callable[[Odometry], None]) -> None:
        self._node, self._name, self._heard = node, name, heard
        self._frame = FRAME
        self._last: Setpoint | None = None
        self._cmd_vel = self._publisher("cmd_vel")
        self._pose = self._publisher("command_pose")
        self._trajectory = self._publisher("command_trajectory")
        self._odom = odom = vehicle_topic(name, "odom")
        events = SubscriptionEventCallbacks(use_default_callbacks=False)
        node.create_subscription(
            odom.type, odom.name, self._on_odometry, odom.read_qos, event_callbacks=events
        )

    def command(self, header: Header, setpoint: Setpoint, body_velocity: FloatArray) -> None:
        self._last = setpoint
        self._send_setpoint(header, setpoint)
        if self._cmd_vel.get_subscription_count():
            self._cmd_vel.publish(_twist(body_velocity))

    def halt(self, header: Header) -> None:
        """Command zero velocity, and end the stream of setpoints with one at rest."""
        self._cmd_vel.publish(Twist())
        if self._last:
            rest = np.zeros(3)
            self._send_setpoint(header, self._last._replace(velocity=rest, acceleration=rest))
            self._last = None

    def flush(self, deadline: float) -> None:
        """Wait for the commands that carry a velocity to arrive, until a monotonic `deadline`."""
        for publisher in (self._cmd_vel, self._trajectory):
            publisher.wait_for_all_acked(Duration(seconds=max(deadline - time.monotonic(), 0.0)))

    def _publisher(self, leaf: str) -> Any:
        topic = vehicle_topic(self._name, leaf)
        events = PublisherEventCallbacks(use_default_callbacks=False)
        return self._node.create_publisher(
            topic.type, topic.name, topic.write_qos, event_callbacks=events
        )

    def _on_odometry(self, message: Odometry) -> None:
        try:
            self._heard(message)
            self._frame = message.header.frame_id
        except BadMessageError as error:
            self._node.dropped(self._odom.name, str(error))

    def _send_setpoint(self, header: Header, setpoint: Setpoint) -> None:
        if self._pose.get_subscription_count():
            pose = PoseStamped(header=self._in_own_frame(header))
            point = pose.pose.position
            point.x, point.y, point.z = setpoint.position.tolist()
            pose.pose.orientation = _level(setpoint.yaw)
            self._pose.publish(pose)
        if self._trajectory.get_subscription_count():
            self._trajectory.publish(
                MultiDOFJointTrajectory(
                    header=self._in_own_frame(header),
                    joint_names=[self._name],
                    points=[_trajectory_point(setpoint)],
                )
            )

    def _in_own_frame(self, header: Header) -> Header:
        return Header(stamp=header.stamp, frame_id=self._frame)


def _trajectory_point(setpoint: Setpoint) -> MultiDOFJointTrajectoryPoint:
    transform = Transform(rotation=_level(setpoint.yaw))
    shift = transform.translation
    shift.x, shift.y, shift.z = setpoint.position.tolist()
    return MultiDOFJointTrajectoryPoint(
        transforms=[transform],
        velocities=[_twist(setpoint.velocity)],
        accelerations=[_twist(setpoint.acceleration)],
    )


def _twist(linear: FloatArray) -> Twist:
    twist = Twist()
    twist.linear.x, twist.linear.y, twist.linear.z = linear.tolist()
    return twist


def _level(yaw: float) -> Quaternion:
    return Quaternion(w=float(np.cos(yaw / 2.0)), z=float(np.sin(yaw / 2.0)))
