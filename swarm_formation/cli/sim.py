"""Fly a scenario with the real nodes and the built-in vehicles, and write a report.

The nodes talk over DDS on this machine alone, until the swarm settles or --duration is over. DIR
gets track.csv, summary.json and report.html.
"""

import json
import math
import sys
from argparse import ArgumentParser, ArgumentTypeError, Namespace
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from swarm_formation.cli.common import add_scenario_arguments, scenario_from, show, warn, warn_once

if TYPE_CHECKING:
    from swarm_formation.report.recording import Measurement, Recording
    from swarm_formation.scenario.scenario import Scenario

_NEEDS_ROS = (
    "sim needs ROS 2 (rclpy) and this package's messages. pip provides both on Linux x86-64. "
    "Elsewhere, install ROS 2 Jazzy and build this package with colcon. "
    "plan and evaluate work without them."
)
_DURATION_S = (1.0, 86_400.0)  # time for the nodes to meet; a day, whose track fills gigabytes


def configure(parser: ArgumentParser) -> None:
    add_scenario_arguments(parser, start=True, work=True)
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="output folder")
    parser.add_argument(
        "--duration",
        type=_duration,
        metavar="SECONDS",
        help="run for this much simulated time, whether the swarm settles or not",
    )
    parser.add_argument("--bag", action="store_true", help="also write an MCAP bag to DIR/bag")


def run(arguments: Namespace) -> None:
    from swarm_formation.files.output import check_writable
    from swarm_formation.formation.limits import InfeasibleError

    scenario = scenario_from(arguments)
    _check_ending(scenario, arguments.duration)
    if not (find_spec("rclpy") and find_spec("swarm_formation.msg")):
        raise OSError(_NEEDS_ROS)
    from swarm_formation.nodes.sim.bag import BagRecorder, check_bag_writer

    if arguments.bag:
        check_bag_writer()
    check_writable(arguments.out / "report.html")
    with ExitStack() as stack:
        bags: list[BagRecorder] = []

        def start_bag(**options: Any) -> BagRecorder:
            bags.append(BagRecorder(arguments.out / "bag", **options))
            stack.callback(bags[-1].discard)
            return bags[-1]

        recording = _fly(scenario, arguments.duration, [start_bag] if arguments.bag else [])
        if recording.final is None or (recording.failure and not recording.predicted_sum_rate):
            raise InfeasibleError(recording.failure or "no drone was heard at the end")
        summary, table = _write_outputs(arguments, recording, recording.final)
        for bag in bags:
            bag.save()
            table["bag"] = str(arguments.out / "bag")
    if recording.failure:
        raise InfeasibleError(recording.failure)
    show(arguments, summary, table)


def _duration(text: str) -> float:
    shortest, longest = _DURATION_S
    try:
        seconds = float(text)
    except ValueError:
        seconds = math.nan
    if not shortest <= seconds <= longest:
        raise ArgumentTypeError(f"{text!r} is not a number of seconds, {shortest:g} to {longest:g}")
    return seconds


def _check_ending(scenario: "Scenario", duration: float | None) -> None:
    """Refuse a run that would never end, and warn of events that come after its end."""
    from swarm_formation.files.errors import InputError
    from swarm_formation.scenario.events import scripted_scenarios

    script = list(scripted_scenarios(scenario))
    station = (script[-1][2] if script else scenario).base_station
    if duration is None and (station.turn_rate_dps or any(station.velocity_mps)):
        key = "turn_rate_dps" if station.turn_rate_dps else "velocity_mps"
        raise InputError(
            f"base_station.{key} keeps the array moving, so the swarm never settles; "
            "give --duration SECONDS"
        )
    for name, event, _ in script:
        if duration is not None and event.at_s > duration:
            warn(f"events.{name} will not happen: it is due at {event.at_s:g} s, after --duration")


def _fly(
    scenario: "Scenario", duration: float | None, listeners: Sequence[Callable[..., Any]]
) -> "Recording":
    from tqdm import tqdm

    from swarm_formation.nodes.sim.loop import run_loop

    layout = "{percentage:3.0f}%|{bar:20}| {n:.0f}/{total:.0f} simulated s"
    with tqdm(total=1, bar_format=layout, disable=None, leave=False) as bar:
        shown = 0

        def progress(recording: "Recording", end: float) -> None:
            nonlocal shown
            now = recording.times[-1] if recording.times else 0.0
            bar.total = max(end, now + 1.0)
            bar.update(now - bar.n)
            for time, state, reason in recording.log[shown:]:
                if state != "waiting":
                    bar.write(f"{time:6.1f} s  {state}: {reason}", file=sys.stderr)
            shown = len(recording.log)

        return run_loop(scenario, progress, duration, listeners)


def _write_outputs(
    arguments: Namespace, recording: "Recording", final: "Measurement"
) -> tuple[dict[str, Any], dict[str, str]]:
    from swarm_formation.api.summary import centre_scores, json_object, link_scores, link_table
    from swarm_formation.files.output import write_together
    from swarm_formation.files.positions import track_lines
    from swarm_formation.report.baselines import baselines
    from swarm_formation.report.page import report_page
    from swarm_formation.scenario.advice import scenario_warnings, starved_warning

    scenario, out, others = recording.scenario, arguments.out, baselines(recording, final)
    summary = json_object(
        link_scores(scenario, final.ids, final.positions, final.links, final.upper_bound)
        | centre_scores(others.problem, final.positions, final.links, scenario.link.receiver)
    )
    table = link_table(summary)
    summary |= {"settled": recording.in_formation, "duration_s": round(recording.times[-1], 3)}
    if others.random_sum_rate:
        summary["gain_over_random"] = gain = final.links.sum_rate / others.random_sum_rate
        table["gain"] = f"{gain:.2f} times the sum rate of random placement"
    if len(scenario.ids) > 1:
        summary["closest_approach_m"] = closest = float(recording.closest_approach.min())
        table["closest approach"] = (
            f"{closest:.2f} m, from {recording.closest_approach[0]:.2f} m at the start"
        )
    if recording.log and not recording.in_formation:
        table["ended"] = "{1}: {2}".format(*recording.log[-1])
    table["report"] = str(out / "report.html")

    write_together(
        {
            out / "track.csv": track_lines(scenario.ids, recording.times, recording.track),
            out / "summary.json": json.dumps(summary, indent=2) + "\n",
            out / "report.html": report_page(arguments.scenario.stem, recording, final, others),
        }
    )
    warn_once(
        arguments, scenario_warnings(scenario, recording.array, scenario.ids, final.positions)
    )
    if recording.in_formation and (
        text := starved_warning(scenario, final.ids, final.links.sinr_db)
    ):
        warn(text)
    return summary, table
