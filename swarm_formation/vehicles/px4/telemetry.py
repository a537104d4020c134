"""What is known of one vehicle, in the shared frame."""

import numpy as np

from swarm_formation.arrays import FloatArray
from swarm_formation.vehicles.px4.origin import Origin
from swarm_formation.vehicles.px4.protocol import (
    Estimate,
    Mode,
    Reference,
    VehicleState,
    swap_frame,
)

FRESH_S = 0.5
STATUS_TIMEOUT_S = 10.0  # over MAVLink there is one a second, and any may be lost


class Telemetry:
    """The latest status and estimate, and when each arrived."""

    def __init__(self, origin: Origin) -> None:
        self.origin = origin
        self.status = VehicleState(armed=False, mode=Mode.OTHER, failsafe=False, checks_pass=False)
        self.status_time = self.estimate_time = -np.inf
        self.velocity: FloatArray = np.zeros(3)
        self._local: FloatArray = np.full(3, np.nan)

    def note(self, time: float, report: VehicleState | Estimate | Reference) -> None:
        if isinstance(report, VehicleState):
            self.status, self.status_time = report, time
        elif isinstance(report, Reference):
            self.origin.reference = report
        elif self.has_status(time) and np.isfinite([report.position, report.velocity]).all():
            self.origin.update(time, report, self.status.armed)
            self._local, self.velocity = swap_frame(np.array([report.position, report.velocity]))
            self.estimate_time = time

    def has_status(self, time: float) -> bool:
        return time - self.status_time <= STATUS_TIMEOUT_S

    def is_fresh(self, time: float) -> bool:
        return time - self.estimate_time <= FRESH_S

    def position(self, time: float) -> FloatArray:
        """Where the vehicle is at `time`, by its last estimate; NaN without an origin."""
        age = min(time - self.estimate_time, FRESH_S)
        return self.origin.offset + self._local + age * self.velocity
