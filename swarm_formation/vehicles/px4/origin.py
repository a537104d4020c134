"""Places one vehicle's own origin in the shared frame, and keeps it there through resets."""

from dataclasses import dataclass

import numpy as np

from swarm_formation.arrays import FloatArray
from swarm_formation.geometry.geodesy import to_enu
from swarm_formation.vehicles.px4.protocol import Estimate, Reference, swap_frame

_MAX_GAP_S = 2.0  # across a longer silence, a reset cannot be told from motion
_MAX_PAD_DRIFT_M = 2.0  # an estimate at rest wanders less; beyond it, the vehicle was carried
_MAX_SITE_DISTANCE_M = 5000.0  # farther than a radio link reaches, so the site must be wrong
MAX_HEIGHT_ERROR_M = 10.0  # a satellite fix's height is often 5 m off, and a wrong datum far more


@dataclass(frozen=True)
class SiteOrigin:
    """The shared frame's origin on Earth. Without a height, vehicles stand on their pads' level."""

    latitude_deg: float
    longitude_deg: float
    height: float | None = None

    def locate(self, reference: Reference) -> FloatArray:
        """East, north and up of a vehicle's origin."""
        point = [*np.radians(reference[:2]), reference.height]
        origin = [*np.radians([self.latitude_deg, self.longitude_deg]), self.height or 0.0]
        return to_enu(np.array(point), np.array(origin))


class Origin:
    """Where a vehicle's zero is: by its geographic reference if there is a site, else by its pad.

    It is placed afresh while the vehicle waits on the ground. From arming on it moves only to
    cancel the estimator's resets, so that neither the vehicle nor its reported position jumps.

    Attributes:
        pad: Where the scenario says that it stands. With a site, east and north may be NaN.
        left_pad: Whether it has been armed, so that it may stand elsewhere by now.
        offset: The zero in the shared frame; NaN while unknown.
        problem: Why it is unknown.
        reset_shift: The jumps cancelled since it was last placed, summed.
    """

    def __init__(self, pad: FloatArray, site: SiteOrigin | None) -> None:
        self.reference: Reference | None = None
        self.offset = np.full(3, np.nan)
        self.problem = ""
        self.reset_shift = np.zeros(3)
        self.pad, self.site = pad, site
        self.left_pad = False
        self._previous: tuple[float, Estimate] | None = None

    def update(self, time: float, estimate: Estimate, armed: bool) -> None:
        """Take in an estimate that arrived at `time`."""
        self._follow_resets(time, estimate, armed)
        self._previous = time, estimate
        local = swap_frame(estimate.position)
        unknown = bool(np.isnan(self.offset[0]))
        if self.site and (unknown or not armed):
            self._place_by_site(self.site, local, armed)
        elif not self.site and not self.left_pad and (unknown or not armed):
            self._place_by_pad(local, armed)
        self.left_pad |= armed

    def _follow_resets(self, time: float, estimate: Estimate, armed: bool) -> None:
        """MAVLink does not carry the size of a reset, so it is the step that velocity leaves."""
        if self._previous is None:
            return
        heard, before = self._previous
        was_reset = estimate.resets != before.resets
        if time - heard > _MAX_GAP_S:
            if was_reset or not armed:  # a disarmed one may have restarted
                self.reference = None
                self._lose(
                    "it may have restarted while silent; put every vehicle on its pad and "
                    "restart the bridge, or set site.latitude_deg and site.longitude_deg"
                )
        elif was_reset:
            elapsed = estimate.stamp - before.stamp
            if not 0.0 <= elapsed <= _MAX_GAP_S:  # its clock was adjusted as well
                elapsed = time - heard
            moved = 0.5 * (before.velocity + estimate.velocity) * elapsed
            jump = swap_frame(estimate.position - before.position - moved)
            self.offset = self.offset - jump
            self.reset_shift = self.reset_shift + jump

    def _place_by_pad(self, local: FloatArray, armed: bool) -> None:
        drift = np.hypot(*local[:2])
        if armed and not self.problem:  # first heard in flight
            self._place(self.pad)
        elif not armed and drift <= _MAX_PAD_DRIFT_M:
            self._place(self.pad - local)
        elif not armed:
            self._lose(
                f"it is {drift:.0f} m from where its estimator started, so it may not be on its "
                "pad; restart it there, or set site.latitude_deg and site.longitude_deg"
            )

    def _place_by_site(self, site: SiteOrigin, local: FloatArray, armed: bool) -> None:
        if self.reference is None:
            self._lose("no geographic reference yet; it needs a GNSS fix")
            return
        offset = site.locate(self.reference)
        if site.height is None:
            offset[2] = self.pad[2] - (0.0 if armed else local[2])
        east, north, up = offset + local
        if not np.hypot(east, north) <= _MAX_SITE_DISTANCE_M:
            self._lose(
                f"it is {np.hypot(east, north) / 1000:.0f} km from the site; check "
                "site.latitude_deg and site.longitude_deg"
            )
        elif not armed and not abs(up - self.pad[2]) <= MAX_HEIGHT_ERROR_M:
            self._lose(
                f"it stands at a height of {up:.0f} m; check site.height_m, which is above sea "
                "level, or leave it out"
            )
        else:
            self._place(offset)

    def _place(self, offset: FloatArray) -> None:
        self.offset, self.problem, self.reset_shift = offset, "", np.zeros(3)

    def _lose(self, problem: str) -> None:
        self.offset, self.problem = np.full(3, np.nan), problem
