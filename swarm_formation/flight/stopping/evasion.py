"""A stop in which the drones in trouble step aside. None of it is checked here.

A manoeuvre has three phases: change to a new velocity at full acceleration, keep it for a while,
and brake. The drone that is worst off takes the best of a few hundred manoeuvres while the others
keep theirs, then the next does, and so on. The number of turns is fixed, so the time is bounded.
"""

from collections.abc import Collection

import numpy as np

from swarm_formation.arrays import FloatArray
from swarm_formation.flight.ground import STANDING_M
from swarm_formation.flight.plan import Plan
from swarm_formation.flight.rules import FlightRules
from swarm_formation.flight.stopping.braking import (
    FULL_SHARE,
    evenly_accelerating,
    limited_velocities,
)
from swarm_formation.flight.stopping.harm import Harm, horizon
from swarm_formation.flight.stopping.hazards import Hazards
from swarm_formation.geometry.segments import norm

_TURNS = 12  # each takes up to 15 ms in a crowd, and all must fit well within `planner.lead_s`
_SPEEDS = np.array([0.25, 0.6, 1.2])  # as shares of the speed of a quick sidestep
_CRUISES = np.array([0.0, 0.7, 2.2])  # as shares of the time that such a sidestep takes
_SHORTEST_PHASE_S = 0.05
_EARLY_SAMPLES, _LATE_SAMPLES = 32, 24  # while manoeuvres last, and until all else has ended
# All manoeuvres are first ranked by one sample in a few. The best are then looked at closely, and
# against the zones, a batch at a time. Most turns need one batch.
_ROUGH_STRIDE, _BATCH = 4, 24
# Between manoeuvres that do no harm, the quicker and shorter one wins.
_HARM_PER_S, _HARM_PER_M = 2e-3, 3e-4
_WORTH_A_CHANGE = 5e-3  # of harm: a few centimetres of margin


def sample_times(plan: Plan, time: float, rules: FlightRules, hazards: Hazards) -> FloatArray:
    """Times at which to compare paths: close together while a manoeuvre may last."""
    speed, seconds = _sidestep(rules)
    fastest = max(speed, norm(plan.sample(time).velocities).max(initial=0.0))
    busy = time + _CRUISES[-1] * seconds + 2.5 * fastest / rules.max_accel
    early = np.linspace(time, busy, _EARLY_SAMPLES)
    if (end := horizon(plan, hazards, time)) <= busy:
        return early
    return np.append(early, np.linspace(busy, end, _LATE_SAMPLES + 1)[1:])


def evade(
    braking: Plan, flying_on: Plan, rules: FlightRules, harm: Harm, in_breach: Collection[int]
) -> Plan | None:
    """The stop `braking` with manoeuvres for some drones, or None if none helps.

    Args:
        flying_on: The plan that is being stopped, which a drone may also keep to.
        harm: Made for `braking`. It ends up holding the paths of the result.
        in_breach: Drones that the exact checker has named.
    """
    time, count = float(harm.times[0]), len(braking)
    motion = braking.sample(time)
    on_ground = (motion.positions[:, 2] < STANDING_M) & ~motion.velocities.any(axis=1)
    on_site = harm.to_site(harm.paths, margin=False)
    on_site[[k for k in in_breach if k < count]] += _WORTH_A_CHANGE
    chosen: dict[int, Plan] = {}
    had_turn = on_ground.copy()
    for _ in range(_TURNS):
        trouble = np.where(had_turn, 0.0, harm.crowded() + on_site)
        if not trouble.any():
            break
        drone = int(trouble.argmax())
        row = np.array([drone])
        options = Plan.stack(
            [
                chosen.get(drone, braking.select(row)),
                flying_on.select(row).after(time),
                _manoeuvres(motion.positions[drone], motion.velocities[drone], time, rules),
            ]
        )
        paths = options.positions_at(harm.times)
        if best := _least_harmful(drone, options, paths, harm):
            chosen[drone] = options.select(np.array([best]))
            harm.choose(drone, paths[best])
            on_site[drone] = harm.to_site(paths[[best]], margin=False)[0]
            had_turn = on_ground.copy()
        had_turn[drone] = True
    if not chosen:
        return None
    order = np.arange(count)
    order[list(chosen)] = count + np.arange(len(chosen))
    return Plan.stack([braking, *chosen.values()]).select(order)


def _least_harmful(drone: int, options: Plan, paths: FloatArray, harm: Harm) -> int:
    """The best option. The first is the present one, and stays unless another is clearly better."""
    seconds = np.maximum(options.times[:, -1] - harm.times[0], 0.0)
    metres = norm(options.final_positions - paths[:, 0])
    efforts = _HARM_PER_S * seconds + _HARM_PER_M * metres
    efforts[0] -= _WORTH_A_CHANGE
    rough = efforts + harm.to_drones(drone, paths, _ROUGH_STRIDE)
    rough[:3] = -np.inf  # staying as it is, flying on and braking always get a close look
    order, best, least = np.argsort(rough), 0, np.inf
    for begin in range(0, len(order), _BATCH):
        batch = order[begin : begin + _BATCH]
        if rough[batch[0]] >= least:
            break
        totals = efforts[batch] + harm.to_drones(drone, paths[batch]) + harm.to_site(paths[batch])
        if totals.min() < least:
            best, least = int(batch[totals.argmin()]), totals.min()
    return best


def _manoeuvres(
    position: FloatArray, velocity: FloatArray, time: float, rules: FlightRules
) -> Plan:
    """What one drone might do, as a plan with a row for each manoeuvre."""
    speed, seconds = _sidestep(rules)
    if position[2] < STANDING_M:  # it would drag along the ground
        aims = np.outer(speed * _SPEEDS, [0.0, 0.0, 1.0])
    else:
        sideways = (speed * _SPEEDS[:, None, None] * _directions(velocity)).reshape(-1, 3)
        aims = np.vstack([sideways, velocity, velocity / 2.0])
    aims = limited_velocities(aims, rules)
    cruises = np.append(0.0, np.tile(seconds * _CRUISES, len(aims)))
    aims = np.vstack([np.zeros(3), np.repeat(aims, len(_CRUISES), axis=0)])  # first: just brake

    accel = FULL_SHARE * rules.max_accel
    phases = np.column_stack([norm(aims - velocity) / accel, cruises, norm(aims) / accel])
    velocities = np.stack([np.broadcast_to(velocity, aims.shape), aims, aims, 0.0 * aims], axis=1)
    return evenly_accelerating(position, velocities, time, np.maximum(phases, _SHORTEST_PHASE_S))


def _sidestep(rules: FlightRules) -> tuple[float, float]:
    """The top speed and the seconds at that speed of a quick step aside by one separation."""
    metres = max(rules.min_separation + rules.margin, 0.5)
    speed = min(float(np.sqrt(rules.max_accel * metres)), rules.max_speed)
    return speed, metres / speed


def _directions(velocity: FloatArray) -> FloatArray:
    """Up, down, and eight headings from that of `velocity`, each level, rising and sinking."""
    turns = np.arctan2(velocity[1], velocity[0]) + np.arange(8) * np.pi / 4.0
    level = np.column_stack([np.cos(turns), np.sin(turns), np.zeros(8)])
    up = np.array([0.0, 0.0, 1.0])
    return np.vstack([up, -up, level, 0.8 * level + 0.6 * up, 0.8 * level - 0.6 * up])
