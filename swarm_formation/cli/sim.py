"""Fly a scenario with the real nodes and the built-in vehicles, and write a report.

The nodes talk over DDS on this machine alone, until the swarm settles. DIR gets track.csv,
summary.json and report.html.
"""

import json
import sys
from argparse import ArgumentParser, Namespace
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

from swarm_formation.cli.common import add_scenario_arguments, scenario_from, show, warn

if TYPE_CHECKING:
    from swarm_formation.report.recording import Measurement, Recording
    from swarm_formation.scenario.scenario import Scenario
    from swarm_formation.supervision.supervisor import Status

_NEEDS_ROS = (
    "sim needs ROS 2 (rclpy) and this package's messages. pip provides both on Linux x86-64. "
    "Elsewhere, install ROS 2 Jazzy and build this package with colcon. "
    "plan and evaluate work without them."
)


def configure(parser: ArgumentParser) -> None:
    add_scenario_arguments(parser, start=True)
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="output folder")


def run(arguments: Namespace) -> None:
    from swarm_formation.files.output import check_writable
    from swarm_formation.formation.limits import InfeasibleError

    scenario = scenario_from(arguments)
    if not (find_spec("rclpy") and find_spec("swarm_formation.msg")):
        raise OSError(_NEEDS_ROS)
    check_writable(arguments.out / "report.html")
    recording = _fly(scenario)
    if recording.final is not None and (recording.predicted_sum_rate or not recording.failure):
        summary, table = _write_outputs(arguments, recording, recording.final)
        if not recording.failure:
            return show(arguments, summary, table)
    raise InfeasibleError(recording.failure or "no drone was heard at the end")


def _fly(scenario: "Scenario") -> "Recording":
    from tqdm import tqdm

    from swarm_formation.nodes.sim.loop import run_loop

    layout = "{percentage:3.0f}%|{bar:20}| {n:.0f}/{total:.0f} simulated s"
    with tqdm(total=1, bar_format=layout, disable=None, leave=False) as bar:
        said = ""

        def progress(now: float, end: float, status: "Status") -> None:
            nonlocal said
            bar.total = max(end, now + 1.0)
            bar.update(now - bar.n)
            if (text := f"{status.state}: {status.reason}") != said and status.state != "waiting":
                bar.write(f"{now:6.1f} s  {(said := text)}", file=sys.stderr)

        return run_loop(scenario, progress)


def _write_outputs(
    arguments: Namespace, recording: "Recording", final: "Measurement"
) -> tuple[dict[str, Any], dict[str, str]]:
    import numpy as np

    from swarm_formation.api.summary import link_summary, link_table
    from swarm_formation.files.output import write_atomically
    from swarm_formation.files.positions import write_track
    from swarm_formation.report.page import random_sum_rates, report_page
    from swarm_formation.scenario.advice import near_field_warning, starved_warning

    scenario, out = recording.scenario, arguments.out
    summary = link_summary(
        final.ids, final.positions, final.links, final.upper_bound, scenario.link.bandwidth_mhz
    )
    table = link_table(summary)
    summary |= {"settled": recording.in_formation, "duration_s": round(recording.times[-1], 3)}
    random_rates = random_sum_rates(recording, final)
    if random_rates.any():
        summary["gain_over_random"] = gain = final.links.sum_rate / float(random_rates.mean())
        table["gain"] = f"{gain:.2f} times the sum rate of random placement"
    if len(scenario.ids) > 1:
        summary["closest_approach_m"] = closest = float(recording.closest_approach.min())
        table["closest approach"] = (
            f"{closest:.2f} m, from {recording.closest_approach[0]:.2f} m at the start"
        )
    if not recording.in_formation:
        table["ended"] = "{1}: {2}".format(*recording.log[-1])
    table["report"] = str(out / "report.html")

    page = report_page(arguments.scenario.stem, recording, final, random_rates)
    write_track(out / "track.csv", scenario.ids, np.array(recording.times), recording.track)
    write_atomically(out / "summary.json", json.dumps(summary, indent=2) + "\n")
    write_atomically(out / "report.html", page)
    for warning in (
        near_field_warning(recording.array, scenario.limits.min_range_m),
        recording.in_formation and starved_warning(scenario, final.ids, final.links.sinr_db),
    ):
        if warning:
            warn(warning)
    return summary, table
