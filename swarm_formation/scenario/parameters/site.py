"""The parameters of the place: its origin and what stands on it."""

from dataclasses import dataclass
from math import inf

import numpy as np

from swarm_formation.files.coordinates import SITE_SPAN_DEG
from swarm_formation.files.errors import InputError
from swarm_formation.files.sizes import MAX_DISTANCE_M
from swarm_formation.scenario.parameters.declare import COORDINATE, parameter


@dataclass(frozen=True)
class SiteParameters:
    """The place: where its origin is on Earth, its ground, and the [files](site.md) that map it."""

    latitude_deg: float | None = parameter(
        None,
        "The origin's latitude, for geographic files and PX4.",
        minimum=-90,
        maximum=90,
        fixed=True,
    )
    longitude_deg: float | None = parameter(
        None, "The origin's longitude.", minimum=-180, maximum=180, fixed=True
    )
    height_m: float | None = parameter(
        None, "The ground's height above sea level.", fixed=True, **COORDINATE
    )
    ground: str = parameter(
        "none",
        "The ground that reflects radio waves.",
        choices=("none", "dry", "medium", "wet", "sea"),
        fixed=True,
    )
    fence_file: str | None = parameter(
        None, "A fence: KML, GeoJSON or a QGroundControl plan.", path=True, fixed=True
    )
    buildings_file: str | None = parameter(
        None, "Footprints with heights: GeoJSON or KML.", path=True, fixed=True
    )
    map_file: str | None = parameter(
        None,
        "A channel map. It replaces the built-in propagation, and brings its scene's obstacles.",
        path=True,
        fixed=True,
    )


@dataclass(frozen=True)
class NoFlyZone:
    """A box (`min_m`, `max_m`), a cylinder (`center_m`, `radius_m`) or a prism (`polygon_m`)."""

    min_m: tuple[float, ...] = parameter((), "A box's low corner.", length=3, **COORDINATE)
    max_m: tuple[float, ...] = parameter(
        (), "A box's high corner.", length=3, unlimited=inf, **COORDINATE
    )
    center_m: tuple[float, ...] = parameter(
        (), "A cylinder's axis: east, north.", length=2, **COORDINATE
    )
    radius_m: float | None = parameter(
        None, "A cylinder's radius.", positive=True, maximum=MAX_DISTANCE_M
    )
    polygon_m: tuple[float, ...] = parameter(
        (), "A prism's corners in order: x, y, x, y, and so on.", **COORDINATE
    )
    bottom_m: float = parameter(
        0.0, "The lowest altitude of a cylinder or a prism.", unlimited=-inf, **COORDINATE
    )
    top_m: float = parameter(
        inf, "The highest altitude of a cylinder or a prism.", unlimited=inf, **COORDINATE
    )

    def __post_init__(self) -> None:
        box = [bool(self.min_m), bool(self.max_m)]
        cylinder = [bool(self.center_m), self.radius_m is not None]
        begun = [keys for keys in (box, cylinder, [bool(self.polygon_m)]) if any(keys)]
        if len(begun) != 1 or not all(begun[0]):
            raise InputError(
                "give min_m and max_m for a box, or center_m and radius_m for a cylinder, or "
                "polygon_m for a prism"
            )
        if self.min_m and (self.bottom_m, self.top_m) != (0.0, inf):
            raise InputError("bottom_m and top_m are for cylinders; a box has min_m and max_m")
        if any(low >= high for low, high in zip(self.min_m, self.max_m, strict=True)):
            raise InputError("min_m must be below max_m on every axis")
        if self.bottom_m >= self.top_m:
            raise InputError("bottom_m must be below top_m")
        check_polygon("polygon_m", self.polygon_m)


def check_polygon(key: str, numbers: tuple[float, ...]) -> None:
    """Refuse a list of x, y, x, y that is neither empty nor a polygon with a clear inside."""
    if not numbers:
        return
    from swarm_formation.geometry.polygons import MAX_CORNERS, flat_polygon, polygon_fault

    if len(numbers) % 2 or not 3 <= len(numbers) // 2 <= MAX_CORNERS:
        raise InputError(
            f"{key} has {len(numbers)} numbers, but needs x and y for 3 to {MAX_CORNERS} corners"
        )
    if fault := polygon_fault(flat_polygon(numbers)):
        if 0.0 < np.ptp(np.reshape(numbers, (-1, 2)), axis=0).max() < SITE_SPAN_DEG:
            fault = (
                "it is under 10 cm across, so its corners look like degrees; give metres east and "
                "north of the site's origin, or put degrees in site.fence_file or "
                "site.buildings_file"
            )
        raise InputError(f"{key}: {fault}")
