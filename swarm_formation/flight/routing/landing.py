"""Where to land, and the way down."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from swarm_formation.arrays import BoolArray, FloatArray
from swarm_formation.flight.check.checker import check_plan
from swarm_formation.flight.ground import LOWEST_CRUISE_M, STANDING_M, gently, lifted
from swarm_formation.flight.inputs import as_points, no_obstacles
from swarm_formation.flight.plan import Plan
from swarm_formation.flight.routing.airspace import Airspace
from swarm_formation.flight.routing.escape import escapes
from swarm_formation.flight.routing.guides import guides
from swarm_formation.flight.routing.route import plan_flight
from swarm_formation.flight.rules import FlightRules
from swarm_formation.flight.straight import fly_straight
from swarm_formation.formation.limits import TOLERANCE_M, InfeasibleError
from swarm_formation.geometry.segments import norm

_ON_GROUND = np.array([1.0, 1.0, 0.0])
_OVERHEAD = np.array([0.0, 0.0, LOWEST_CRUISE_M])  # where a touchdown begins
_LOW_M = LOWEST_CRUISE_M + STANDING_M  # under this, a drone is as low as just after lift-off
_OVER_PAD_M = 0.25  # a low drone this little aside of its pad does not climb again to centre on it
_SLACK_M = TOLERANCE_M / 2.0  # what spots may lack of a distance, so that the checker agrees
_MAX_SPOTS_ACROSS = 200  # bounds the lattice; a wider search spaces its spots out
_SEARCHES = 10  # each twice as wide as the last, so the last is kilometres wide
_MORE_EACH_SEARCH = 4  # times as many spots are looked into, as the area grows fourfold
_MOST_LOOKED_INTO = 1000  # finding the ways to these takes a second or two in a town


def plan_landing(
    starts: FloatArray,
    rules: FlightRules,
    pads: FloatArray | None = None,
    obstacles: Plan | None = None,
    start_time: float = 0.0,
    ids: Sequence[str] | None = None,
    standing: BoolArray | None = None,
) -> Plan:
    """A checked flight from rest to the ground, whose last metres are vertical and slow.

    A drone lands on its own pad if that keeps the separation and the clearances, and can be
    reached. The others land right below themselves if there is room, or else on a spot nearby.

    Args:
        pads: Row k is where drone k took off, or NaN if that is not known, shape (K, 3).
        obstacles: Drones that we do not control, on the same clock as `start_time`.
        ids: Names for messages: our drones, then the obstacles.
        standing: Which drones are on the ground already, and so stay where they are. By default,
            those that are no higher than measurement noise explains. Any other drone that low
            sinks where it is, and does not climb again to reach its pad.

    Raises:
        InfeasibleError: No landing was found. The message names the limits and the drones.
    """
    starts, obstacles = as_points("starts", starts), obstacles or no_obstacles()
    pads = np.full(starts.shape, np.nan) if pads is None else pads
    pads = as_points("pads", pads, len(starts), unknown=True) * _ON_GROUND
    flying = starts[:, 2] > STANDING_M if standing is None else ~standing
    refusals = []
    for first in _first_moves(starts, flying, rules, obstacles, start_time):
        try:
            then, time = first.final_positions, max(first.end_time, start_time)
            return first.then(_land(then, rules, pads, obstacles, time, ids, flying))
        except InfeasibleError as error:
            refusals.append(error)
    raise refusals[0]


def _first_moves(
    starts: FloatArray, flying: BoolArray, rules: FlightRules, obstacles: Plan, time: float
) -> Iterator[Plan]:
    """What may come before a landing: nothing, or an escape of the trapped drones that fly.

    From inside a zone no spot may seem within reach, and finding that out takes long. So then the
    escapes are tried first, unless the drone is low enough to sink where it is.
    """
    inside = rules.zones.nearest(starts[starts[:, 2] >= _LOW_M], 0.0)[0] < -TOLERANCE_M
    if not inside.any():
        yield Plan.hover(starts, time)
    parked = Plan.hover(starts[~flying], time)
    for escape in escapes(starts[flying], None, rules, Plan.stack([obstacles, parked]), time):
        yield Plan.merge(flying, escape, parked)
    if inside.any():
        yield Plan.hover(starts, time)


def _land(
    starts: FloatArray,
    rules: FlightRules,
    pads: FloatArray,
    obstacles: Plan,
    start_time: float,
    ids: Sequence[str] | None,
    flying: BoolArray,
) -> Plan:
    below = _below(starts, flying, rules)
    parked = np.concatenate([obstacles.final_positions, below[~flying]])
    over_pad = norm((pads - starts)[:, :2]) <= _OVER_PAD_M
    homing = _usable(pads, flying & ((starts[:, 2] > STANDING_M) | over_pad), rules, parked)

    # Drones that are already low over their spot go down first, and do not climb again.
    # One that is clear of the ground moves on instead, if it would take another's pad.
    scaled = rules.separation.scaled
    takes_pad = (cdist(scaled(below), scaled(pads[homing])) < rules.spacing).any(axis=1)
    moving_on = homing | (takes_pad & (starts[:, 2] > STANDING_M))
    sinking = flying & (starts[:, 2] < _LOW_M) & (over_pad | ~moving_on)
    sunk = np.where(sinking[:, None], below, starts)
    first = fly_straight(starts, sunk, gently(rules), start_time)
    if sinking.any() and not check_plan(first, rules, obstacles):
        left = flying & ~sinking
        return first.then(_land(sunk, rules, pads, obstacles, first.end_time, ids, left))

    def fly_to(spots: FloatArray) -> Plan:
        own_spots = np.arange(len(starts))
        return plan_flight(starts, spots, rules, own_spots, obstacles, start_time, ids).plan

    homing[homing] = _reachable(starts[homing], pads[homing], rules)
    for going in _homecomings(pads, homing, Airspace(rules, parked)):
        with suppress(InfeasibleError):  # If the way home fails, any safe spot will do.
            home = np.where(going[:, None], pads, below)
            return fly_to(_spots(starts, home, ~flying | going, rules, obstacles))
    return fly_to(_spots(starts, below, ~flying, rules, obstacles))


def _homecomings(pads: FloatArray, homing: BoolArray, airspace: Airspace) -> Iterator[BoolArray]:
    """Who tries for their pads: all that may, and then those whose pads have room to spare.

    So a pad that is hemmed in does not cost the other drones theirs.
    """
    if homing.any():
        yield homing
    roomy = homing.copy()
    roomy[homing] = _open(pads[homing], airspace)
    if roomy.any() and (roomy != homing).any():
        yield roomy


def _below(starts: FloatArray, flying: BoolArray, rules: FlightRules) -> FloatArray:
    """The ground under each drone; one that is standing stays where it was measured.

    A level crowd, as just after lift-off, sinks as one until its lowest drone touches, since
    evening out its centimetres of noise would bring it closer together.
    """
    heights = starts[:, 2]
    crowded = flying & (_nearest_neighbour(starts, rules) < rules.separation.radius)
    left = heights - heights[crowded].min(initial=np.inf)
    sunk = np.where(crowded & (left <= STANDING_M), left, 0.0)
    return np.column_stack([starts[:, :2], np.where(flying, sunk, heights)])


def _nearest_neighbour(points: FloatArray, rules: FlightRules) -> FloatArray:
    scaled = rules.separation.scaled(points)
    return cKDTree(scaled).query(scaled, k=2)[0][:, 1]


def _usable(
    pads: FloatArray, flying: BoolArray, rules: FlightRules, parked: FloatArray
) -> BoolArray:
    """Which flying drones have a pad that is clear of the zones, and apart from the other pads.

    The margin is for the errors of two drones, so half of it keeps one out of a zone.
    """
    usable = flying & np.isfinite(pads).all(axis=1)
    site = Airspace(replace(rules, margin=rules.margin / 2.0), parked[:0])
    usable[usable] = site.free(pads[usable])
    nearest = _nearest_neighbour(np.concatenate([pads[usable], parked]), rules)
    usable[usable] = nearest[: np.count_nonzero(usable)] >= rules.separation.radius - _SLACK_M
    return usable


def _reachable(starts: FloatArray, spots: FloatArray, rules: FlightRules) -> BoolArray:
    """Which drones the zones leave a way to above their spot."""
    nobody = starts[:0]
    ways = guides(starts, lifted(spots, rules, nobody), Airspace(rules, nobody), effort=1)
    return np.array([way is not None for way in ways], dtype=bool)


def _spots(
    starts: FloatArray, wanted: FloatArray, fixed: BoolArray, rules: FlightRules, obstacles: Plan
) -> FloatArray:
    """Where each drone lands: as `wanted` if that is fixed or has room, or else nearby."""
    spots, placed = wanted.copy(), fixed.copy()
    loose = np.flatnonzero(~fixed)
    airspace = Airspace(rules, np.concatenate([obstacles.final_positions, spots[fixed]]))
    has_room = _have_room(starts[loose], spots[loose], airspace, may_stay_close=True)
    # A flight with any way to go spreads a crowd out, and it must not then close in again.
    if not has_room.all() or (norm((wanted - starts)[:, :2]) > _OVER_PAD_M).any():
        has_room = _have_room(starts[loose], spots[loose], airspace, may_stay_close=False)
    loose = loose[has_room]
    placed[loose] = _reachable(starts[loose], spots[loose], rules)
    if placed.all():
        return spots
    loose = np.flatnonzero(~placed)
    airspace = Airspace(rules, np.concatenate([obstacles.final_positions, spots[placed]]))
    looked_into = len(loose)
    for choices in _open_ground(wanted[loose], airspace):
        distances = cdist(starts[loose], choices, "sqeuclidean")
        # Open ground may lie behind a wall or in another part of the fence. Only the spots
        # that are nearest are looked into, each from the drone that it is nearest to.
        looked_into = min(_MORE_EACH_SEARCH * looked_into, _MOST_LOOKED_INTO)
        nearest = np.argsort(distances.min(axis=0))[:looked_into]
        nearest = np.union1d(nearest, linear_sum_assignment(distances)[1])
        seen_from = starts[loose[distances[:, nearest].argmin(axis=0)]]
        usable = nearest[_reachable(seen_from, choices[nearest], rules)]
        if len(usable) >= len(loose):
            spots[loose] = choices[usable[linear_sum_assignment(distances[:, usable])[1]]]
            return spots
    under = rules.zones.nearest(wanted[loose], rules.margin)[2]
    names = ", ".join(sorted({rules.zones[zone].name for zone in under[under >= 0]})) or "the zones"
    raise InfeasibleError(f"no landing was found: there is no room on the ground beside {names}")


def _have_room(
    starts: FloatArray, spots: FloatArray, airspace: Airspace, may_stay_close: bool
) -> BoolArray:
    """Which spots are open and keep the spacing, or at least the distance that the drones have."""
    scaled = airspace.rules.separation.scaled
    apart = cdist(scaled(starts), scaled(starts))
    needed = np.minimum(apart, airspace.rules.spacing)
    if not may_stay_close:
        needed[apart > 0.0] = airspace.rules.spacing
    return (cdist(scaled(spots), scaled(spots)) >= needed - _SLACK_M).all(axis=1) & _open(
        spots, airspace
    )


def _open(spots: FloatArray, airspace: Airspace) -> BoolArray:
    """Which spots are clear, with room above for the touchdown."""
    return airspace.free(spots) & airspace.free(spots + _OVERHEAD)


def _open_ground(below: FloatArray, airspace: Airspace) -> Iterator[FloatArray]:
    """Open spots on ever wider triangular lattices around these points, enough for them all."""
    rules = airspace.rules
    pitch = (rules.spacing + 2.0 * rules.cushion) / rules.separation.scale[0]  # a cushion each
    centre = (below.min(axis=0) + below.max(axis=0)) / 2.0
    reach = np.ptp(below, axis=0).max() / 2.0 + pitch * (1.0 + np.sqrt(len(below)))
    for _ in range(_SEARCHES):
        step = max(pitch, 2.0 * reach / _MAX_SPOTS_ACROSS)
        across = np.arange(-int(reach / step), int(reach / step) + 1)
        columns, rows = (index.ravel() for index in np.meshgrid(across, across))
        lattice = np.column_stack([columns + rows % 2 / 2.0, rows * np.sqrt(0.75), 0.0 * rows])
        spots = centre * _ON_GROUND + step * lattice
        spots = spots[_open(spots, airspace)]
        if len(spots) >= len(below):
            yield spots
        reach *= 2.0
