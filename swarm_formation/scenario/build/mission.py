"""From a scenario's parameters to what the running planner is told."""

from functools import partial

from swarm_formation.radio.array import AntennaArray
from swarm_formation.scenario.build.limits import flight_rules
from swarm_formation.scenario.build.problem import formation_problem
from swarm_formation.scenario.scenario import Scenario
from swarm_formation.supervision.mission import Mission, SearchSettings


def mission(scenario: Scenario, array: AntennaArray) -> Mission:
    planner = scenario.planner
    return Mission(
        problem=partial(formation_problem, scenario, array, flown=True),
        search=SearchSettings(
            planner.method,
            planner.seed,
            planner.time_budget_s,
            planner.min_gain,
            scenario.link.receiver,
        ),
        rules=flight_rules(scenario, array),
        stray_distance=planner.stray_m,
        lead=planner.lead_s,
    )
