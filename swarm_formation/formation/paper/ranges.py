"""Algorithm 1 and its twin for TIN: ranges by successive convex approximation."""

import math
import time

import numpy as np
from scipy.spatial.distance import pdist

from swarm_formation.arrays import BoolArray, FloatArray
from swarm_formation.formation.limits import violations
from swarm_formation.formation.paper.surrogates import Pairs, SicSurrogate, TinSurrogate
from swarm_formation.formation.problem import Problem
from swarm_formation.radio.channel import plane_wave_gram

_MAX_STEPS = 50
_NEGLIGIBLE = 1e-5  # as a share of the objective
_SOLVER_SLACK_M = 1e-4
_STRETCHED = 0.8  # the share of the maximum separation beyond which a pair gets a constraint
_MAX_GROWTH = 100.0  # keeps the variables bounded when the range is not


def optimise_ranges(problem: Problem, start: FloatArray, deadline: float = math.inf) -> FloatArray:
    """Slide the drones of a feasible formation along their directions, shape (K, 3).

    A step counts only if the solver finished, and the result keeps the limits and is better.
    The first that does not ends the search, so the answer is never worse than the start.

    Args:
        deadline: A reading of `time.perf_counter`.
    """
    array, limits = problem.array, problem.limits
    offsets = start - array.position
    gram = plane_wave_gram(array, start, problem.powers, problem.free_space)
    kind = SicSurrogate if problem.objective == "sic" else TinSurrogate
    separation = limits.separation
    near = Pairs(separation.scaled(offsets), _can_collide(offsets, problem), separation.radius)
    stretched = pdist(start) > _STRETCHED * limits.max_separation
    surrogate = kind(gram, near, Pairs(offsets, stretched, limits.max_separation))

    scales = np.ones(len(start))  # each range, as a multiple of its start
    value = surrogate.objective(scales)
    for _ in range(_MAX_STEPS):
        if (seconds := deadline - time.perf_counter()) <= 0.0:
            break
        low, high = _scale_bounds(problem, offsets, scales)
        if (step := surrogate.step(scales, low, high, seconds)) is None:
            break
        positions = array.position + step[:, None] * offsets
        gaps = pdist(positions)
        if np.any(gaps[~stretched] > limits.max_separation):
            stretched |= gaps > _STRETCHED * limits.max_separation
            surrogate = kind(gram, near, Pairs(offsets, stretched, limits.max_separation))
            continue
        gain = surrogate.objective(step) - value
        if not gain > 0.0 or violations(positions, array, limits, _SOLVER_SLACK_M):
            break
        scales, value = step, value + gain
        if gain <= _NEGLIGIBLE * value:
            break
    return array.position + scales[:, None] * offsets


def _can_collide(offsets: FloatArray, problem: Problem) -> BoolArray:
    """The pairs within the separation's longer axis at the minimum range. No others can meet."""
    separation = problem.limits.separation
    innermost = problem.limits.min_range * offsets / np.linalg.norm(offsets, axis=1, keepdims=True)
    return pdist(innermost) < separation.radius / separation.scale.min()


def _scale_bounds(
    problem: Problem, offsets: FloatArray, scales: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """How far each drone may slide, given range, altitude, zones and work areas.

    The distance to a convex zone is convex, so its tangent is a safe stand-in, as for separation.
    """
    array, limits = problem.array, problem.limits
    positions = array.position + scales[:, None] * offsets
    ranges = np.linalg.norm(offsets, axis=1)
    rooms_and_slopes = [
        (scales * ranges - limits.min_range, ranges),
        (np.minimum(limits.max_range, _MAX_GROWTH * ranges) - scales * ranges, -ranges),
        (positions[:, 2] - limits.min_altitude, offsets[:, 2]),
        (limits.max_altitude - positions[:, 2], -offsets[:, 2]),
    ]
    for zones, clearance in limits.keep_outs(array):
        parts, drones = zones.convex_parts, len(positions)
        which = np.repeat(np.arange(len(parts)), drones)
        distances, away = parts.table.distance(which, np.tile(positions, (len(parts), 1)))
        slopes = (away.reshape(-1, drones, 3) * offsets).sum(axis=2)
        rooms_and_slopes += zip(distances.reshape(-1, drones) - clearance, slopes, strict=True)
    rooms, slopes = np.swapaxes(rooms_and_slopes, 0, 1)
    reach = rooms.clip(0.0) / np.maximum(np.abs(slopes), 1e-9)
    inward = reach.min(axis=0, where=slopes > 1e-9, initial=math.inf)
    outward = reach.min(axis=0, where=slopes < -1e-9, initial=math.inf)
    if not (areas := limits.work_areas):
        return scales - inward, scales + outward
    # A ray crosses a ball for this much either side of its nearest point to the centre.
    centres = areas.centres - array.position
    middles = (centres * offsets).sum(axis=1) / ranges**2
    misses = np.linalg.norm(centres - middles[:, None] * offsets, axis=1)
    halves = np.sqrt(np.maximum(areas.radii**2 - misses**2, 0.0)) / ranges
    low, high = np.minimum(middles - halves, scales), np.maximum(middles + halves, scales)
    return np.maximum(scales - inward, low), np.minimum(scales + outward, high)
