"""Ways to come to rest. None of them is checked here."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from swarm_formation.arrays import FloatArray
from swarm_formation.flight.plan import SAME_STATE, Plan
from swarm_formation.flight.rules import FlightRules
from swarm_formation.flight.smoothing.bend import bend
from swarm_formation.flight.smoothing.crowding import Opening, cushion
from swarm_formation.flight.smoothing.draft import Draft
from swarm_formation.flight.smoothing.spline import Spline
from swarm_formation.flight.straight import ACCEL_SHARE
from swarm_formation.geometry.segments import dot, norm

_BRAKE_SHARE = 0.9  # of the acceleration limit
_SHORTEST_STOP_S = 0.2
_STEPS = 8  # about how many waypoints a stop has
_SWERVE_ROUNDS = 8


def brake_straight(
    positions: FloatArray, velocities: FloatArray, time: float, rules: FlightRules
) -> Plan:
    """Everybody brakes evenly in a straight line, and all come to rest together."""
    if not velocities.any():
        return Plan.hover(positions, time)
    seconds = _braking_time(velocities, rules)
    return Plan.in_step(
        time + np.array([0.0, seconds]),
        np.stack([positions, positions + velocities * seconds / 2.0], axis=1),
        np.stack([velocities, np.zeros_like(velocities)], axis=1),
    )


def brake_hard(
    positions: FloatArray, velocities: FloatArray, time: float, rules: FlightRules
) -> Plan:
    """Each drone brakes in a straight line with no headroom, and is at rest when it can be."""
    seconds = np.maximum(norm(velocities) / (0.999 * rules.max_accel), _SHORTEST_STOP_S)[:, None]
    return Plan(
        time + seconds * np.array([0.0, 1.0]),
        np.stack([positions, positions + velocities * seconds / 2.0], axis=1),
        np.stack([velocities, np.zeros_like(velocities)], axis=1),
        np.full(len(positions), 2),
    )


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


def swerves(
    positions: FloatArray, velocities: FloatArray, time: float, rules: FlightRules, obstacles: Plan
) -> Iterator[Plan]:
    """Stops bent around what is in the way: quick ones, then ones with time to step aside."""
    braking = 1.3 * _braking_time(velocities, rules)
    aside = rules.min_separation + rules.margin + cushion(rules)
    sidestep = max(2.0 * np.sqrt(aside / rules.max_accel), aside / rules.max_speed)
    urgent = replace(rules, max_accel=rules.max_accel * _BRAKE_SHARE / ACCEL_SHARE)
    legs = np.stack([positions, positions], axis=1)[None]
    sway = np.random.default_rng(0).normal(size=positions.shape) * 0.01
    for seconds in braking + 0.5, braking + 1.5 * sidestep:
        spline = Spline(time, seconds, _STEPS)
        elapsed = np.minimum(spline.control_times, braking)
        travelled = elapsed - elapsed**2 / (2.0 * braking)
        travelled[1], travelled[-3:] = spline.control_times[1], travelled[-1]
        controls = positions + travelled[:, None, None] * velocities
        controls[3:] += sway
        draft = Draft(spline, controls, legs, Opening(cushion(rules), seconds / 2.0), None)
        lacked = np.inf
        for bent, lack in bend(draft, urgent, obstacles, _SWERVE_ROUNDS):
            yield bent.plan()
            if lack > max(0.9 * lacked, 2.0):
                break
            lacked = lack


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
