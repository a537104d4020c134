"""The vertical part of a take-off, and in reverse of a touchdown."""

from dataclasses import replace

import numpy as np
from scipy.sparse import csr_matrix
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from swarm_formation.arrays import BoolArray, FloatArray
from swarm_formation.flight.lines import clear_of_zones
from swarm_formation.flight.rules import FlightRules
from swarm_formation.formation.limits import TOLERANCE_M

LOWEST_CRUISE_M = 2.0  # how high drones rise before they move sideways
STANDING_M = 0.25  # a drone at rest that is measured this low is on the ground
_TOUCHDOWN_MPS = 0.7  # PX4's default landing speed
_LIFTS_M = (0.5, 1.0, LOWEST_CRUISE_M)  # the lesser ones are for drones with something overhead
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
    tops, zones = risers + np.array([0.0, 0.0, height]), rules.zones
    blocked = tops[:, 2] > rules.ceiling - rules.margin
    blocked |= _in_way(risers, others, height, rules).any(axis=1)
    drones, which = zones.near(tops, tops, rules.margin)
    at_foot, at_top = (zones.table.distance(which, end[drones])[0] for end in (risers, tops))
    blocked[drones[at_top < np.minimum(at_foot, rules.margin) - _SLACK_M]] = True
    return blocked | ~clear_of_zones(zones, risers, tops, rules.margin, _SLACK_M)
