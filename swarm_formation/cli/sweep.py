"""Plan over a grid of parameter values, into results.csv and plots.

Run the same command again to resume after an interruption.
"""

from argparse import ArgumentParser, Namespace
from collections import Counter
from functools import partial
from pathlib import Path

from swarm_formation.cli import FAILED
from swarm_formation.cli.common import add_scenario_arguments, show, values_from, warn, warn_once
from swarm_formation.files.errors import InputError


def configure(parser: ArgumentParser) -> None:
    add_scenario_arguments(parser, start=True, work=True)
    parser.add_argument(
        "--vary",
        action="append",
        required=True,
        metavar="KEY=A,B,C",
        help="a parameter's values, as in swarm.count=8,16, planner.seed=0..9 or "
        "base_station.position_m=[0,0,25],[0,0,40] (repeatable)",
    )
    parser.add_argument(
        "--out", type=Path, required=True, metavar="DIR", help="for results.csv and the plots"
    )
    where = parser.add_mutually_exclusive_group()
    where.add_argument("--workers", type=int, metavar="N", help="processes (default: one a core)")
    where.add_argument("--scheduler", metavar="ADDRESS", help="run on this Dask scheduler")


def run(arguments: Namespace) -> int:
    from swarm_formation.report.sweep import write_plots
    from swarm_formation.study.sweep import Sweep
    from swarm_formation.study.sweep_grid import grid_points, parse_axes
    from swarm_formation.study.sweep_workers import run_locally, run_on_dask

    if arguments.workers is not None and arguments.workers < 1:
        raise InputError(f"--workers is {arguments.workers}, but must be at least 1")
    axes = parse_axes(arguments.vary)
    points = grid_points(values_from(arguments), axes, arguments.start, arguments.work)
    warn_once(arguments, (doubt for point in points for doubt in point.doubts))
    sweep = Sweep(points, arguments.out)
    if arguments.scheduler:
        sweep.run(partial(run_on_dask, address=arguments.scheduler))
    else:
        sweep.run(partial(run_locally, workers=arguments.workers))

    rows = sweep.rows()
    plots = [str(path) for path in write_plots(arguments.out, axes, rows)]
    counts = Counter(row["status"] for row in rows)
    for status in counts.keys() - {"ok"}:
        first = next(row["message"] for row in rows if row["status"] == status)
        warn(f"{counts[status]} of {len(rows)} points {status}; the first: {first}")
    result = {
        "points": len(rows),
        **{status: counts[status] for status in ("ok", "infeasible", "invalid", "failed")},
        "reused": sweep.reused,
        "results": str(sweep.results),
        "plots": plots,
    }
    table = {
        "points": ", ".join(f"{count} {status}" for status, count in counts.most_common())
        + (f" ({sweep.reused} from an earlier run)" if sweep.reused else ""),
        "results": str(sweep.results),
        "plots": "\n".join(plots) or "none",
    }
    show(arguments, result, table)
    return FAILED if counts["failed"] or not counts["ok"] else 0
