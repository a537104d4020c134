"""What a flight must respect at every instant."""

from dataclasses import dataclass, field

from swarm_formation.geometry.separation import Separation
from swarm_formation.geometry.zones import Zones

# Smoothing stops short of its aim by a few percent of the distances that it works on.
_CUSHION_SHARE = 0.05
_LEAST_CUSHION_M = 0.1


@dataclass(frozen=True)
class FlightRules:
    """The guarantee's limits, in metres and seconds. The ground is at z = 0.

    Attributes:
        min_separation: Between two drones at the same height.
        max_speed: On the length of the velocity.
        max_climb: On vertical speed, up or down.
        max_accel: On the length of the acceleration.
        margin: Clearance that plans keep beyond the separation, the zones and the ceiling.
        floor: The altitude from which drones should cruise; only take-off and landing go lower.
        zones: The mast, the no-fly zones, the buildings and the fences, with their clearances.
        min_vertical_separation: Between two drones one above the other, if it differs.
    """

    min_separation: float
    max_speed: float
    max_climb: float
    max_accel: float
    margin: float = 0.0
    floor: float = 0.0
    ceiling: float = float("inf")
    zones: Zones = field(default_factory=Zones)
    min_vertical_separation: float | None = None

    def __post_init__(self) -> None:
        object.__setattr__(self, "zones", Zones(self.zones))

    @property
    def separation(self) -> Separation:
        return Separation(self.min_separation, self.min_vertical_separation)

    @property
    def spacing(self) -> float:
        """The separation with the margin: how far apart plans keep `separation.scaled` points."""
        return self.separation.radius + self.margin

    @property
    def cushion(self) -> float:
        """Metres that planning aims for beyond the margin, so that it may fall a little short."""
        return _CUSHION_SHARE * self.spacing + _LEAST_CUSHION_M
