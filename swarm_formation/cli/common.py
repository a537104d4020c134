"""The arguments and output that the commands share."""

import json
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from swarm_formation.scenario.files import load_scenario
from swarm_formation.scenario.positions import read_positions
from swarm_formation.scenario.scenario import Scenario, parse_setting
from swarm_formation.scenario.start import with_start


def add_common_arguments(parser: ArgumentParser) -> None:
    """`--set` and `--json`, which every command takes."""
    parser.add_argument(
        "--set",
        action="append",
        default=[],
        metavar="KEY=VALUE",
        help="change a parameter, as in limits.margin_m=1 (repeatable)",
    )
    parser.add_argument("--json", action="store_true", help="print one JSON object, not a table")


def add_scenario_arguments(parser: ArgumentParser, start: bool = False) -> None:
    """The scenario file, the common arguments and, if asked, `--start`."""
    parser.add_argument("scenario", type=Path, help="scenario file (YAML)")
    add_common_arguments(parser)
    if start:
        parser.add_argument("--start", type=Path, metavar="CSV", help="start positions: id,x,y,z")


def scenario_from(arguments: Namespace) -> Scenario:
    """The scenario that `add_scenario_arguments` describes."""
    scenario = load_scenario(arguments.scenario, dict(map(parse_setting, arguments.set)))
    if start := getattr(arguments, "start", None):
        return with_start(scenario, *read_positions(start, scenario.site))
    return scenario


def show(arguments: Namespace, result: Mapping[str, Any], table: Mapping[str, str]) -> None:
    """Print `result` as JSON if that was asked for, and otherwise the short `table`."""
    if arguments.json:
        print(json.dumps(result, allow_nan=False))
        return
    width = max(map(len, table))
    for label, text in table.items():
        print(f"{label:<{width}}  {text}")


def warn(message: str) -> None:
    print(f"warning: {message}", file=sys.stderr)
