"""The search: which starts to descend from, and when to stop."""

import time

import numpy as np
from scipy.optimize import Bounds, minimize
from scipy.spatial.distance import cdist

from swarm_formation.formation.fast.goal import Goal
from swarm_formation.formation.objective import broken_limits, objective_value
from swarm_formation.formation.problem import Problem, Solution
from swarm_formation.radio.array import directions
from swarm_formation.radio.types import FloatArray


def solve_fast(
    problem: Problem, seed: int, warm_start: FloatArray | None, time_budget: float
) -> Solution:
    """The best formation found, or the nearest miss if none was within the limits."""
    deadline = time.perf_counter() + time_budget
    limits, count, rng = problem.limits, len(problem.powers), np.random.default_rng(seed)
    low = np.array([np.log(limits.min_range), -limits.max_elevation, -limits.max_azimuth])
    high = np.array([np.log(limits.max_range), limits.max_elevation, limits.max_azimuth])
    found = []
    for attempt in range(8):
        polar = rng.uniform(low, [min(low[0] + 0.3, high[0]), *high[1:]], (count, 3))
        if warm_start is not None and attempt == 0:
            ranges, elevations, azimuths = problem.array.to_polar(warm_start)
            given = np.column_stack([np.log(ranges), elevations, azimuths])
            polar = np.where(np.isfinite(given), given, polar)
        positions = _descend(problem, np.clip(polar, low, high), low, high)
        feasible = not broken_limits(problem, positions)
        found.append((feasible, objective_value(problem, positions), positions))
        if feasible and (attempt or warm_start is not None or time.perf_counter() > deadline):
            break
    _, value, positions = max(found, key=lambda result: result[:2])
    return Solution(positions, (value,))


def _descend(problem: Problem, polar: FloatArray, low: FloatArray, high: FloatArray) -> FloatArray:
    array, limits, goal = problem.array, problem.limits, Goal(problem)

    def merit(flat: FloatArray, stiffness: float, weight: float) -> tuple[float, FloatArray]:
        log_ranges, elevations, azimuths = flat.reshape(-1, 3).T
        ranges = np.exp(log_ranges)[:, None]
        local = ranges * directions(elevations, azimuths)
        value, gradient = goal(local)
        gaps = cdist(local, local) + limits.min_separation * np.eye(len(local))
        excess = gaps - np.clip(gaps, limits.min_separation, limits.max_separation)
        pulls = excess / np.maximum(gaps, 1e-9)
        cost, slope = (excess**2).sum() / 4, pulls.sum(axis=1)[:, None] * local - pulls @ local
        world = array.to_world(local)
        excess = world[:, 2] - np.clip(world[:, 2], limits.min_altitude, limits.max_altitude)
        cost, slope = cost + excess @ excess / 2, slope + excess[:, None] * array.rotation[2]
        for zone, clearance in limits.keep_outs(array):
            distance, away = zone.distance(world)
            excess = np.minimum(distance - clearance, 0.0)
            cost, slope = (
                cost + excess @ excess / 2,
                slope + excess[:, None] * away @ array.rotation,
            )
        slope = stiffness * slope - weight * gradient
        up = ranges * directions(elevations + np.pi / 2, azimuths)
        left = np.cross([0.0, 0.0, 1.0], local)
        by_polar = np.column_stack([(slope * axis).sum(axis=1) for axis in (local, up, left)])
        return stiffness * cost - weight * value, by_polar.ravel()

    bounds, flat = Bounds(np.tile(low, len(polar)), np.tile(high, len(polar))), polar.ravel()
    for args in ((0.1, 1.0), (2.0, 1.0), (100.0, 0.0)):
        options = {"maxiter": 150}
        flat = minimize(merit, flat, args, "L-BFGS-B", jac=True, bounds=bounds, options=options).x
    log_ranges, elevations, azimuths = flat.reshape(-1, 3).T
    return array.from_polar(np.exp(log_ranges), elevations, azimuths)
