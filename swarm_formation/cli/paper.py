"""Draw the paper's seven result figures, which assume free space, with their data as CSV.

The fast method appears as further curves. --set changes the link, the limits on range and
separation, or the seed; the arrays, angles and swarm sizes are the paper's.
"""

from argparse import ArgumentParser, Namespace
from pathlib import Path

from swarm_formation.cli.common import add_common_arguments, settings_from, show, warn_once


def configure(parser: ArgumentParser) -> None:
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="output folder")
    parser.add_argument(
        "--quick", action="store_true", help="fewer swarm sizes and random swarms: under a minute"
    )
    add_common_arguments(parser)


def run(arguments: Namespace) -> None:
    from swarm_formation.api.formations import check_cvxpy
    from swarm_formation.scenario.scenario import checked_values

    check_cvxpy()
    from swarm_formation.study.paper import FULL, GAIN_COUNT, QUICK, reproduce

    settings, doubts = checked_values(settings_from(arguments))
    warn_once(arguments, doubts.values())
    result = reproduce(arguments.out, settings, QUICK if arguments.quick else FULL)
    table = {f"gain over random, TIN, K = {GAIN_COUNT}": "paper  fast"}
    for panel, gains in result["gains"].items():
        table[f"  {panel}"] = f"{gains['paper']:5.2f} {gains['fast']:5.2f}"
    table |= {"assumes": "free space", "figures and data": str(arguments.out)}
    show(arguments, result, table)
