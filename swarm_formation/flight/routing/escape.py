"""A short flight that frees the drones that are in a zone, over the ceiling or at an obstacle.

Each of them flies straight legs, from rest to rest, to a place with room around it. An ordinary
flight can start from there. A drone of ours that blocks the only way out moves aside first.
"""

from collections.abc import Iterator
from dataclasses import replace
from itertools import pairwise, product

import numpy as np
from scipy.spatial.distance import cdist

from swarm_formation.arrays import BoolArray, FloatArray
from swarm_formation.flight.check.checker import check_plan
from swarm_formation.flight.ground import STANDING_M, lifted
from swarm_formation.flight.plan import Plan
from swarm_formation.flight.routing.airspace import Airspace
from swarm_formation.flight.routing.guides import guides
from swarm_formation.flight.routing.ways_out import SLACK_M, ways_out
from swarm_formation.flight.rules import FlightRules
from swarm_formation.flight.straight import fly_straight
from swarm_formation.formation.limits import TOLERANCE_M
from swarm_formation.geometry.segments import distances_to_points, norm

_TRAPPED_M = 0.1  # a drone with less room than this is too tight for smoothing to be sure of
_HURRY = 3.0  # a second on the way out counts for this many on the way on
_EXITS_TRIED = 24  # of a batch, for a way on; half are the best, and half are spread over the rest
_LONGEST_CHAIN = 4  # of drones that each wait for the next to move aside
_LOOK_S = 0.05  # between looks at a drone that has left a zone: 0.4 m at the default speed

_Move = tuple[int, FloatArray]  # a drone, and the points that it passes


def escapes(
    starts: FloatArray, ends: FloatArray | None, rules: FlightRules, obstacles: Plan, time: float
) -> Iterator[Plan]:
    """Checked flights that free as many trapped drones as can be; none if nobody is trapped.

    The first keeps what the drones have of the margin. Later ones give it up, or wait for the
    obstacles to come to rest.

    Args:
        ends: Where the drones go afterwards, if that is known. Each then leaves on a side from
            which it can get there.
    """
    if len(starts) == 0:
        return
    still = obstacles.final_positions
    ends = None if ends is None else lifted(ends, rules, still)
    times, margins = sorted({time, max(time, obstacles.end_time)}), sorted({rules.margin, 0.0})
    for seed, (begin, margin) in enumerate(product(times, margins[::-1])):
        top = lifted(starts, rules, obstacles.sample(begin).positions)
        airspace = Airspace(replace(rules, margin=margin), still)
        if moves := _Escape(top, ends, airspace, seed).moves():
            plan = Plan.hover(starts, time).then(fly_straight(starts, top, rules, begin))
            plan = _flown(plan, moves, airspace.rules)
            if not check_plan(plan, rules, obstacles):
                yield plan


def goes_back(plan: Plan, rules: FlightRules) -> bool:
    """Whether a drone that starts in a zone or over the ceiling gets out, and then closes in again.

    The checker allows that, since the drone goes no deeper than it began. Once it is out, it should
    keep the room that it has won, up to the half of the margin that covers its own error.
    """
    if len(plan) == 0:
        return False
    starts, enough = plan.sample(plan.start_time).positions, rules.margin / 2.0
    inside = plan.select(_site_room(starts, rules, enough) < -SLACK_M)
    if len(inside) == 0:
        return False
    times = np.arange(plan.start_time, inside.end_time + _LOOK_S, _LOOK_S)
    points = inside.positions_at(times).reshape(-1, 3)
    rooms = _site_room(points, rules, enough).reshape(len(inside), -1)
    won = np.minimum(np.maximum.accumulate(rooms, axis=1), rooms[:, -1:])
    return bool(((won >= 0.0) & (rooms < won - TOLERANCE_M)).any())


def _site_room(points: FloatArray, rules: FlightRules, reach: float) -> FloatArray:
    """Metres from each point to the nearest zone or the ceiling, and at most `reach`."""
    return np.minimum(rules.zones.nearest(points, reach)[0], rules.ceiling - points[:, 2])


