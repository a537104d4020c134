"""From a scenario to the limits on a formation and the rules of a flight."""

import math

from swarm_formation.flight.rules import FlightRules
from swarm_formation.formation.limits import Limits
from swarm_formation.geometry.shapes import mast
from swarm_formation.geometry.zones import Zones
from swarm_formation.radio.array import AntennaArray
from swarm_formation.scenario.build.site import site_zones
from swarm_formation.scenario.scenario import Scenario

_UNLIMITED_MOTION = 1000.0  # m/s or m/s²: trajectories need a number


def formation_limits(scenario: Scenario, flown: bool = False) -> Limits:
    """The limits on a formation. One that will be `flown` also stays above the ground."""
    limits = scenario.limits
    return Limits(
        min_range=limits.min_range_m,
        max_range=limits.max_range_m,
        max_elevation=math.radians(min(limits.max_elevation_deg, 90.0)),
        max_azimuth=math.radians(min(limits.max_azimuth_deg, 180.0)),
        min_separation=limits.min_separation_m,
        max_separation=limits.max_separation_m,
        min_altitude=max(limits.min_altitude_m, 0.0) if flown else limits.min_altitude_m,
        max_altitude=limits.max_altitude_m,
        mast_clearance=limits.mast_clearance_m,
        min_sinr=10.0 ** (limits.min_sinr_db / 10.0),
        margin=limits.margin_m,
        zones=site_zones(scenario),
        min_vertical_separation=limits.min_vertical_separation_m,
    )


def flight_rules(scenario: Scenario, array: AntennaArray) -> FlightRules:
    limits, flight = scenario.limits, scenario.flight
    return FlightRules(
        min_separation=limits.min_separation_m,
        max_speed=min(flight.max_speed_mps, _UNLIMITED_MOTION),
        max_climb=min(flight.max_climb_mps, _UNLIMITED_MOTION),
        max_accel=min(flight.max_accel_mps2, _UNLIMITED_MOTION),
        margin=limits.margin_m,
        floor=max(limits.min_altitude_m, 0.0),
        ceiling=limits.max_altitude_m,
        zones=Zones((mast(array.position, limits.mast_clearance_m), *site_zones(scenario))),
        min_vertical_separation=limits.min_vertical_separation_m,
    )
