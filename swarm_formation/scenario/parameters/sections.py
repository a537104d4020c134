"""The parameters of the radio, the formation and the flight."""

from dataclasses import dataclass
from math import inf

from swarm_formation.files.errors import InputError
from swarm_formation.files.names import check_names
from swarm_formation.formation.problem import METHODS, OBJECTIVES
from swarm_formation.radio.element import ELEMENT_PATTERNS
from swarm_formation.radio.receivers import LINEAR_RECEIVERS
from swarm_formation.scenario.parameters.declare import (
    MAX_ANTENNAS_PER_SIDE,
    MAX_DISTANCE_M,
    MAX_DRONES,
    parameter,
)

COORDINATE = {"minimum": -MAX_DISTANCE_M, "maximum": MAX_DISTANCE_M}
LENGTH = {"minimum": 0.0, "maximum": MAX_DISTANCE_M}
DECIBELS = {"minimum": -100.0, "maximum": 100.0}
SEED = {"minimum": 0, "maximum": 2**32 - 1}


@dataclass(frozen=True)
class BaseStation:
    """The antenna array and its pose."""

    position_m: tuple[float, ...] = parameter(
        (0.0, 0.0, 25.0), "The array's centre: east, north, up.", length=3, **COORDINATE
    )
    heading_deg: float = parameter(0.0, "Turns boresight anticlockwise from east.")
    tilt_deg: float = parameter(10.0, "Raises boresight.", minimum=-90, maximum=90)
    columns: int = parameter(8, "Elements across.", minimum=1, maximum=MAX_ANTENNAS_PER_SIDE)
    rows: int = parameter(
        8, "Elements up; 1 is a line array.", minimum=1, maximum=MAX_ANTENNAS_PER_SIDE
    )
    spacing_wavelengths: float = parameter(
        0.5, "Distance between elements.", minimum=0.01, maximum=100
    )
    carrier_ghz: float = parameter(3.5, "Carrier frequency.", minimum=0.001, maximum=1000)
    element_pattern: str = parameter(
        "isotropic", "Each element's gain; tr38901 is 3GPP's panel.", choices=ELEMENT_PATTERNS
    )


@dataclass(frozen=True)
class Link:
    """How strong the drones are: a reference SNR, or a link budget."""

    reference_range_m: float = parameter(
        100.0, "The range at which the reference SNR holds.", minimum=0.01, maximum=MAX_DISTANCE_M
    )
    reference_snr_db: float = parameter(
        20.0, "SNR at one isotropic antenna, at the reference range.", **DECIBELS
    )
    power_offsets_db: tuple[float, ...] = parameter(
        (), "Each drone's relative power, in the order of the ids; empty for equal.", **DECIBELS
    )
    tx_power_dbm: float | None = parameter(
        None, "Transmit power. When set, a link budget replaces the reference SNR.", **DECIBELS
    )
    bandwidth_mhz: float | None = parameter(
        None, "Needed by the link budget; adds rates in Mbit/s.", minimum=1e-3, maximum=1e5
    )
    noise_figure_db: float = parameter(
        5.0, "The base station's noise figure, for the link budget.", minimum=0, maximum=100
    )
    receiver: str = parameter(
        "lmmse",
        "The linear receiver behind every reported SINR. The planner always optimises for LMMSE.",
        choices=tuple(LINEAR_RECEIVERS),
    )

    def __post_init__(self) -> None:
        if self.tx_power_dbm is not None and self.bandwidth_mhz is None:
            raise InputError("link.tx_power_dbm needs link.bandwidth_mhz, which sets the noise")


