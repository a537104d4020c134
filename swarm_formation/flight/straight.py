"""Straight flights on a common clock, and the headroom that every plan leaves a controller."""

import numpy as np

from swarm_formation.arrays import FloatArray
from swarm_formation.flight.plan import Plan
from swarm_formation.flight.rules import FlightRules

# The shares of the limits that plans use. The rest lets a vehicle that lags catch up.
SPEED_SHARE = 0.95
ACCEL_SHARE = 0.8
_SHORTEST_RAMP_S = 0.4  # a multirotor needs about this long to tilt and to level out again
_SHORTEST_COAST_S = 0.05  # keeps waypoints far enough apart for a clock that counts from 1970
_FADE_SHARE = 0.25  # acceleration builds over this much of a ramp, and fades over as much


def cruise_times(moves: FloatArray, rules: FlightRules) -> FloatArray:
    """Seconds that each straight move, shape (..., 3), takes at the speed and climb limits."""
    lengths = np.linalg.norm(moves, axis=-1)
    return np.maximum(lengths / rules.max_speed, np.abs(moves[..., 2]) / rules.max_climb)


def progress(cruise_time: float, length: float, rules: FlightRules) -> Plan:
    """From 0 to 1 along x with continuous acceleration, for a move of this time and length.

    It ramps up to speed, coasts if the move is long enough, and ramps down. Acceleration is linear
    between the waypoints, so integrating it twice gives exact cubics.
    """
    cruise_time /= SPEED_SHARE
    mean_accel = (1.0 - _FADE_SHARE) * ACCEL_SHARE * rules.max_accel
    ramp = min(length / max(cruise_time, 1e-9) / mean_accel, np.sqrt(length / mean_accel))
    ramp = max(ramp, _SHORTEST_RAMP_S)
    coast = cruise_time - ramp
    steps = [share * ramp for share in (_FADE_SHARE, 1.0 - 2.0 * _FADE_SHARE, _FADE_SHARE)]
    if coast > 0.0:
        spans = np.array([*steps, max(coast, _SHORTEST_COAST_S), *steps])
        accel = np.array([0.0, 1.0, 1.0, 0.0, 0.0, -1.0, -1.0, 0.0])
    else:
        spans, accel = np.array(2 * steps), np.array([0.0, 1.0, 1.0, 0.0, -1.0, -1.0, 0.0])
    speed = np.append(0.0, np.cumsum(spans * (accel[:-1] + accel[1:]) / 2.0))
    gains = spans * speed[:-1] + spans**2 * (2.0 * accel[:-1] + accel[1:]) / 6.0
    along, speed[-1] = np.append(0.0, np.cumsum(gains)), 0.0
    x = np.array([1.0 / along[-1], 0.0, 0.0])
    times = np.append(0.0, np.cumsum(spans))
    return Plan.in_step(times, np.outer(along, x)[None], np.outer(speed, x)[None])


def fly_straight(starts: FloatArray, ends: FloatArray, rules: FlightRules, time: float) -> Plan:
    """Rest to rest, all leaving and arriving together. Clearance is not considered."""
    moves = ends - starts
    if not moves.any():
        return Plan.hover(starts, time)
    length = np.linalg.norm(moves, axis=1).max()
    shared = progress(cruise_times(moves, rules).max(), length, rules)
    positions = starts[:, None] + shared.positions[..., :1] * moves[:, None]
    positions[:, -1] = ends
    velocities = shared.velocities[..., :1] * moves[:, None]
    return Plan.in_step(time + shared.times[0], positions, velocities)
