"""One vehicle's way into offboard mode, and out of it."""

from enum import Enum

import numpy as np

from swarm_formation.vehicles.px4.protocol import Ack, Command, Mode, Report
from swarm_formation.vehicles.px4.request import Request
from swarm_formation.vehicles.px4.telemetry import Telemetry

STREAM_LEAD_S = 1.0  # PX4 enters offboard mode only once setpoints have been coming
_STEP_TIMEOUT_S = 7.0  # under the 10 s after which PX4 disarms a vehicle that has not taken off
_AT_REST_MPS = 0.15  # above an estimate's noise, and well under the speed of PX4's descent
_AT_REST_S = 3.0  # longer than PX4 takes to disarm by itself, unless it is set not to
# Stop sending before PX4's failsafe can begin: a stream that came back would end it.
_SHARE_OF_LOSS_TIMEOUT = 0.8


class Phase(Enum):
    IDLE = "disarmed"
    STREAMING = "streaming"
    SWITCHING = "switching to offboard"
    ARMING = "arming"
    LIFTING = "lifting off"
    FLYING = "flying"
    LANDING = "landing"
    DISARMING = "disarming"
    UNCONTROLLED = "uncontrolled"


_COMMANDS = {
    Phase.SWITCHING: Command.OFFBOARD,
    Phase.ARMING: Command.ARM,
    Phase.LANDING: Command.LAND,
    Phase.DISARMING: Command.DISARM,
}
_BEFORE_OFFBOARD = (Phase.STREAMING, Phase.SWITCHING)
_ENDING = (Phase.LANDING, Phase.DISARMING)


class Offboard:
    """The state machine of one vehicle. The swarm moves it forward with `enter`.

    An uncontrolled vehicle is sent nothing, and is idle again only once it has disarmed.

    Attributes:
        since: When it entered its phase.
        fault: Why it last left the normal course; empty if it has not.
    """

    def __init__(self, telemetry: Telemetry, loss_timeout: float) -> None:
        self.telemetry = telemetry
        self.phase = Phase.IDLE
        self.since = 0.0
        self.fault = ""
        self._max_silence = _SHARE_OF_LOSS_TIMEOUT * loss_timeout
        self._request: Request | None = None
        self._updated = self._moved = 0.0
        self._switched = False  # whether it is we who put it in offboard mode

    def enter(self, phase: Phase, time: float, fault: str = "") -> None:
        self.phase, self.since, self._moved = phase, time, time
        self._request = Request(_COMMANDS[phase]) if phase in _COMMANDS else None
        self._switched |= phase is Phase.SWITCHING
        if fault or phase is Phase.STREAMING:
            self.fault = fault

    def note(self, time: float, report: Report) -> None:
        if not isinstance(report, Ack):
            self.telemetry.note(time, report)
        elif self._request:
            self._request.note(report)

    @property
    def streams(self) -> bool:
        """Whether the vehicle is to be sent setpoints.

        PX4 returns to offboard mode when it disarms, and fails its preflight checks there unless
        setpoints come. So a vehicle that we left in that mode gets them while it is idle too.
        """
        if self.phase is Phase.UNCONTROLLED or (self.phase is Phase.IDLE and not self._switched):
            return False
        return self.phase in _BEFORE_OFFBOARD or self.telemetry.status.mode is Mode.OFFBOARD

    @property
    def checks_are_ours(self) -> bool:
        """Whether a check that fails in the present mode would also fail when we arm.

        A manual mode also wants a transmitter, and Hold wants a satellite fix.
        """
        mode, has_fix = self.telemetry.status.mode, self.telemetry.origin.reference is not None
        return (mode is Mode.HOLD and has_fix) or (mode is Mode.OFFBOARD and self.streams)

    @property
    def confirmed(self) -> bool:
        """Whether a status that arrived during this phase shows its aim reached."""
        status, age = self.telemetry.status, self.telemetry.status_time - self.since
        reached = {
            Phase.STREAMING: age >= STREAM_LEAD_S,
            Phase.SWITCHING: status.mode is Mode.OFFBOARD and status.checks_pass,
            Phase.ARMING: status.armed,
            Phase.LANDING: status.mode is Mode.LAND,
            Phase.DISARMING: not status.armed,
        }
        return age > 0.0 and reached.get(self.phase, True)

    def update(self, time: float) -> None:
        """React to what the vehicle has reported."""
        status = self.telemetry.status
        stalled, self._updated = time - self._updated, time
        if self.phase is Phase.IDLE:
            if status.armed:
                self._switched = False
                self.enter(Phase.UNCONTROLLED, time, "something else armed it")
        elif self.phase in (Phase.UNCONTROLLED, *_ENDING) and not status.armed:
            if self.telemetry.status_time > self.since:
                self.enter(Phase.IDLE, time)
            elif self.phase is Phase.DISARMING and time - self.since > _STEP_TIMEOUT_S:
                self.enter(Phase.UNCONTROLLED, time, "it fell silent")
        elif self.phase is not Phase.UNCONTROLLED:
            if (
                fault := self._mode_change()
                or self._link_loss(time, stalled)
                or self._failure(time)
            ):
                self.enter(Phase.UNCONTROLLED, time, fault)
            elif self.phase is Phase.LANDING and self._has_landed(time):
                self.enter(Phase.DISARMING, time)

    def command_due(self, time: float) -> Command | None:
        """The command to send now, if any."""
        if self._request and not self.confirmed and self._request.take_turn(time):
            return self._request.command
        return None

    def _mode_change(self) -> str:
        status = self.telemetry.status
        if self.phase in _BEFORE_OFFBOARD:
            return "something else armed it" if status.armed else ""
        expected = (Mode.OFFBOARD, Mode.LAND) if self.phase in _ENDING else (Mode.OFFBOARD,)
        if status.mode not in expected:
            return "a failsafe took over" if status.failsafe else "a pilot took over"
        return "" if status.armed or self.phase is Phase.ARMING else "it disarmed"

    def _link_loss(self, time: float, stalled: float) -> str:
        telemetry = self.telemetry
        if stalled > self._max_silence:
            return f"the bridge sent nothing for {stalled:.1f} s"
        if time - telemetry.estimate_time > self._max_silence or not telemetry.has_status(time):
            return "it fell silent"
        return telemetry.origin.problem

    def _failure(self, time: float) -> str:
        late = time - self.since > _STEP_TIMEOUT_S
        if self.confirmed or not (late or (self._request and self._request.refused)):
            return ""
        if self.phase is Phase.SWITCHING and self.telemetry.status.mode is Mode.OFFBOARD:
            return self.telemetry.failed_checks
        return (
            self._request.failure + self.telemetry.quote if self._request else "it sends no status"
        )

    def _has_landed(self, time: float) -> bool:
        if not self.confirmed or np.linalg.norm(self.telemetry.velocity) > _AT_REST_MPS:
            self._moved = time
        return time - self._moved > _AT_REST_S
