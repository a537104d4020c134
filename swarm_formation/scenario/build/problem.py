"""From a scenario to the problem that a formation method solves."""

from collections.abc import Sequence

from swarm_formation.formation.problem import Problem
from swarm_formation.radio.array import AntennaArray
from swarm_formation.scenario.build.limits import formation_limits
from swarm_formation.scenario.build.radio import drone_powers
from swarm_formation.scenario.scenario import Scenario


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
