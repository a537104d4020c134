"""Plan a formation and, from a start, the flight to it."""

import json
import math
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from swarm_formation.cli.common import (
    add_scenario_arguments,
    check_own_file,
    scenario_from,
    show_evaluation,
)
from swarm_formation.files.errors import InputError
from swarm_formation.files.output import Content, check_writable, write_together

if TYPE_CHECKING:
    from swarm_formation.api.results import PlanResult
    from swarm_formation.scenario.scenario import Scenario

TRACK_STEP_S = 0.05
MAX_TRACK_ROWS = 30_000_000
OUT_FILES = ("formation.csv", "summary.json", "formation.png", "channel.npz")


def configure(parser: ArgumentParser) -> None:
    add_scenario_arguments(parser, start=True, work=True)
    parser.add_argument(
        "--track",
        type=Path,
        metavar="CSV",
        help=f"write the flight every {TRACK_STEP_S} s; without a start, it is from a grid of pads",
    )
    parser.add_argument("--out", type=Path, metavar="DIR", help=f"for {', '.join(OUT_FILES)}")


def run(arguments: Namespace) -> None:
    from swarm_formation.api.formations import plan
    from swarm_formation.radio.links import LOWEST_SINR_DB

    scenario = scenario_from(arguments)
    outputs = _checked_outputs(arguments, scenario)
    result = plan(scenario, fly=arguments.track is not None)
    contents = _out_files(scenario, result) if arguments.out else []
    contents += [_track(result)] if arguments.track else []
    write_together(dict(zip(outputs, contents, strict=True)))

    planner = scenario.planner
    rows = {"solved in": f"{result.solve_time_s:.2f} s ({planner.method}, {planner.objective})"}
    if result.flight_time_s is not None:
        dip = f"worst SINR on the way {result.flight_worst_sinr_db:.1f} dB"
        if result.flight_worst_sinr_db == LOWEST_SINR_DB:
            dip = "a drone has no link on part of the way"
        rows["flight"] = f"{result.flight_time_s:.1f} s, {dip}"
    if outputs:
        rows["written"] = "\n".join(map(str, outputs))
    show_evaluation(arguments, result, rows)


def _checked_outputs(arguments: Namespace, scenario: "Scenario") -> list[Path]:
    outputs = [arguments.out / name for name in OUT_FILES] if arguments.out else []
    if arguments.track:
        given = [arguments.scenario, arguments.start, arguments.work, *scenario.files()]
        check_own_file("--track", arguments.track, [*given, arguments.out, *outputs])
        outputs.append(arguments.track)
    for path in outputs:
        check_writable(path)
    return outputs


def _track(result: "PlanResult") -> Content:
    from swarm_formation.files.positions import track_lines

    steps = math.ceil((result.flight_time_s or 0.0) / TRACK_STEP_S) + 1
    if steps * len(result.ids) > MAX_TRACK_ROWS:
        raise InputError(
            f"the flight takes {result.flight_time_s:.0f} s, so its track would have over "
            f"{MAX_TRACK_ROWS:,} rows; raise flight.max_speed_mps and flight.max_climb_mps"
        )
    times = [step * TRACK_STEP_S for step in range(steps)]
    return track_lines(result.ids, times, map(result.positions_at, times))


def _out_files(scenario: "Scenario", result: "PlanResult") -> list[Content]:
    """The contents of `OUT_FILES`."""
    from swarm_formation.files.channel import channel_file
    from swarm_formation.files.positions import positions_text
    from swarm_formation.report.formation import formation_figure
    from swarm_formation.report.render import png
    from swarm_formation.scenario.build.problem import formation_problem
    from swarm_formation.scenario.build.radio import antenna_array

    array = antenna_array(scenario)
    flown = result.flight_time_s is not None
    limits = formation_problem(scenario, array, result.ids, flown).limits
    return [
        positions_text(result.ids, result.positions_m),
        json.dumps(result.to_dict(), allow_nan=False) + "\n",
        png(formation_figure(array, limits, result.positions_m, result.sinr_db)),
        channel_file(array, result.ids, result.positions_m, result.channel),
    ]
