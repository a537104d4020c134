"""The uXRCE-DDS link. Importing it needs px4_msgs, from the same release as the firmware."""

from collections.abc import Iterator, Mapping, Sequence
from math import nan
from typing import Any

import numpy as np
from px4_msgs.msg import (
    OffboardControlMode,
    TrajectorySetpoint,
    VehicleCommand,
    VehicleCommandAck,
    VehicleLocalPosition,
    VehicleStatus,
)
from rclpy.callback_groups import ReentrantCallbackGroup
from rclpy.node import Node
from rclpy.qos import QoSProfile, ReliabilityPolicy

from swarm_formation.arrays import FloatArray
from swarm_formation.nodes.common.base import take_waiting
from swarm_formation.vehicles.px4.protocol import (
    AUTOPILOT_COMPONENT,
    SOURCE_COMPONENT,
    SOURCE_SYSTEM,
    Ack,
    Command,
    Estimate,
    Mode,
    Reference,
    Report,
    VehicleState,
)

_MODES = {
    VehicleStatus.NAVIGATION_STATE_OFFBOARD: Mode.OFFBOARD,
    VehicleStatus.NAVIGATION_STATE_AUTO_LOITER: Mode.HOLD,
    VehicleStatus.NAVIGATION_STATE_AUTO_LAND: Mode.LAND,
}
_MATCH = "build the px4_msgs branch of the firmware's release"
_EVENT_DEPTH = 10  # statuses and answers all count, but only the newest position does


def versioned(topic: str, kind: Any) -> str:
    """The name under which the firmware that matches our px4_msgs has a topic."""
    version = getattr(kind, "MESSAGE_VERSION", 0)
    return f"{topic}_v{version}" if version else topic


class _Polled(ReentrantCallbackGroup):
    """Keeps subscriptions from the executor, which would wake 50 times a second per vehicle."""

    def can_execute(self, entity: Any) -> bool:
        return False


class _Autopilot:
    """One vehicle's topics. Every stamp that we send is zero, which PX4 reads as its own now."""

    def __init__(self, node: Node, namespace: str, system_id: int, group: _Polled) -> None:
        def qos(depth: int) -> QoSProfile:
            return QoSProfile(depth=depth, reliability=ReliabilityPolicy.BEST_EFFORT)

        def reader(name: str, kind: Any, depth: int) -> Any:
            topic = versioned(f"{namespace}/fmu/out/{name}", kind)
            return node.create_subscription(
                kind, topic, lambda _: None, qos(depth), callback_group=group
            )

        def writer(name: str, kind: Any) -> Any:
            return node.create_publisher(
                kind, versioned(f"{namespace}/fmu/in/{name}", kind), qos(1)
            )

        self.namespace, self.system_id = namespace, system_id
        self.reported_id = system_id
        self.status = reader("vehicle_status", VehicleStatus, _EVENT_DEPTH)
        self.position = reader("vehicle_local_position", VehicleLocalPosition, 1)
        self.acks = reader("vehicle_command_ack", VehicleCommandAck, _EVENT_DEPTH)
        self.heartbeat = writer("offboard_control_mode", OffboardControlMode)
        self.setpoint = writer("trajectory_setpoint", TrajectorySetpoint)
        self.commands = writer("vehicle_command", VehicleCommand)

    def reports(self) -> Iterator[Report]:
        for status in take_waiting(self.status):
            self.reported_id = status.system_id
            yield VehicleState(
                armed=status.arming_state == VehicleStatus.ARMING_STATE_ARMED,
                mode=_MODES.get(status.nav_state, Mode.OTHER),
                failsafe=status.failsafe,
                checks_pass=status.pre_flight_checks_pass,
            )
        for local in take_waiting(self.position):
            if local.xy_global and local.z_global:
                yield Reference(local.ref_lat, local.ref_lon, local.ref_alt)
            if local.xy_valid and local.z_valid:
                yield Estimate(
                    local.timestamp_sample * 1e-6,
                    np.array([local.x, local.y, local.z]),
                    np.array([local.vx, local.vy, local.vz]),
                    local.xy_reset_counter + local.z_reset_counter,
                )
        for ack in take_waiting(self.acks):
            if ack.target_system in (0, SOURCE_SYSTEM):
                yield Ack(ack.command, ack.result)


