"""The paper's method: greedy directions and convex ranges in turn (Algorithms 1 to 4).

It assumes free space. Only this package imports cvxpy, which takes a second.
"""

import math
import time
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from swarm_formation.arrays import FloatArray
from swarm_formation.formation.limits import InfeasibleError
from swarm_formation.formation.objective import broken_limits, objective_value
from swarm_formation.formation.paper.directions import Codebook, greedy_directions
from swarm_formation.formation.paper.ranges import optimise_ranges
from swarm_formation.formation.paper_scope import check_supported
from swarm_formation.formation.problem import Problem, Solution
from swarm_formation.formation.random_swarm import random_formation

_MAX_ROUNDS = 20  # it converges in two or three
_RAMP_DRONES = 16  # in one ramp, so that a large swarm does not start far out
_NEGLIGIBLE = 1e-4  # as a share of the objective


def solve_paper(problem: Problem, time_budget: float = math.inf) -> Solution:
    """The best feasible iterate of the paper's alternation.

    The history holds the best objective so far, in free space: after the first direction search,
    then after each round.

    Args:
        time_budget: Seconds after which to stop at the next chance.

    Raises:
        ValueError: The problem asks for something that the method does not have.
        InfeasibleError: No iterate kept the limits.
    """
    started = time.perf_counter()
    problem = replace(problem, propagation=problem.free_space)
    history: list[float] = []
    for positions, value in alternate(problem, started + time_budget):
        if not broken_limits(problem, positions) and (not history or value > history[-1]):
            best = positions
            history.append(value)
        elif history:
            history.append(history[-1])
    if not history:
        raise InfeasibleError(
            f"the paper's method did not reach limits.min_sinr_db "
            f"({10 * math.log10(problem.limits.min_sinr):g}), for which it cannot aim; "
            "lower it, or use planner.method fast"
        )
    return Solution(best, tuple(history), time.perf_counter() - started)


def alternate(problem: Problem, deadline: float = math.inf) -> Iterator[tuple[FloatArray, float]]:
    """Algorithm 3's iterates and their objectives, until a round gains next to nothing.

    Every iterate keeps the limits on position. The last may be worse than the one before,
    because each direction search starts afresh.

    Args:
        deadline: A reading of `time.perf_counter`.
    """
    check_supported(problem.objective, problem.position_error > 0.0, len(problem.powers))
    codebook = Codebook(problem.array, problem.limits, problem.free_space)
    positions = greedy_directions(problem, codebook, _first_ranges(problem), deadline)
    if positions is None:
        positions = _any_formation(problem)
    yield positions, objective_value(problem, positions)

    previous = -math.inf
    for _ in range(_MAX_ROUNDS):
        positions = optimise_ranges(problem, positions, deadline)
        value = objective_value(problem, positions)
        yield positions, value
        if value - previous <= _NEGLIGIBLE * value:
            return
        previous, ranges = value, problem.array.to_polar(positions)[0]
        positions = greedy_directions(problem, codebook, ranges, deadline)
        if positions is None:
            return


def _first_ranges(problem: Problem) -> FloatArray:
    """Ramps that rise from the minimum range by half a separation a drone.

    They leave the first search nearly free to choose directions, and stay within the limits. A
    drone with a work area begins at the range of its centre.
    """
    limits = problem.limits
    behind = limits.min_separation / 2.0 * np.arange(_RAMP_DRONES)
    ramp = behind[behind <= min(limits.max_range - limits.min_range, limits.max_separation / 2.0)]
    ranges = limits.min_range + np.resize(ramp, len(problem.powers))
    if areas := limits.work_areas:
        centres = problem.array.to_polar(areas.centres)[0].clip(limits.min_range, limits.max_range)
        return np.where(areas.tied, centres, ranges)
    return ranges


def _any_formation(problem: Problem) -> FloatArray:
    """A start for when the first search runs out of room or time."""
    unfloored = replace(problem, limits=replace(problem.limits, min_sinr=0.0))
    return random_formation(unfloored, np.random.default_rng(0))
