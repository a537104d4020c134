"""The one definition of how far two drones are from each other, and how far they must be."""

from dataclasses import dataclass

import numpy as np

from swarm_formation.arrays import FloatArray
from swarm_formation.geometry.shapes import Cylinder, Point, Zone


@dataclass(frozen=True)
class Separation:
    """The ellipsoid around a drone that no other may enter. Against downwash it is made taller.

    `scaled` squeezes the world until the ellipsoid is a ball of `radius`, so all that works on
    distances works on scaled points: two drones are separated when these are `radius` apart. No
    axis is ever stretched, so a margin of 1 m between scaled points is at least 1 m in the world.

    Attributes:
        horizontal: The ellipsoid's radius, in metres.
        vertical: Its half-height; None for a ball.
    """

    horizontal: float
    vertical: float | None = None

    @property
    def radius(self) -> float:
        """The shorter of the two half-axes."""
        return min(self.horizontal, self._vertical)

    @property
    def scale(self) -> FloatArray:
        """The factor on x, y and z, none above 1. It also takes gradients back to the world."""
        if self.radius <= 0.0:
            return np.ones(3)
        return self.radius / np.array([self.horizontal, self.horizontal, self._vertical])

    def scaled(self, vectors: FloatArray) -> FloatArray:
        """World positions, offsets or velocities, shape (..., 3), where the ellipsoid is a ball."""
        return vectors if self._vertical == self.horizontal else vectors * self.scale

    def distance(self, offsets: FloatArray) -> FloatArray:
        """The length of world offsets between drones, shape (..., 3), to compare with `radius`."""
        return np.linalg.norm(self.scaled(offsets), axis=-1)

    def grown(self, metres: float) -> "Separation":
        """The same shape, with a `radius` that is this much greater."""
        wider, _, taller = (metres / self.scale).tolist()
        return Separation(self.horizontal + wider, self.vertical and self.vertical + taller)

    def key(self, offset: FloatArray) -> str:
        """The scenario key to name for a pair at this offset: the one that it is nearer to meet."""
        x, y, z = np.abs(self.scaled(offset))
        stacked = self._vertical != self.horizontal and z > np.hypot(x, y)
        return "limits.min_vertical_separation_m" if stacked else "limits.min_separation_m"

    def around(self, name: str, point: Point) -> Zone:
        """A zone that holds the ellipsoid of a drone that hovers at `point`."""
        (x, y, z), straight = point, self._vertical - self.radius
        wide = self.horizontal - self.radius
        return Cylinder(name, (x, y), wide, z - straight, z + straight, clearance=self.radius)

    @property
    def _vertical(self) -> float:
        return self.horizontal if self.vertical is None else self.vertical
