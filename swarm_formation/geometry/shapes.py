"""The volumes that drones keep out of. A new shape is a `Zone` that describes itself as a prism."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from swarm_formation.arrays import FloatArray
from swarm_formation.geometry.prisms import Prism, PrismTable

Point = tuple[float, float, float]
# A closed outline, without its first corner again. Outer rings run anticlockwise, holes clockwise.
Ring = tuple[tuple[float, float], ...]

FAR_M = 1e7  # ten times any coordinate that a scenario may hold, so it stands for no end at all


@dataclass(frozen=True)
class Zone(ABC):
    """A volume in the world.

    Attributes:
        name: How messages refer to it.
        clearance: Grows the volume by this many metres in every direction.
    """

    name: str
    clearance: float = field(default=0.0, kw_only=True)

    @property
    @abstractmethod
    def prism(self) -> Prism:
        """The volume, with its clearance."""

    @property
    def convex_parts(self) -> tuple["Zone", ...]:
        """Convex zones that fill this one, for finding a way around it.

        They only touch each other, so a point between two is inside neither: never check by them.
        """
        return (self,)

    def distance(self, points: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Signed distance from the surface (negative inside), and its gradient.

        Args:
            points: Shape (N, 3).

        Returns:
            Metres, shape (N,), and unit vectors that lead away, shape (N, 3).
        """
        return self._table.distance(np.zeros(len(points), dtype=np.intp), points)

    @cached_property
    def _table(self) -> PrismTable:
        return PrismTable([self.prism])


@dataclass(frozen=True)
class Box(Zone):
    """A box along the world's axes, between two corners."""

    low: Point
    high: Point

    @cached_property
    def prism(self) -> Prism:
        (west, south, bottom), (east, north, top) = self.low, self.high
        ring = (west, south), (east, south), (east, north), (west, north)
        return Prism(_edges(ring), bottom, top, rounding=self.clearance)


@dataclass(frozen=True)
class Cylinder(Zone):
    """A vertical cylinder."""

    centre: tuple[float, float]
    radius: float
    bottom: float
    top: float

    @cached_property
    def prism(self) -> Prism:
        return Prism(_edges((self.centre,)), self.bottom, self.top, self.radius, self.clearance)


@dataclass(frozen=True)
class Capsule(Zone):
    """All points within `radius` of a vertical segment: the mast, or with equal ends, a ball."""

    start: Point
    end: Point
    radius: float

    def __post_init__(self) -> None:
        if tuple(self.start[:2]) != tuple(self.end[:2]):
            raise ValueError(f"{self.name} leans; a capsule's ends must be one above the other")

    @cached_property
    def prism(self) -> Prism:
        bottom, top = sorted([self.start[2], self.end[2]])
        return Prism(_edges((self.start[:2],)), bottom, top, rounding=self.radius + self.clearance)


@dataclass(frozen=True)
class Extrusion(Zone):
    """A polygon between two heights. It may be concave, have holes, or be in several pieces.

    One ring of two corners is a wall with no thickness.
    """

    rings: tuple[Ring, ...]
    bottom: float
    top: float

    @cached_property
    def prism(self) -> Prism:
        edges = _edges(*self.rings)
        return Prism(edges, self.bottom, self.top, rounding=self.clearance, convex=self._convex)

    @cached_property
    def convex_parts(self) -> tuple[Zone, ...]:
        if self._convex:
            return (self,)
        from swarm_formation.geometry.polygons import convex_rings, polygon_of

        return tuple(
            Extrusion(self.name, (ring,), self.bottom, self.top, clearance=self.clearance)
            for ring in convex_rings(polygon_of(self.rings))
        )

    @cached_property
    def _convex(self) -> bool:
        corners, *others = self.rings
        turns = (
            (x1 - x0) * (y2 - y1) - (y1 - y0) * (x2 - x1)
            for (x0, y0), (x1, y1), (x2, y2) in zip(
                corners, corners[1:] + corners[:1], corners[2:] + corners[:2], strict=False
            )
        )
        return not others and all(turn >= 0.0 for turn in turns)


@dataclass(frozen=True)
class Fence(Zone):
    """Everything outside a polygon, at any height: drones that keep out of it stay fenced in."""

    rings: tuple[Ring, ...]

    @cached_property
    def prism(self) -> Prism:
        edges = _edges(*self.rings)
        return Prism(edges, -FAR_M, FAR_M, rounding=self.clearance, inverted=True, convex=False)

    @cached_property
    def convex_parts(self) -> tuple[Zone, ...]:
        from swarm_formation.geometry.polygons import convex_rings, polygon_of, surroundings

        return tuple(
            Extrusion(self.name, (ring,), -FAR_M, FAR_M, clearance=self.clearance)
            for ring in convex_rings(surroundings(polygon_of(self.rings)))
        )


def mast(array_position: FloatArray, clearance: float) -> Capsule:
    """The space around the vertical segment from the ground to the array."""
    x, y, z = (float(value) for value in array_position)
    return Capsule("limits.mast_clearance_m", (x, y, 0.0), (x, y, z), clearance)


def _edges(*rings: Ring) -> FloatArray:
    pairs = [pair for ring in rings for pair in zip(ring, ring[1:] + ring[:1], strict=True)]
    return np.array(pairs, dtype=np.float64)
