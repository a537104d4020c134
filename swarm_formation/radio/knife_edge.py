"""What buildings take from a ray, by the single knife edge of ITU-R P.526.

An edge that reaches h metres across a ray, d₁ and d₂ from its ends, has the Fresnel parameter
v = h √(2/λ (1/d₁ + 1/d₂)), which is negative if the ray passes clear. A wave gets round a block
of buildings by the easiest of four ways: over, under, left or right. The block that is hardest
to get round decides the loss, and the array sees the wave come from that edge.
"""

from typing import NamedTuple

import numpy as np
from scipy.sparse import coo_matrix
from scipy.sparse.csgraph import connected_components

from swarm_formation.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from swarm_formation.geometry.prisms import Prism
from swarm_formation.geometry.zones import Zones

CLEAR = -0.78  # an edge with a lower v takes nothing

_END_M = 0.05  # edges this near a ray's end are ignored, so that an array may hang on a wall
_TOUCHING_M = 0.1  # no wave is taken to pass between buildings that are nearer than this
_ROUND_CORNERS = 32  # a cylinder becomes a polygon that is at most 0.5% wider
_PAIRS_AT_ONCE = 1_000_000  # of a ray and a block: keeps one call's temporaries near 100 MB
_OVER, _UNDER, _LEFT, _RIGHT = range(4)


def knife_edge_gain(v: FloatArray) -> FloatArray:
    """The amplitude that passes: 1 when clear, and a half when the edge just touches the ray."""
    shifted = np.maximum(v, CLEAR) - 0.1
    return np.where(v > CLEAR, 10.0 ** (-6.9 / 20.0) / (np.hypot(shifted, 1.0) + shifted), 1.0)


class Obstruction(NamedTuple):
    """The edge that decides each ray's loss.

    Attributes:
        v: Its Fresnel parameter, and `CLEAR` or less if there is none. Shape (N,).
        arrivals: Vectors from the start to that edge if it hides the end, and else to the end.
            Shape (N, 3).
    """

    v: FloatArray
    arrivals: FloatArray


