"""The parameters that limit the formation and the flight."""

from dataclasses import dataclass
from math import inf

from swarm_formation.files.errors import InputError
from swarm_formation.files.sizes import MAX_DISTANCE_M
from swarm_formation.scenario.parameters.declare import COORDINATE, DECIBELS, LENGTH, parameter
from swarm_formation.scenario.parameters.site import check_polygon


@dataclass(frozen=True)
class LimitsParameters:
    """Where the formation may be. Range and angles are measured from the array, in its frame."""

    min_range_m: float = parameter(
        50.0, "The least distance from the array.", minimum=0.1, maximum=MAX_DISTANCE_M
    )
    max_range_m: float = parameter(
        500.0, "The greatest distance from the array.", unlimited=inf, **LENGTH
    )
    max_elevation_deg: float = parameter(
        60.0,
        "The greatest angle above or below boresight; 0 keeps the drones in one plane.",
        minimum=0,
        maximum=90,
        unlimited=inf,
    )
    max_azimuth_deg: float = parameter(
        60.0,
        "The greatest angle left or right of boresight.",
        minimum=0,
        maximum=180,
        unlimited=inf,
    )
    min_separation_m: float = parameter(
        10.0, "The least distance between two drones, also in flight.", **LENGTH
    )
    min_vertical_separation_m: float | None = parameter(
        None,
        "Against downwash: the separation becomes an ellipsoid with this half-height. Unset, it is "
        "a ball.",
        positive=True,
        maximum=MAX_DISTANCE_M,
    )
    max_separation_m: float = parameter(
        500.0, "The greatest distance between two drones in the formation.", unlimited=inf, **LENGTH
    )
    min_altitude_m: float = parameter(
        30.0, "The formation's least height above the ground.", unlimited=-inf, **COORDINATE
    )
    max_altitude_m: float = parameter(
        120.0, "The greatest height, also in flight.", unlimited=inf, **COORDINATE
    )
    margin_m: float = parameter(
        0.0,
        "The planner keeps this much extra distance from the limits, to allow for tracking error.",
        **LENGTH,
    )
    mast_clearance_m: float = parameter(
        5.0, "The least distance from the mast, also in flight.", **LENGTH
    )
    building_clearance_m: float = parameter(
        5.0,
        "The least distance from buildings and a channel map's surfaces, also in flight.",
        **LENGTH,
    )
    fence_m: tuple[float, ...] = parameter(
        (),
        "A polygon that formation and flight stay inside: x, y, x, y, and so on.",
        **COORDINATE,
    )
    min_sinr_db: float = parameter(
        -inf,
        "The least LMMSE SINR that every drone must have in the formation.",
        unlimited=-inf,
        **DECIBELS,
    )

    def __post_init__(self) -> None:
        check_polygon("limits.fence_m", self.fence_m)
        if self.min_vertical_separation_m and not self.min_separation_m:
            raise InputError(
                "limits.min_vertical_separation_m needs a limits.min_separation_m above 0, which "
                "says how wide the downwash is"
            )
        for quantity in ("range_m", "separation_m", "altitude_m"):
            low, high = getattr(self, f"min_{quantity}"), getattr(self, f"max_{quantity}")
            if low > high:
                raise InputError(
                    f"limits.min_{quantity} ({low:g}) is above limits.max_{quantity} ({high:g}); "
                    "lower the first or raise the second"
                )


@dataclass(frozen=True)
class FlightParameters:
    """What the drones can do."""

    max_speed_mps: float = parameter(
        8.0, "The greatest speed along the path.", minimum=0.01, maximum=1000, unlimited=inf
    )
    max_climb_mps: float = parameter(
        3.0, "The greatest vertical speed, up or down.", minimum=0.01, maximum=1000, unlimited=inf
    )
    max_accel_mps2: float = parameter(
        4.0, "The greatest acceleration.", minimum=0.01, maximum=1000, unlimited=inf
    )
