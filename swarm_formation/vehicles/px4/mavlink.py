"""The MAVLink link: listens on UDP ports, and tells vehicles apart by system id."""

import socket
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

import numpy as np
from pymavlink.dialects.v20 import common as mav
from transforms3d.quaternions import quat2mat

from swarm_formation.arrays import FloatArray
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

_WANTED = {
    mav.MAVLINK_MSG_ID_HEARTBEAT,
    mav.MAVLINK_MSG_ID_ODOMETRY,
    mav.MAVLINK_MSG_ID_GPS_GLOBAL_ORIGIN,
    mav.MAVLINK_MSG_ID_COMMAND_ACK,
}
_MODES = {0x0006: Mode.OFFBOARD, 0x0604: Mode.LAND}  # PX4's sub-mode and main mode, a byte each
_IGNORE_YAW = mav.POSITION_TARGET_TYPEMASK_YAW_IGNORE | mav.POSITION_TARGET_TYPEMASK_YAW_RATE_IGNORE
_ODOMETRY_INTERVAL_US = 40_000
_PEER_TIMEOUT_S = 3.0
_MAX_REORDER_S = 1.0
_RECEIVE_BUFFER_BYTES = 1 << 21
_MAX_DATAGRAMS = 4096  # from one port in one step, so that a flood cannot stop the setpoints

Route = tuple[socket.socket, tuple[str, int]]


@dataclass
class _Peer:
    """How a vehicle is reached, and when it was last heard from."""

    system_id: int
    route: Route | None = None
    heard: float = -np.inf
    odometry_heard: float = -np.inf
    odometry_stamp: float = -np.inf
    clash_heard: float = -np.inf
    clash: str = ""


class MavlinkLink:
    """See `Connection`. Any vehicle may use any of the ports, and is answered where it sends from.

    Raises:
        OSError: A port cannot be opened.
    """

    def __init__(self, system_ids: Sequence[int], address: str, ports: Sequence[int]) -> None:
        self._peers = [_Peer(system_id) for system_id in system_ids]
        self._index = {system_id: k for k, system_id in enumerate(system_ids)}
        self._codec = mav.MAVLink(None, SOURCE_SYSTEM, SOURCE_COMPONENT)
        self._time = self._polled = -np.inf
        self._unlisted: set[int] = set()
        self._address = address
        self._sockets: list[socket.socket] = []
        for port in sorted(set(ports)):
            self._listen(port)

    @property
    def ports(self) -> list[int]:
        return [listener.getsockname()[1] for listener in self._sockets]

    def receive(self, time: float) -> Iterator[tuple[int, Report]]:
        self._time = time
        for route, message in self._messages():
            k = self._index.get(message.get_srcSystem())
            if k is None:
                self._unlisted.add(message.get_srcSystem())
            elif self._admit(self._peers[k], route, message) and (report := _read(message)):
                yield k, report
        if time - self._polled >= 1.0:
            self._polled = time
            for peer in self._peers:
                self._poll(peer)

    def stream(self, vehicle: int, setpoint: FloatArray, offboard: bool) -> None:
        peer = self._peers[vehicle]  # outside offboard mode, PX4 itself ignores the values
        target = peer.system_id, AUTOPILOT_COMPONENT, mav.MAV_FRAME_LOCAL_NED, _IGNORE_YAW
        encode: Any = self._codec.set_position_target_local_ned_encode
        self._send(peer, encode(0, *target, *setpoint.ravel().tolist(), 0.0, 0.0))

    def command(self, vehicle: int, command: Command) -> None:
        self._command(self._peers[vehicle], command.number, *command.parameters)

    def conflict(self, vehicle: int) -> str:
        peer = self._peers[vehicle]
        return peer.clash if self._time - peer.clash_heard < _PEER_TIMEOUT_S else ""

    def advice(self, vehicle: int) -> str:
        ports = ", ".join(map(str, self.ports))
        advice = f"check that PX4 sends MAVLink to {self._address}, UDP port {ports}"
        if self._unlisted:
            heard = ", ".join(map(str, sorted(self._unlisted)))
            advice += f"; heard, but not in px4.system_ids: {heard}"
        return advice

    def close(self) -> None:
        for listener in self._sockets:
            listener.close()

    def _listen(self, port: int) -> None:
        listener = socket.socket(socket.AF_INET, socket.SOCK_DGRAM)
        self._sockets.append(listener)
        listener.setblocking(False)
        listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, _RECEIVE_BUFFER_BYTES)
        try:
            listener.bind((self._address, port))
        except OSError as error:
            self.close()
            raise OSError(f"cannot listen on {self._address}:{port}: {error.strerror}") from None

    def _messages(self) -> Iterator[tuple[Route, Any]]:
        """The waiting messages that we need and that an autopilot sent."""
        for listener in self._sockets:
            for datagram, sender in _datagrams(listener):
                for frame in _wanted_frames(datagram):
                    try:
                        message = self._codec.decode(bytearray(frame))
                    except mav.MAVError:
                        continue
                    if message.get_srcComponent() == AUTOPILOT_COMPONENT:
                        yield (listener, sender), message

    def _admit(self, peer: _Peer, route: Route, message: Any) -> bool:
        """Keep to the first of two vehicles with one id, and to the newest of its estimates."""
        if route != peer.route and self._time - peer.heard < _PEER_TIMEOUT_S:
            self._note_clash(peer, "it is also sent from {}:{}".format(*route[1]))
            return False
        peer.route, peer.heard = route, self._time
        if message.get_msgId() != mav.MAVLINK_MSG_ID_ODOMETRY:
            return True
        lag = peer.odometry_stamp - message.time_usec * 1e-6
        if lag >= 0.0 and self._time - peer.odometry_heard < _PEER_TIMEOUT_S:
            if lag > _MAX_REORDER_S:  # two behind one router share an address, but not a clock
                self._note_clash(peer, "its clock jumps back")
            return False
        peer.odometry_heard, peer.odometry_stamp = self._time, message.time_usec * 1e-6
        return True

    def _note_clash(self, peer: _Peer, sign: str) -> None:
        peer.clash_heard = self._time
        peer.clash = f"two vehicles seem to have MAV_SYS_ID {peer.system_id}: {sign}"

    def _poll(self, peer: _Peer) -> None:
        """Send our heartbeat, and ask for what PX4 sends only once or on some links."""
        kind = mav.MAV_TYPE_ONBOARD_CONTROLLER, mav.MAV_AUTOPILOT_INVALID
        self._send(peer, self._codec.heartbeat_encode(*kind, 0, 0, mav.MAV_STATE_ACTIVE))
        self._command(peer, mav.MAV_CMD_REQUEST_MESSAGE, mav.MAVLINK_MSG_ID_GPS_GLOBAL_ORIGIN)
        if self._time - peer.odometry_heard > 1.0:
            wish = mav.MAVLINK_MSG_ID_ODOMETRY, _ODOMETRY_INTERVAL_US
            self._command(peer, mav.MAV_CMD_SET_MESSAGE_INTERVAL, *wish)

    def _command(self, peer: _Peer, number: int, *parameters: float) -> None:
        padded = (*parameters, *[0.0] * (7 - len(parameters)))
        encode: Any = self._codec.command_long_encode
        self._send(peer, encode(peer.system_id, AUTOPILOT_COMPONENT, number, 0, *padded))

    def _send(self, peer: _Peer, message: Any) -> None:
        if peer.route:
            listener, address = peer.route
            with suppress(OSError):  # a network that is down is one more lost packet
                listener.sendto(message.pack(self._codec), address)
            self._codec.seq = (self._codec.seq + 1) % 256


