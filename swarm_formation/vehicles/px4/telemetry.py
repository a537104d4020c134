"""What is known of one vehicle, in the shared frame."""

import numpy as np

from swarm_formation.arrays import FloatArray
from swarm_formation.vehicles.px4.origin import Origin
from swarm_formation.vehicles.px4.protocol import (
    Estimate,
    Mode,
    Notice,
    Reference,
    VehicleState,
    swap_frame,
)

FRESH_S = 0.5  # an older estimate is neither extrapolated nor reported
STATUS_TIMEOUT_S = 10.0  # over MAVLink there is one a second, and any may be lost
_BURST_GAP_S = 1.5  # PX4 reports all failed checks at once, so a later notice begins a new report
_NOTICE_LIFE_S = 10.0  # long enough to explain a step of the start that timed out
_MAX_NOTICES = 4  # what fits in a line of diagnostics


class Telemetry:
    """The latest status and estimate, and when each arrived, and the autopilot's warnings."""

    def __init__(self, origin: Origin) -> None:
        self.origin = origin
        self.status = VehicleState(armed=False, mode=Mode.OTHER, failsafe=False, checks_pass=False)
        self.status_time = self.estimate_time = -np.inf
        self.velocity: FloatArray = np.zeros(3)
        self._local: FloatArray = np.full(3, np.nan)
        self._notices: list[str] = []
        self._notice_time = -np.inf

    def note(self, time: float, report: VehicleState | Estimate | Reference | Notice) -> None:
        if isinstance(report, VehicleState):
            self.status, self.status_time = report, time
            if (report.armed or report.checks_pass) and time - self._notice_time > _NOTICE_LIFE_S:
                self._notices = []
        elif isinstance(report, Notice):
            self._note_text(time, report.text)
        elif isinstance(report, Reference):
            self.origin.reference = report
        elif self.has_status(time) and np.isfinite([report.position, report.velocity]).all():
            self.origin.update(time, report, self.status.armed)
            self._local, self.velocity = swap_frame(np.array([report.position, report.velocity]))
            self.estimate_time = time

    @property
    def quote(self) -> str:
        """The autopilot's latest warnings, to append to a reason; empty if it gave none."""
        quoted = " and ".join(f'"{text}"' for text in self._notices)
        return quoted and f"; it says {quoted}"

    @property
    def failed_checks(self) -> str:
        """What to tell the operator when the preflight checks fail."""
        hint = (
            "; a ground station or `commander check` on its console says why, and unless "
            "NAV_DLL_ACT is 0 it needs a ground station to arm"
        )
        return f"its preflight checks fail{self.quote or hint}"

    def has_status(self, time: float) -> bool:
        return time - self.status_time <= STATUS_TIMEOUT_S

    def is_fresh(self, time: float) -> bool:
        return time - self.estimate_time <= FRESH_S

    def position(self, time: float) -> FloatArray:
        """Where the vehicle is at `time`, by its last estimate; NaN without an origin."""
        age = min(time - self.estimate_time, FRESH_S)
        return self.origin.offset + self._local + age * self.velocity

    def _note_text(self, time: float, text: str) -> None:
        """A long text comes in parts, and each time replaces its own beginning."""
        earlier = self._notices if time - self._notice_time <= _BURST_GAP_S else []
        others = [notice for notice in earlier if not text.startswith(notice)]
        self._notices, self._notice_time = [*others, text][-_MAX_NOTICES:], time
