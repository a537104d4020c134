"""The paper's baseline: a swarm that keeps the limits but is otherwise left to chance."""

import math
from collections import Counter
from collections.abc import Iterator

import numpy as np
from scipy.spatial.distance import cdist

from swarm_formation.arrays import BoolArray, FloatArray
from swarm_formation.formation.limits import InfeasibleError, Limits, drone_excesses
from swarm_formation.formation.objective import broken_limits
from swarm_formation.formation.problem import Problem
from swarm_formation.geometry.shapes import FAR_M
from swarm_formation.radio.array import AntennaArray

_ATTEMPTS = 24  # whole swarms to draw; one that fails this often is all but packed
_PLAIN_ATTEMPTS = 3  # after these, a swarm may start farther out and is pressed into its altitudes
_FARTHEST_START = 100.0  # times the minimum range, for such a swarm
_DARTS = 128  # points drawn at a time, and four more for each drone that still needs a place
_THOROUGH = 16  # times as many in a work area, once the plain attempts have failed
_FINEST_STEP_M = 0.05  # between shells, where there is no separation to set it
_WIDENING = 0.05  # of the way out so far: keeps the shells few when the range has no limit
_ROUNDING_M = 1e-7


def random_formation(problem: Problem, rng: np.random.Generator) -> FloatArray:
    """A random formation within the limits, as world positions of shape (K, 3).

    One drone after another draws its elevation and azimuth uniformly from those that the limits
    and the drones before it leave free. It does so at the minimum range, and farther out only
    once that is full. A drone with a work area goes first, and draws its place evenly from that.

    Raises:
        InfeasibleError: No draw kept the limits.
    """
    limits, count = problem.limits, len(problem.powers)
    obstacles: Counter[str] = Counter()
    most = 0
    for attempt in range(_ATTEMPTS):
        positions = _scatter(problem, rng, attempt >= _PLAIN_ATTEMPTS, obstacles)
        most = max(most, len(positions))
        if len(positions) == count:
            positions = _in_order(problem, positions, rng)
            if limits.min_sinr == 0.0 or not broken_limits(problem, positions):
                return positions
    if most == count:
        raise InfeasibleError(
            f"no random swarm reached limits.min_sinr_db ({10 * math.log10(limits.min_sinr):g}); "
            "lower it, or use planner.method fast"
        )
    keys = [key for key, _ in (+obstacles).most_common()]
    region = ["limits.max_range_m", "limits.max_elevation_deg", "limits.max_azimuth_deg"]
    relax = f"relax {', '.join(dict.fromkeys(keys + region))}"
    if most == 0 and not limits.work_areas:
        raise InfeasibleError(f"found no place for a drone; {relax}")
    raise InfeasibleError(
        f"placed one by one, only {most} of {count} drones found room; use planner.method fast, "
        f"lower swarm.count, or {relax}"
    )


def shells(limits: Limits, nearest: float) -> Iterator[float]:
    """Ranges from `nearest` to the maximum: half a separation apart, and wider far out."""
    radius, farthest = nearest, min(limits.max_range, FAR_M)
    while radius < farthest:
        yield radius
        radius += max(limits.min_separation / 2.0, _WIDENING * (radius - nearest), _FINEST_STEP_M)
    yield farthest


def _scatter(
    problem: Problem, rng: np.random.Generator, cramped: bool, obstacles: Counter[str]
) -> FloatArray:
    """Fill shell after shell with as many drones as fit, counting what each limit turns away."""
    array, limits = problem.array, problem.limits
    nearest, placed = limits.min_range, np.empty((0, 3))
    for area in filter(None, limits.work_areas):
        darts = area.draw(rng, _DARTS * (_THOROUGH if cramped else 1))
        if not len(darts := darts[_allowed(darts, placed, array, limits, obstacles)]):
            obstacles[area.name] += obstacles.total()  # so that the message names it first
            return placed
        placed = np.vstack([placed, darts[0]])
    if cramped:
        nearest *= min(limits.max_range / nearest, _FARTHEST_START) ** max(
            rng.uniform(-1.0, 1.0), 0.0
        )
    # The first drone goes alone, since it decides where the others need look.
    for count in (1, len(problem.powers)):
        for radius in shells(limits, nearest):
            first = math.dist(placed[0], array.position) if len(placed) else math.inf
            if len(placed) >= count or radius > first + limits.max_separation:
                break
            darts = _darts(array, limits, radius, placed, rng, _DARTS + 4 * (count - len(placed)))
            if cramped:
                darts[:, 2] = darts[:, 2].clip(limits.min_altitude, limits.max_altitude)
            darts = darts[_allowed(darts, placed, array, limits, obstacles)]
            placed = np.vstack([placed, *_spaced(darts, limits, count - len(placed))])
        if not len(placed):
            break
        if not limits.work_areas:
            nearest = math.dist(placed[0], array.position)
    return placed


def _in_order(problem: Problem, placed: FloatArray, rng: np.random.Generator) -> FloatArray:
    """The places of the tied drones, which come first, and those of the free ones, shuffled."""
    if not (areas := problem.limits.work_areas):
        return rng.permutation(placed)
    positions, tied = np.empty(placed.shape), np.count_nonzero(areas.tied)
    positions[areas.tied], positions[~areas.tied] = placed[:tied], rng.permutation(placed[tied:])
    return positions


def _darts(
    array: AntennaArray,
    limits: Limits,
    radius: float,
    placed: FloatArray,
    rng: np.random.Generator,
    count: int,
) -> FloatArray:
    """Points at one range, uniform over the angles that cohesion with the first drone allows."""
    high = np.array([limits.max_elevation, limits.max_azimuth])
    low = -high
    if len(placed) and limits.max_separation < radius:
        _, elevation, azimuth = array.to_polar(placed[0])
        reach = math.asin(limits.max_separation / radius)
        low[0], high[0] = max(low[0], elevation - reach), min(high[0], elevation + reach)
        if abs(elevation) + reach < math.pi / 2.0:
            turn = math.asin(min(math.sin(reach) / math.cos(elevation), 1.0))
            if abs(azimuth) + turn < math.pi:
                low[1], high[1] = max(low[1], azimuth - turn), min(high[1], azimuth + turn)
    elevations, azimuths = (low + (high - low) * rng.random((count, 2))).T
    return array.from_polar(np.full(count, radius), elevations, azimuths)


def _allowed(
    darts: FloatArray,
    placed: FloatArray,
    array: AntennaArray,
    limits: Limits,
    obstacles: Counter[str],
) -> BoolArray:
    excesses = list(drone_excesses(darts, array, limits))
    if len(placed):
        separation, gaps = limits.separation, cdist(placed, darts)
        apart = cdist(separation.scaled(placed), separation.scaled(darts))
        excesses.append(("limits.min_separation_m", separation.radius - apart.min(axis=0)))
        excesses.append(("limits.max_separation_m", gaps.max(axis=0) - limits.max_separation))
    broken = np.array([excess for _, excess in excesses]) > _ROUNDING_M
    for (key, _), turned_away in zip(excesses, broken.sum(axis=1).tolist(), strict=True):
        obstacles[key] += turned_away
    return np.logical_not(broken.any(axis=0))


def _spaced(darts: FloatArray, limits: Limits, count: int) -> list[FloatArray]:
    """Up to `count` darts, in order, skipping those too near to or far from one taken."""
    taken: list[FloatArray] = []
    while len(darts) and len(taken) < count:
        taken.append(darts[0])
        darts = darts[1:][limits.allows_pair(darts[1:] - darts[0])]
    return taken
