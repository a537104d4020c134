"""The fast method: lattice starts, then ranges and angles descend together."""

import math
import time
from dataclasses import replace

import numpy as np

from swarm_formation.arrays import FloatArray
from swarm_formation.formation.fast.record import Record
from swarm_formation.formation.fast.robust import optimise_mean
from swarm_formation.formation.fast.search import Search
from swarm_formation.formation.fast.warm import replan
from swarm_formation.formation.objective import objective_value
from swarm_formation.formation.problem import Problem, Solution

# Above this, rounding starts to swallow the noise. Planning for less power errs on the safe side.
_HIGHEST_SNR = 1e11


def solve_fast(
    problem: Problem,
    seed: int = 0,
    warm_start: FloatArray | None = None,
    time_budget: float = math.inf,
    effort: float = 1.0,
) -> Solution:
    """The best formation found or, if none kept the limits, the nearest miss.

    Args:
        effort: Above 1, search this many times longer, to check what the default leaves.
    """
    peak = problem.powers.max() * problem.array.antennas / problem.limits.min_range**2
    if peak > 2.0 * _HIGHEST_SNR:
        quieter = replace(problem, powers=problem.powers * _HIGHEST_SNR / peak)
        positions = solve_fast(quieter, seed, warm_start, time_budget, effort).positions
        return Solution(positions, (objective_value(problem, positions),))

    record = Record(problem, np.random.default_rng(seed), time.perf_counter() + time_budget)
    search = Search(record, effort)
    if warm_start is None:
        search.run()
        present = None
    else:
        present = replan(search, warm_start)
    if problem.position_error > 0.0 and record.best.feasible:
        optimise_mean(record, present)
    return record.solution()
