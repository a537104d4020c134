"""From a user's coordinates to the world frame, and noticing degrees that are given as metres."""

from typing import Protocol

import numpy as np

from swarm_formation.arrays import FloatArray
from swarm_formation.files.errors import DroneError, InputError
from swarm_formation.files.headings import GEOGRAPHIC
from swarm_formation.files.sizes import MAX_DISTANCE_M
from swarm_formation.geometry.geodesy import to_enu

_ORIGIN = ("latitude_deg", "longitude_deg", "height_m")
_LARGEST = {"latitude": 90.0, "longitude": 180.0}
SITE_SPAN_DEG = 0.1  # about 10 km, which holds any site; in metres it would hold nothing


class Georeference(Protocol):
    """Where the world's origin is on Earth, as `scenario.site` gives it."""

    @property
    def latitude_deg(self) -> float | None: ...
    @property
    def longitude_deg(self) -> float | None: ...
    @property
    def height_m(self) -> float | None: ...


def to_world(axes: tuple[str, ...], values: FloatArray, site: Georeference | None) -> FloatArray:
    """World positions from columns that are `headings.LOCAL` or `GEOGRAPHIC`, shape (K, 3).

    Raises:
        DroneError: One row is at fault. Any other `InputError` is about all of them.
    """
    largest = [_LARGEST.get(name, MAX_DISTANCE_M) for name in axes]
    for row, axis in np.argwhere(~(np.abs(values) <= largest)).tolist():
        raise DroneError(
            f"{axes[axis]} is {values[row, axis]:g}, but must be within ±{largest[axis]:.0f}", row
        )
    if axes == GEOGRAPHIC:
        return _from_geographic(values, site)
    if are_site_degrees(values, site):
        raise DroneError(
            f"x and y are {values[0, 0]:.10g} and {values[0, 1]:.10g}, which look like the site's "
            "own coordinates in degrees, but x and y are metres from its origin; call the columns "
            "latitude, longitude and height (or, if they are metres, round them to centimetres)"
        )
    return values


def are_site_degrees(points: FloatArray, site: Georeference | None) -> bool:
    """Whether every x and y is close to the site's latitude and longitude, in either order.

    Numbers with two decimals or fewer are metres: in degrees they would be a kilometre coarse.
    """
    if site is None or site.latitude_deg is None or site.longitude_deg is None:
        return False
    origin, level = np.array([site.latitude_deg, site.longitude_deg]), points[:, :2]
    near = any(np.all(np.abs(level - order) < SITE_SPAN_DEG) for order in (origin, origin[::-1]))
    return near and _finer_than(level, decimals=2)


def are_bunched_like_degrees(points: FloatArray) -> bool:
    """Whether x and y differ only within centimetres, and are given finer than a millimetre."""
    level = points[:, :2]
    bunched = 1e-5 < np.ptp(level, axis=0).max() < SITE_SPAN_DEG  # 1e-5 degrees is a metre
    return bool(bunched and np.abs(level).max() <= 180.0) and _finer_than(level, decimals=3)


def _finer_than(values: FloatArray, decimals: int) -> bool:
    return bool(np.abs(values - values.round(decimals)).max() > 1e-9)


def _from_geographic(geodetic: FloatArray, site: Georeference | None) -> FloatArray:
    origin = [getattr(site, name, None) for name in _ORIGIN]
    if unset := [f"site.{name}" for name, at in zip(_ORIGIN, origin, strict=True) if at is None]:
        raise InputError(
            f"latitude, longitude and height need the site's origin; set {', '.join(unset)} "
            "(site.height_m is 0 if the heights are above the ground)"
        )
    to_radians = np.array([np.pi / 180.0, np.pi / 180.0, 1.0])
    positions = to_enu(geodetic * to_radians, np.array(origin) * to_radians)
    distances = np.linalg.norm(positions, axis=1)
    for row in np.flatnonzero(~(distances <= MAX_DISTANCE_M)).tolist():
        raise DroneError(
            f"this is {distances[row] / 1e3:.0f} km from the site's origin; check the signs, "
            "and that latitude and longitude are not swapped",
            row,
        )
    return positions
