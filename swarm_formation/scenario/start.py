"""Which drones there are, and where they begin."""

from collections.abc import Iterable, Sequence

import numpy as np
from scipy.spatial import KDTree

from swarm_formation.arrays import FloatArray
from swarm_formation.files.coordinates import are_bunched_like_degrees
from swarm_formation.files.errors import DroneError, InputError
from swarm_formation.files.names import default_ids
from swarm_formation.formation.limits import TOLERANCE_M
from swarm_formation.scenario.pads import default_pads
from swarm_formation.scenario.scenario import Scenario, declaration

UNEVEN_GROUND_M = 1.0  # how far under z = 0 a surveyed pad may lie


def with_drones(scenario: Scenario, ids: Iterable[str]) -> Scenario:
    """The scenario with these drones in place of its own, and no start."""
    names = declaration("swarm.ids").convert("ids", ids)
    return scenario.updated(drone_values(names, scenario.swarm.ids, scenario.link.power_offsets_db))


def with_start(scenario: Scenario, ids: Sequence[str], positions: FloatArray) -> Scenario:
    """The scenario with these drones, starting here."""
    scenario = with_drones(scenario, ids).updated({"swarm.start_m": positions.ravel()})
    check_start(scenario)
    return scenario


def drone_values(
    ids: Sequence[str], named: Sequence[str], offsets: Sequence[float]
) -> dict[str, object]:
    """The parameters that replace the drones `named`, who have power `offsets`, with `ids`.

    An offset stays with its name. Drones that all have new names take the offsets in order.
    """
    offset_of = dict(zip(named or default_ids(len(offsets)), offsets, strict=False))
    strangers = [name for name in ids if name not in offset_of]
    if not strangers:
        offsets = [offset_of[name] for name in ids]
    elif offsets and (len(offsets) != len(ids) or (named and len(strangers) < len(ids))):
        raise InputError(
            f"link.power_offsets_db has {len(offsets)} values, but none for {strangers[0]!r}; "
            f"give one for each of these {len(ids)} drones, in the order of swarm.ids",
            key="link.power_offsets_db",
        )
    return {"swarm.ids": ids, "swarm.start_m": (), "link.power_offsets_db": offsets}


def check_start(scenario: Scenario) -> None:
    """Refuse a start with a drone at the array or underground, or with two at one point."""
    positions, ids = np.reshape(scenario.swarm.start_m, (-1, 3)), scenario.ids
    check_off_array(scenario, ids, positions)
    for drone in np.flatnonzero(positions[:, 2] < -UNEVEN_GROUND_M).tolist():
        raise DroneError(
            f"{ids[drone]} starts {-positions[drone, 2]:g} m under the ground; z points up from 0",
            drone,
        )
    if pairs := KDTree(positions).query_pairs(TOLERANCE_M):
        first, second = min(pairs)
        remedy = "give each its own place"
        if are_bunched_like_degrees(positions):
            remedy = "if x and y are degrees, call the columns latitude, longitude and height"
        raise DroneError(f"{ids[first]} and {ids[second]} start at one point; {remedy}", second)


def check_off_array(scenario: Scenario, ids: Sequence[str], positions: FloatArray) -> None:
    """Refuse a drone at the array's centre, where it has no direction."""
    ranges = np.linalg.norm(positions - scenario.base_station.position_m, axis=1)
    if np.any(ranges < TOLERANCE_M):
        drone = int(ranges.argmin())
        raise DroneError(f"{ids[drone]} is at the array; move it, or the array", drone)


def start_positions(scenario: Scenario) -> FloatArray:
    """The scenario's start, or else a grid of pads before the array, shape (K, 3)."""
    if scenario.swarm.start_m:
        return np.array(scenario.swarm.start_m).reshape(-1, 3)
    return default_pads(scenario)
