"""The vertical part of a take-off, and in reverse of a touchdown. Nothing here is checked."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial import cKDTree
from scipy.spatial.distance import cdist

from swarm_formation.arrays import BoolArray, FloatArray
from swarm_formation.flight.lines import clear_of_zones
from swarm_formation.flight.rules import FlightRules
from swarm_formation.formation.limits import TOLERANCE_M

LOWEST_CRUISE_M = 2.0  # how high drones rise before they move sideways
STANDING_M = 0.25  # a drone at rest that is measured this low is on the ground
_TOUCHDOWN_MPS = 0.7  # PX4's default landing speed
_LIFTS_M = (0.5, 1.0, LOWEST_CRUISE_M)  # the lesser ones are for drones with something overhead
_HIGHEST_CLIMB_OUT_M = 300.0  # taller than the walls of nearly any street
_CLIMB_OUT_STEP_M = 3.0  # a storey
_ROOM_ENOUGH = 0.25  # of a crowd: so few can get around a zone while the others spread
_SLACK_M = TOLERANCE_M / 2.0  # what a lift may lose of a clearance, so that the checker agrees


def near_ground(positions: FloatArray) -> BoolArray:
    """Which drones are too low to move sideways."""
    return positions[:, 2] < LOWEST_CRUISE_M / 2.0


def gently(rules: FlightRules) -> FlightRules:
    """The rules for a touchdown."""
    return replace(rules, max_climb=min(rules.max_climb, _TOUCHDOWN_MPS))


def lifted(positions: FloatArray, rules: FlightRules, others: FloatArray) -> FloatArray:
    """Where drones are once those near the ground have risen straight up.

    Neighbours rise by the same height, so their distance does not change. A drone overhead rises
    with them. Under a zone, the ceiling or one of the `others`, they rise less, but a
    drone that stands always rises a little: a plan that fails its check is better than one that
    drags it along the ground. Only a stack of drones from the ground to the ceiling stays put; it
    has to rise as it spreads.
    """
    rising = near_ground(positions)
    if not rising.any():
        return positions
    in_way = _in_way(positions, positions, LOWEST_CRUISE_M, rules)
    while (pushed := in_way[rising].any(axis=0) & ~rising).any():
        rising |= pushed
    risers = positions[rising]
    scaled = rules.separation.scaled(risers)
    neighbours = in_way[rising][:, rising] | (cdist(scaled, scaled) < rules.spacing)
    _, clusters = connected_components(csr_matrix(neighbours), directed=False)

    def with_neighbours(drones: BoolArray) -> BoolArray:
        return np.isin(clusters, clusters[drones])

    heights = np.where(with_neighbours(risers[:, 2] < STANDING_M), _LIFTS_M[0], 0.0)
    heights[with_neighbours(~near_ground(risers) & (risers[:, 2] + heights > rules.ceiling))] = 0.0
    for height in _LIFTS_M:
        heights[~with_neighbours(_blocked(risers, height, rules, others))] = height
    raised = positions.copy()
    raised[rising, 2] += heights
    return raised


def walled_in(positions: FloatArray, rules: FlightRules) -> float:
    """The share of a crowd that would meet a zone if it widened evenly to the spacing."""
    scaled = rules.separation.scaled(positions)
    typical = np.median(cKDTree(scaled).query(scaled, k=2)[0][:, 1])
    growth = max(rules.spacing / max(typical, TOLERANCE_M) - 1.0, 0.0)
    widened = positions + growth * (positions - positions.mean(axis=0)) * [1.0, 1.0, 0.0]
    return float(_meet_zones(positions, widened, rules).mean())


def climbed_out(positions: FloatArray, rules: FlightRules) -> FloatArray | None:
    """Where a crowd is once it has risen as one from between walls, to where it can spread.

    Rising as one changes no distance between drones, and none from an upright wall. None if the
    crowd has room where it is, or finds none under the ceiling.
    """
    most = min(rules.ceiling - rules.margin - positions[:, 2].max(), _HIGHEST_CLIMB_OUT_M)
    for height in np.arange(0.0, most, _CLIMB_OUT_STEP_M):
        raised = positions + np.array([0.0, 0.0, height])
        if walled_in(raised, rules) <= _ROOM_ENOUGH:
            return raised if height > 0.0 else None
    return None


def _in_way(risers: FloatArray, others: FloatArray, height: float, rules: FlightRules) -> BoolArray:
    """Whether each riser would close on each other drone to less than the spacing."""
    risers, others = rules.separation.scaled(risers), rules.separation.scaled(others)
    above = others[:, 2] - risers[:, 2, None]
    least_above = above - np.clip(above, 0.0, height * rules.separation.scale[2])
    nearest = np.sqrt(cdist(risers[:, :2], others[:, :2], "sqeuclidean") + least_above**2)
    return nearest < np.minimum(cdist(risers, others), rules.spacing) - _SLACK_M


def _blocked(
    risers: FloatArray, height: float, rules: FlightRules, others: FloatArray
) -> BoolArray:
    """Which risers cannot rise by `height` for the ceiling, another drone or a zone."""
    tops = risers + np.array([0.0, 0.0, height])
    blocked = _in_way(risers, others, height, rules).any(axis=1) | _meet_zones(risers, tops, rules)
    return blocked | (tops[:, 2] > rules.ceiling - rules.margin)


def _meet_zones(starts: FloatArray, ends: FloatArray, rules: FlightRules) -> BoolArray:
    """Which straight moves come within the margin of a zone, and nearer than they start."""
    zones = rules.zones
    blocked = ~clear_of_zones(zones, starts, ends, rules.margin, _SLACK_M)
    moves, which = zones.near(ends, ends, rules.margin)
    before, after = (zones.table.distance(which, points[moves])[0] for points in (starts, ends))
    blocked[moves[after < np.minimum(before, rules.margin) - _SLACK_M]] = True
    return blocked
