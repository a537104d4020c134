"""From a scenario to the shapes that drones keep out of."""

from typing import cast

from swarm_formation.geometry.shapes import Box, Cylinder, Point, Zone
from swarm_formation.geometry.zones import Zones
from swarm_formation.scenario.parameters.declare import MAX_DISTANCE_M
from swarm_formation.scenario.scenario import Scenario


def site_zones(scenario: Scenario) -> Zones:
    """All that drones keep out of, apart from the mast."""
    return Zones(no_fly_zones(scenario))


def no_fly_zones(scenario: Scenario) -> tuple[Zone, ...]:
    """The scenario's zones, all finite. One that stands on the ground goes on below it."""

    def bottom(altitude: float) -> float:
        return altitude if altitude > 0.0 else -MAX_DISTANCE_M

    zones: list[Zone] = []
    for name, zone in scenario.no_fly_zones.items():
        key = f"no_fly_zones.{name}"
        if zone.radius_m is None:
            low = (zone.min_m[0], zone.min_m[1], bottom(zone.min_m[2]))
            high = tuple(min(value, MAX_DISTANCE_M) for value in zone.max_m)
            zones.append(Box(key, low, cast(Point, high)))
        else:
            centre, top = (zone.center_m[0], zone.center_m[1]), min(zone.top_m, MAX_DISTANCE_M)
            zones.append(Cylinder(key, centre, zone.radius_m, bottom(zone.bottom_m), top))
    return tuple(zones)
