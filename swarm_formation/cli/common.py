"""The arguments and output that the commands share."""

import json
import os
import sys
from argparse import ArgumentParser, Namespace
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from swarm_formation.files.errors import InputError
from swarm_formation.files.output import naming

if TYPE_CHECKING:  # `--help` should not wait for SciPy
    from swarm_formation.api.results import Evaluation
    from swarm_formation.scenario.loading import ScenarioValues
    from swarm_formation.scenario.scenario import Scenario

STANDARD_OUTPUT = "standard output"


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


def add_scenario_arguments(parser: ArgumentParser, start: bool = False, work: bool = False) -> None:
    """The scenario file, the common arguments and, if asked, `--start` and `--work`."""
    parser.add_argument("scenario", type=Path, help="scenario file (YAML)")
    add_common_arguments(parser)
    if start:
        parser.add_argument("--start", type=Path, metavar="CSV", help="start positions: id,x,y,z")
    if work:
        parser.add_argument("--work", type=Path, metavar="CSV", help="work areas: id,x,y,z,radius")


def settings_from(arguments: Namespace) -> dict[str, Any]:
    """The values of `--set`, as they were typed. The last one for a key wins."""
    from swarm_formation.scenario.scenario import read_setting

    return dict(map(read_setting, arguments.set))


def values_from(arguments: Namespace) -> "ScenarioValues":
    """The scenario file's values with those of `--set`, for a command that adds more."""
    from swarm_formation.scenario.loading import read_values

    given = read_values(arguments.scenario)
    if not given.values:
        warn(f"{arguments.scenario} sets no parameter, so each has its default")
    return given.updated(settings_from(arguments))


def scenario_from(arguments: Namespace) -> "Scenario":
    """The scenario that `add_scenario_arguments` describes.

    Doubts about the input are printed now, since they may explain why the command then fails.
    """
    from swarm_formation.scenario.advice import input_warnings

    given, start = values_from(arguments), getattr(arguments, "start", None)
    takes_work = "work" in arguments
    scenario = given.ready_to_plan(start, arguments.work) if takes_work else given.finished(start)
    warn_once(arguments, input_warnings(scenario))
    return scenario


def check_own_file(option: str, path: Path, others: Iterable[str | Path | None]) -> None:
    """Refuse an output file that is one of the command's other files."""
    for other in filter(None, others):
        if os.path.realpath(other) == os.path.realpath(path):
            raise InputError(f"{option} would replace {other}; give it a file of its own")


def show(arguments: Namespace, result: Mapping[str, Any], table: Mapping[str, str]) -> None:
    """Print `result` as JSON if that was asked for, and otherwise the short `table`."""
    with naming(STANDARD_OUTPUT):
        print(json.dumps(result, allow_nan=False) if arguments.json else _lines(table), flush=True)


def _lines(table: Mapping[str, str]) -> str:
    width = max(map(len, table)) + 2
    return "\n".join(
        label.ljust(width) + text.replace("\n", "\n" + " " * width) for label, text in table.items()
    )


def show_evaluation(arguments: Namespace, result: "Evaluation", rows: Mapping[str, str]) -> None:
    """Print a result's warnings, then the result, with further `rows` in its table."""
    from swarm_formation.api.summary import link_table

    warn_once(arguments, result.warnings)
    table = link_table(vars(result))
    if result.mean_rate_bps_hz is not None:
        table["with position error" if result.p5_sinr_db is None else "with fading"] = (
            f"mean {result.mean_rate_bps_hz:.2f} bit/s/Hz, "
            f"5th percentile {result.p5_rate_bps_hz:.2f}"
        )
    if result.p5_sinr_db is not None:
        worst = int(result.p5_sinr_db.argmin())
        table["deepest fade"] = (
            f"{result.p5_sinr_db[worst]:.1f} dB SINR at the 5th percentile ({result.ids[worst]})"
        )
    show(arguments, result.to_dict(), {**table, **rows})


def warn_once(arguments: Namespace, warnings: Iterable[str]) -> None:
    """Print those warnings that this run of the command has not printed yet."""
    printed = vars(arguments).setdefault("warned", set())
    for warning in warnings:
        if warning not in printed:
            printed.add(warning)
            warn(warning)


def warn(message: str) -> None:
    print(f"warning: {message}", file=sys.stderr)
