"""Puts a stand-in autopilot on MAVLink, as PX4's onboard link does, on loopback."""

import math
import random
import socket
import struct

import numpy as np
from px4.autopilot import ACCEPTED, DENIED, HOLD, LAND, OFFBOARD, POSITION, RETURN, UNSUPPORTED
from pymavlink.dialects.v20 import common as mav

CUSTOM_MODES = {
    POSITION: 0x00030000,
    HOLD: 0x03040000,
    RETURN: 0x05040000,
    LAND: 0x06040000,
    OFFBOARD: 0x00060000,
}
ODOMETRY_BYTES = 245


def free_ports(count):
    sockets = [socket.socket(socket.AF_INET, socket.SOCK_DGRAM) for _ in range(count)]
    for held in sockets:
        held.bind(("127.0.0.1", 0))
    ports = [held.getsockname()[1] for held in sockets]
    for held in sockets:
        held.close()
    return ports


class MavlinkRadio:
    """`loss` is the share of packets lost, each way. `deaf` loses all that are sent to it.

    `max_rate` is MAV_0_RATE in bytes a second, of which ODOMETRY gets half.
    """

    def __init__(self, autopilot, port):
        self.autopilot = autopilot
        self.loss, self.deaf = 0.0, False
        self.streams_odometry, self.body_frame = True, False
        self.max_rate, self.kind = math.inf, mav.MAV_AUTOPILOT_PX4
        self.received = 0  # packets
        self._next_odometry, self._station_heard = 0.0, -math.inf
        self._reported_checks, self._text_id = autopilot.failed_checks, 0
        self.socket = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self.socket.bind(("127.0.0.1", 0))
        self.socket.setblocking(False)
        self.mav = mav.MAVLink(self, autopilot.system_id, 1)
        self._remote = ("127.0.0.1", port)
        self._random = random.Random(autopilot.system_id)
        self._next_heartbeat = 0.07 * autopilot.system_id % 1.0

    def write(self, packet):
        if self._random.random() >= self.loss:
            self.socket.sendto(packet, self._remote)

    def close(self):
        self.socket.close()

    def listen(self):
        while True:
            try:
                packet = self.socket.recv(65535)
            except BlockingIOError:
                return
            self.received += 1
            if self._random.random() >= self.loss and not self.deaf:
                for message in self.mav.parse_buffer(packet) or []:
                    self._handle(message)

    def report(self):
        autopilot = self.autopilot
        if autopilot.time >= self._next_heartbeat:
            self._next_heartbeat += math.floor(autopilot.time - self._next_heartbeat) + 1.0
            self._send_heartbeat()
            flags = mav.ESTIMATOR_ATTITUDE | mav.ESTIMATOR_POS_HORIZ_REL * autopilot.position_valid
            self.mav.estimator_status_send(round(autopilot.time * 1e6), flags, *[0.0] * 8)
        if autopilot.failed_checks != self._reported_checks:
            self._report_checks()
        if autopilot.position_valid:
            motion = [*autopilot.local, *autopilot.velocity]
            self.mav.local_position_ned_send(round(autopilot.time * 1e3), *motion)
        if self.streams_odometry and autopilot.time >= self._next_odometry:  # valid or not
            gap = 2 * ODOMETRY_BYTES / self.max_rate
            self._next_odometry = gap and autopilot.time + gap
            self._send_odometry()

    def say(self, text, severity=mav.MAV_SEVERITY_CRITICAL):
        """Only a link with a ground station gets text, in parts of 50 bytes."""
        self._text_id += 1
        data = f"{text}\t".encode()
        if self.autopilot.time - self._station_heard < 2.5:
            for part, first in enumerate(range(0, len(data), 50)):
                self.mav.statustext_send(severity, data[first : first + 50], self._text_id, part)

    def _report_checks(self):
        """The needs of a mode go out as events, never as text."""
        self._reported_checks = self.autopilot.failed_checks
        for text in self._reported_checks:
            if text.startswith("Preflight Fail"):
                self.say(text)

    def _send_parameter(self, name):
        """An integer goes out as its bytes. An unknown name gets no answer."""
        value, kind = self.autopilot.parameters.get(name), mav.MAV_PARAM_TYPE_REAL32
        if isinstance(value, int):
            [value], kind = struct.unpack("<f", struct.pack("<i", value)), mav.MAV_PARAM_TYPE_INT32
        if value is not None:
            self.mav.param_value_send(name.encode(), value, kind, 1000, 0)

    def _send_heartbeat(self):
        autopilot = self.autopilot
        if autopilot.armed:
            state = mav.MAV_STATE_CRITICAL if autopilot.failsafe else mav.MAV_STATE_ACTIVE
        else:
            state = mav.MAV_STATE_STANDBY if autopilot.checks_pass else mav.MAV_STATE_UNINIT
        flags = mav.MAV_MODE_FLAG_CUSTOM_MODE_ENABLED
        flags |= mav.MAV_MODE_FLAG_SAFETY_ARMED * autopilot.armed
        mode = CUSTOM_MODES[autopilot.mode]
        self.mav.heartbeat_send(mav.MAV_TYPE_QUADROTOR, self.kind, flags, mode, state)

    def _send_odometry(self):
        autopilot = self.autopilot
        north, east, down = autopilot.velocity
        facing_east = [math.sqrt(0.5), 0.0, 0.0, math.sqrt(0.5)]
        self.mav.odometry_send(
            round(autopilot.time * 1e6),
            mav.MAV_FRAME_LOCAL_NED,
            mav.MAV_FRAME_BODY_FRD if self.body_frame else mav.MAV_FRAME_LOCAL_NED,
            *autopilot.local,
            facing_east,
            *((east, -north, down) if self.body_frame else (north, east, down)),
            *[0.0] * 3,
            *[[math.nan] * 21] * 2,
            reset_counter=autopilot.resets,
        )

    def _handle(self, message):
        kind = message.get_type()
        if kind == "HEARTBEAT" and message.type == mav.MAV_TYPE_GCS:
            self._station_heard = self.autopilot.ground_station_heard = self.autopilot.time
        if kind not in ("COMMAND_LONG", "PARAM_REQUEST_READ", "SET_POSITION_TARGET_LOCAL_NED"):
            return
        if not self.autopilot.is_addressed(message.target_system, message.target_component):
            return
        if kind == "PARAM_REQUEST_READ":
            self._send_parameter(message.param_id)
        elif kind == "COMMAND_LONG":
            sender = message.get_srcSystem(), message.get_srcComponent()
            self.mav.command_ack_send(message.command, self._command(message), 0, 0, *sender)
        elif message.coordinate_frame == mav.MAV_FRAME_LOCAL_NED and not message.type_mask & 512:
            self._setpoint(message)

    def _command(self, message):
        if message.command == mav.MAV_CMD_REQUEST_MESSAGE:
            if message.param1 != mav.MAVLINK_MSG_ID_GPS_GLOBAL_ORIGIN:
                return UNSUPPORTED
            if not self.autopilot.reference:
                return DENIED
            scaled = np.multiply(self.autopilot.reference, [1e7, 1e7, 1e3])
            self.mav.gps_global_origin_send(*map(round, scaled))
            return ACCEPTED
        if message.command == mav.MAV_CMD_RUN_PREARM_CHECKS:
            self._report_checks()
            return ACCEPTED
        if message.command == mav.MAV_CMD_SET_MESSAGE_INTERVAL:
            self.streams_odometry |= message.param1 == mav.MAVLINK_MSG_ID_ODOMETRY
            return ACCEPTED
        parameters = message.param1, message.param2, message.param3
        return self.autopilot.command(message.command, *parameters)

    def _setpoint(self, message):
        names = ["x", "y", "z", "vx", "vy", "vz", "afx", "afy", "afz"]
        values = [
            math.nan if message.type_mask >> bit & 1 else getattr(message, name)
            for bit, name in enumerate(names)
        ]
        self.autopilot.offboard_signal()
        if self.autopilot.mode == OFFBOARD:
            self.autopilot.setpoint(values[:3], values[3:6], values[6:])