def _datagrams(listener: socket.socket) -> Iterator[tuple[bytes, tuple[str, int]]]:
    with suppress(OSError):
        for _ in range(_MAX_DATAGRAMS):
            yield listener.recvfrom(65535)


def _wanted_frames(datagram: bytes) -> Iterator[bytes]:
    """Most of the hundreds of messages that PX4 sends each second are not worth decoding."""
    while len(datagram) >= 8:
        if datagram[0] == mav.PROTOCOL_MARKER_V2:
            signature = mav.MAVLINK_SIGNATURE_BLOCK_LEN * (datagram[2] & mav.MAVLINK_IFLAG_SIGNED)
            size, kind = datagram[1] + 12 + signature, int.from_bytes(datagram[7:10], "little")
        elif datagram[0] == mav.PROTOCOL_MARKER_V1:
            size, kind = datagram[1] + 8, datagram[5]
        else:
            return
        if kind in _WANTED:
            yield datagram[:size]
        datagram = datagram[size:]


def _read(message: Any) -> Report | None:
    kind = message.get_msgId()
    if kind == mav.MAVLINK_MSG_ID_ODOMETRY:
        return _read_odometry(message)
    if kind == mav.MAVLINK_MSG_ID_GPS_GLOBAL_ORIGIN:
        return Reference(message.latitude * 1e-7, message.longitude * 1e-7, message.altitude * 1e-3)
    if kind == mav.MAVLINK_MSG_ID_COMMAND_ACK:
        ours = message.target_system in (0, SOURCE_SYSTEM)
        return Ack(message.command, message.result) if ours else None
    if message.autopilot != mav.MAV_AUTOPILOT_PX4:  # mode numbers mean other things elsewhere
        return None
    return VehicleState(
        armed=bool(message.base_mode & mav.MAV_MODE_FLAG_SAFETY_ARMED),
        mode=_MODES.get(message.custom_mode >> 16, Mode.OTHER),
        failsafe=message.system_status == mav.MAV_STATE_CRITICAL,
        checks_pass=message.system_status == mav.MAV_STATE_STANDBY,
    )


def _read_odometry(message: Any) -> Estimate | None:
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
