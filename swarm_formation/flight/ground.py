"""The vertical part of a take-off, and in reverse of a touchdown."""

from dataclasses import replace

import numpy as np
from scipy.sparse.csgraph import connected_components
from scipy.spatial.distance import cdist

from swarm_formation.arrays import BoolArray, FloatArray
from swarm_formation.flight.rules import FlightRules
from swarm_formation.geometry.segments import nearest_to_zone

LOWEST_CRUISE_M = 2.0  # how high drones rise before they move sideways
STANDING_M = 0.25  # a drone at rest that is measured this low is on the ground
_TOUCHDOWN_MPS = 0.7
_SHARES = (1.0, 0.5, 0.25)  # of the full lift, where something is overhead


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
    separation = rules.min_separation + rules.margin
    rising = near_ground(positions)
    if not rising.any():
        return positions
    in_way = _in_way(positions, positions, LOWEST_CRUISE_M, separation)
    while (pushed := in_way[rising].any(axis=0) & ~rising).any():
        rising |= pushed
    risers = positions[rising]
    neighbours = in_way[rising][:, rising] | (cdist(risers, risers) < separation)
    _, clusters = connected_components(neighbours, directed=False)
    standing = np.isin(clusters, clusters[risers[:, 2] < STANDING_M])
    heights = np.where(standing, _SHARES[-1] * LOWEST_CRUISE_M, 0.0)
    jammed = ~near_ground(risers) & (risers[:, 2] + heights > rules.ceiling)
    heights[np.isin(clusters, clusters[jammed])] = 0.0
    for share in _SHARES[::-1]:
        blocked = _blocked(risers, share * LOWEST_CRUISE_M, rules, others)
        heights[~np.isin(clusters, clusters[blocked])] = share * LOWEST_CRUISE_M
    raised = positions.copy()
    raised[rising, 2] += heights
    return raised


def _in_way(risers: FloatArray, others: FloatArray, height: float, separation: float) -> BoolArray:
    """Whether each riser would close on each other drone to less than the separation."""
    above = others[:, 2] - risers[:, 2, None]
    nearest = np.hypot(cdist(risers[:, :2], others[:, :2]), above - np.clip(above, 0.0, height))
    return nearest < np.minimum(cdist(risers, others), separation) - 5e-4


def _blocked(
    risers: FloatArray, height: float, rules: FlightRules, others: FloatArray
) -> BoolArray:
    tops = risers + np.array([0.0, 0.0, height])
    blocked = tops[:, 2] > rules.ceiling - rules.margin
    blocked |= _in_way(risers, others, height, rules.min_separation + rules.margin).any(axis=1)
    for zone in rules.zones:
        nearest = zone.distance(nearest_to_zone(zone, risers, tops, steps=12))[0]
        blocked |= nearest < np.minimum(zone.distance(risers)[0], rules.margin) - 5e-4
    return blocked
