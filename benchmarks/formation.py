"""The fast method's quality, time and memory: `python -m benchmarks.formation [PART ...]`.

Times are CPU seconds on one thread.
"""

import argparse
import contextlib
import multiprocessing
import resource
import sys
import time
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.formation_cases import random_problem, reference_problem
from benchmarks.reference import REFERENCES
from swarm_formation.arrays import FloatArray
from swarm_formation.formation.fast import solve_fast
from swarm_formation.formation.limits import InfeasibleError
from swarm_formation.formation.objective import objective_value
from swarm_formation.formation.position_error import rate_under_error
from swarm_formation.formation.problem import OBJECTIVES, Problem
from swarm_formation.formation.solve import solve
from swarm_formation.radio.array import boresight_rotation
from swarm_formation.radio.links import upper_bound

PAPER_BUDGET_S = 5.0  # the paper's method needs minutes for the largest scenario
SPREAD = 20  # random problems for each objective


class Run(NamedTuple):
    positions: FloatArray
    value: float
    seconds: float
    out_of_time: bool
    megabytes: float = 0.0


def timed(problem: Problem, method: str = "fast", **options: Any) -> Run:
    """One solve, with the least time of as many as fit in a second."""
    times: list[float] = []
    while sum(times) < 1.0 and len(times) < 25:
        started = time.process_time()
        solution = solve(problem, method, **options)
        times.append(time.process_time() - started)
    value = objective_value(problem, solution.positions)
    out_of_time = solution.solve_time >= options.get("time_budget", np.inf)
    return Run(solution.positions, value, min(times), out_of_time)


def measured(problem: Problem, method: str = "fast", **options: Any) -> Run:
    """`timed` in a process of its own, with the rise of its peak resident memory."""
    context = multiprocessing.get_context("forkserver")  # whose heap no earlier solve has grown
    context.set_forkserver_preload(["cvxpy", "benchmarks.formation_cases", solve.__module__])
    with context.Pool(1) as pool:
        return pool.apply(_measure, (problem, method), options)


def _measure(problem: Problem, method: str, **options: Any) -> Run:
    def peak() -> float:
        unit = 1 if sys.platform == "darwin" else 1024
        return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * unit / 1e6

    solve(replace(problem, powers=problem.powers[:2]), method)  # pages in the libraries
    before = peak()
    return timed(problem, method, **options)._replace(megabytes=peak() - before)


def reference() -> None:
    """The reference scenarios beside the paper's method (* where its time budget ran out)."""
    print(f"{'':20}{'fast':>9}{'% best':>8}{'ms':>7}{'MB':>5}{'paper':>10}{'ms':>7}{'MB':>5} ratio")
    for name, known in REFERENCES.items():
        for objective, best in (("sic", known.sic), ("tin", known.tin)):
            problem = reference_problem(name, objective)
            ours, theirs = measured(problem), measured(problem, "paper", time_budget=PAPER_BUDGET_S)
            cut = "*" if theirs.out_of_time else ""
            print(
                f"{name:16}{objective:4}{ours.value:9.2f}{100 * ours.value / best:8.2f}"
                f"{1e3 * ours.seconds:7.1f}{ours.megabytes:5.0f}{theirs.value:10.2f}"
                f"{1e3 * theirs.seconds:7.0f}{theirs.megabytes:5.0f}"
                f"{theirs.seconds / ours.seconds:6.0f}{cut}"
            )


def spread() -> None:
    """Random sites, against a search four times as long and against the paper's method."""
    for index, objective in enumerate(OBJECTIVES):
        shares, seconds, leads = [], [], []
        for seed in range(index * SPREAD, (index + 1) * SPREAD):
            problem = random_problem(seed, objective)
            started = time.process_time()
            ours = _rate(problem, solve(problem).positions)
            seconds.append(time.process_time() - started)
            longer = _rate(problem, solve_fast(problem, seed=1, effort=4.0).positions)
            shares.append(100.0 * ours / max(ours, longer))
            if objective != "max_min" and len(problem.powers) <= 24:
                with contextlib.suppress(InfeasibleError):
                    leads.append(100.0 * ours / _rate(problem, solve(problem, "paper").positions))
        paper = f"; {min(leads):.2f}% or more of the paper's on {len(leads)}" if leads else ""
        print(
            f"{objective:8}mean {np.mean(shares):.2f}%, worst {min(shares):.2f}%, "
            f"{sum(share >= 99.5 for share in shares)} of {SPREAD} at 99.5%; "
            f"median {np.median(seconds):.2f} s, longest {max(seconds):.2f} s{paper}"
        )