@dataclass(frozen=True)
class Limits:
    """Where the formation may be. Range and angles are measured from the array, in its frame."""

    min_range_m: float = parameter(
        50.0, "Nearest distance to the array.", minimum=0.1, maximum=MAX_DISTANCE_M
    )
    max_range_m: float = parameter(500.0, "Farthest distance.", unlimited=inf, **LENGTH)
    max_elevation_deg: float = parameter(
        60.0, "Either side of boresight; 0 is flat.", minimum=0, maximum=90, unlimited=inf
    )
    max_azimuth_deg: float = parameter(
        60.0, "Either side of boresight.", minimum=0, maximum=180, unlimited=inf
    )
    min_separation_m: float = parameter(10.0, "Between any two drones, also in flight.", **LENGTH)
    max_separation_m: float = parameter(
        500.0, "Between any two drones in the formation.", unlimited=inf, **LENGTH
    )
    min_altitude_m: float = parameter(30.0, "The formation's floor.", unlimited=-inf, **COORDINATE)
    max_altitude_m: float = parameter(
        120.0, "The ceiling, also in flight.", unlimited=inf, **COORDINATE
    )
    margin_m: float = parameter(
        0.0, "Planned clearance beyond the limits, for tracking error.", **LENGTH
    )
    mast_clearance_m: float = parameter(5.0, "From the mast, also in flight.", **LENGTH)
    min_sinr_db: float = parameter(
        -inf, "A floor on every drone's LMMSE SINR.", unlimited=-inf, **DECIBELS
    )

    def __post_init__(self) -> None:
        for quantity in ("range_m", "separation_m", "altitude_m"):
            low, high = getattr(self, f"min_{quantity}"), getattr(self, f"max_{quantity}")
            if low > high:
                raise InputError(
                    f"limits.min_{quantity} ({low:g}) is above limits.max_{quantity} ({high:g}); "
                    "lower the first or raise the second"
                )


@dataclass(frozen=True)
class Flight:
    """What the drones can do."""

    max_speed_mps: float = parameter(
        8.0, "Speed along the path.", minimum=0.01, maximum=1000, unlimited=inf
    )
    max_climb_mps: float = parameter(
        3.0, "Vertical speed, up or down.", minimum=0.01, maximum=1000, unlimited=inf
    )
    max_accel_mps2: float = parameter(
        4.0, "Acceleration.", minimum=0.01, maximum=1000, unlimited=inf
    )


@dataclass(frozen=True)
class Swarm:
    """The drones. The planner node serves whichever drones it hears, listed here or not."""

    count: int = parameter(32, "How many.", minimum=1, maximum=MAX_DRONES, fixed=True)
    ids: tuple[str, ...] = parameter(
        (), "Their names; empty for uav0, uav1, and so on. Sets the count.", fixed=True
    )
    start_m: tuple[float, ...] = parameter(
        (),
        "x, y and z of each drone's start, in one list; empty for a grid of pads before the "
        "array. A start file sets this, the ids and the count.",
        fixed=True,
        **COORDINATE,
    )
    timeout_s: float = parameter(
        1.0, "A drone that sends nothing for this long is silent.", positive=True
    )

    def __post_init__(self) -> None:
        if self.ids and len(self.ids) != self.count:
            raise InputError(f"swarm.count is {self.count}, but swarm.ids names {len(self.ids)}")
        check_names(self.ids, "swarm.ids")
        if len(self.start_m) not in (0, 3 * self.count):
            raise InputError(
                f"swarm.start_m has {len(self.start_m)} numbers, but {self.count} drones need "
                f"{3 * self.count}"
            )


@dataclass(frozen=True)
class Planner:
    """How the formation is chosen."""

    objective: str = parameter(
        "tin",
        "LMMSE sum rate (tin), sum capacity (sic) or the worst LMMSE SINR (max_min).",
        choices=OBJECTIVES,
    )
    method: str = parameter(
        "fast", "Our optimiser, the paper's, or a feasible random swarm.", choices=METHODS
    )
    seed: int = parameter(0, "The same seed and input give the same formation.", **SEED)
    time_budget_s: float = parameter(
        inf, "Return the best feasible formation so far after this.", positive=True, unlimited=inf
    )
    position_error_m: float = parameter(
        0.0, "Error per axis for which `plan` reports the mean and 5th-percentile rate.", **LENGTH
    )
    robust: bool = parameter(False, "Optimise the mean over that error.")
    autostart: bool = parameter(
        True, "Fly into formation at once; otherwise hold until `~/resume`.", fixed=True
    )
    min_gain: float = parameter(
        0.005,
        "A swarm in a valid formation moves only to gain this share of the objective.",
        minimum=0,
        maximum=1,
    )
    stray_m: float = parameter(
        3.0, "A drone this far from its path has strayed.", positive=True, maximum=MAX_DISTANCE_M
    )
    lead_s: float = parameter(
        0.5, "Time allowed for a new plan to reach the vehicles.", minimum=0.05, maximum=10
    )


@dataclass(frozen=True)
class Site:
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
