"""From where the drones are to a formation: who goes where, and a checked way there."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import islice
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from swarm_formation.arrays import BoolArray, FloatArray, IntArray
from swarm_formation.flight.check.checker import check_arrival, check_plan
from swarm_formation.flight.ground import climbed_out, gently, lifted, near_ground, walled_in
from swarm_formation.flight.inputs import as_points, no_obstacles, refusal
from swarm_formation.flight.plan import Plan
from swarm_formation.flight.routing.escape import escapes, goes_back
from swarm_formation.flight.routing.transit import transit
from swarm_formation.flight.rules import FlightRules
from swarm_formation.flight.straight import fly_straight
from swarm_formation.formation.limits import TOLERANCE_M
from swarm_formation.geometry.segments import norm

_CREEP_MPS = 0.2  # for a settled drone's last centimetres: hardly more than it drifts in a hover
_SETTLED_BONUS = 2.0  # times the greatest cost, which is more than any one swap can save
_ENCLOSED = 0.6  # of a crowd; a single wall is in the way of half of it at most
_TRIES_BEFORE_ESCAPE = 2  # an escape stops on the way, so one smooth flight is better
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
        groups: Drones with equal values may swap targets, shape (K,). By default all may. A drone
            with a value of its own, such as one tied to a work area, keeps its target.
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
    slots = _assign(starts, targets, same_group, settled_within=rules.cushion)
    if breaches := check_arrival(starts, targets[slots], rules, obstacles, start_time):
        raise refusal("the targets cannot be flown to:", [breaches], ids)

    departure = _Departure(starts, rules, obstacles, start_time)
    safe, failures, tries_left = None, [], _TRIES_FOR_MARGIN
    attempts = _attempts_with_escapes(departure, targets, slots, same_group)
    for flight in _going_back_last(attempts, rules):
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
    if len(starts) == 0:
        return np.zeros(0, dtype=np.intp)
    costs = cdist(_standardised(starts), _standardised(targets), "sqeuclidean")
    costs[cdist(starts, targets) < settled_within] -= _SETTLED_BONUS * (costs.max() + 1.0)
    return linear_sum_assignment(np.where(allowed, costs, np.inf))[1]


def _standardised(points: FloatArray) -> FloatArray:
    """Centred, and scaled to a size of 1.

    That changes every assignment's sum alike, so the best stays the best. It is found several
    times sooner, since most drones' nearest target is then close to the one that they get.
    """
    centred = points - points.mean(axis=0)
    return centred / max(float(centred.std()), TOLERANCE_M)


@dataclass(frozen=True, eq=False)
class _Departure:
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
        return Plan.merge(settled, staying, others.fly(ends[~settled], effort))

    def fly_from_above(self, ends: FloatArray) -> Iterator[Plan]:
        """First climb as one out of a street that is too narrow to spread in, if that is safe."""
        if (top := climbed_out(self.starts, self.rules)) is not None:
            climb = fly_straight(self.starts, top, self.rules, self.time)
            if not check_plan(climb, self.rules, self.obstacles):
                yield climb.then(replace(self, starts=top, time=climb.end_time).fly(ends, effort=1))

    def fly_later(self, ends: FloatArray, effort: int) -> Plan:
        """Wait for the obstacles to come to rest."""
        later = replace(self, time=self.obstacles.end_time)
        return Plan.hover(self.starts, self.time).then(later.fly(ends, effort))


def _going_back_last(attempts: Iterator[Flight], rules: FlightRules) -> Iterator[Flight]:
    """The same attempts, but those that return into a zone only after all the others."""
    returning = []
    for flight in attempts:
        if goes_back(flight.plan, rules):
            returning.append(flight)
        else:
            yield flight
    yield from returning


def _attempts_with_escapes(
    departure: _Departure, targets: FloatArray, slots: IntArray, same_group: BoolArray
) -> Iterator[Flight]:
    """The attempts, and early among them the same again after trapped drones have got out."""
    direct = _attempts(departure, targets, slots, same_group)
    yield from islice(direct, _TRIES_BEFORE_ESCAPE)
    rules, obstacles = departure.rules, departure.obstacles
    for escape in escapes(departure.starts, targets[slots], rules, obstacles, departure.time):
        freed = replace(departure, starts=escape.final_positions, time=escape.end_time)
        for flight in _attempts(freed, targets, slots, same_group):
            yield Flight(escape.then(flight.plan), flight.slots)
    yield from direct


def _attempts(
    departure: _Departure, targets: FloatArray, slots: IntArray, same_group: BoolArray
) -> Iterator[Flight]:
    """Flights to check: first those that disturb least, then those that have most freedom."""
    rules, starts, ends = departure.rules, departure.starts, targets[slots]
    moves = ends - starts
    would_drag = near_ground(starts) & (norm(moves[:, :2]) > TOLERANCE_M)
    settled = (norm(moves) < rules.cushion) & ~would_drag
    # If most drones have far to go, one that is near its target is there by chance, unless exactly.
    if 2 * np.count_nonzero(settled) < len(starts):
        settled &= norm(moves) < TOLERANCE_M
    if settled.any() or len(starts) == 0:
        for effort in 1, 2:
            yield Flight(departure.fly_around(settled, ends, effort), slots)
        shortest = _assign(starts, targets, same_group)
        if not check_arrival(starts, targets[shortest], rules, departure.obstacles, departure.time):
            slots, ends = shortest, targets[shortest]

    from_above = (Flight(plan, slots) for plan in departure.fly_from_above(ends))
    if walled_in(starts, rules) > _ENCLOSED:
        yield from from_above

    can_wait = departure.obstacles.end_time > departure.time and not check_plan(
        Plan.hover(starts, departure.time), rules, departure.obstacles
    )
    no_floor = replace(rules, floor=0.0)
    for effort, relaxed in enumerate([rules, rules, no_floor, replace(no_floor, margin=0.0)], 1):
        departure = replace(departure, rules=relaxed)
        yield Flight(departure.fly(ends, effort), slots)
        yield from from_above  # Only once, and only if it was not tried first.
        if can_wait:
            yield Flight(departure.fly_later(ends, effort), slots)
