"""The one way to ask for a formation, whichever the method."""

import math
import time
from collections.abc import Callable
from dataclasses import replace
from functools import cache, partial

import numpy as np

from swarm_formation.arrays import FloatArray
from swarm_formation.blas import single_threaded
from swarm_formation.formation.conflicts import off_the_map, plain_conflict, unmet_limits
from swarm_formation.formation.fast import follow_fast, solve_fast
from swarm_formation.formation.limits import InfeasibleError
from swarm_formation.formation.objective import broken_limits, objective_value
from swarm_formation.formation.paper_scope import require_cvxpy
from swarm_formation.formation.problem import METHODS, OBJECTIVES, Problem, Solution
from swarm_formation.formation.random_swarm import random_formation


def solve(
    problem: Problem,
    method: str = "fast",
    seed: int = 0,
    warm_start: FloatArray | None = None,
    time_budget: float = math.inf,
) -> Solution:
    """The best formation that `method` finds within the limits and their margin.

    Args:
        seed: The same seed and problem give the same formation, unless the budget runs out.
        warm_start: World positions to stay near, shape (K, 3). They may break the limits, and a
            row of NaN is a drone with no place yet. Only "fast" uses them.
        time_budget: Seconds after which to return the best formation so far. The search goes
            on past it only while it has none within the limits.

    Raises:
        InfeasibleError: No formation was found. The message names the limits in conflict.
    """
    _check_request(problem, method, warm_start)
    return _checked(problem, method, _method(method, seed, warm_start, time_budget))


def follow(problem: Problem, positions: FloatArray) -> Solution:
    """A quick step after a small change: the same formation, adjusted, with each drone's own slot.

    Args:
        positions: The present slots, shape (K, 3). They may break the new limits.

    Raises:
        InfeasibleError: No formation near these slots keeps the limits.
    """
    _check_request(problem, "fast", positions)
    if not np.isfinite(positions).all():
        raise ValueError("to follow, every drone needs a slot; solve places those that have none")
    return _checked(problem, "fast", partial(follow_fast, positions=positions))


def _checked(problem: Problem, method: str, run: Callable[[Problem], Solution]) -> Solution:
    """What `run` finds within the margin, once it has been checked against every limit."""
    _prepare_process()
    started = time.perf_counter()
    planned = replace(problem, limits=problem.limits.tightened())
    margin = problem.limits.margin
    note = f" (after limits.margin_m, {margin:g} m)" if margin else ""
    if conflict := plain_conflict(planned):
        raise InfeasibleError(conflict + note)
    with single_threaded():
        solution = run(planned)
        if unmapped := off_the_map(planned, solution.positions) if method == "fast" else None:
            raise InfeasibleError(unmapped + note)
        if broken := broken_limits(planned, solution.positions):
            raise InfeasibleError(unmet_limits(planned, solution.positions, broken, method) + note)
    return replace(solution, solve_time=time.perf_counter() - started)


def _check_request(problem: Problem, method: str, warm_start: FloatArray | None) -> None:
    if method not in METHODS:
        raise ValueError(f"the method is {method!r}; choose from {', '.join(METHODS)}")
    if problem.objective not in OBJECTIVES:
        raise ValueError(
            f"the objective is {problem.objective!r}; choose from {', '.join(OBJECTIVES)}"
        )
    count = len(problem.powers)
    if count == 0 or not np.all(np.isfinite(problem.powers) & (problem.powers > 0.0)):
        raise ValueError("the powers must be positive and finite, for at least one drone")
    if warm_start is not None and np.shape(warm_start) != (count, 3):
        raise ValueError(
            f"the warm start has shape {np.shape(warm_start)}; {count} drones need ({count}, 3)"
        )


def _method(
    name: str, seed: int, warm_start: FloatArray | None, time_budget: float
) -> Callable[[Problem], Solution]:
    if name == "paper":
        require_cvxpy()  # takes a second, which is no part of the solve time
        from swarm_formation.formation.paper import solve_paper

        return partial(solve_paper, time_budget=time_budget)
    if name == "random":
        return partial(_solve_random, seed=seed)
    return partial(solve_fast, seed=seed, warm_start=warm_start, time_budget=time_budget)


def _solve_random(problem: Problem, seed: int) -> Solution:
    positions = random_formation(problem, np.random.default_rng(seed))
    return Solution(positions, (objective_value(problem, positions),))


@cache
def _prepare_process() -> None:
    """Find the loaded BLAS libraries, which takes milliseconds, and ready the allocator."""
    # glibc hands freed memory back to the system until it has seen one large block freed, of up to
    # 32 MB. Faulting the K × K temporaries in again slows a large swarm's every gradient, by as
    # much as `python -m benchmarks.formation allocator` shows.
    np.empty(30 << 20, dtype=np.uint8)
    with single_threaded():
        pass
