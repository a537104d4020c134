"""Bringing a moving swarm to rest, as soon as is safe."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from swarm_formation.arrays import FloatArray
from swarm_formation.flight.check.checker import check_plan
from swarm_formation.flight.inputs import as_points, no_obstacles, refusal
from swarm_formation.flight.plan import Plan
from swarm_formation.flight.rules import FlightRules
from swarm_formation.flight.smoothing.crowding import accumulate, cushion
from swarm_formation.flight.stopping.braking import brake_along, brake_hard, brake_straight, swerves
from swarm_formation.formation.limits import TOLERANCE_M
from swarm_formation.geometry.segments import dot, norm

_NOISE_MPS = 0.5
_SHORT_DELAYS_S = (1.0, 2.0)
_LONG_DELAYS_S = (4.0, 8.0, 16.0)


def stop(
    plan: Plan,
    time: float,
    rules: FlightRules,
    obstacles: Plan | None = None,
    ids: Sequence[str] | None = None,
) -> Plan:
    """A plan that is `plan` up to `time`, and then brings everybody to rest as soon as is safe.

    The swarm slows along its paths on a common clock, which keeps every clearance that the plan
    had. If an obstacle or a new limit forbids that, it brakes straight, brakes later or swerves,
    and failing all that flies on. The result passes `check_plan` with `since=time`.

    Args:
        obstacles: Drones that we do not control, on the plan's clock.
        ids: Names for messages: our drones, then the obstacles.

    Raises:
        InfeasibleError: No safe stop was found. The message names the limits and the drones.
    """
    obstacles = obstacles or no_obstacles()
    positions, velocities, _ = plan.sample(time)

    def delayed(delays: Sequence[float]) -> Iterator[Plan]:
        for later in (time + delay for delay in delays if time + delay < plan.end_time):
            yield plan.after(time).until(later).then(brake_along(plan, later, rules))

    def endings() -> Iterator[Plan]:
        yield brake_along(plan, time, rules)
        yield brake_straight(positions, velocities, time, rules)
        if not _too_late(positions, velocities, time, rules, obstacles):
            yield from delayed(_SHORT_DELAYS_S)
            yield from swerves(positions, velocities, time, rules, obstacles)
            yield from delayed(_LONG_DELAYS_S)
        yield brake_hard(positions, velocities, time, rules)
        yield plan.after(time)

    return plan.until(time).then(_first_safe(endings(), time, rules, obstacles, ids))


def stop_from(
    positions: FloatArray,
    velocities: FloatArray,
    time: float,
    rules: FlightRules,
    obstacles: Plan | None = None,
    ids: Sequence[str] | None = None,
) -> Plan:
    """A checked plan from measured motion at `time`, shape (K, 3) each, to rest.

    Noise makes drones that are already close seem to close further, which no plan may do. So if
    braking straight is not safe as measured, each velocity may be corrected by up to 0.5 m/s.

    Raises:
        InfeasibleError: No safe stop was found. The message names the limits and the drones.
    """
    positions = as_points("positions", positions)
    velocities = as_points("velocities", velocities, len(positions))
    obstacles = obstacles or no_obstacles()

    def endings() -> Iterator[Plan]:
        yield brake_straight(positions, velocities, time, rules)
        denoised = _denoised(positions, velocities, rules)
        yield brake_straight(positions, denoised, time, rules)
        if not _too_late(positions, denoised, time, rules, obstacles):
            yield from swerves(positions, denoised, time, rules, obstacles)
        yield brake_hard(positions, denoised, time, rules)

    return _first_safe(endings(), time, rules, obstacles, ids)


def _first_safe(
    endings: Iterable[Plan],
    time: float,
    rules: FlightRules,
    obstacles: Plan,
    ids: Sequence[str] | None,
) -> Plan:
    failures = []
    for ending in endings:
        if not (breaches := check_plan(ending, rules, obstacles, time)):
            return ending
        failures.append(breaches)
    raise refusal("no safe stop was found; in the best attempt", failures, ids)


def _too_late(
    positions: FloatArray, velocities: FloatArray, time: float, rules: FlightRules, obstacles: Plan
) -> bool:
    """Whether some pair loses its separation even with full acceleration away from each other."""
    count = len(positions)
    everyone = np.concatenate([positions, obstacles.sample(time).positions])
    needed = np.minimum(cdist(positions, everyone), rules.min_separation) - TOLERANCE_M
    escaping = np.where(np.arange(len(everyone)) < count, 2.0, 1.0) * rules.max_accel
    for elapsed in 0.02 * 2.0 ** np.arange(8):
        coasted = positions + elapsed * velocities
        everyone = np.concatenate([coasted, obstacles.sample(time + elapsed).positions])
        if np.any(cdist(coasted, everyone) + escaping * elapsed**2 / 2.0 < needed):
            return True
    return False


def _denoised(positions: FloatArray, measured: FloatArray, rules: FlightRules) -> FloatArray:
    """Velocities within the noise of those measured: at rest if possible, or else not closing."""
    if norm(measured).max() < _NOISE_MPS:
        return np.zeros_like(measured)
    reach = rules.min_separation + cushion(rules)
    first, second = cKDTree(positions).query_pairs(reach, output_type="ndarray").T
    away = positions[first] - positions[second]
    away /= np.maximum(norm(away), 1e-9)[:, None]
    heights, level = positions[:, 2], np.abs(measured[:, 2]) < _NOISE_MPS
    lowest = np.where(level & (heights < cushion(rules)), 0.0, -np.inf)
    highest = np.where(level & (heights > rules.ceiling - cushion(rules)), 0.0, np.inf)
    velocities = measured.copy()
    for _ in range(200):
        velocities[:, 2] = np.clip(velocities[:, 2], lowest, highest)
        closing = -dot(away, velocities[first] - velocities[second])
        if not (pairs := np.flatnonzero(closing > 0.0)).size:
            break
        both, change = np.concatenate([first[pairs], second[pairs]]), np.zeros_like(measured)
        pushes = (closing[pairs, None] + 0.005) * away[pairs]
        accumulate(change, both, np.concatenate([pushes, -pushes]))
        velocities += (
            0.8 * change / np.maximum(np.bincount(both, minlength=len(change)), 1)[:, None]
        )
    corrections = velocities - measured
    return (
        measured + corrections * (_NOISE_MPS / np.maximum(norm(corrections), _NOISE_MPS))[:, None]
    )