class Blocks:
    """The walls of a site's buildings, with those that touch each other joined into blocks."""

    def __init__(self, buildings: Zones) -> None:
        prisms = [building.prism for building in buildings]
        outlines = [_outline(prism) for prism in prisms]
        owners = np.repeat(np.arange(len(prisms)), [len(outline) for outline in outlines])
        bottoms = np.array([prism.bottom if prism.bottom > 0.0 else -np.inf for prism in prisms])
        blocks = _blocks(buildings, outlines, standing=np.isinf(bottoms))[owners]
        order = np.argsort(blocks, kind="stable")
        self._walls, owners = np.concatenate(outlines)[order], owners[order]
        self._bottoms = bottoms[owners]
        self._tops = np.array([prism.top for prism in prisms])[owners]
        self._counts = np.bincount(blocks)
        self._firsts = np.cumsum(self._counts) - self._counts
        # An upright cylinder around each block.
        self._centres = np.add.reduceat(self._walls.mean(axis=1), self._firsts) / self._counts
        spokes = np.abs(self._walls - self._centres[blocks[order], None]).max(axis=1)
        self._radii = np.maximum.reduceat(spokes, self._firsts)
        self._heights = np.maximum.reduceat(self._tops, self._firsts)

    def obstruction(self, start: FloatArray, ends: FloatArray, wavelength: float) -> Obstruction:
        """What stands between one point and many, shape (N, 3).

        A ray to an end under the ground is reflected there, and reaches that end's mirror image.
        """
        if len(ends) > 1 and len(ends) * len(self._counts) > _PAIRS_AT_ONCE:
            halves = [self.obstruction(start, half, wavelength) for half in np.array_split(ends, 2)]
            return Obstruction(*map(np.concatenate, zip(*halves, strict=True)))
        rays = _Rays(start, ends, wavelength)
        found = Obstruction(np.full(len(ends), CLEAR), ends - start)
        ray_of_pair, blocks = self._near(rays)
        if len(blocks):
            counts = self._counts[blocks]
            firsts, pairs = np.cumsum(counts) - counts, np.repeat(np.arange(len(blocks)), counts)
            walls = np.arange(len(pairs)) + (self._firsts[blocks] - firsts)[pairs]
            self._measure(rays, ray_of_pair[pairs], walls, pairs, firsts, found)
        return found

    def _near(self, rays: "_Rays") -> tuple[IntArray, IntArray]:
        """The pairs of a ray and a block whose cylinder comes near enough to take something."""
        centres, reach = self._centres - rays.origin, self._radii + rays.widest
        across = np.column_stack([-rays.headings.imag, rays.headings.real])
        ray, block = np.nonzero(np.abs(across @ np.array([centres.real, centres.imag])) < reach)
        along = (centres[block] * rays.headings[ray].conj()).real
        nearest = np.maximum(along - self._radii[block], 0.0)
        farthest = np.minimum(along + self._radii[block], rays.spans[ray])
        first, last = rays.unfolded_height(ray, nearest), rays.unfolded_height(ray, farthest)
        lowest = np.where(first * last > 0.0, np.minimum(np.abs(first), np.abs(last)), 0.0)
        low_enough = (lowest - self._heights[block]) * rays.cosines[ray] < rays.widest
        kept = (nearest < farthest) & low_enough
        return ray[kept], block[kept]

    def _measure(
        self,
        rays: "_Rays",
        ray: IntArray,
        walls: IntArray,
        pairs: IntArray,
        firsts: IntArray,
        found: Obstruction,
    ) -> None:
        """Fill `found`, from a row for each wall of each pair of a ray and a block.

        Args:
            ray, walls, pairs: Each row's ray, wall and pair.
            firsts: The first row of each pair.
        """
        # In plan, with the ray along the real axis. Column 0 of `places` is where a wall's line
        # meets the ray's, and the other two are the ends of the part of it beside the ray.
        corners = (self._walls[walls] - rays.origin) * rays.headings[ray, None].conj()
        places, meets, beside = _places(corners, rays.spans[ray])
        bottoms, tops = self._bottoms[walls, None], self._tops[walls, None]
        crosses = meets & (places[:, 0].real > _END_M)
        crosses &= places[:, 0].real < rays.spans[ray] - _END_M
        if (raised := np.isfinite(bottoms[:, 0])).any():
            # A ray that ends over or under a raised floor may pierce it, and no wall.
            for past in (places[:, 0].real <= _END_M, places[:, 0].real > _END_M):
                outside = meets & past & ~crosses
                crosses |= raised & outside & np.logical_xor.reduceat(outside, firsts)[pairs]
        along = np.clip(places.real, _END_M, np.maximum(rays.spans[ray, None] - _END_M, _END_M))
        scale = rays.fresnel_scale(ray[:, None], along)
        heights = np.abs(rays.unfolded_height(ray[:, None], along))
        upright = scale * rays.cosines[ray, None]
        over, under = (tops - heights) * upright, (heights - bottoms) * upright
        aside, level = places.imag[:, 1:] * scale[:, 1:], np.minimum(over, under)[:, 1:]

        in_the_way = crosses | (beside & (level.max(axis=1) > 0.0))
        ways = np.column_stack([over[:, 0], under[:, 0], aside.max(axis=1), -aside.min(axis=1)])
        ways[~crosses, :_LEFT], ways[~in_the_way, _LEFT:] = -np.inf, -np.inf
        hardest = np.maximum.reduceat(ways, firsts)
        easiest = hardest.argmin(axis=1)[pairs]
        round_block = hardest[pairs, easiest]
        near_miss = np.where(beside, np.minimum(-np.abs(aside), level).max(axis=1), -np.inf)
        np.maximum.at(found.v, ray, np.maximum(round_block, near_miss))

        decides = ways[np.arange(len(ray)), easiest] == round_block
        rows = np.flatnonzero(decides & (round_block == found.v[ray]) & (round_block > 0.0))
        way, hidden = easiest[rows], ray[rows]
        corner = np.where(way == _LEFT, aside[rows].argmax(axis=1), aside[rows].argmin(axis=1))
        column = np.where(way < _LEFT, 0, 1 + corner)
        plan = (along[rows, column] + 1j * places[rows, column].imag) * rays.headings[hidden]
        height = rays.unfolded_height(hidden, along[rows, column])
        for vertical, edges in ((_OVER, tops), (_UNDER, bottoms)):
            height = np.where(way == vertical, np.copysign(edges[rows, 0], height), height)
        found.arrivals[hidden] = np.column_stack([plan.real, plan.imag, height - rays.start[2]])


