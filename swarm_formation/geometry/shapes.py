"""Convex volumes that drones keep out of."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import numpy as np

from swarm_formation.arrays import FloatArray

Point = tuple[float, float, float]
_UP = np.array([0.0, 0.0, 1.0])
_EAST = np.array([1.0, 0.0, 0.0])


@dataclass(frozen=True)
class Zone(ABC):
    """A convex volume in the world. `name` is how messages refer to it."""

    name: str

    @abstractmethod
    def distance(self, points: FloatArray) -> tuple[FloatArray, FloatArray]:
        """Signed distance from the surface (negative inside), and its gradient.

        The distance is convex and changes by at most 1 m per metre.

        Args:
            points: Shape (N, 3).

        Returns:
            Metres, shape (N,), and unit vectors that lead away, shape (N, 3).
        """


@dataclass(frozen=True)
class Box(Zone):
    """A box along the world's axes, between two corners."""

    low: Point
    high: Point

    def distance(self, points: FloatArray) -> tuple[FloatArray, FloatArray]:
        below, above = np.array(self.low) - points, points - np.array(self.high)
        normals = np.where(above >= below, 1.0, -1.0)[:, :, None] * np.eye(3)
        return _intersection(np.maximum(below, above), normals)


@dataclass(frozen=True)
class Cylinder(Zone):
    """A vertical cylinder."""

    centre: tuple[float, float]
    radius: float
    bottom: float
    top: float

    def distance(self, points: FloatArray) -> tuple[FloatArray, FloatArray]:
        from_axis, outward = _length_and_direction((points - [*self.centre, 0.0]) * [1, 1, 0])
        below, above = self.bottom - points[:, 2], points[:, 2] - self.top
        upward = np.where(above >= below, 1.0, -1.0)[:, None] * _UP
        gaps = np.column_stack([from_axis - self.radius, np.maximum(below, above)])
        return _intersection(gaps, np.stack([outward, upward], axis=1))


@dataclass(frozen=True)
class Capsule(Zone):
    """All points within `radius` of a segment: the mast, or with equal ends, a stray drone."""

    start: Point
    end: Point
    radius: float

    def distance(self, points: FloatArray) -> tuple[FloatArray, FloatArray]:
        axis, offsets = np.subtract(self.end, self.start), points - np.array(self.start)
        along = np.clip(offsets @ axis / max(axis @ axis, 1e-30), 0.0, 1.0)
        length, direction = _length_and_direction(offsets - along[:, None] * axis)
        return length - self.radius, direction


def mast(array_position: FloatArray, clearance: float) -> Capsule:
    """The space around the vertical segment from the ground to the array."""
    x, y, z = (float(value) for value in array_position)
    return Capsule("limits.mast_clearance_m", (x, y, 0.0), (x, y, z), clearance)


def _length_and_direction(vectors: FloatArray) -> tuple[FloatArray, FloatArray]:
    lengths = np.linalg.norm(vectors, axis=1, keepdims=True)
    return lengths[:, 0], np.where(lengths > 0.0, vectors / np.maximum(lengths, 1e-300), _EAST)


def _intersection(gaps: FloatArray, normals: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Distance to where perpendicular slabs meet, from the gap (N, S) and normal of each."""
    outside, away = _length_and_direction(np.einsum("ns,nsd->nd", np.maximum(gaps, 0.0), normals))
    nearest_face = normals[np.arange(len(gaps)), gaps.argmax(axis=1)]
    is_outside = outside > 0.0
    return (
        np.where(is_outside, outside, gaps.max(axis=1)),
        np.where(is_outside[:, None], away, nearest_face),
    )
