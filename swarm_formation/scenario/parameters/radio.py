"""The parameters of the array, the link and the emulated channel."""

from dataclasses import dataclass
from math import inf

from swarm_formation.files.errors import InputError
from swarm_formation.files.sizes import MAX_DISTANCE_M
from swarm_formation.radio.dipole import DRONE_ANTENNAS
from swarm_formation.radio.element import ELEMENT_PATTERNS
from swarm_formation.radio.receivers import LINEAR_RECEIVERS
from swarm_formation.scenario.parameters.declare import (
    COORDINATE,
    DECIBELS,
    MAX_ANTENNAS_PER_SIDE,
    SEED,
    parameter,
)


@dataclass(frozen=True)
class BaseStationParameters:
    """The antenna array and its pose."""

    position_m: tuple[float, ...] = parameter(
        (0.0, 0.0, 25.0), "The array's centre: east, north, up.", length=3, **COORDINATE
    )
    heading_deg: float = parameter(
        0.0, "The way that the array faces (its boresight), anticlockwise from east."
    )
    tilt_deg: float = parameter(
        10.0, "How far boresight points above the horizon.", minimum=-90, maximum=90
    )
    columns: int = parameter(
        8, "The number of antennas in each row.", minimum=1, maximum=MAX_ANTENNAS_PER_SIDE
    )
    rows: int = parameter(
        8, "The number of rows; 1 makes a line array.", minimum=1, maximum=MAX_ANTENNAS_PER_SIDE
    )
    spacing_wavelengths: float = parameter(
        0.5, "The distance between neighbouring antennas.", minimum=0.01, maximum=100
    )
    carrier_ghz: float = parameter(3.5, "Carrier frequency.", minimum=0.001, maximum=1000)
    element_pattern: str = parameter(
        "isotropic",
        "Each element's gain: tr38901 is 3GPP's panel, and a file is an MSI Planet pattern.",
        choices=ELEMENT_PATTERNS,
        path=True,
    )
    velocity_mps: tuple[float, ...] = parameter(
        (0.0, 0.0, 0.0),
        "For trials: moves the array from its position at time 0. East, north, up.",
        length=3,
        minimum=-100,
        maximum=100,
    )
    turn_rate_dps: float = parameter(
        0.0, "For trials: turns the heading anticlockwise.", minimum=-360, maximum=360
    )


@dataclass(frozen=True)
class LinkParameters:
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
        None,
        "The link budget needs this. When it is set, results are also in Mbit/s.",
        minimum=1e-3,
        maximum=1e5,
    )
    noise_figure_db: float = parameter(
        5.0, "The base station's noise figure, for the link budget.", minimum=0, maximum=100
    )
    receiver: str = parameter(
        "lmmse",
        "The linear receiver behind every reported SINR. The planner always optimises for LMMSE.",
        choices=tuple(LINEAR_RECEIVERS),
    )
    drone_antenna: str = parameter(
        "isotropic",
        "Each drone's antenna; dipole is a vertical half-wave dipole.",
        choices=tuple(DRONE_ANTENNAS),
    )
    efficiency: float = parameter(
        0.4, "Throughput is this share of Shannon's rate.", positive=True, maximum=1
    )
    sinr_range_db: tuple[float, ...] = parameter(
        (-10.0, 22.0),
        "There is no throughput under the first SINR, and no more above the second.",
        length=2,
        **DECIBELS,
    )

    def __post_init__(self) -> None:
        lowest, highest = self.sinr_range_db
        if lowest >= highest:
            raise InputError(
                f"link.sinr_range_db is [{lowest:g}, {highest:g}], but must rise, as in [-10, 22]"
            )
        if self.tx_power_dbm is not None and self.bandwidth_mhz is None:
            raise InputError("link.tx_power_dbm needs link.bandwidth_mhz, which sets the noise")


@dataclass(frozen=True)
class EmulatorParameters:
    """The channel that `channel_emulator` measures. The planner assumes steady plane waves."""

    rate_hz: float = parameter(20.0, "How often the links are measured.", minimum=0.1, maximum=1000)
    wavefront: str = parameter(
        "plane",
        "With spherical, the channel uses each drone's exact distance to each antenna.",
        choices=("plane", "spherical"),
    )
    rician_k_db: float = parameter(
        inf,
        "Rician fading: the direct power over the scattered power. With .inf there is no fading.",
        unlimited=inf,
        **DECIBELS,
    )
    coherence_time_s: float = parameter(
        0.1, "The scattered part's correlation falls to 1/e in this time.", positive=True
    )
    seed: int = parameter(0, "Seeds the fading.", **SEED)
