"""Bringing a moving swarm to rest."""

from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from swarm_formation.flight.bend import Draft, bend
from swarm_formation.flight.check import Breach, check_plan
from swarm_formation.flight.crowding import Opening, cushion
from swarm_formation.flight.inputs import as_points, no_obstacles, refusal
from swarm_formation.flight.plan import SAME_STATE, Plan
from swarm_formation.flight.rules import FlightRules
from swarm_formation.flight.segments import dot, norm
from swarm_formation.flight.spline import Spline
from swarm_formation.radio.types import FloatArray

_BRAKE_SHARE = 0.9  # of the acceleration limit
_SHORTEST_STOP_S = 0.2
_STEPS = 8  # about how many waypoints a stop along the paths has
_SWERVE_ROUNDS = 8
_SWERVE_SPANS = 8
_NOISE_MPS = 0.5


def stop(
    plan: Plan,
    time: float,
    rules: FlightRules,
    obstacles: Plan | None = None,
    ids: Sequence[str] | None = None,
) -> Plan:
    """A plan that is `plan` up to `time`, and then brings everybody to rest as soon as is safe.

    The swarm slows along its paths on a common clock, which keeps every clearance that the plan
    had. If an obstacle or a new limit forbids that, it brakes straight or swerves, and failing
    that flies on. The result passes `check_plan` from `time`.

    Raises:
        InfeasibleError: No safe stop was found. The message names the limits and the drones.
    """
    obstacles = obstacles or no_obstacles()
    positions, velocities, _ = plan.sample(time)

    def endings() -> Iterator[Plan]:
        yield _along_paths(plan, time, rules)
        yield from _off_paths(positions, velocities, time, rules, obstacles)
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

    If no stop is safe as measured, speeds under 0.5 m/s are taken for noise on a drone at rest.

    Raises:
        InfeasibleError: No safe stop was found. The message names the limits and the drones.
    """
    positions = as_points("positions", positions)
    velocities = as_points("velocities", velocities, len(positions))
    obstacles = obstacles or no_obstacles()
    denoised = velocities * (norm(velocities) > _NOISE_MPS)[:, None]

    def endings() -> Iterator[Plan]:
        yield _straight(positions, velocities, time, rules)
        yield from _off_paths(positions, denoised, time, rules, obstacles)

    return _first_safe(endings(), time, rules, obstacles, ids)


def _first_safe(
    endings: Iterable[Plan],
    time: float,
    rules: FlightRules,
    obstacles: Plan,
    ids: Sequence[str] | None,
) -> Plan:
    failures: list[list[Breach]] = []
    for ending in endings:
        if not (breaches := check_plan(ending, rules, obstacles, time)):
            return ending
        failures.append(breaches)
    raise refusal("no safe stop was found; in the best attempt", failures, ids)


def _braking_time(velocities: FloatArray, rules: FlightRules) -> float:
    speed = norm(velocities).max(initial=0.0)
    return max(speed / (_BRAKE_SHARE * rules.max_accel), _SHORTEST_STOP_S)


def _straight(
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


def _along_paths(plan: Plan, time: float, rules: FlightRules) -> Plan:
    """The plan with its clock slowed to a halt, as fast as the acceleration limit allows.

    With the clock at rate r and slowing by b, a drone's acceleration is r² a − b v.
    """
    motion = plan.sample(time)
    if norm(motion.velocities).max(initial=0.0) < SAME_STATE / 2.0:
        return Plan.hover(motion.positions, time)
    stride = _braking_time(motion.velocities, rules) / _STEPS
    knots = np.unique(plan.times)
    clock, rate = time, 1.0
    times, positions, velocities = [time], [motion.positions], [motion.velocities]
    while rate > 0.0 and clock < plan.end_time:
        # Steps end at the plan's waypoints, where its acceleration may jump.
        knot = knots[np.searchsorted(knots, clock, side="right")]
        until = knot if knot - clock < 1.5 * stride * rate else clock + stride * rate
        braking = _hardest_braking(plan, clock, until, rate, rules)
        slower = np.sqrt(max(rate**2 - 2.0 * braking * (until - clock), 0.0))
        if slower == 0.0:
            until = clock + rate**2 / (2.0 * braking)
        times.append(times[-1] + 2.0 * (until - clock) / (rate + slower))
        clock, rate = until, slower
        motion = plan.sample(clock)
        positions.append(motion.positions)
        velocities.append(rate * motion.velocities)
    return Plan.in_step(np.array(times), np.stack(positions, axis=1), np.stack(velocities, axis=1))


def _hardest_braking(
    plan: Plan, start: float, end: float, rate: float, rules: FlightRules
) -> float:
    """The largest b with |r² a − b v| within the limit for all drones, between two times."""
    motions = [plan.sample(start + share * (end - start)) for share in (0.01, 0.99)]
    v = np.concatenate([motion.velocities for motion in motions])
    a = np.concatenate([motion.accelerations for motion in motions]) * rate**2
    limit, squares = _BRAKE_SHARE * rules.max_accel, np.maximum(dot(v, v), 1e-12)
    # The rate falls during the step, so a forward acceleration cannot be counted on in full.
    ahead = np.minimum(dot(a, v), 0.0)
    spare = np.maximum(limit**2 - dot(a, a), 0.0)
    spare = np.where(
        dot(a, v) > 0.0, np.maximum(limit**2 - dot(a, a) + dot(a, v) ** 2 / squares, 0.0), spare
    )
    hardest = (ahead + np.sqrt(ahead**2 + squares * spare)) / squares
    return float(np.clip(hardest.min(), 0.0, 1.0 / _SHORTEST_STOP_S))


def _off_paths(
    positions: FloatArray, velocities: FloatArray, time: float, rules: FlightRules, obstacles: Plan
) -> Iterator[Plan]:
    """Stops that leave the paths: a straight one, then ever longer swerves."""
    yield _straight(positions, velocities, time, rules)
    braking = _braking_time(velocities, rules)
    sidestep = 2.0 * np.sqrt((rules.min_separation + cushion(rules)) / rules.max_accel)
    rng = np.random.default_rng(0)
    for seconds in 1.3 * braking + 0.5, 1.5 * (braking + sidestep):
        spline = Spline(time, seconds, _SWERVE_SPANS)
        elapsed = np.minimum(spline.control_times, 1.3 * braking)
        travelled = elapsed - elapsed**2 / (2.6 * braking)
        travelled[1], travelled[-3:] = spline.control_times[1], travelled[-1]
        controls = positions + travelled[:, None, None] * velocities
        controls[3:] += rng.normal(size=positions.shape) * 0.01
        draft = Draft(
            spline, controls, positions[None], Opening(cushion(rules), seconds / 2.0), None
        )
        for bent, _ in bend(draft, rules, obstacles, _SWERVE_ROUNDS):
            yield bent.plan()
