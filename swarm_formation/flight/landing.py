"""Where to land, and the way down."""

from collections.abc import Sequence

import numpy as np
from scipy.optimize import linear_sum_assignment
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from swarm_formation.flight.bend import LOWEST_CRUISE_M
from swarm_formation.flight.crowding import cushion
from swarm_formation.flight.ground import ON_GROUND_M
from swarm_formation.flight.inputs import as_points, no_obstacles
from swarm_formation.flight.plan import Plan
from swarm_formation.flight.roadmap import Scene
from swarm_formation.flight.route import plan_flight
from swarm_formation.flight.rules import FlightRules
from swarm_formation.formation.limits import TOLERANCE_M, InfeasibleError
from swarm_formation.radio.types import BoolArray, FloatArray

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
    landed = starts[:, 2] < ON_GROUND_M
    spots = np.where(starts[:, 2:] < 0.0, starts, starts * _LEVEL)
    standing = np.concatenate([obstacles.final_positions, spots[landed]])
    if pads is not None and not landed.all():
        usable = _usable(as_points("pads", pads) * _LEVEL, rules, standing)
        if len(usable) >= np.count_nonzero(~landed):
            home = spots.copy()
            home[~landed] = _nearest(starts[~landed], usable)
            try:
                return _land(starts, home, landed, rules, obstacles, start_time, ids)
            except InfeasibleError:
                pass  # The way home is blocked, and any safe spot is better than none.

    settled = landed | _can_drop(starts, spots, Scene(rules, obstacles.final_positions))
    if not settled.all():
        scene = Scene(rules, np.concatenate([obstacles.final_positions, spots[settled]]))
        spots[~settled] = _nearest(starts[~settled], _open_ground(spots[~settled], scene))
    return _land(starts, spots, landed, rules, obstacles, start_time, ids)


def _land(
    starts: FloatArray,
    spots: FloatArray,
    landed: BoolArray,
    rules: FlightRules,
    obstacles: Plan,
    time: float,
    ids: Sequence[str] | None,
) -> Plan:
    own_spots = np.arange(len(starts))
    return plan_flight(starts, spots, rules, own_spots, obstacles, time, ids).plan


def _usable(pads: FloatArray, rules: FlightRules, standing: FloatArray) -> FloatArray:
    """The pads that keep the bare limits."""
    nearest = cKDTree(pads).query(pads, k=2)[0][:, 1]
    nearest = np.minimum(nearest, cdist(pads, standing).min(axis=1, initial=np.inf))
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
