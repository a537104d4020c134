"""The plain ways to come to rest. None of them is checked here."""

import numpy as np
from scipy.spatial import cKDTree

from swarm_formation.arrays import FloatArray
from swarm_formation.flight.ground import STANDING_M
from swarm_formation.flight.plan import SAME_STATE, Plan
from swarm_formation.flight.rules import FlightRules
from swarm_formation.geometry.segments import dot, norm

FULL_SHARE = 0.999  # of a limit: all of it, less what rounding might add
_BRAKE_SHARE = 0.9  # of the acceleration limit; the rest is left to the vehicle's controller
_SHORTEST_STOP_S = 0.2  # about the lag of a multirotor's thrust
_STEPS = 8  # about how many waypoints a stop has
_NOISE_MPS = 0.5  # by how much a measured velocity may be wrong
_DENOISING_ROUNDS = 200  # enough for a correction to spread through a few hundred drones
_PARTING_MPS = 0.005  # asked of a close pair, so that the rounds end


def brake_measured(
    positions: FloatArray, velocities: FloatArray, time: float, rules: FlightRules
) -> Plan:
    """From measured motion, everybody brakes evenly in a straight line, and all rest together.

    Noise makes drones that are already close seem to close further, which no plan may do. So each
    velocity may be corrected by up to 0.5 m/s.
    """
    velocities = _denoised(positions, velocities, rules)
    if not velocities.any():
        return Plan.hover(positions, time)
    seconds = np.full((len(positions), 1), _braking_time(velocities, rules))
    return evenly_accelerating(positions, _to_rest(velocities), time, seconds)


def brake_hard(
    positions: FloatArray, velocities: FloatArray, time: float, rules: FlightRules
) -> Plan:
    """Each drone brakes in a straight line with no headroom, and is at rest when it can be."""
    seconds = np.maximum(norm(velocities) / (FULL_SHARE * rules.max_accel), _SHORTEST_STOP_S)
    return evenly_accelerating(positions, _to_rest(velocities), time, seconds[:, None])


def brake_along(plan: Plan, time: float, rules: FlightRules) -> Plan:
    """The plan from `time`, with its clock slowed to a halt as hard as the drones can brake."""
    motion = plan.sample(time)
    if norm(motion.velocities).max(initial=0.0) < SAME_STATE / 2.0:
        return Plan.hover(motion.positions, time)
    stride = _braking_time(motion.velocities, rules) / _STEPS
    knots = np.unique(plan.times)
    clock, rate = time, 1.0
    times, positions, velocities = [time], [motion.positions], [motion.velocities]
    while rate > 0.0 and clock < knots[-1]:
        # Steps end at the plan's waypoints, where its acceleration may jump.
        knot = knots[np.searchsorted(knots, min(clock + 1e-4, knots[-1]))]
        until = knot if knot - clock < 1.5 * stride else clock + stride
        braking = _hardest_braking(plan, clock, until, rate, rules)
        slower = np.sqrt(max(rate**2 - 2.0 * braking * (until - clock), 0.0))
        if slower == 0.0:
            until = clock + rate**2 / (2.0 * braking)
        times.append(times[-1] + max(2.0 * (until - clock) / (rate + slower), 1e-5))
        clock, rate = until, slower
        motion = plan.sample(clock)
        positions.append(motion.positions)
        velocities.append(rate * motion.velocities)
    return Plan.in_step(np.array(times), np.stack(positions, axis=1), np.stack(velocities, axis=1))


def evenly_accelerating(
    starts: FloatArray, velocities: FloatArray, time: float, phases: FloatArray
) -> Plan:
    """The plan whose velocity changes evenly from each waypoint to the next.

    Args:
        starts: Shape (K, 3), or (3,) for all.
        velocities: At each waypoint, shape (K, N, 3).
        phases: The seconds between waypoints, shape (K, N − 1).
    """
    count, waypoints = velocities.shape[:2]
    moves = phases[..., None] * (velocities[:, :-1] + velocities[:, 1:]) / 2.0
    travelled = np.cumsum(np.concatenate([np.zeros((count, 1, 3)), moves], axis=1), axis=1)
    times = time + np.cumsum(np.column_stack([np.zeros(count), phases]), axis=1)
    return Plan(times, starts[..., None, :] + travelled, velocities, np.full(count, waypoints))


