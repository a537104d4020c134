"""Finds the MAVLink messages that we need in a datagram, and reads them as reports."""

import struct
from collections.abc import Iterator
from typing import Any

import numpy as np
from pymavlink.dialects.v20 import common as mav
from transforms3d.quaternions import quat2mat

from swarm_formation.vehicles.px4.protocol import Estimate, Mode, Reference, VehicleState

_WANTED = {
    mav.MAVLINK_MSG_ID_HEARTBEAT,
    mav.MAVLINK_MSG_ID_ODOMETRY,
    mav.MAVLINK_MSG_ID_ESTIMATOR_STATUS,
    mav.MAVLINK_MSG_ID_GPS_GLOBAL_ORIGIN,
    mav.MAVLINK_MSG_ID_COMMAND_ACK,
    mav.MAVLINK_MSG_ID_PARAM_VALUE,
    mav.MAVLINK_MSG_ID_STATUSTEXT,
}
# PX4's sub-mode and main mode, a byte each.
_MODES = {0x0006: Mode.OFFBOARD, 0x0304: Mode.HOLD, 0x0604: Mode.LAND}
_V1_OVERHEAD, _V2_OVERHEAD = 8, 12  # bytes of header and checksum


def wanted_messages(datagram: bytes, codec: Any) -> Iterator[Any]:
    """Most of the hundreds of messages that PX4 sends each second are not worth decoding."""
    while len(datagram) >= _V1_OVERHEAD:
        if datagram[0] == mav.PROTOCOL_MARKER_V2:
            signature = mav.MAVLINK_SIGNATURE_BLOCK_LEN * (datagram[2] & mav.MAVLINK_IFLAG_SIGNED)
            size = datagram[1] + _V2_OVERHEAD + signature
            kind = int.from_bytes(datagram[7:10], "little")
        elif datagram[0] == mav.PROTOCOL_MARKER_V1:
            size, kind = datagram[1] + _V1_OVERHEAD, datagram[5]
        else:
            return
        frame, datagram = datagram[:size], datagram[size:]
        if kind in _WANTED:
            try:
                message = codec.decode(bytearray(frame))
            except mav.MAVError:  # damaged on the way
                continue
            yield message


def read_heartbeat(message: Any) -> VehicleState:
    """Only for PX4: the mode numbers mean other things to other autopilots."""
    return VehicleState(
        armed=bool(message.base_mode & mav.MAV_MODE_FLAG_SAFETY_ARMED),
        mode=_MODES.get(message.custom_mode >> 16, Mode.OTHER),
        failsafe=message.system_status == mav.MAV_STATE_CRITICAL,
        checks_pass=message.system_status == mav.MAV_STATE_STANDBY,
    )


def autopilot_name(heartbeat: Any) -> str:
    if heartbeat.autopilot == mav.MAV_AUTOPILOT_ARDUPILOTMEGA:
        return "ArduPilot"
    known = mav.enums["MAV_AUTOPILOT"].get(heartbeat.autopilot)
    return known.name if known else f"autopilot {heartbeat.autopilot}"


def read_odometry(message: Any) -> Estimate | None:
    """ODOMETRY is the one message that carries the estimator's reset counter."""
    velocity = np.array([message.vx, message.vy, message.vz])
    if message.child_frame_id == mav.MAV_FRAME_BODY_FRD:
        velocity = quat2mat(message.q) @ velocity
    elif message.child_frame_id != mav.MAV_FRAME_LOCAL_NED:
        return None
    if message.frame_id != mav.MAV_FRAME_LOCAL_NED:
        return None
    position = np.array([message.x, message.y, message.z])
    return Estimate(message.time_usec * 1e-6, position, velocity, message.reset_counter)


def read_origin(message: Any) -> Reference:
    return Reference(message.latitude * 1e-7, message.longitude * 1e-7, message.altitude * 1e-3)


def read_parameter(message: Any) -> float:
    """PX4 sends an integer's bytes in the place of the float, not its value."""
    if message.param_type == mav.MAV_PARAM_TYPE_REAL32:
        return float(message.param_value)
    return float(struct.unpack("<i", struct.pack("<f", message.param_value))[0])
