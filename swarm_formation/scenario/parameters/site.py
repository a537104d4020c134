"""The parameters of the place: its origin and what stands on it."""

from dataclasses import dataclass
from math import inf

from swarm_formation.files.errors import InputError
from swarm_formation.scenario.parameters.declare import (
    COORDINATE,
    MAX_DISTANCE_M,
    parameter,
)


@dataclass(frozen=True)
class SiteParameters:
    """Where the world's origin is on Earth, for geographic position files and PX4."""

    latitude_deg: float | None = parameter(None, "North.", minimum=-90, maximum=90, fixed=True)
    longitude_deg: float | None = parameter(None, "East.", minimum=-180, maximum=180, fixed=True)
    height_m: float | None = parameter(
        None, "The ground's height above sea level.", fixed=True, **COORDINATE
    )


@dataclass(frozen=True)
class NoFlyZone:
    """A box (`min_m`, `max_m`) or a vertical cylinder (`center_m`, `radius_m`), under any name."""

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
    bottom_m: float = parameter(0.0, "A cylinder's lowest altitude.", unlimited=-inf, **COORDINATE)
    top_m: float = parameter(inf, "A cylinder's highest altitude.", unlimited=inf, **COORDINATE)

    def __post_init__(self) -> None:
        box = [bool(self.min_m), bool(self.max_m)]
        cylinder = [bool(self.center_m), self.radius_m is not None]
        if not ((all(box) and not any(cylinder)) or (all(cylinder) and not any(box))):
            raise InputError("give min_m and max_m for a box, or center_m and radius_m")
        if self.min_m and (self.bottom_m, self.top_m) != (0.0, inf):
            raise InputError("bottom_m and top_m are for cylinders; a box has min_m and max_m")
        if any(low >= high for low, high in zip(self.min_m, self.max_m, strict=True)):
            raise InputError("min_m must be below max_m on every axis")
        if self.bottom_m >= self.top_m:
            raise InputError("bottom_m must be below top_m")
