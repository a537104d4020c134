"""The fast method: good starts, from which ranges and angles descend together.

Start at `search.py`. It takes starts from `proposals.py`, and improves them by `descent.py` and
`evolution.py`. `warm.py` begins from a formation that is being flown. The channel and its
derivatives are in `gram.py`, with `free_space.py` for an open sky and `multipath.py` for a site.
"""

import math
import time
from dataclasses import replace

import numpy as np

from swarm_formation.arrays import FloatArray
from swarm_formation.formation.fast.record import Record
from swarm_formation.formation.fast.robust import optimise_mean
from swarm_formation.formation.fast.search import Search
from swarm_formation.formation.fast.warm import adjust, replan
from swarm_formation.formation.objective import objective_of, objective_rate
from swarm_formation.formation.problem import Problem, Solution
from swarm_formation.radio.propagation import FreeSpace

# Above this, rounding starts to swallow the noise. Planning for less power errs on the safe side.
_HIGHEST_SNR = 2e11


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
    record = _record(problem, seed, time_budget)
    search, present = Search(record, effort), None
    if warm_start is None:
        search.run()
    else:
        present = replan(search, warm_start)
    if problem.position_error > 0.0 and record.best.feasible:
        optimise_mean(record, present)
    return _solution(problem, record)


def follow_fast(problem: Problem, positions: FloatArray) -> Solution:
    """These world positions after a few iterations, whether or not they then keep the limits."""
    record = _record(problem, 0, math.inf)
    adjust(record, positions)
    return _solution(problem, record)


def _record(problem: Problem, seed: int, time_budget: float) -> Record:
    peak = problem.powers.max() * problem.array.antennas / problem.limits.min_range**2
    if peak > _HIGHEST_SNR:
        problem = replace(problem, powers=problem.powers * _HIGHEST_SNR / peak)
    return Record(problem, np.random.default_rng(seed), time.perf_counter() + time_budget)


def _solution(problem: Problem, record: Record) -> Solution:
    positions, history = problem.array.to_world(record.best.local), record.history
    if record.problem is not problem or not isinstance(problem.propagation, FreeSpace):
        worth = objective_rate(problem, positions)  # the search's own measure was not exact
        history = [*(earlier for earlier in history[:-1] if earlier < worth), worth]
    return Solution(positions, tuple(map(objective_of(problem).reported, history)))
