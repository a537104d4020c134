"""Plan a formation and, from a start, the flight to it."""

import json
import math
import os
from argparse import ArgumentParser, Namespace
from pathlib import Path
from typing import TYPE_CHECKING

from swarm_formation.cli.common import add_scenario_arguments, scenario_from, show_evaluation
from swarm_formation.files.errors import InputError
from swarm_formation.files.output import check_writable, write_atomically

if TYPE_CHECKING:
    from swarm_formation.api.formations import PlanResult
    from swarm_formation.scenario.scenario import Scenario

TRACK_STEP_S = 0.05
MAX_TRACK_ROWS = 30_000_000
OUT_FILES = ("formation.csv", "summary.json", "formation.png")


def configure(parser: ArgumentParser) -> None:
    add_scenario_arguments(parser, start=True)
    parser.add_argument(
        "--track",
        type=Path,
        metavar="CSV",
        help=f"write the flight every {TRACK_STEP_S} s; without a start, it is from a grid of pads",
    )
    parser.add_argument("--out", type=Path, metavar="DIR", help=f"for {', '.join(OUT_FILES)}")


def run(arguments: Namespace) -> None:
    from swarm_formation.api.formations import plan

    scenario = scenario_from(arguments)
    outputs = _checked_outputs(arguments)
    result = plan(scenario, fly=arguments.track is not None)
    if arguments.track:
        _write_track(arguments.track, result)
    if arguments.out:
        _write_folder(arguments.out, scenario, result)

    planner = scenario.planner
    rows = {"solved in": f"{result.solve_time_s:.2f} s ({planner.method}, {planner.objective})"}
    if result.flight_time_s is not None:
        rows["flight"] = f"{result.flight_time_s:.1f} s"
    if outputs:
        rows["written"] = "\n".join(map(str, outputs))
    show_evaluation(arguments, result, rows)


def _checked_outputs(arguments: Namespace) -> list[Path]:
    outputs = [arguments.out / name for name in OUT_FILES] if arguments.out else []
    if arguments.track:
        for other in filter(None, [arguments.scenario, arguments.start, arguments.out, *outputs]):
            if os.path.realpath(other) == os.path.realpath(arguments.track):
                raise InputError(f"--track would replace {other}; give it a file of its own")
        outputs.append(arguments.track)
    for path in outputs:
        check_writable(path)
    return outputs


def _write_track(path: Path, result: "PlanResult") -> None:
    from swarm_formation.files.positions import write_track

    steps = math.ceil((result.flight_time_s or 0.0) / TRACK_STEP_S) + 1
    if steps * len(result.ids) > MAX_TRACK_ROWS:
        raise InputError(
            f"the flight takes {result.flight_time_s:.0f} s, so its track would have over "
            f"{MAX_TRACK_ROWS:,} rows; raise flight.max_speed_mps and flight.max_climb_mps"
        )
    times = [step * TRACK_STEP_S for step in range(steps)]
    write_track(path, result.ids, times, map(result.positions_at, times))


def _write_folder(folder: Path, scenario: "Scenario", result: "PlanResult") -> None:
    from swarm_formation.files.positions import write_positions
    from swarm_formation.report.formation import formation_figure
    from swarm_formation.report.render import png
    from swarm_formation.scenario.build.limits import formation_limits
    from swarm_formation.scenario.build.radio import antenna_array

    positions, summary, picture = (folder / name for name in OUT_FILES)
    write_positions(positions, result.ids, result.positions_m)
    write_atomically(summary, json.dumps(result.to_dict(), allow_nan=False) + "\n")
    array = antenna_array(scenario)
    limits = formation_limits(scenario, flown=result.flight_time_s is not None)
    figure = formation_figure(array, limits, result.positions_m, result.sinr_db)
    write_atomically(picture, png(figure))
