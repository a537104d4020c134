"""All the zones of a site, with a spatial index, so that a query costs only what is near it."""

from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np

from swarm_formation.arrays import FloatArray, IntArray
from swarm_formation.geometry.prisms import PrismTable
from swarm_formation.geometry.shapes import FAR_M, Zone

_FEW_ZONES = 32  # up to here, comparing every box is quicker than asking a tree


class Zones(tuple[Zone, ...]):
    """A tuple of zones that measures many (zone, point) or (zone, curve) pairs in one call."""

    def __new__(cls, zones: Iterable[Zone] = ()) -> "Zones":
        return zones if isinstance(zones, Zones) else super().__new__(cls, zones)

    def __reduce__(self) -> tuple[Any, ...]:
        return Zones, (tuple(self),)

    @cached_property
    def table(self) -> PrismTable:
        """Measures the pairs that `near` finds: see its `distance` and `curve_bounds`."""
        return PrismTable([zone.prism for zone in self])

    @cached_property
    def convex_parts(self) -> "Zones":
        """Convex zones that fill these, for finding a way around them. Never check by them."""
        return Zones(part for zone in self for part in zone.convex_parts)

    def near(
        self, lows: FloatArray, highs: FloatArray, reach: FloatArray | float = 0.0
    ) -> tuple[IntArray, IntArray]:
        """The pairs of a box and a zone that may be within `reach`; all others are not.

        Args:
            lows, highs: The corners of N boxes along the world's axes, shape (N, 3).
            reach: Metres, for all boxes or for each.

        Returns:
            The index of the box and of the zone, for each pair, in the order of the boxes.
        """
        table, reach = self.table, np.reshape(reach, (-1, 1))
        lows, highs = lows - reach, highs + reach
        if len(self) <= _FEW_ZONES:
            apart = (lows[:, None] > table.high) | (highs[:, None] < table.low)
            rows, which = np.nonzero(~(apart[..., 0] | apart[..., 1] | apart[..., 2]))
            return rows, which
        rows, which = self._tree.query(_rectangles(lows, highs))
        level = (lows[rows, 2] <= table.high[which, 2]) & (highs[rows, 2] >= table.low[which, 2])
        return rows[level], which[level]

    def nearest(self, points: FloatArray, reach: float) -> tuple[FloatArray, FloatArray, IntArray]:
        """For each point, the zone that it is nearest to or deepest in, if any is within `reach`.

        Returns:
            The signed distance, shape (N,), its gradient, shape (N, 3), and the zone's index.
            With no zone in reach they are `reach`, zero and −1.
        """
        rows, which = self.near(points, points, reach)
        found, away = self.table.distance(which, points[rows])
        distances, gradients = np.full(len(points), float(reach)), np.zeros(points.shape)
        np.minimum.at(distances, rows, found)
        least, zones = found == distances[rows], np.full(len(points), -1, dtype=np.intp)
        gradients[rows[least]], zones[rows[least]] = away[least], which[least]
        return distances, gradients, zones

    @cached_property
    def _tree(self) -> Any:
        import shapely

        return shapely.STRtree(_rectangles(self.table.low, self.table.high))


def _rectangles(lows: FloatArray, highs: FloatArray) -> Any:
    import shapely

    return shapely.box(*np.clip([*lows.T[:2], *highs.T[:2]], -FAR_M, FAR_M))
