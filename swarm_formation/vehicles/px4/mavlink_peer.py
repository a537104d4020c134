"""One autopilot on MAVLink: whether to believe what comes in its name, and what to ask it."""

import math
from collections import deque
from collections.abc import Iterator
from statistics import median
from typing import Any

from pymavlink.dialects.v20 import common as mav

from swarm_formation.vehicles.px4 import failsafes
from swarm_formation.vehicles.px4 import mavlink_messages as messages
from swarm_formation.vehicles.px4.protocol import (
    AUTOPILOT_COMPONENT,
    SOURCE_SYSTEM,
    Ack,
    Notice,
    Report,
    VehicleState,
)
from swarm_formation.vehicles.px4.telemetry import FRESH_S

POLL_PERIOD_S = 1.0  # MAVLink's period for heartbeats
PEER_TIMEOUT_S = 3.0  # three heartbeats
_MAX_REORDER_S = 1.0  # no network delays one packet this much more than the next
_ODOMETRY_INTERVAL_US = 100_000  # 2.5 kB/s, which a 57,600 baud radio can carry
_MAX_ODOMETRY_GAP_S = FRESH_S / 2.0  # so that one lost message does not leave the position stale
_ODOMETRY_GAPS = 7  # the median of so many is not moved by a few lost messages
_MAX_TRIES = 5  # an absent parameter or satellite fix gets no answer at all
_REFRESH_POLLS = 5  # what the operator corrects shows within so many polls
_MAX_TEXT = 200  # characters; PX4's longest has 127


