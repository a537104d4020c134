"""The MAVLink link: listens on UDP ports, and tells vehicles apart by system id."""

import math
import socket
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import Any

from pymavlink.dialects.v20 import common as mav

from swarm_formation.arrays import FloatArray
from swarm_formation.vehicles.px4.mavlink_messages import wanted_messages
from swarm_formation.vehicles.px4.mavlink_peer import PEER_TIMEOUT_S, POLL_PERIOD_S, Peer
from swarm_formation.vehicles.px4.protocol import (
    AUTOPILOT_COMPONENT,
    SOURCE_COMPONENT,
    SOURCE_SYSTEM,
    Command,
    Report,
)

_IGNORE_YAW = mav.POSITION_TARGET_TYPEMASK_YAW_IGNORE | mav.POSITION_TARGET_TYPEMASK_YAW_RATE_IGNORE
_RECEIVE_BUFFER_BYTES = 1 << 21  # holds what dozens of vehicles send to one port in a step
_MAX_DATAGRAMS = 4096  # from one port in one step, so that a flood cannot stop the setpoints

Route = tuple[socket.socket, tuple[str, int]]


class MavlinkLink:
    """See `Connection`. Any vehicle may use any of the ports, and is answered where it sends from.

    Raises:
        OSError: A port cannot be opened.
    """

    def __init__(self, system_ids: Sequence[int], address: str, ports: Sequence[int]) -> None:
        self._peers = [Peer(system_id) for system_id in system_ids]
        self._routes: dict[int, Route] = {}
        self._heard = [-math.inf] * len(system_ids)
        self._index = {system_id: k for k, system_id in enumerate(system_ids)}
        self._codec = mav.MAVLink(None, SOURCE_SYSTEM, SOURCE_COMPONENT)
        self._time = self._polled = -math.inf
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
            elif self._admit(k, route) and (report := self._peers[k].read(message, time)):
                yield k, report
        if time - self._polled >= POLL_PERIOD_S:
            self._polled = time
            for k, peer in enumerate(self._peers):
                for message in peer.poll(time):
                    self._send(k, message)

    def stream(self, vehicle: int, setpoint: FloatArray, offboard: bool) -> None:
        """Outside offboard mode, PX4 itself ignores the values."""
        system_id = self._peers[vehicle].system_id
        target = system_id, AUTOPILOT_COMPONENT, mav.MAV_FRAME_LOCAL_NED, _IGNORE_YAW
        encode: Any = self._codec.set_position_target_local_ned_encode
        self._send(vehicle, encode(0, *target, *setpoint.ravel().tolist(), 0.0, 0.0))

    def command(self, vehicle: int, command: Command) -> None:
        self._send(vehicle, self._peers[vehicle].command(command.number, *command.parameters))

    def problem(self, vehicle: int) -> str:
        return self._peers[vehicle].problem(self._time)

    def parameters(self, vehicle: int) -> Mapping[str, float] | None:
        return self._peers[vehicle].parameters()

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
                for message in wanted_messages(datagram, self._codec):
                    if message.get_srcComponent() == AUTOPILOT_COMPONENT:
                        yield (listener, sender), message

    def _admit(self, k: int, route: Route) -> bool:
        """Keep to the first of two vehicles with one id. One that replaces it is met afresh."""
        peer = self._peers[k]
        if route != self._routes.get(k):
            if self._time - self._heard[k] < PEER_TIMEOUT_S:
                peer.note_twin("it is also sent from {}:{}".format(*route[1]), self._time)
                return False
            self._routes[k], self._peers[k] = route, Peer(peer.system_id)
        self._heard[k] = self._time
        return True

    def _send(self, k: int, message: Any) -> None:
        if self._peers[k].is_px4:
            listener, address = self._routes[k]
            with suppress(OSError):  # a network that is down is one more lost packet
                listener.sendto(message.pack(self._codec), address)
            self._codec.seq = (self._codec.seq + 1) % 256


def _datagrams(listener: socket.socket) -> Iterator[tuple[bytes, tuple[str, int]]]:
    with suppress(OSError):
        for _ in range(_MAX_DATAGRAMS):
            yield listener.recvfrom(65535)
