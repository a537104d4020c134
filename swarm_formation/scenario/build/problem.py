"""From a scenario to the problem that a formation method solves."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import cast

from swarm_formation.formation.problem import Problem
from swarm_formation.formation.work_areas import DroneAreas, WorkArea
from swarm_formation.geometry.shapes import Point
from swarm_formation.radio.array import AntennaArray
from swarm_formation.scenario.build.limits import formation_limits
from swarm_formation.scenario.build.radio import drone_powers, modem, propagation
from swarm_formation.scenario.scenario import Scenario


def work_areas(scenario: Scenario) -> dict[str, WorkArea]:
    """The scenario's work areas, by drone."""
    return {
        drone: WorkArea(f"work_areas.{drone}", cast(Point, area.center_m), area.radius_m or 0.0)
        for drone, area in scenario.work_areas.items()
    }


def formation_problem(
    scenario: Scenario,
    array: AntennaArray,
    ids: Sequence[str],
    flown: bool = False,
    areas: Mapping[str, WorkArea] | None = None,
) -> Problem:
    """The problem of placing these drones.

    Args:
        flown: The formation will be flown to, so it stays above the ground.
        areas: Work areas by drone, which replace the scenario's for the drones that they name.
    """
    planner, areas = scenario.planner, {**work_areas(scenario), **(areas or {})}
    return Problem(
        array,
        drone_powers(scenario, array, ids),
        replace(formation_limits(scenario, flown), work_areas=DroneAreas(map(areas.get, ids))),
        planner.objective,
        planner.position_error_m if planner.robust else 0.0,
        propagation(scenario, array),
        modem(scenario),
    )
