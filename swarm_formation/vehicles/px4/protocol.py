"""What the offboard logic and a link say to each other. Vectors are north-east-down."""

from collections.abc import Iterator, Mapping
from enum import Enum
from math import nan
from typing import NamedTuple, Protocol

from swarm_formation.arrays import FloatArray

# Who we are to the autopilots: a companion computer, not a ground station.
SOURCE_SYSTEM, SOURCE_COMPONENT = 254, 191
AUTOPILOT_COMPONENT = 1


class Command(Enum):
    """A MAV_CMD number and its parameters, which are the same on both links."""

    OFFBOARD = 176, (1.0, 6.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    ARM = 400, (1.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)
    DISARM = 400, (0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0)  # never forced: PX4 refuses it in the air
    LAND = 21, (nan,) * 7  # where it is

    def __init__(self, number: int, parameters: tuple[float, ...]) -> None:
        self.number = number
        self.parameters = parameters


class Mode(Enum):
    OFFBOARD = "offboard"
    HOLD = "hold"
    LAND = "land"
    OTHER = "other"


class VehicleState(NamedTuple):
    """`checks_pass` says whether the vehicle could arm in its present mode."""

    armed: bool
    mode: Mode
    failsafe: bool
    checks_pass: bool


class Estimate(NamedTuple):
    """Motion relative to the vehicle's own origin.

    Attributes:
        stamp: Seconds on the autopilot's clock.
        resets: Changes whenever the estimator is reset.
    """

    stamp: float
    position: FloatArray
    velocity: FloatArray
    resets: int


class Reference(NamedTuple):
    """Where the vehicle's own origin is on Earth. Height is in metres above sea level."""

    latitude_deg: float
    longitude_deg: float
    height: float


class Ack(NamedTuple):
    """The MAV_RESULT of the command with this number."""

    number: int
    result: int


class Notice(NamedTuple):
    """A warning in the autopilot's own words."""

    text: str


Report = VehicleState | Estimate | Reference | Ack | Notice


class Connection(Protocol):
    """Carries messages to and from vehicles, which are numbered from 0."""

    def receive(self, time: float) -> Iterator[tuple[int, Report]]:
        """What each vehicle has reported since the last call. Never blocks."""

    def stream(self, vehicle: int, setpoint: FloatArray, offboard: bool) -> None:
        """Send position, velocity and acceleration, shape (3, 3), which keeps offboard available.

        Unless the vehicle is in `offboard`, the setpoint must not reach its controller.
        """

    def command(self, vehicle: int, command: Command) -> None:
        """Send a command once."""

    def problem(self, vehicle: int) -> str:
        """Why this vehicle cannot be flown over this link although it is heard, or nothing."""

    def parameters(self, vehicle: int) -> Mapping[str, float] | None:
        """Its failsafe parameters, or None while it is still being asked for them.

        A value that never came is NaN. A link that cannot read parameters gives none at all.
        """

    def advice(self, vehicle: int) -> str:
        """The likely cause of this vehicle's silence."""

    def close(self) -> None:
        """Free what the link holds."""


def swap_frame(vectors: FloatArray) -> FloatArray:
    """North-east-down as east-north-up, or the other way round, shape (..., 3)."""
    return vectors[..., [1, 0, 2]] * [1.0, 1.0, -1.0]