def limited_velocities(
    velocities: FloatArray, rules: FlightRules, share: float = FULL_SHARE
) -> FloatArray:
    """Velocities, shape (K, 3), cut to a share of the limits on climb and on speed."""
    climb, speed = share * rules.max_climb, share * rules.max_speed
    cut = np.column_stack([velocities[:, :2], np.clip(velocities[:, 2], -climb, climb)])
    return shortened(cut, speed)


def shortened(vectors: FloatArray, length: float) -> FloatArray:
    """Vectors of shape (K, 3), each cut to `length` if it is longer."""
    return vectors * (length / np.maximum(norm(vectors), length))[:, None]


def _to_rest(velocities: FloatArray) -> FloatArray:
    return np.stack([velocities, np.zeros_like(velocities)], axis=1)


def _braking_time(velocities: FloatArray, rules: FlightRules) -> float:
    speed = norm(velocities).max(initial=0.0)
    return max(speed / (_BRAKE_SHARE * rules.max_accel), _SHORTEST_STOP_S)


def _hardest_braking(
    plan: Plan, start: float, end: float, rate: float, rules: FlightRules
) -> float:
    """How fast the clock's rate may fall between two of its readings.

    With the clock at rate r and slowing by b, a drone's acceleration is r² a − b v. This is the
    largest b that keeps it within the limit for all drones, at any rate up to r.
    """
    motions = [plan.sample(start + share * (end - start)) for share in (0.01, 0.99)]
    v = np.concatenate([motion.velocities for motion in motions])
    a = np.concatenate([motion.accelerations for motion in motions]) * rate**2
    limit, speeds = _BRAKE_SHARE * rules.max_accel, np.maximum(norm(v), 1e-9)
    ahead = dot(a, v) / speeds
    spare = np.sqrt(np.maximum(limit**2 - dot(a, a) + ahead**2, 0.0))
    hardest = np.minimum(ahead + spare, limit) / speeds
    return float(np.clip(hardest.min(), 0.0, 1.0 / _SHORTEST_STOP_S))


def _denoised(positions: FloatArray, measured: FloatArray, rules: FlightRules) -> FloatArray:
    """Velocities within the noise of those measured: at rest if possible, or else not closing."""
    if norm(measured).max() < _NOISE_MPS:
        return np.zeros_like(measured)
    separation = rules.separation
    creep = _NOISE_MPS * _braking_time(measured, rules)  # how far noise alone would carry a pair
    points = separation.scaled(positions)
    first, second = cKDTree(points).query_pairs(separation.radius + creep, output_type="ndarray").T
    away = (points[first] - points[second]) * separation.scale
    away /= np.maximum(norm(away), 1e-9)[:, None]
    heights, level = positions[:, 2], np.abs(measured[:, 2]) < _NOISE_MPS
    lowest = np.where(level & (heights < STANDING_M + creep), 0.0, -np.inf)
    highest = np.where(level & (heights > rules.ceiling - creep), 0.0, np.inf)
    velocities = measured.copy()
    for _ in range(_DENOISING_ROUNDS):
        velocities[:, 2] = np.clip(velocities[:, 2], lowest, highest)
        closing = -dot(away, velocities[first] - velocities[second])
        if not (pairs := np.flatnonzero(closing > 0.0)).size:
            break
        both, change = np.concatenate([first[pairs], second[pairs]]), np.zeros_like(measured)
        pushes = (closing[pairs, None] + _PARTING_MPS) * away[pairs]
        np.add.at(change, both, np.concatenate([pushes, -pushes]))
        # Each drone takes most of the mean of its pushes; all of it would overshoot.
        velocities += (
            0.8 * change / np.maximum(np.bincount(both, minlength=len(change)), 1)[:, None]
        )
    return measured + shortened(velocities - measured, _NOISE_MPS)
