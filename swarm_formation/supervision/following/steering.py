"""A short plan from the drones' moving state to their moving slots, and then to rest.

It has four phases: change to a cruising velocity, cruise, match the slot's velocity on reaching it,
and brake. A new plan takes over early in the first phase, so the drones brake only if none comes.
Repeated like that it is a well-damped controller: a drone that is e from its slot, and v faster,
accelerates by e / 2 − 5 v / 4 when each phase takes a second.
"""

from typing import NamedTuple

import numpy as np

from swarm_formation.arrays import FloatArray
from swarm_formation.flight.plan import Plan
from swarm_formation.flight.rules import FlightRules
from swarm_formation.flight.stopping.braking import (
    evenly_accelerating,
    limited_velocities,
    shortened,
)
from swarm_formation.flight.straight import ACCEL_SHARE, SPEED_SHARE
from swarm_formation.geometry.segments import norm

_SHORTEST_PHASE_S = 1.0  # twice the time between two plans
_ARRIVED_M = 0.1


class Steering(NamedTuple):
    """An unchecked plan, and whether it gets every drone to its slot within the limits."""

    plan: Plan
    arrives: bool


def steering_time(rules: FlightRules) -> float:
    """The seconds in which steering reaches the slots. Sluggish drones are given longer."""
    return 3.0 * max(_SHORTEST_PHASE_S, 0.5 * min(rules.max_speed / rules.max_accel, 8.0))


def steer(
    plan: Plan, time: float, slots: FloatArray, slot_velocities: FloatArray, rules: FlightRules
) -> Steering:
    """From `plan`'s state at `time`, to where the slots are `steering_time` later."""
    positions, velocities, _ = plan.sample(time)
    phase, accel = steering_time(rules) / 3.0, ACCEL_SHARE * rules.max_accel

    def towards(wanted: FloatArray, present: FloatArray) -> FloatArray:
        allowed = limited_velocities(wanted, rules, SPEED_SHARE)
        return present + shortened(allowed - present, accel * phase)

    cruise = (slots - positions) / (2.0 * phase) - (velocities + slot_velocities) / 4.0
    cruise = towards(cruise, velocities)
    last = towards(slot_velocities, cruise)
    phases = np.tile([phase, phase, phase, max(norm(last).max() / accel, phase)], (len(plan), 1))
    through = np.stack([velocities, cruise, cruise, last, 0.0 * last], axis=1)
    onward = evenly_accelerating(positions, through, time, phases)
    return Steering(onward, bool(norm(onward.positions[:, 3] - slots).max() < _ARRIVED_M))
