"""How long flights take, and how long they take to plan: `python -m benchmarks.flight`."""

import argparse
import time
from collections.abc import Callable
from typing import TypeVar

import numpy as np
from threadpoolctl import threadpool_limits

from benchmarks.flight_cases import KINDS, block, grid, random_case, rules_of
from swarm_formation.flight.check.checker import check_plan
from swarm_formation.flight.routing.route import plan_flight
from swarm_formation.flight.stopping.stop import stop
from swarm_formation.flight.straight import cruise_times
from swarm_formation.formation.limits import InfeasibleError
from swarm_formation.scenario.scenario import Scenario

T = TypeVar("T")
_COUNTS = (8, 20, 32, 49)


def timed(work: Callable[..., T], *arguments: object) -> tuple[T, float]:
    """The result, and the CPU seconds it took."""
    started = time.process_time()
    return work(*arguments), time.process_time() - started


def random_flight(kind: str, seed: int) -> tuple[float, float, bool] | None:
    """Duration over the longest straight flight, CPU seconds, and whether the margin is kept."""
    case = random_case(kind, _COUNTS[seed % len(_COUNTS)], seed)
    arguments = case.starts, case.targets, case.rules, case.groups, case.obstacles
    try:
        (plan, _), seconds = timed(plan_flight, *arguments)
    except InfeasibleError as error:
        print(f"{kind}, seed {seed}: {error}")
        return None
    straight = cruise_times(plan.final_positions - case.starts, case.rules).max()
    keeps_margin = not check_plan(plan, case.rules, case.obstacles, with_margin=True)
    return plan.end_time / straight, seconds, keeps_margin


def durations(sites: int) -> None:
    print("| Start | Flown | With margin | Median ratio | 90th percentile | Median CPU s | Most |")
    print("|---" * 7 + "|")
    flights = {}
    for kind in KINDS:
        flights[kind] = [random_flight(kind, seed) for seed in range(sites)]
        _summarise(kind, flights[kind])
    _summarise("all", [flight for kind in KINDS for flight in flights[kind]])


def _summarise(name: str, flights: list[tuple[float, float, bool] | None]) -> None:
    ratios, seconds, margins = np.reshape([flight for flight in flights if flight], (-1, 3)).T
    figures = *np.percentile(ratios, [50, 90]), np.median(seconds), seconds.max()
    cells = [name, f"{len(ratios)} of {len(flights)}", f"{margins.sum():.0f}"]
    print("|", " | ".join(cells + [f"{figure:.2f}" for figure in figures]), "|", flush=True)


def growth(counts: list[int]) -> None:
    """From pads 3 m apart into a block in which all neighbours are exactly at the separation."""
    rules = rules_of(Scenario().updated({"limits.margin_m": 1.0}))
    print("| Drones | Ratio | Waypoints a drone | Plan, CPU s | Check, CPU ms | Stop, CPU ms |")
    print("|---" * 6 + "|")
    for count in counts:
        starts, targets = grid(count, 3.0, (120, 0)), block(count, rules)
        (plan, _), planning = timed(plan_flight, starts, targets, rules)
        ratio = plan.end_time / cruise_times(plan.final_positions - starts, rules).max()
        checking = timed(check_plan, plan, rules)[1]
        stopping = timed(stop, plan, plan.end_time / 2.0, rules)[1]
        print(
            f"| {count} | {ratio:.2f} | {plan.counts.max()} | {planning:.2f} "
            f"| {1e3 * checking:.0f} | {1e3 * stopping:.0f} |",
            flush=True,
        )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--sites", type=int, default=8, help="random sites for each kind of start")
    parser.add_argument("--drones", type=int, nargs="*", default=[32, 160], help="sizes to time")
    options = parser.parse_args()
    with threadpool_limits(limits=1):
        if options.sites > 0:
            durations(options.sites)
        print()
        growth(options.drones)


if __name__ == "__main__":
    main()
