"""What a flight must respect at every instant."""

from dataclasses import dataclass

from swarm_formation.geometry.shapes import Zone


@dataclass(frozen=True)
class FlightRules:
    """The guarantee's limits, in metres and seconds. The ground is at z = 0.

    Attributes:
        max_speed: On the length of the velocity.
        max_climb: On vertical speed, up or down.
        max_accel: On the length of the acceleration.
        margin: Clearance that plans keep beyond the separation, the zones and the ceiling.
        floor: The altitude from which drones should cruise; only take-off and landing go lower.
        zones: The mast, with its clearance, and the no-fly zones.
    """

    min_separation: float
    max_speed: float
    max_climb: float
    max_accel: float
    margin: float = 0.0
    floor: float = 0.0
    ceiling: float = float("inf")
    zones: tuple[Zone, ...] = ()
