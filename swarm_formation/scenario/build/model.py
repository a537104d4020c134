"""From a scenario's parameters to the small dataclasses that the maths takes."""

import math
from collections.abc import Sequence
from typing import cast

import numpy as np

from swarm_formation.arrays import FloatArray
from swarm_formation.flight.rules import FlightRules
from swarm_formation.formation.limits import Limits
from swarm_formation.formation.problem import Problem
from swarm_formation.geometry.shapes import Box, Cylinder, Point, Zone, mast
from swarm_formation.radio.array import AntennaArray, boresight_rotation
from swarm_formation.radio.links import budget_snr_db
from swarm_formation.scenario.parameters.declare import MAX_DISTANCE_M
from swarm_formation.scenario.scenario import Scenario

_UNLIMITED_MOTION = 1000.0  # m/s or m/s²: trajectories need a number


def antenna_array(scenario: Scenario) -> AntennaArray:
    station = scenario.base_station
    return AntennaArray(
        columns=station.columns,
        rows=station.rows,
        spacing=station.spacing_wavelengths,
        carrier_hz=station.carrier_ghz * 1e9,
        position=np.array(station.position_m),
        rotation=boresight_rotation(
            math.radians(station.heading_deg), math.radians(station.tilt_deg)
        ),
        element_pattern=station.element_pattern,
    )


def drone_powers(scenario: Scenario, array: AntennaArray, ids: Sequence[str]) -> FloatArray:
    """Each drone's linear SNR at 1 m. A drone that the scenario does not name has no offset."""
    link = scenario.link
    if link.tx_power_dbm is None or link.bandwidth_mhz is None:
        snr_db = link.reference_snr_db + 20.0 * math.log10(link.reference_range_m)
    else:
        snr_db = budget_snr_db(
            link.tx_power_dbm, link.bandwidth_mhz * 1e6, link.noise_figure_db, array.carrier_hz
        )
    offsets = dict(zip(scenario.ids, link.power_offsets_db, strict=False))
    return 10.0 ** ((snr_db + np.array([offsets.get(name, 0.0) for name in ids])) / 10.0)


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
        zones=no_fly_zones(scenario),
    )


def formation_problem(
    scenario: Scenario, array: AntennaArray, ids: Sequence[str], flown: bool = False
) -> Problem:
    planner = scenario.planner
    return Problem(
        array,
        drone_powers(scenario, array, ids),
        formation_limits(scenario, flown),
        planner.objective,
        planner.position_error_m if planner.robust else 0.0,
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
        zones=(mast(array.position, limits.mast_clearance_m), *no_fly_zones(scenario)),
    )
