"""Sends a command until the autopilot answers it, a bounded number of times."""

from swarm_formation.vehicles.px4.protocol import Ack, Command

RETRY_S = 0.5  # several round trips of a telemetry radio
MAX_TRIES = 10  # the last goes out in time for its answer to beat the step's timeout

_ACCEPTED, _TEMPORARILY_REJECTED, _IN_PROGRESS = 0, 1, 5  # values of MAV_RESULT
_REFUSALS = {_TEMPORARILY_REJECTED: "rejected", 2: "denied", 3: "does not support", 4: "failed"}


class Request:
    """One command. Only the vehicle's status proves that it was carried out."""

    def __init__(self, command: Command) -> None:
        self.command = command
        self._tries = 0
        self._sent = -float("inf")
        self._result: int | None = None

    def take_turn(self, time: float) -> bool:
        """Whether to send the command now."""
        unanswered = self._result in (None, _TEMPORARILY_REJECTED)
        if unanswered and self._tries < MAX_TRIES and time - self._sent >= RETRY_S:
            self._tries, self._sent = self._tries + 1, time
            return True
        return False

    def note(self, ack: Ack) -> None:
        if self._tries and ack.number == self.command.number:
            self._result = ack.result

    @property
    def refused(self) -> bool:
        """Whether the answer was a final no."""
        return self._result not in (None, _ACCEPTED, _TEMPORARILY_REJECTED, _IN_PROGRESS)

    @property
    def failure(self) -> str:
        """What went wrong, for a command that had no effect."""
        name = f"the {self.command.name.lower()} command"
        if self._result is None:
            return f"no answer to {name} in {self._tries} tries"
        if self._result in (_ACCEPTED, _IN_PROGRESS):
            return f"PX4 accepted {name}, but its status does not show it"
        return f"PX4 {_REFUSALS.get(self._result, 'refused')} {name}"
