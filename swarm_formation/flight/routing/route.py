"""From where the drones are to a formation: who goes where, and a checked way there."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from swarm_formation.arrays import BoolArray, FloatArray, IntArray
from swarm_formation.flight.check.checker import check_arrival, check_plan
from swarm_formation.flight.ground import gently, lifted, near_ground
from swarm_formation.flight.inputs import as_points, no_obstacles, refusal
from swarm_formation.flight.plan import Plan
from swarm_formation.flight.routing.transit import transit
from swarm_formation.flight.rules import FlightRules
from swarm_formation.flight.smoothing.crowding import cushion
from swarm_formation.flight.straight import fly_straight
from swarm_formation.formation.limits import TOLERANCE_M
from swarm_formation.geometry.segments import norm

_CREEP_MPS = 0.2
_TRIES_FOR_MARGIN = 2  # further attempts, once there is a safe flight that lacks only the margin


class Flight(NamedTuple):
    """A checked plan, at whose end drone k is at targets[slots[k]]."""

    plan: Plan
    slots: IntArray


def plan_flight(
    starts: FloatArray,
    targets: FloatArray,
    rules: FlightRules,
    groups: ArrayLike | None = None,
    obstacles: Plan | None = None,
    start_time: float = 0.0,
    ids: Sequence[str] | None = None,
) -> Flight:
    """A flight from rest to rest that keeps the rules at every instant.

    Args:
        starts: Shape (K, 3).
        targets: Shape (K, 3).
        groups: Drones with equal values may swap targets, shape (K,). By default all may.
        obstacles: Drones that we do not control, on the same clock as `start_time`.
        ids: Names for messages: our drones, then the obstacles.

    Raises:
        InfeasibleError: No flight was found. The message names the limits and the drones.
    """
    starts = as_points("starts", starts)
    targets = as_points("targets", targets, len(starts))
    groups = np.zeros(len(starts)) if groups is None else np.asarray(groups)
    if groups.shape != (len(starts),):
        raise ValueError(f"groups has shape {groups.shape}; it must be ({len(starts)},)")
    obstacles = obstacles or no_obstacles()
    same_group = groups[:, None] == groups
    slots = _assign(starts, targets, same_group, settled_within=cushion(rules))
    if breaches := check_arrival(starts, targets[slots], rules, obstacles, start_time):
        raise refusal("the targets cannot be flown to:", [breaches], ids)

    trip = _Trip(starts, rules, obstacles, start_time)
    safe, failures, tries_left = None, [], _TRIES_FOR_MARGIN
    for flight in _attempts(trip, targets, slots, same_group):
        if not check_plan(flight.plan, rules, obstacles, with_margin=True):
            return flight
        if safe:
            if (tries_left := tries_left - 1) == 0:
                break
        elif breaches := check_plan(flight.plan, rules, obstacles):
            failures.append(breaches)
        else:
            safe = flight
    if safe:
        return safe
    raise refusal("no flight was found; in the best attempt", failures, ids)


def _assign(
    starts: FloatArray, targets: FloatArray, allowed: BoolArray, settled_within: float = 0.0
) -> IntArray:
    """Targets for the least sum of squared distances, which keeps straight paths from crossing.

    A drone that is settled on a target keeps it, even if moving up would shorten another's way.
    """
    costs = cdist(starts, targets, "sqeuclidean")
    costs[costs < settled_within**2] -= 2.0 * costs.max(initial=0.0)
    return linear_sum_assignment(np.where(allowed, costs, np.inf))[1]


@dataclass(frozen=True, eq=False)
class _Trip:
    """Drones at rest at `starts` at `time`."""

    starts: FloatArray
    rules: FlightRules
    obstacles: Plan
    time: float

    def fly(self, ends: FloatArray, effort: int) -> Plan:
        """Straight up from the ground, across, and straight down to the ground."""
        rules, obstacles = self.rules, self.obstacles
        top = lifted(self.starts, rules, obstacles.sample(self.time).positions)
        over = lifted(ends, rules, obstacles.final_positions)
        plan = fly_straight(self.starts, top, rules, self.time)
        plan = plan.then(transit(top, over, rules, obstacles, plan.end_time, effort))
        return plan.then(fly_straight(over, ends, gently(rules), plan.end_time))

    def fly_around(self, settled: BoolArray, ends: FloatArray, effort: int) -> Plan:
        """The settled drones make their small moves straight, and the others avoid them."""
        creeping = replace(self.rules, max_speed=min(self.rules.max_speed, _CREEP_MPS))
        staying = fly_straight(self.starts[settled], ends[settled], creeping, self.time)
        if settled.all():
            return staying
        obstacles = Plan.stack([self.obstacles, staying])
        others = replace(self, starts=self.starts[~settled], obstacles=obstacles)
        both = Plan.stack([staying, others.fly(ends[~settled], effort)])
        return both.select(np.argsort(np.argsort(~settled, kind="stable")))

    def fly_later(self, ends: FloatArray, effort: int) -> Plan:
        """Wait for the obstacles to come to rest."""
        later = replace(self, time=self.obstacles.end_time)
        return Plan.hover(self.starts, self.time).then(later.fly(ends, effort))


def _attempts(
    trip: _Trip, targets: FloatArray, slots: IntArray, same_group: BoolArray
) -> Iterator[Flight]:
    """Flights to check: first those that disturb least, then those that have most freedom."""
    rules, starts, ends = trip.rules, trip.starts, targets[slots]
    moves = ends - starts
    would_drag = near_ground(starts) & (norm(moves[:, :2]) > TOLERANCE_M)
    settled = (norm(moves) < cushion(rules)) & ~would_drag
    if 2 * np.count_nonzero(settled) < len(starts):  # Then it is chance, unless exact.
        settled &= norm(moves) < TOLERANCE_M
    if settled.any() or len(starts) == 0:
        for effort in 1, 2:
            yield Flight(trip.fly_around(settled, ends, effort), slots)
        shortest = _assign(starts, targets, same_group)
        if not check_arrival(starts, targets[shortest], rules, trip.obstacles, trip.time):
            slots, ends = shortest, targets[shortest]

    can_wait = trip.obstacles.end_time > trip.time and not check_plan(
        Plan.hover(starts, trip.time), rules, trip.obstacles
    )
    unfloored = replace(rules, floor=0.0)
    ladder = (1, rules), (2, rules), (3, unfloored), (4, replace(unfloored, margin=0.0))
    for effort, relaxed in ladder:
        trip = replace(trip, rules=relaxed)
        yield Flight(trip.fly(ends, effort), slots)
        if can_wait:
            yield Flight(trip.fly_later(ends, effort), slots)
