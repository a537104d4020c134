"""The arguments and output that the commands share."""

import json
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:  # `--help` should not wait for SciPy
    from swarm_formation.api.formations import Evaluation
    from swarm_formation.scenario.loading import ScenarioValues
    from swarm_formation.scenario.scenario import Scenario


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


def settings_from(arguments: Namespace) -> dict[str, Any]:
    """The values of `--set`. The last one for a key wins."""
    from swarm_formation.scenario.scenario import parse_setting

    return dict(map(parse_setting, arguments.set))


def values_from(arguments: Namespace) -> "ScenarioValues":
    """The scenario file's values with those of `--set`, for a command that adds more."""
    from swarm_formation.scenario.loading import read_values

    given = read_values(arguments.scenario)
    if not given.values:
        warn(f"{arguments.scenario} sets no parameter, so each has its default")
    return given.updated(settings_from(arguments))


def scenario_from(arguments: Namespace) -> "Scenario":
    """The scenario that `add_scenario_arguments` describes."""
    return values_from(arguments).finished(getattr(arguments, "start", None))


def show(arguments: Namespace, result: Mapping[str, Any], table: Mapping[str, str]) -> None:
    """Print `result` as JSON if that was asked for, and otherwise the short `table`."""
    if arguments.json:
        print(json.dumps(result, allow_nan=False))
        return
    width = max(map(len, table))
    for label, text in table.items():
        print(f"{label:<{width}}  " + text.replace("\n", "\n" + " " * (width + 2)))


def show_evaluation(arguments: Namespace, result: "Evaluation", rows: Mapping[str, str]) -> None:
    """Print a result's warnings, then the result, with further `rows` in its table."""
    from swarm_formation.api.summary import link_table

    for warning in result.warnings:
        warn(warning)
    table = link_table(vars(result))
    if result.mean_rate_bps_hz is not None:
        table["with position error"] = (
            f"mean {result.mean_rate_bps_hz:.2f} bit/s/Hz, "
            f"5th percentile {result.p5_rate_bps_hz:.2f}"
        )
    show(arguments, result.to_dict(), {**table, **rows})


def warn(message: str) -> None:
    print(f"warning: {message}", file=sys.stderr)