def _rate(problem: Problem, positions: FloatArray) -> float:
    """The objective in bit/s/Hz, so that its ratios mean something for "max_min" too."""
    value = objective_value(problem, positions)
    return float(np.log2(1.0 + 10.0 ** (value / 10.0))) if problem.objective == "max_min" else value


def scaling() -> None:
    """Ever larger swarms and square arrays, within the paper's limits."""
    print(f"{'drones':>7}{'array':>8}{'% bound':>9}{'s':>8}{'MB':>6}")
    for count, side in ((32, 8), (128, 16), (288, 24), (512, 32), (1024, 64)):
        problem = reference_problem("upa16_160", **_sized(count, side))
        run = measured(problem)
        share = run.value / upper_bound(problem.array, problem.powers, problem.limits.min_range)
        array = f"{side}x{side}"
        print(f"{count:7}{array:>8}{100 * share:9.1f}{run.seconds:8.3f}{run.megabytes:6.0f}")


def _sized(count: int, side: int) -> dict[str, Any]:
    return {"swarm": {"count": count}, "base_station": {"columns": side, "rows": side}}


def warm() -> None:
    """Replans: time as a share of a cold solve of the same problem, and rate against it."""
    names = ("ula90_24", "upa60_64", "upa60_24_tight", "upa16_160")
    cases: list[tuple[str, dict[str, Any]]] = [(name, {}) for name in names]
    cases += [("mast_32", _sized(64, 8)), ("upa16_160", _sized(512, 32))]
    print(f"{'':22}{'cold s':>7}{'turned 5°':>20}{'one fewer':>20}")
    for name, changes in cases:
        problem = reference_problem(name, **changes)
        before = timed(problem)
        turn = boresight_rotation(np.radians(5.0), 0.0) @ problem.array.rotation
        turned = replace(problem, array=replace(problem.array, rotation=turn))
        fewer = replace(problem, powers=problem.powers[1:])
        row = f"{name:16}{len(problem.powers):6}{before.seconds:7.2f}"
        for changed, start in ((turned, before.positions), (fewer, before.positions[1:])):
            cold, replan = timed(changed), timed(changed, warm_start=start)
            row += f"{replan.seconds / cold.seconds:12.2f}{100 * replan.value / cold.value:7.1f}%"
        print(row)


def robust() -> None:
    """Mean and 5th-percentile sum rate on fresh errors: planned for none, and planned for them."""
    for name in ("ula90_16", "mast_32", "upa60_64"):
        problem = reference_problem(name)
        plain = timed(problem)
        for error in (1.5, 3.0):
            hedged = timed(replace(problem, position_error=error))
            rates = [rate_under_error(problem, run.positions, error, 1) for run in (plain, hedged)]
            (mean, low), (hedged_mean, hedged_low) = rates
            print(
                f"{name:10}{error:4} m  exact {plain.value:6.1f}  "
                f"mean {mean:6.1f} -> {hedged_mean:6.1f}  5% {low:6.1f} -> {hedged_low:6.1f}"
                f"{hedged.seconds:6.1f} s"
            )


def main() -> None:
    parts = {part.__name__: part for part in (reference, spread, scaling, warm, robust)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", metavar="PART", help=f"of {', '.join(parts)}")
    chosen = parser.parse_args().parts or list(parts)
    if unknown := set(chosen) - set(parts):
        parser.error(f"{unknown.pop()} is not a part; choose from {', '.join(parts)}")
    for name in chosen:
        print(f"\n{name}: {parts[name].__doc__}")
        with threadpool_limits(1):
            parts[name]()


if __name__ == "__main__":
    main()
