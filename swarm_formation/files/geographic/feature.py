"""What every geographic format is read into, and its way from degrees to the world's metres."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from swarm_formation.arrays import FloatArray
from swarm_formation.files.errors import InputError
from swarm_formation.geometry.geodesy import to_enu
from swarm_formation.geometry.polygons import MAX_CORNERS

_LONGEST_NAME = 60  # leaves room for the cause on a message's line
_FARTHEST_M = 100e3  # no radio site is this large, so such a point is a mistake in the file


class LatLon(NamedTuple):
    """Where the world's origin is on Earth, in degrees."""

    latitude: float
    longitude: float


@dataclass(frozen=True, eq=False)
class Feature:
    """One thing in a file.

    Attributes:
        place: The file and where in it, to begin a message with.
        name: Its name in the file, or else its number.
        polygons: For each, the outer ring and then the holes, as lists of (longitude, latitude).
            A point or an open line has none.
        tags: Its properties, such as OpenStreetMap's `height`.
    """

    place: str
    name: str
    polygons: Sequence[Sequence[Any]]
    tags: Mapping[str, Any] = field(default_factory=dict)

    def error(self, cause: str) -> InputError:
        return InputError(f"{self.place}: {cause}")

    def areas(self, origin: LatLon) -> list[BaseGeometry]:
        """Its polygons in the world's metres. They may cross themselves."""
        areas = []
        for polygon in self.polygons:
            if not isinstance(polygon, list) or not polygon:
                raise self.error("a polygon must be a list of rings, with the outer one first")
            outer, *holes = (self.in_metres(ring, origin, fewest=3) for ring in polygon)
            areas.append(shapely.Polygon(outer, holes))
        return areas

    def in_metres(self, points: Any, origin: LatLon, fewest: int) -> FloatArray:
        """East and north, shape (N, 2), of points given as (longitude, latitude, ...)."""
        if not isinstance(points, list) or not all(map(_is_point, points)):
            raise self.error("each point must be two numbers, and may have a height as a third")
        if len(points) > MAX_CORNERS + 1:  # a closed ring repeats its first
            raise self.error(
                f"a ring has {len(points)} corners, and the limit is {MAX_CORNERS}; simplify it"
            )
        if len({tuple(point[:2]) for point in points}) < fewest:
            raise self.error(f"a ring needs at least {fewest} different corners")
        for longitude, latitude, *_ in points:
            if not (abs(longitude) <= 180.0 and abs(latitude) <= 90.0):
                raise self.error(
                    f"{longitude!s:.20} and {latitude!s:.20} are not a longitude and a latitude; "
                    "export the file in degrees (WGS 84, EPSG:4326)"
                )
        geodetic = np.radians([(latitude, longitude, 0.0) for longitude, latitude, *_ in points])
        world = to_enu(geodetic, np.radians([*origin, 0.0]))[:, :2]
        if (farthest := np.linalg.norm(world, axis=1).max()) > _FARTHEST_M:
            raise self.error(
                f"it lies {farthest / 1e3:.0f} km from the site's origin; check site.latitude_deg "
                "and site.longitude_deg, and that latitude and longitude are not swapped"
            )
        return world


def printable_name(value: Any) -> str:
    """A name from a file as one short line, fit for a message, a page or a world."""
    printable = (char if char.isprintable() else " " for char in str(value)[:_LONGEST_NAME])
    return " ".join("".join(printable).split())


def is_number(value: Any) -> bool:
    return isinstance(value, int | float) and not isinstance(value, bool)


def is_closed(line: Any) -> bool:
    """Whether a line ends where it began, as some programs write an area's outline."""
    return isinstance(line, list) and len(line) > 3 and line[0] == line[-1]


def _is_point(point: Any) -> bool:
    return isinstance(point, list) and len(point) >= 2 and all(map(is_number, point[:2]))