class Peer:
    """What the link knows of one system id.

    Attributes:
        is_px4: Whether its heartbeat says so. Until it does, it must be sent nothing.
    """

    def __init__(self, system_id: int) -> None:
        self.system_id = system_id
        self.is_px4 = False
        self._status: VehicleState | None = None
        self._problem, self._problem_time = "", -math.inf
        self._foreign_time = self._odometry_time = self._odometry_stamp = -math.inf
        self._gaps: deque[float] = deque(maxlen=_ODOMETRY_GAPS)
        self._position_valid, self._has_origin = True, False
        self._values: dict[str, float] = {}
        self._polls = 0
        self._text_id, self._text = -1, ""

    def read(self, message: Any, time: float) -> Report | None:
        """Take in one of `wanted_messages`, and return what the offboard logic should know."""
        match message.get_type():
            case "HEARTBEAT":
                return self._read_heartbeat(message, time)
            case "ODOMETRY" if self._is_newest(message, time) and self._position_valid:
                return messages.read_odometry(message)
            case "ESTIMATOR_STATUS":  # PX4 sends ODOMETRY even while the position means nothing
                self._position_valid = bool(message.flags & mav.ESTIMATOR_POS_HORIZ_REL)
            case "GPS_GLOBAL_ORIGIN":
                self._has_origin = True
                return messages.read_origin(message)
            case "COMMAND_ACK" if message.target_system in (0, SOURCE_SYSTEM):
                return Ack(message.command, message.result)
            case "PARAM_VALUE" if message.param_id in failsafes.REQUIRED + failsafes.OPTIONAL:
                self._values[message.param_id] = messages.read_parameter(message)
            case "STATUSTEXT" if message.severity <= mav.MAV_SEVERITY_WARNING:
                return self._read_text(message)
        return None

    def note_twin(self, sign: str, time: float) -> None:
        self._note_problem(f"two vehicles seem to have MAV_SYS_ID {self.system_id}: {sign}", time)

    def problem(self, time: float) -> str:
        """See `Connection.problem`."""
        if time - self._problem_time < PEER_TIMEOUT_S:
            return self._problem
        streams = time - self._odometry_time < PEER_TIMEOUT_S and len(self._gaps) == _ODOMETRY_GAPS
        if streams and (gap := median(self._gaps)) > _MAX_ODOMETRY_GAP_S:
            return (
                f"its position comes only every {gap:.1f} s; give its link more bandwidth with "
                "MAV_0_RATE, or MAV_1_RATE or MAV_2_RATE for a later link"
            )
        return ""

    def parameters(self) -> dict[str, float] | None:
        """See `Connection.parameters`. The origin is awaited too, since it may forbid a start."""
        answered = self._has_origin and self._values.keys() >= set(failsafes.REQUIRED)
        if not answered and self._polls <= _MAX_TRIES:
            return None
        return dict.fromkeys(failsafes.REQUIRED, math.nan) | self._values

    def poll(self, time: float) -> Iterator[Any]:
        """The messages to send it once in `POLL_PERIOD_S`."""
        if not (self.is_px4 and self._status):
            return
        failing = not (self._status.armed or self._status.checks_pass)
        # PX4 sends its warnings only to a ground station. To pose as one would also pass its check
        # for one and then trip its failsafe for losing one, unless that failsafe is off.
        as_station = failing and self._values.get("NAV_DLL_ACT") == 0
        kind = mav.MAV_TYPE_GCS if as_station else mav.MAV_TYPE_ONBOARD_CONTROLLER
        state = mav.MAV_AUTOPILOT_INVALID, 0, 0, mav.MAV_STATE_ACTIVE
        yield mav.MAVLink_heartbeat_message(kind, *state, mavlink_version=3)
        yield self.command(mav.MAV_CMD_REQUEST_MESSAGE, mav.MAVLINK_MSG_ID_GPS_GLOBAL_ORIGIN)
        if time - self._odometry_time > POLL_PERIOD_S:
            wish = mav.MAVLINK_MSG_ID_ODOMETRY, _ODOMETRY_INTERVAL_US
            yield self.command(mav.MAV_CMD_SET_MESSAGE_INTERVAL, *wish)
        if self._status.armed:
            return
        self._polls += 1
        refresh = self._polls % _REFRESH_POLLS == 0
        if failing and (refresh or self._polls <= _MAX_TRIES):  # unasked, it reports only changes
            yield self.command(mav.MAV_CMD_RUN_PREARM_CHECKS)
        for name in failsafes.REQUIRED + failsafes.OPTIONAL:
            exists = name in self._values or name in failsafes.REQUIRED
            if (refresh and exists) or (name not in self._values and self._polls <= _MAX_TRIES):
                address = self.system_id, AUTOPILOT_COMPONENT
                yield mav.MAVLink_param_request_read_message(*address, name.encode(), -1)

    def command(self, number: int, *parameters: float) -> Any:
        """A COMMAND_LONG for it. Parameters that are left out are zero."""
        padded = (*parameters, *[0.0] * (7 - len(parameters)))
        message: Any = mav.MAVLink_command_long_message
        return message(self.system_id, AUTOPILOT_COMPONENT, number, 0, *padded)

    def _note_problem(self, problem: str, time: float) -> None:
        self._problem, self._problem_time = problem, time

    def _read_heartbeat(self, message: Any, time: float) -> VehicleState | None:
        """PX4's command for offboard mode would send ArduPilot home, so it must never get one."""
        if message.autopilot == mav.MAV_AUTOPILOT_INVALID:  # no flight controller at all
            return None
        if message.autopilot != mav.MAV_AUTOPILOT_PX4:
            self._foreign_time = time
            name = messages.autopilot_name(message)
            self._note_problem(f"it runs {name}, not PX4, so it is sent nothing", time)
        self.is_px4 = time - self._foreign_time >= PEER_TIMEOUT_S
        self._status = messages.read_heartbeat(message) if self.is_px4 else None
        return self._status

    def _is_newest(self, odometry: Any, time: float) -> bool:
        stamp = odometry.time_usec * 1e-6
        step = stamp - self._odometry_stamp
        if time - self._odometry_time >= PEER_TIMEOUT_S:
            self._gaps.clear()
        elif step > 0.0:
            self._gaps.append(step)
        else:
            if step < -_MAX_REORDER_S:  # two behind one router share an address, but not a clock
                self.note_twin("its clock jumps back", time)
            return False
        self._odometry_time, self._odometry_stamp = time, stamp
        return True

    def _read_text(self, message: Any) -> Notice | None:
        """The text so far, of one that may come in several parts."""
        begun = self._text if message.chunk_seq and message.id == self._text_id else ""
        part = "".join(letter if letter.isprintable() else " " for letter in message.text)
        self._text_id, self._text = message.id, (begun + part)[:_MAX_TEXT]
        return Notice(self._text.strip()) if self._text.strip() else None
