"""Where to land, and the way down."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from swarm_formation.arrays import BoolArray, FloatArray
from swarm_formation.flight.check.checker import check_plan
from swarm_formation.flight.ground import LOWEST_CRUISE_M, STANDING_M, gently
from swarm_formation.flight.inputs import as_points, no_obstacles
from swarm_formation.flight.plan import Plan
from swarm_formation.flight.routing.roadmap import Scene
from swarm_formation.flight.routing.route import plan_flight
from swarm_formation.flight.rules import FlightRules
from swarm_formation.flight.smoothing.crowding import cushion
from swarm_formation.flight.straight import fly_straight
from swarm_formation.formation.limits import TOLERANCE_M, InfeasibleError

_LEVEL = np.array([1.0, 1.0, 0.0])
_MAX_SPOTS_ACROSS = 200
_SEARCHES = 10  # each twice as wide as the last


def plan_landing(
    starts: FloatArray,
    rules: FlightRules,
    pads: FloatArray | None = None,
    obstacles: Plan | None = None,
    start_time: float = 0.0,
    ids: Sequence[str] | None = None,
) -> Plan:
    """A checked flight from rest to the ground, whose last metres are vertical and slow.

    Args:
        pads: Where the drones took off, in any order. They are used if there are enough that keep
            the separation and the clearances; otherwise the drones land near where they are.
        obstacles: Drones that we do not control, on the same clock as `start_time`.
        ids: Names for messages: our drones, then the obstacles.

    Raises:
        InfeasibleError: No landing was found. The message names the limits and the drones.
    """
    starts, obstacles = as_points("starts", starts), obstacles or no_obstacles()
    pads = np.zeros((0, 3)) if pads is None else as_points("pads", pads) * _LEVEL
    flying, spots = starts[:, 2] > STANDING_M, _below(starts, rules)

    def fly_to(spots: FloatArray) -> Plan:
        own_spots = np.arange(len(starts))
        return plan_flight(starts, spots, rules, own_spots, obstacles, start_time, ids).plan

    pads = _usable(pads, rules, np.concatenate([obstacles.final_positions, spots[~flying]]))
    if starts[:, 2].max(initial=0.0) < LOWEST_CRUISE_M + STANDING_M:
        straight_down = fly_straight(starts, spots, gently(rules), start_time)
        if not check_plan(straight_down, rules, obstacles):
            return straight_down
    if len(pads) >= np.count_nonzero(flying):
        home = spots.copy()
        home[flying] = _nearest(starts[flying], pads)
        with suppress(InfeasibleError):  # If the way home is blocked, any safe spot will do.
            return fly_to(home)

    placed = ~flying | _can_drop(starts, spots, Scene(rules, obstacles.final_positions))
    if not placed.all():
        scene = Scene(rules, np.concatenate([obstacles.final_positions, spots[placed]]))
        spots[~placed] = _nearest(starts[~placed], _open_ground(spots[~placed], scene))
    return fly_to(spots)


def _below(starts: FloatArray, rules: FlightRules) -> FloatArray:
    """The ground under each drone; one that is standing stays where it was measured.

    A level crowd, as just after lift-off, sinks as one until its lowest drone touches, since
    evening out its centimetres of noise would bring it closer together.
    """
    heights = starts[:, 2]
    flying = heights > STANDING_M
    crowded = flying & (_nearest_neighbour(starts) < rules.min_separation)
    left = heights - heights[crowded].min(initial=np.inf)
    sunk = np.where(crowded & (left <= STANDING_M), left, 0.0)
    return np.column_stack([starts[:, :2], np.where(flying, sunk, heights)])


def _nearest_neighbour(points: FloatArray) -> FloatArray:
    return cKDTree(points).query(points, k=2)[0][:, 1]


def _usable(pads: FloatArray, rules: FlightRules, standing: FloatArray) -> FloatArray:
    """The pads that keep the bare limits."""
    nearest = _nearest_neighbour(np.concatenate([pads, standing]))[: len(pads)]
    clear = nearest >= rules.min_separation - TOLERANCE_M / 2.0
    for zone in rules.zones:
        clear &= zone.distance(pads)[0] >= 0.0
    return pads[clear]


def _can_drop(starts: FloatArray, spots: FloatArray, scene: Scene) -> BoolArray:
    """Which drones have room on the ground right below them."""
    needed = np.minimum(cdist(starts, starts), scene.rules.min_separation + scene.rules.margin)
    return (cdist(spots, spots) >= needed - TOLERANCE_M / 2.0).all(axis=1) & _open(spots, scene)


def _open(spots: FloatArray, scene: Scene) -> BoolArray:
    """Which spots are clear, with room above for the touchdown."""
    overhead = spots + np.array([0.0, 0.0, LOWEST_CRUISE_M])
    return scene.free(spots) & scene.free(overhead)


def _open_ground(below: FloatArray, scene: Scene) -> FloatArray:
    """Open spots of a triangular lattice around these points, more than there are points."""
    rules = scene.rules
    pitch = rules.min_separation + rules.margin + 2.0 * cushion(rules)
    centre = (below.min(axis=0) + below.max(axis=0)) / 2.0
    reach = np.ptp(below, axis=0).max() / 2.0 + pitch * (1.0 + np.sqrt(len(below)) / 2.0)
    for _ in range(_SEARCHES):
        step = max(pitch, 2.0 * reach / _MAX_SPOTS_ACROSS)
        across = np.arange(-int(reach / step), int(reach / step) + 1)
        columns, rows = (index.ravel() for index in np.meshgrid(across, across))
        lattice = np.column_stack([columns + rows % 2 / 2.0, rows * np.sqrt(0.75), 0.0 * rows])
        spots = centre * _LEVEL + step * lattice
        spots = spots[_open(spots, scene)]
        if len(spots) >= 2 * len(below):
            return spots
        reach *= 2.0
    names = ", ".join(zone.name for zone in rules.zones)
    raise InfeasibleError(f"no landing was found: {names} leave no room on the ground nearby")


def _nearest(starts: FloatArray, spots: FloatArray) -> FloatArray:
    return spots[linear_sum_assignment(cdist(starts, spots, "sqeuclidean"))[1]]
