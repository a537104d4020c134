"""Where one drone could fly if it were the only one that moves."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial.distance import cdist

from swarm_formation.arrays import BoolArray, FloatArray
from swarm_formation.flight.lines import clear_of_zones
from swarm_formation.flight.rules import FlightRules
from swarm_formation.flight.straight import cruise_times
from swarm_formation.geometry.segments import distances_to_points, norm

# A guide is only a first guess, and smoothing wins back what it cuts off a clearance.
_ZONE_TOLERANCE_M = 0.01
_SPACING_SHARE = 0.9  # how much of the spacing a guide keeps from a hovering drone
_LENGTH_WEIGHT = 0.5  # in a slow climb a detour takes no time, yet it should still cost something
_LEAST_COST_S = 1e-6  # a sparse graph reads a cost of zero as no edge
_DISTANCES_AT_ONCE = 1_000_000  # 8 MB an array


@dataclass(frozen=True, eq=False)
class Airspace:
    """The space that is left by what stands still: the rules' zones, and drones that hover.

    Attributes:
        hovering: Shape (M, 3).
    """

    rules: FlightRules
    hovering: FloatArray

    def free(self, points: FloatArray) -> BoolArray:
        """Which points keep every clearance, with the margin."""
        rules, scaled = self.rules, self.rules.separation.scaled
        apart = (cdist(scaled(points), scaled(self.hovering)) >= rules.spacing).all(axis=1)
        return apart & (rules.zones.nearest(points, rules.margin)[0] >= rules.margin)

    def clear(self, starts: FloatArray, ends: FloatArray) -> BoolArray:
        """Which lines keep every clearance, or as much of it as both their ends have."""
        rules = self.rules
        clear = clear_of_zones(rules.zones, starts, ends, rules.margin, _ZONE_TOLERANCE_M)
        if len(self.hovering):
            starts, ends, hovering = map(rules.separation.scaled, (starts, ends, self.hovering))
            batches = 1 + len(starts) * len(hovering) // _DISTANCES_AT_ONCE
            for lines in np.array_split(np.flatnonzero(clear), batches):
                at_ends = np.minimum(cdist(starts[lines], hovering), cdist(ends[lines], hovering))
                needed = _SPACING_SHARE * np.minimum(at_ends, rules.spacing)
                distances = distances_to_points(starts[lines], ends[lines], hovering)
                clear[lines] = (distances >= needed).all(axis=1)
        return clear

    def cost(self, moves: FloatArray) -> FloatArray:
        """What straight moves, shape (..., 3), count for when ways are compared, in seconds."""
        by_length = _LENGTH_WEIGHT * norm(moves) / self.rules.max_speed
        return cruise_times(moves, self.rules) + by_length + _LEAST_COST_S
