"""Score any positions, and name the limits that they break.

The exit status is 0 whether or not they break any.
"""

from argparse import ArgumentParser, Namespace
from dataclasses import replace
from pathlib import Path

from swarm_formation.cli.common import add_scenario_arguments, show_evaluation, values_from


def configure(parser: ArgumentParser) -> None:
    add_scenario_arguments(parser)
    parser.add_argument("positions", type=Path, help="position file (CSV): id,x,y,z")


def run(arguments: Namespace) -> None:
    from swarm_formation.api.formations import evaluate
    from swarm_formation.files.positions import read_position_file
    from swarm_formation.scenario.heights import datum_doubt

    given = values_from(arguments)
    file = read_position_file(arguments.positions, given.site)
    scenario = given.with_drones(file.ids).scenario()
    if doubt := datum_doubt(file, scenario.site, scenario.limits.max_altitude_m):
        scenario = replace(scenario, doubts={**scenario.doubts, "site.height_m": doubt})
    with file.located():
        result = evaluate(scenario, file.positions)
    show_evaluation(arguments, result, {"violations": "\n".join(result.violations) or "none"})
