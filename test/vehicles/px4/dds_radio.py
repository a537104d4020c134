"""Puts a stand-in autopilot on ROS topics, as PX4 and its agent do, with the real px4_msgs."""

import random

from px4_msgs import msg
from rclpy.qos import DurabilityPolicy, QoSProfile, ReliabilityPolicy

WRITER = QoSProfile(
    depth=1, reliability=ReliabilityPolicy.BEST_EFFORT, durability=DurabilityPolicy.TRANSIENT_LOCAL
)
READER = QoSProfile(depth=10, reliability=ReliabilityPolicy.BEST_EFFORT)
# The suffixes of vehicle_status, vehicle_local_position and vehicle_command_ack, written out.
SUFFIXES = {
    "1.14 or 1.15": ("", "", ""),
    "1.16": ("_v1", "", ""),
    "1.17": ("_v1", "_v1", ""),
    "1.18": ("_v4", "_v1", "_v1"),
}


def installed_release():
    kinds = msg.VehicleStatus, msg.VehicleLocalPosition
    versions = tuple(getattr(kind, "MESSAGE_VERSION", 0) for kind in kinds)
    return dict(zip([(0, 0), (1, 0), (1, 1), (4, 1)], SUFFIXES, strict=True)).get(versions)


class DdsRadio:
    """`node` is never spun: `listen` takes its messages. `loss` is the share lost, each way."""

    def __init__(self, autopilot, node, release=None, namespace=None):
        self.autopilot = autopilot
        self.loss = 0.0
        instance = autopilot.system_id - 1
        fmu = f"{namespace or (f'/px4_{instance}' if instance else '')}/fmu"
        status, position, ack = SUFFIXES[release or installed_release()]
        self._writers = {
            kind: node.create_publisher(kind, f"{fmu}/out/{name}", WRITER)
            for kind, name in [
                (msg.VehicleStatus, f"vehicle_status{status}"),
                (msg.VehicleLocalPosition, f"vehicle_local_position{position}"),
                (msg.VehicleCommandAck, f"vehicle_command_ack{ack}"),
            ]
        }
        self._readers = [
            node.create_subscription(kind, f"{fmu}/in/{name}", handle, READER)
            for kind, name, handle in [
                (msg.OffboardControlMode, "offboard_control_mode", self._on_heartbeat),
                (msg.TrajectorySetpoint, "trajectory_setpoint", self._on_setpoint),
                (msg.VehicleCommand, "vehicle_command", self._on_command),
            ]
        ]
        self._random = random.Random(autopilot.system_id)
        self._status, self._status_time = None, 0.0

    def close(self):
        """The node destroys its own topics."""

    def listen(self):
        for reader in self._readers:
            with reader.handle:
                while taken := reader.handle.take_message(reader.msg_type, False):
                    if self._random.random() >= self.loss:
                        assert taken[0].timestamp == 0  # any other would need PX4's clock
                        reader.callback(taken[0])

    def report(self):
        autopilot = self.autopilot
        status = msg.VehicleStatus(
            arming_state=2 if autopilot.armed else 1,
            nav_state=autopilot.mode,
            failsafe=autopilot.failsafe,
            pre_flight_checks_pass=autopilot.checks_pass,
            system_id=autopilot.system_id,
        )
        if status != self._status or autopilot.time - self._status_time >= 0.5:
            self._status, self._status_time = status, autopilot.time
            self._publish(status)
        local = msg.VehicleLocalPosition(
            timestamp_sample=round(autopilot.time * 1e6),
            xy_reset_counter=autopilot.resets,
            z_reset_counter=autopilot.resets,
            **dict.fromkeys(["xy_valid", "z_valid"], autopilot.position_valid),
            **dict.fromkeys(["xy_global", "z_global"], bool(autopilot.reference)),
        )
        local.x, local.y, local.z = autopilot.local.tolist()
        local.vx, local.vy, local.vz = autopilot.velocity.tolist()
        local.ref_lat, local.ref_lon, local.ref_alt = map(float, autopilot.reference or [0] * 3)
        self._publish(local)

    def _publish(self, message):
        if self._random.random() >= self.loss:
            self._writers[type(message)].publish(message)

    def _on_heartbeat(self, message):
        if message.position:
            self.autopilot.offboard_signal()

    def _on_setpoint(self, message):
        self.autopilot.setpoint(message.position, message.velocity, message.acceleration)

    def _on_command(self, message):
        addressed = self.autopilot.is_addressed(message.target_system, message.target_component)
        if addressed and message.from_external:
            parameters = message.param1, message.param2, message.param3
            self._publish(
                msg.VehicleCommandAck(
                    command=message.command,
                    result=self.autopilot.command(message.command, *parameters),
                    target_system=message.source_system,
                )
            )
