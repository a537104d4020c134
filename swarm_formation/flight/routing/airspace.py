"""Where one drone could fly if it were the only one that moves."""

from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import numpy as np
from scipy.spatial.distance import cdist

from swarm_formation.arrays import BoolArray, FloatArray
from swarm_formation.flight.lines import clear_of_zones
from swarm_formation.flight.rules import FlightRules
from swarm_formation.flight.straight import cruise_times
from swarm_formation.geometry.segments import distances_to_points, norm
from swarm_formation.geometry.zones import Zones

# A guide is only a first guess, and smoothing wins back what it cuts off a clearance.
_ZONE_TOLERANCE_M = 0.01
_SPACING_SHARE = 0.9  # how much of the spacing a guide keeps from a hovering drone
_LENGTH_WEIGHT = 0.5  # in a slow climb a detour takes no time, yet it should still cost something
_LEAST_COST_S = 1e-6  # a sparse graph reads a cost of zero as no edge
_MANY_EDGES = 100  # from here on, cutting an outline takes less time than measuring from all of it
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
        clear = self._clear_of_zones(starts, ends)
        if len(self.hovering):
            starts, ends, hovering = map(rules.separation.scaled, (starts, ends, self.hovering))
            batches = 1 + len(starts) * len(hovering) // _DISTANCES_AT_ONCE
            for lines in np.array_split(np.flatnonzero(clear), batches):
                at_ends = np.minimum(cdist(starts[lines], hovering), cdist(ends[lines], hovering))
                needed = _SPACING_SHARE * np.minimum(at_ends, rules.spacing)
                distances = distances_to_points(starts[lines], ends[lines], hovering)
                clear[lines] = (distances >= needed).all(axis=1)
        return clear

    def _clear_of_zones(self, starts: FloatArray, ends: FloatArray) -> BoolArray:
        zones, parts = self.rules.zones, self._with_few_edges
        # A line along the seam between two parts is in neither, so some margin is always asked for.
        margin = max(self.rules.margin, 2.0 * _ZONE_TOLERANCE_M)
        clear = clear_of_zones(parts, starts, ends, margin, _ZONE_TOLERANCE_M)
        if parts is not zones:  # From within the margin, only the whole zone tells the way out.
            within = np.minimum(*(parts.nearest(end, margin)[0] for end in (starts, ends))) < margin
            clear[within] = clear_of_zones(
                zones, starts[within], ends[within], margin, _ZONE_TOLERANCE_M
            )
        return clear

    @cached_property
    def _with_few_edges(self) -> Zones:
        """The zones, with long outlines cut into parts, so that the index skips most of them."""
        zones = self.rules.zones
        long = [len(zone.prism.edges) > _MANY_EDGES for zone in zones]
        parts = (
            zone.convex_parts if cut else [zone] for zone, cut in zip(zones, long, strict=True)
        )
        return Zones(chain.from_iterable(parts)) if any(long) else zones

    def cost(self, moves: FloatArray) -> FloatArray:
        """What straight moves, shape (..., 3), count for when ways are compared, in seconds."""
        by_length = _LENGTH_WEIGHT * norm(moves) / self.rules.max_speed
        return cruise_times(moves, self.rules) + by_length + _LEAST_COST_S