class _Rays:
    """Straight rays from one point. Places in plan are complex numbers.

    Attributes:
        headings, spans: Each ray's direction and length in plan.
        cosines: Of each ray's elevation.
        widest: No edge that is farther from a ray than this takes anything from it.
    """

    def __init__(self, start: FloatArray, ends: FloatArray, wavelength: float) -> None:
        offsets = ends - start
        plan = offsets[:, 0] + 1j * offsets[:, 1]
        self.start, self.origin = start, complex(start[0], start[1])
        self.headings = np.exp(1j * np.angle(plan))
        self.spans = np.maximum(np.abs(plan), 3.0 * _END_M)  # a vertical ray leans a little
        lengths = np.hypot(self.spans, offsets[:, 2])
        self.cosines, self._slopes = self.spans / lengths, offsets[:, 2] / self.spans
        self.widest = -CLEAR * np.sqrt(wavelength * lengths.max(initial=0.0) / 8.0)
        self._wavelength = wavelength

    def unfolded_height(self, ray: IntArray, along: FloatArray) -> FloatArray:
        """The height at a distance in plan. It is negative after a reflection."""
        return self.start[2] + self._slopes[ray] * along

    def fresnel_scale(self, ray: IntArray, along: FloatArray) -> FloatArray:
        """v for each metre that an edge reaches across the ray, at a distance in plan."""
        nearness = (1.0 / along + 1.0 / (self.spans[ray] - along)) * self.cosines[ray]
        return np.sqrt(2.0 / self._wavelength * nearness)


def _places(corners: ComplexArray, spans: FloatArray) -> tuple[ComplexArray, BoolArray, BoolArray]:
    """Where walls, given by their two corners, meet the real axis and pass beside a ray along it.

    Returns:
        The meeting point and the two ends of the part beside the ray, shape (W, 3); whether the
        wall meets the axis; and whether any of it is beside the ray.
    """
    first, move = corners[:, 0], corners[:, 1] - corners[:, 0]
    meets = (first.imag > 0.0) != (corners[:, 1].imag > 0.0)
    meeting = first.real - first.imag * move.real / np.where(meets, move.imag, 1.0)
    along = np.clip(corners.real, _END_M, spans[:, None] - _END_M)
    slopes = move.imag / np.where(move.real == 0.0, 1.0, move.real)
    ends = along + 1j * (corners.imag + slopes[:, None] * (along - corners.real))
    beside = (corners.real.max(axis=1) > _END_M) & (corners.real.min(axis=1) < spans - _END_M)
    return np.column_stack([meeting, ends]), meets, beside


def _outline(prism: Prism) -> ComplexArray:
    """The two corners of each wall, shape (W, 2)."""
    walls = prism.edges @ np.array([1.0, 1j])
    if prism.radius == 0.0:
        return walls
    ring = np.exp(2j * np.pi * np.arange(_ROUND_CORNERS) / _ROUND_CORNERS)
    ring = walls[0, 0] + ring * prism.radius / np.cos(np.pi / _ROUND_CORNERS)
    return np.column_stack([ring, np.roll(ring, -1)])


def _blocks(buildings: Zones, outlines: list[ComplexArray], standing: BoolArray) -> IntArray:
    """A number for each building, shared by those that stand on the ground and touch."""
    owners = np.repeat(np.arange(len(outlines)), [len(outline) for outline in outlines])
    corners = np.concatenate(outlines)[:, 0]
    feet = np.column_stack([corners.real, corners.imag, np.zeros(len(corners))])
    rows, others = buildings.near(feet, feet, _TOUCHING_M)
    touching = buildings.table.distance(others, feet[rows])[0] < _TOUCHING_M
    touching &= standing[owners[rows]] & standing[others]
    links = (np.ones(touching.sum()), (owners[rows[touching]], others[touching]))
    graph = coo_matrix(links, shape=(len(outlines), len(outlines)))
    return np.asarray(connected_components(graph, directed=False)[1], dtype=np.intp)
