"""The one definition of how far a point or a curve is from a shape.

Every shape is a prism: a footprint between two heights, with rounded edges. A box's footprint is
a rectangle, a cylinder's is a point with a radius, and a fence's is all that lies outside it.
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from swarm_formation.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from swarm_formation.geometry.edge_runs import RUN_EDGES, EdgeRuns
from swarm_formation.geometry.ragged import counting

_LONG_OUTLINE = 5 * RUN_EDGES  # with fewer edges, hardly a run could be ruled out
_EDGES_AT_ONCE = 500_000  # keeps the temporaries of one call under 100 MB
_ON_EDGE_M = 1e-9  # nearer than this, rounding decides which way an offset points


class Prism(NamedTuple):
    """A shape in the form that distances are computed from.

    Attributes:
        edges: The footprint's outline, with the inside on the left of each edge, shape (E, 2, 2).
            One edge with equal ends is a point.
        radius: Widens the footprint, and leaves top and bottom flat.
        rounding: Grows the whole shape, in every direction.
        inverted: The shape is what lies outside the outline.
    """

    edges: FloatArray
    bottom: float
    top: float
    radius: float = 0.0
    rounding: float = 0.0
    inverted: bool = False
    convex: bool = True


class PrismTable:
    """Many prisms as arrays, so that any list of (prism, point) pairs is one NumPy call.

    Attributes:
        low, high: The corners of a box around each prism, shape (Z, 3).
    """

    def __init__(self, prisms: Sequence[Prism]) -> None:
        self._counts = np.array([len(prism.edges) for prism in prisms], dtype=np.intp)
        self._firsts = np.cumsum(self._counts) - self._counts
        edges = np.concatenate([np.zeros((0, 2, 2)), *(prism.edges for prism in prisms)])
        # As complex numbers, which halves the NumPy calls.
        self._starts, self._ends = (edges[..., 0] + 1j * edges[..., 1]).T.copy()
        self._moves = self._ends - self._starts
        self._per_length = self._moves.conj() / np.maximum(np.abs(self._moves) ** 2, 1e-300)
        columns = np.reshape([prism[1:] for prism in prisms], (-1, 6)).astype(np.float64).T.copy()
        self._bottoms, self._tops, self._radii, self._roundings = columns[:4]
        self._inverted, self._convex = columns[4:] > 0.0

        reach = np.where(self._inverted, np.inf, self._radii)[:, None]
        low = np.minimum.reduceat(edges.min(axis=1), self._firsts) - reach
        high = np.maximum.reduceat(edges.max(axis=1), self._firsts) + reach
        self.low = np.column_stack([low, self._bottoms]) - self._roundings[:, None]
        self.high = np.column_stack([high, self._tops]) + self._roundings[:, None]

    def distance(self, which: IntArray, points: FloatArray) -> tuple[FloatArray, FloatArray]:
        """From each point to the surface of prism `which`, and the unit vector that leads away.

        The distance is negative inside, and changes by at most 1 m per metre.

        Args:
            which: Shape (N,).
            points: Shape (N, 3).

        Returns:
            Metres, shape (N,), and the gradient, shape (N, 3).
        """
        if len(which) > 1 and self._counts[which].sum() > _EDGES_AT_ONCE:
            halves = map(self.distance, np.array_split(which, 2), np.array_split(points, 2))
            return _joined(*halves)
        aside, outward = self._from_footprint(which, _planar(points))
        below, above = self._bottoms[which] - points[:, 2], points[:, 2] - self._tops[which]
        beyond = np.maximum(below, above)
        distances = _combined(aside, beyond)
        outside, lengths = distances > 0.0, np.maximum(distances, 1e-300)
        level = np.where(outside, np.maximum(aside, 0.0) / lengths, aside >= beyond)
        upright = np.where(outside, np.maximum(beyond, 0.0) / lengths, aside < beyond)
        outward *= level
        gradients = np.column_stack(
            [outward.real, outward.imag, np.copysign(upright, above - below)]
        )
        return distances - self._roundings[which], gradients

    def curve_bounds(
        self, which: IntArray, curves: FloatArray, middles: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        """The distance at each curve's middle, and a bound that it is above on the whole curve.

        The bound meets the true distance as the curve gets shorter.

        Args:
            which: The prism that each curve is measured from, shape (N,).
            curves: Points whose hull holds the curve, such as Bézier control points, (N, P, 3).
            middles: A point of each curve, shape (N, 3).
        """
        if len(which) > 1 and self._counts[which].sum() * curves.shape[1] > _EDGES_AT_ONCE:
            parts = (np.array_split(part, 2) for part in (which, curves, middles))
            return _joined(*map(self.curve_bounds, *parts))
        values, gradients = self.distance(which, middles)
        # The distance from a convex shape is convex, so it lies above its tangent plane.
        lowest = values + np.einsum("npd,nd->np", curves - middles[:, None], gradients).min(axis=1)
        if (concave := ~self._convex[which]).any():
            lowest[concave] = self._concave_bound(which[concave], curves[concave], middles[concave])
        return values, lowest

    def _concave_bound(
        self, which: IntArray, curves: FloatArray, middles: FloatArray
    ) -> FloatArray:
        """Bounds the distance from the footprint and from the heights apart, and combines them."""
        centres = _planar(middles)
        spreads = _planar(curves) - centres[:, None]
        aside = self._from_footprint(which, centres)[0] + self._radii[which]
        extents = np.abs(spreads).max(axis=1)
        rows, firsts, edges = self._edges_of(which, centres, extents)
        offsets = self._from_edges(edges, centres[rows])
        lengths = np.abs(offsets)
        away = offsets / np.maximum(lengths, 1e-300)
        # Each single edge is convex. A curve that is outside and clear of them all stays outside.
        tangents = lengths + (spreads[rows] * away.conj()[:, None]).real.min(axis=1)
        from_edges = np.minimum.reduceat(tangents, firsts)
        clear = (aside > 0.0) & (from_edges > 0.0)
        # No point is deeper than it is far from any one edge, such as the middle's nearest.
        nearest_edges = edges[_least_of_each(lengths, rows, firsts), None]
        deepest = np.abs(self._from_edges(nearest_edges, _planar(curves))).max(axis=1)
        aside = np.maximum(aside - extents, -deepest)
        aside = np.where(clear, from_edges, aside)
        heights = curves[..., 2]
        middle = (self._bottoms[which] + self._tops[which]) / 2.0
        nearest = np.clip(middle, heights.min(axis=1), heights.max(axis=1))
        beyond = np.maximum(self._bottoms[which] - nearest, nearest - self._tops[which])
        return _combined(aside - self._radii[which], beyond) - self._roundings[which]

    def _from_footprint(
        self, which: IntArray, places: ComplexArray
    ) -> tuple[FloatArray, ComplexArray]:
        """The signed distance in the plane, and the unit vector that leads away."""
        inside: BoolArray = self._inverted[which]
        if self._counts[which].max(initial=1) == 1:  # only points, such as the mast
            nearest = self._firsts[which]
            offsets = self._from_edges(nearest, places)
        else:
            rows, firsts, edges = self._edges_of(which, places)
            repeated = places[rows]
            offsets = self._from_edges(edges, repeated)
            chosen = _least_of_each(np.abs(offsets), rows, firsts)
            nearest, offsets = edges[chosen], offsets[chosen]
            inside = inside ^ np.logical_xor.reduceat(self._crosses(edges, repeated), firsts)
        lengths, sides = np.abs(offsets), np.where(inside, -1.0, 1.0)
        outward = sides * offsets / np.maximum(lengths, _ON_EDGE_M)
        if (on_edge := lengths < _ON_EDGE_M).any():
            normals = -1j * self._moves[nearest[on_edge]] * (1 - 2 * self._inverted[which[on_edge]])
            outward[on_edge] = np.exp(1j * np.angle(normals + 0.0))
        return sides * lengths - self._radii[which], outward

    def _edges_of(
        self, which: IntArray, places: ComplexArray, slack: FloatArray | float = 0.0
    ) -> tuple[IntArray, IntArray, IntArray]:
        """A row for each edge of each prism: whose it is, where each prism begins, and the edge.

        Long outlines give only the edges that `EdgeRuns.near` keeps.
        """
        counts = self._counts[which]
        if counts.sum() > _LONG_OUTLINE * len(which):
            return self._runs.near(which, places, slack)
        return counting(self._firsts[which], counts)

    @cached_property
    def _runs(self) -> EdgeRuns:
        return EdgeRuns(self._starts, self._ends, self._counts)

    def _from_edges(self, edges: IntArray, places: ComplexArray) -> ComplexArray:
        """To each place from the nearest point of its edge."""
        offsets = places - self._starts[edges]
        along = np.minimum(np.maximum((offsets * self._per_length[edges]).real, 0.0), 1.0)
        return offsets - along * self._moves[edges]

    def _crosses(self, edges: IntArray, places: ComplexArray) -> BoolArray:
        """Whether a ray from each place to the east crosses its edge."""
        starts, moves = self._starts[edges], self._moves[edges]
        spans = (places.imag < starts.imag) != (places.imag < self._ends[edges].imag)
        return spans & ((((places - starts) * moves.conj()).imag > 0.0) == (moves.imag > 0.0))


def _least_of_each(values: FloatArray, rows: IntArray, firsts: IntArray) -> IntArray:
    """The index of the least value in each run, for runs as `_edges_of` gives them."""
    least = np.flatnonzero(~(values > np.minimum.reduceat(values, firsts)[rows]))
    return least[np.searchsorted(least, firsts)]


def _joined(
    first: tuple[FloatArray, FloatArray], second: tuple[FloatArray, FloatArray]
) -> tuple[FloatArray, FloatArray]:
    return np.concatenate([first[0], second[0]]), np.concatenate([first[1], second[1]])


def _planar(points: FloatArray) -> ComplexArray:
    return points[..., 0] + 1j * points[..., 1]


def _combined(aside: FloatArray, beyond: FloatArray) -> FloatArray:
    """The distance from a prism, given that from its footprint and from its range of heights."""
    outside = np.hypot(np.maximum(aside, 0.0), np.maximum(beyond, 0.0))
    return outside + np.minimum(np.maximum(aside, beyond), 0.0)
