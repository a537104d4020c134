"""The balls that drones with a job must hover in."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from swarm_formation.arrays import BoolArray, FloatArray
from swarm_formation.geometry.shapes import Point


@dataclass(frozen=True)
class WorkArea:
    """A ball in the world, in metres.

    Attributes:
        name: How messages refer to it: its scenario key, `work_areas.ID`.
    """

    name: str
    centre: Point
    radius: float

    def draw(self, rng: np.random.Generator, count: int, on_surface: float = 0.0) -> FloatArray:
        """Points at random, shape (count, 3): this share on the surface, the rest evenly inside."""
        offsets = rng.normal(size=(count, 3))
        depths = np.minimum(rng.random(count) / (1.0 - on_surface), 1.0) ** (1.0 / 3.0)
        lengths = self.radius * depths / np.linalg.norm(offsets, axis=1)
        return np.array(self.centre) + lengths[:, None] * offsets


class DroneAreas(tuple[WorkArea | None, ...]):
    """Each drone's work area, or None for a free drone. It is empty when all of them are free."""

    def __new__(cls, areas: Iterable[WorkArea | None] = ()) -> "DroneAreas":
        if isinstance(areas, DroneAreas):
            return areas
        areas = tuple(areas)
        return super().__new__(cls, areas if any(areas) else ())

    def __reduce__(self) -> tuple[Any, ...]:
        return DroneAreas, (tuple(self),)

    @cached_property
    def centres(self) -> FloatArray:
        """Shape (K, 3), with zeros for a free drone."""
        return np.array([area.centre if area else (0.0, 0.0, 0.0) for area in self], dtype=float)

    @cached_property
    def radii(self) -> FloatArray:
        """Shape (K,), and infinite for a free drone."""
        return np.array([area.radius if area else math.inf for area in self], dtype=float)

    @property
    def tied(self) -> BoolArray:
        """Which drones have an area, shape (K,)."""
        return np.isfinite(self.radii)

    def excess(self, positions: FloatArray) -> FloatArray:
        """How many metres each drone is outside its area, for positions of shape (..., K, 3)."""
        return np.linalg.norm(positions - self.centres, axis=-1) - self.radii

    def shrunk(self, margin: float) -> "DroneAreas":
        """Each ball less a margin. One that is smaller than the margin shrinks to its centre."""
        return DroneAreas(
            area and replace(area, radius=max(area.radius - margin, 0.0)) for area in self
        )
