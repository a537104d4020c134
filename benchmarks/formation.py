"""The fast method's quality and time: `python -m benchmarks.formation [PART ...] [--older PATH]`.

Times are CPU seconds on one thread. `--older` names another checkout, such as one made by
`git worktree add`, and the parts `crowded` and `scaling` then give ratios to it.
"""

import argparse
import time
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from benchmarks.checkout import THIS_CHECKOUT, Checkout
from benchmarks.formation_cases import (
    JOBS,
    SITES,
    job_problem,
    random_problem,
    reference_problem,
    site_problem,
)
from benchmarks.formation_speed import allocator, crowded, following, lbfgs, paper
from benchmarks.reference import REFERENCES
from swarm_formation.arrays import FloatArray
from swarm_formation.blas import single_threaded
from swarm_formation.formation.fast import solve_fast
from swarm_formation.formation.objective import objective_rate, predicted_links
from swarm_formation.formation.position_error import rate_under_error
from swarm_formation.formation.problem import OBJECTIVES, Problem
from swarm_formation.formation.solve import solve
from swarm_formation.radio.array import boresight_rotation
from swarm_formation.radio.links import upper_bound

SPREAD = 8  # random problems for each objective
LONGER = 4.0  # times the work, in the search that stands for the best possible


class Run(NamedTuple):
    positions: FloatArray
    rate: float
    seconds: float


def timed(problem: Problem, **options: Any) -> Run:
    started = time.process_time()
    positions = solve(problem, **options).positions
    seconds = time.process_time() - started
    return Run(positions, objective_rate(problem, positions), seconds)


def share_of_longer(problem: Problem, run: Run) -> float:
    """A run's rate over the better of its own and that of a longer search with another seed."""
    longer = objective_rate(problem, solve_fast(problem, seed=1, effort=LONGER).positions)
    return run.rate / max(run.rate, longer) if longer else 1.0


def reference(_: Path | None) -> None:
    """The reference scenarios: the value, its share of the best known, and the time."""
    for name, known in REFERENCES.items():
        row = f"{name:16}"
        for objective, best in (("sic", known.sic), ("tin", known.tin)):
            run = timed(reference_problem(name, objective))
            row += f"{objective:>6}{run.rate:9.2f}{run.rate / best:9.2%}{1e3 * run.seconds:5.0f} ms"
        print(row, flush=True)


def spread(_: Path | None) -> None:
    """Random arrays and limits, against a longer search."""
    for index, objective in enumerate(OBJECTIVES):
        problems = [random_problem(index * SPREAD + k, objective) for k in range(SPREAD)]
        runs = [timed(problem) for problem in problems]
        shares = list(map(share_of_longer, problems, runs))
        seconds = [run.seconds for run in runs]
        print(
            f"{objective:11}mean {np.mean(shares):.2%}, worst {min(shares):.2%}; "
            f"median {np.median(seconds):.2f} s, longest {max(seconds):.2f} s",
            flush=True,
        )


def sites(_: Path | None) -> None:
    """32 drones on each site: planned for it, and planned as if it were free space."""
    for name in SITES:
        problem = site_problem(name)
        run, blind = timed(problem), solve(replace(problem, propagation=problem.free_space))
        row = f"{name:10}"
        for positions in (run.positions, blind.positions):
            links = predicted_links(problem, positions)
            row += f"{links.sum_rate:8.1f}, worst{links.sinr_db.min():5.1f} dB"
        print(f"{row}{run.seconds:6.2f} s", flush=True)


def jobs(_: Path | None) -> None:
    """Each job: at the centres, as planned, and the plan's share of a longer search."""
    for name in JOBS:
        for objective in ("tin", "throughput"):
            problem = job_problem(name, objective)
            run, centres = timed(problem), problem.limits.work_areas.centres
            print(
                f"{name:9}{objective:11}{objective_rate(problem, centres):7.1f}{run.rate:7.1f}"
                f"{share_of_longer(problem, run):8.1%}{run.seconds:6.2f} s",
                flush=True,
            )


def scaling(older: Path | None) -> None:
    """Ever larger swarms and square arrays on the default mast: the share of the upper bound."""
    with Checkout(THIS_CHECKOUT) as ours, Checkout(older or THIS_CHECKOUT) as theirs:
        for count, side in ((128, 16), (400, 32), (1024, 64)):
            sizes = {"base_station.columns": side, "base_station.rows": side, "swarm.count": count}
            problem = reference_problem(
                "mast_32", swarm={"count": count}, base_station={"columns": side, "rows": side}
            )
            bound, run = upper_bound(problem.array, problem.powers, 50.0), ours.plan(sizes)
            row = f"{count:5} on {side} x {side}{run.value / bound:8.1%}{run.seconds:6.2f} s"
            if older:
                before = theirs.plan(sizes)
                row += f"{run.value / before.value:9.2%} of the older's value,"
                row += f"{before.seconds / run.seconds:5.1f} times faster"
            print(row, flush=True)


def warm(_: Path | None) -> None:
    """Replans after a turn of 5°, and with a drone fewer: time and rate over a cold solve's."""
    for name in ("ula90_24", "mast_32", "upa60_64", "upa16_160"):
        problem = reference_problem(name)
        before = solve(problem).positions
        turn = boresight_rotation(np.radians(5.0), 0.0) @ problem.array.rotation
        turned = replace(problem, array=replace(problem.array, rotation=turn))
        fewer = replace(problem, powers=problem.powers[1:])
        row = f"{name:12}"
        for changed, start in ((turned, before), (fewer, before[1:])):
            cold, replan = timed(changed), timed(changed, warm_start=start)
            row += f"{replan.seconds / cold.seconds:10.2f}{replan.rate / cold.rate:8.1%}"
        print(row, flush=True)


def robust(_: Path | None) -> None:
    """Mean and 5th-percentile sum rate on fresh errors: planned for none, and planned for them."""
    for name in ("ula90_16", "mast_32", "upa60_64"):
        problem = reference_problem(name)
        plain = timed(problem)
        for error in (1.5, 3.0):
            aware = timed(replace(problem, position_error=error))
            before, after = (
                rate_under_error(problem, r.positions, error, 1) for r in (plain, aware)
            )
            print(
                f"{name:10}{error:4} m  mean {before[0]:6.1f} -> {after[0]:6.1f}"
                f"  5% {before[1]:6.1f} -> {after[1]:6.1f}{aware.seconds:6.1f} s",
                flush=True,
            )


PARTS: list[Callable[[Path | None], None]] = [
    *(reference, crowded, spread, sites, jobs, scaling),
    *(warm, following, robust, paper, lbfgs, allocator),
]


def main() -> None:
    parts = {part.__name__: part for part in PARTS}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(parts)}")
    parser.add_argument("--older", type=Path, metavar="PATH", help="a checkout to compare with")
    arguments = parser.parse_args()
    if unknown := set(arguments.parts) - set(parts):
        parser.error(f"{unknown.pop()} is not a part; choose from {', '.join(parts)}")
    older = arguments.older and arguments.older.resolve()
    if older and not (older / "swarm_formation").is_dir():
        parser.error(f"{older} is not a checkout: it has no folder swarm_formation")
    solve(reference_problem("ula60_13"))  # a process's first solve loads libraries
    for name in arguments.parts or parts:
        print(f"\n{name}: {parts[name].__doc__}", flush=True)
        with single_threaded():
            parts[name](older)


if __name__ == "__main__":
    main()