class _Escape:
    """Moves drones one at a time, while all the others hover."""

    def __init__(
        self, starts: FloatArray, ends: FloatArray | None, airspace: Airspace, seed: int
    ) -> None:
        self._positions, self._ends = starts.copy(), ends
        self._airspace, self._rules = airspace, airspace.rules
        self._rng = np.random.default_rng(seed)
        self._moves: list[_Move] = []

    def moves(self) -> list[_Move]:
        """In the order in which to fly them. Those that are least deep leave first."""
        room = self._room(self._positions, self._airspace.hovering)
        for drone in np.argsort(-room)[np.count_nonzero(room >= _TRAPPED_M) :].tolist():
            if all(drone != moved for moved, _ in self._moves):
                before = self._positions.copy(), self._moves.copy()
                if not self._leave(drone, []):
                    self._positions, self._moves = before
        return self._moves

    def _leave(self, drone: int, waiting: list[_Move]) -> bool:
        """Move a drone to where it has room, and is off the ways of those that wait for it."""
        others = np.delete(np.arange(len(self._positions)), drone)
        way = self._way(drone, self._positions[others], waiting)
        if way is None:
            waiters = [waiter for waiter, _ in waiting]
            if len(waiters) + 1 >= _LONGEST_CHAIN or len(waiters) == len(others):
                return False
            if (way := self._way(drone, self._positions[waiters], waiting)) is None:
                return False
            for other in np.setdiff1d(others, waiters).tolist():
                if self._blocks(other, way) and not self._leave(other, [*waiting, (drone, way)]):
                    return False
        self._positions[drone] = way[-1]
        self._moves.append((drone, way))
        return True

    def _way(self, drone: int, others: FloatArray, waiting: list[_Move]) -> FloatArray | None:
        """The quickest way out that is found among these `others` of ours, if any."""
        rules, start = self._rules, self._positions[drone]
        if start[2] < STANDING_M:  # It could not rise, and must not be dragged.
            return None
        airspace = Airspace(rules, np.concatenate([self._airspace.hovering, others]))
        for ways in ways_out(start, airspace, self._rng):
            ways = ways[self._room(ways[:, -1], airspace.hovering) >= rules.margin + rules.cushion]
            for _, other_way in waiting:
                ways = ways[self._from_way(ways[:, -1], other_way) >= rules.spacing]
            costs = _HURRY * airspace.cost(np.diff(ways, axis=1)).sum(axis=1)
            if self._ends is not None:
                costs += airspace.cost(self._ends[drone] - ways[:, -1])
            ways, half = ways[np.argsort(costs)], _EXITS_TRIED // 2
            ways = np.concatenate([ways[:half], ways[half :: len(ways) // half + 1]])
            if len(ways := ways[self._lead_on(drone, ways[:, -1])]):
                return ways[0, np.append(True, norm(np.diff(ways[0], axis=0)) > 0.0)]
        return None

    def _lead_on(self, drone: int, exits: FloatArray) -> BoolArray:
        """From which exits the drone can reach its end. Others may be shut in by the zones."""
        if self._ends is None or len(exits) == 0:
            return np.ones(len(exits), dtype=bool)
        ends = np.tile(self._ends[drone], (len(exits), 1))
        return np.array([way is not None for way in guides(exits, ends, self._airspace, effort=1)])

    def _room(self, points: FloatArray, others: FloatArray) -> FloatArray:
        """Metres from each point to the nearest limit, or plenty if none is near."""
        rules, scaled = self._rules, self._rules.separation.scaled
        apart = cdist(scaled(points), scaled(others)).min(axis=1, initial=np.inf)
        from_site = _site_room(points, rules, rules.margin + 2.0 * rules.cushion)
        return np.minimum(apart - rules.separation.radius, from_site)

    def _blocks(self, drone: int, way: FloatArray) -> bool:
        """Whether a way would close on a drone to less than the spacing."""
        position = self._positions[drone, None]
        needed = min(self._rules.separation.distance(position - way[0])[0], self._rules.spacing)
        return bool(self._from_way(position, way)[0] < needed - SLACK_M)

    def _from_way(self, points: FloatArray, way: FloatArray) -> FloatArray:
        points, way = map(self._rules.separation.scaled, (points, way))
        return distances_to_points(way[:-1], way[1:], points).min(axis=0)


def _flown(plan: Plan, moves: list[_Move], rules: FlightRules) -> Plan:
    """The plan and then the moves, each at the same time as the one before if that is safe."""
    begin = plan.end_time
    for drone, way in moves:
        together = _extended(plan, drone, way, rules, begin)
        if check_plan(together, rules, since=begin, with_margin=True):
            begin = plan.end_time
            together = _extended(plan, drone, way, rules, begin)
        plan = together
    return plan


def _extended(plan: Plan, drone: int, way: FloatArray, rules: FlightRules, time: float) -> Plan:
    """The plan, in which one drone goes on along a way from `time`, or as soon as it is at rest."""
    chosen = np.arange(len(plan)) == drone
    own = plan.select(chosen)
    for start, end in pairwise(way[:, None]):
        own = own.then(fly_straight(start, end, rules, max(time, own.end_time)))
    return Plan.merge(chosen, own, plan.select(~chosen))
