"""Warnings about results that are within the limits, but probably not what the user wants."""

import math
from collections.abc import Sequence

import numpy as np

from swarm_formation.arrays import FloatArray
from swarm_formation.files.coordinates import are_bunched_like_degrees
from swarm_formation.formation.paper_scope import ASSUMES_FREE_SPACE
from swarm_formation.radio.array import AntennaArray
from swarm_formation.radio.propagation import FreeSpace
from swarm_formation.scenario.build.radio import propagation, propagation_warnings, site_propagation
from swarm_formation.scenario.build.site import site_warnings
from swarm_formation.scenario.scenario import Scenario

_SINR_TOLERANCE_DB = 0.05  # a formation may sit right on the floor, and messages round to this


def scenario_warnings(
    scenario: Scenario, array: AntennaArray, ids: Sequence[str], positions: FloatArray
) -> list[str]:
    """What to tell the user with any result: doubts about the input, the site and the model."""
    near_field = near_field_warning(array, scenario.limits.min_range_m)
    strangers = [name for name in scenario.work_areas if name not in ids]
    return [
        *input_warnings(scenario),
        *(f"work_areas.{name} is not used: no drone has that name" for name in strangers[:1]),
        *propagation_warnings(propagation(scenario, array), array, positions, ids),
        *([near_field] if near_field else []),
    ]


def input_warnings(scenario: Scenario) -> list[str]:
    """What had to be assumed in reading the scenario and its files."""
    return [*scenario.doubts.values(), *site_warnings(scenario)]


def degrees_warning(positions: FloatArray) -> str | None:
    """The warning for positions whose x and y may be degrees, where no origin tells for sure."""
    if not (len(positions) and are_bunched_like_degrees(positions)):
        return None
    return (
        "all the drones are within 10 cm of one vertical line; if x and y are degrees, call the "
        "columns latitude, longitude and height, and set the site's origin"
    )


def planning_warnings(scenario: Scenario, sinr_db: FloatArray, flown: bool) -> list[str]:
    """What to tell the user about a planned formation."""
    warnings = []
    if flown and scenario.limits.min_altitude_m < 0.0:
        warnings.append(
            f"limits.min_altitude_m ({scenario.limits.min_altitude_m:g}) is raised to 0, since a "
            "formation that is flown must be above the ground"
        )
    if scenario.planner.robust and scenario.planner.position_error_m == 0.0:
        warnings.append("planner.robust does nothing until planner.position_error_m is set")
    if scenario.planner.method == "paper" and not isinstance(site_propagation(scenario), FreeSpace):
        warnings.append(ASSUMES_FREE_SPACE)
    if in_degrees := degrees_warning(np.reshape(scenario.swarm.start_m, (-1, 3))):
        warnings.append(f"at the start, {in_degrees}")
    if starved := starved_warning(scenario, scenario.ids, sinr_db):
        warnings.append(starved)
    return warnings


def dip_warning(
    scenario: Scenario, sinr_db: float, time: float, drone: int, ids: Sequence[str]
) -> str | None:
    """The warning for a flight whose worst link is under the formation's floor on SINR."""
    floor = scenario.limits.min_sinr_db
    if sinr_db >= floor - _SINR_TOLERANCE_DB:
        return None
    when = f"{time:.1f} s into the flight" if time > 0.0 else "at the start of the flight"
    return (
        f"{ids[drone]} has {sinr_db:.1f} dB SINR {when}, which is under "
        f"limits.min_sinr_db ({floor:g}); that floor holds only in the formation"
    )


def starved_warning(scenario: Scenario, ids: Sequence[str], sinr_db: FloatArray) -> str | None:
    """The warning for a formation that has no floor on SINR and leaves a drone under 0 dB."""
    starved = int(np.count_nonzero(sinr_db < 0.0))
    if not starved or math.isfinite(scenario.limits.min_sinr_db):
        return None
    worst = int(np.argmin(sinr_db))
    return (
        f"{starved} of {len(ids)} drones {'is' if starved == 1 else 'are'} under 0 dB SINR "
        f"({ids[worst]} has {sinr_db[worst]:.1f} dB); {_remedy(scenario)}"
    )


def near_field_warning(array: AntennaArray, min_range: float) -> str | None:
    """The warning for drones that may be too near the array for plane waves."""
    if min_range >= array.far_field_range:
        return None
    return (
        f"limits.min_range_m ({min_range:g}) is inside the array's near field, which reaches "
        f"{array.far_field_range:.1f} m, and the planner assumes plane waves; raise it, or see "
        "the effect in `sim` with emulator.wavefront=spherical"
    )


def _remedy(scenario: Scenario) -> str:
    if scenario.link.receiver != "lmmse":
        return "set link.receiver=lmmse, and if need be limits.min_sinr_db=0"
    if scenario.planner.objective == "max_min":
        return "use fewer drones, more antennas or more power"
    if scenario.planner.objective == "throughput":
        return "set limits.min_sinr_db=0 for a floor, or planner.objective=max_min"
    return "set limits.min_sinr_db=0 for a floor, or planner.objective=throughput or max_min"