class DdsLink:
    """See `Connection`. The topics belong to `node`."""

    def __init__(self, node: Node, namespaces: Sequence[str], system_ids: Sequence[int]) -> None:
        self._node, self._group = node, _Polled()
        self._autopilots = [
            _Autopilot(node, namespace, system_id, self._group)
            for namespace, system_id in zip(namespaces, system_ids, strict=True)
        ]
        self._heartbeat = OffboardControlMode(position=True)

    def receive(self, time: float) -> Iterator[tuple[int, Report]]:
        for k, autopilot in enumerate(self._autopilots):
            reports = list(autopilot.reports())
            if not self.problem(k):  # or we could not tell whose they are
                yield from ((k, report) for report in reports)

    def stream(self, vehicle: int, setpoint: FloatArray, offboard: bool) -> None:
        autopilot = self._autopilots[vehicle]
        autopilot.heartbeat.publish(self._heartbeat)
        if offboard:  # in any other mode it would compete with PX4's own setpoints
            message = TrajectorySetpoint(yaw=nan, yawspeed=nan)
            message.position, message.velocity, message.acceleration = setpoint.astype(np.float32)
            autopilot.setpoint.publish(message)

    def command(self, vehicle: int, command: Command) -> None:
        autopilot = self._autopilots[vehicle]
        message = VehicleCommand(
            command=command.number,
            target_system=autopilot.system_id,
            target_component=AUTOPILOT_COMPONENT,
            source_system=SOURCE_SYSTEM,
            source_component=SOURCE_COMPONENT,
            from_external=True,
            **{f"param{n}": value for n, value in enumerate(command.parameters, start=1)},
        )
        autopilot.commands.publish(message)

    def problem(self, vehicle: int) -> str:
        autopilot = self._autopilots[vehicle]
        if self._node.count_publishers(autopilot.status.topic_name) > 1:
            return (
                f"two vehicles publish under {autopilot.namespace}/fmu; give each its own "
                "UXRCE_DDS_NS_IDX, and list them in px4.namespaces"
            )
        if autopilot.reported_id != autopilot.system_id:
            return (
                f"its MAV_SYS_ID reads {autopilot.reported_id}, not {autopilot.system_id}; "
                f"set px4.system_ids, or {_MATCH}"
            )
        return ""

    def parameters(self, vehicle: int) -> Mapping[str, float]:
        """PX4 offers no parameters over DDS."""
        return {}

    def advice(self, vehicle: int) -> str:
        autopilot = self._autopilots[vehicle]
        if self._node.count_publishers(autopilot.status.topic_name):
            return f"its status topic exists but is silent; if PX4 is running, {_MATCH}"
        stem, ours = f"{autopilot.namespace}/fmu/out/", versioned("vehicle_status", VehicleStatus)
        statuses = [
            topic
            for topic, _ in self._node.get_topic_names_and_types()
            if "/fmu/out/vehicle_status" in topic and self._node.count_publishers(topic)
        ]
        for topic in statuses:
            if topic.startswith(stem):
                return f"PX4 has {topic.removeprefix(stem)} and px4_msgs has {ours}; {_MATCH}"
        advice = (
            "check PX4, MicroXRCEAgent, ROS_DOMAIN_ID and px4.namespaces, and that it has the "
            "agent's address in UXRCE_DDS_AG_IP and a UXRCE_DDS_KEY of its own"
        )
        heard = {topic.partition("/fmu/out/")[0] for topic in statuses}
        if unlisted := sorted(heard - {each.namespace for each in self._autopilots}):
            names = ", ".join(namespace or "/" for namespace in unlisted)
            advice += f"; heard, but not in px4.namespaces: {names}"
        return advice

    def close(self) -> None:
        """The node destroys its own topics."""
