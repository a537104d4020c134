"""From a scenario's parameters to what the running planner is told."""

from dataclasses import replace
from functools import partial

import numpy as np

from swarm_formation.arrays import FloatArray
from swarm_formation.geometry.shapes import mast
from swarm_formation.geometry.zones import Zones
from swarm_formation.radio.array import AntennaArray
from swarm_formation.scenario.build.limits import flight_rules
from swarm_formation.scenario.build.problem import formation_problem
from swarm_formation.scenario.build.radio import site_propagation
from swarm_formation.scenario.build.site import site_zones
from swarm_formation.scenario.scenario import Scenario
from swarm_formation.supervision.mission import Mission, SearchSettings


def mission(scenario: Scenario, array: AntennaArray) -> Mission:
    planner, rules = scenario.planner, flight_rules(scenario, array)
    own_mast = mast(array.position, scenario.limits.mast_clearance_m)
    return Mission(
        problem=partial(formation_problem, scenario, array, flown=True),
        search=SearchSettings(
            planner.method,
            planner.seed,
            planner.time_budget_s,
            planner.min_gain,
            scenario.link.receiver,
        ),
        rules=replace(rules, zones=Zones(zone for zone in rules.zones if zone != own_mast)),
        mast_clearance=scenario.limits.mast_clearance_m,
        stray_distance=planner.stray_m,
        lead=planner.lead_s,
        refusal=site_propagation(scenario).misfit(array) or "",
    )


def check_site(scenario: Scenario) -> None:
    """Read the site's files, so that a bad one raises its `InputError` before anything flies."""
    site_zones(scenario)
    site_propagation(scenario)


def surveyed_pads(scenario: Scenario) -> dict[str, FloatArray]:
    """The starts that the scenario gives, by drone."""
    return dict(zip(scenario.ids, np.reshape(scenario.swarm.start_m, (-1, 3)), strict=False))
