"""From a scenario to the files that Gazebo and its bridge need."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np

from swarm_formation.arrays import FloatArray
from swarm_formation.files.errors import InputError
from swarm_formation.files.names import check_ros_names
from swarm_formation.files.output import write_together
from swarm_formation.formation.outline import zones_by_kind
from swarm_formation.geometry.shapes import mast
from swarm_formation.geometry.zones import Zones
from swarm_formation.scenario.build.radio import antenna_array
from swarm_formation.scenario.build.site import site_zones
from swarm_formation.scenario.scenario import Scenario
from swarm_formation.scenario.start import start_positions
from swarm_formation.vehicles.gazebo.bridge import bridge_yaml
from swarm_formation.vehicles.gazebo.quadrotor import QUADROTOR
from swarm_formation.vehicles.gazebo.releases import Release
from swarm_formation.vehicles.gazebo.world import MAST_RADIUS_M, world_sdf
from swarm_formation.vehicles.placement import pairs_within


def write_world(scenario: Scenario, release: Release, folder: Path) -> tuple[Path, Path]:
    """Write `world.sdf` and `bridge.yaml`, and return their paths.

    Raises:
        InputError: A drone cannot have its name, or be at its start, in Gazebo.
    """
    ids, starts = scenario.ids, start_positions(scenario)
    check_ros_names(ids)
    if "world" in ids:
        raise InputError("the id 'world' is reserved by SDF; give that drone another")
    zones = zones_by_kind(site_zones(scenario))
    _check_starts(scenario, starts, Zones(zones["buildings"]))
    world, bridge = folder / "world.sdf", folder / "bridge.yaml"
    sdf = world_sdf(antenna_array(scenario), zones, ids, starts, release)
    write_together({world: sdf, bridge: bridge_yaml(ids, release)})
    return world, bridge


def flight_warnings(scenario: Scenario) -> Iterator[str]:
    """Why this scenario's flight may break its limits in Gazebo."""
    if scenario.limits.margin_m == 0.0:
        yield "limits.margin_m is 0, which leaves no room for tracking error; try 1"
    for key, asked, rated in [
        ("max_speed_mps", scenario.flight.max_speed_mps, QUADROTOR.rated_speed),
        ("max_accel_mps2", scenario.flight.max_accel_mps2, QUADROTOR.rated_accel),
    ]:
        if asked > rated:
            yield f"flight.{key} is {asked:g}, but the quadrotor tracks well only up to {rated:g}"
    station = scenario.base_station
    if station.turn_rate_dps or any(station.velocity_mps):
        yield "base_station is set to move, but Gazebo's mast stays where it begins"
    if any(scenario.fleet.origins_m):
        yield "fleet.origins_m is set, but Gazebo's odometry is already in the world frame"


def _check_starts(scenario: Scenario, starts: FloatArray, buildings: Zones) -> None:
    span = QUADROTOR.span
    solid_mast = mast(antenna_array(scenario).position, MAST_RADIUS_M)
    from_walls = buildings.nearest(starts, span)[0] + scenario.limits.building_clearance_m
    touching = np.isin(np.arange(len(starts)), pairs_within(starts, span))
    for problem, drones in {
        "below the ground; give it z = 0 or more": starts[:, 2] < 0.0,
        f"inside another drone; keep them {span:.2f} m apart": touching,
        "inside the mast; move it away": solid_mast.distance(starts)[0] < span / 2.0,
        "inside a building; move it out": from_walls < 0.0,
    }.items():
        if drones.any():
            raise InputError(f"{scenario.ids[np.argmax(drones)]} would start {problem}")
