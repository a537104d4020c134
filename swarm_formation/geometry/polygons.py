"""Between Shapely's polygons and our rings, and polygons cut into convex pieces."""

import re
from collections.abc import Iterator, Sequence
from itertools import pairwise

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry
from shapely.geometry.polygon import orient

from swarm_formation.geometry.shapes import Ring

MAX_CORNERS = 2000  # of one shape: cutting that many into convex pieces takes about a second
_SLIVER_M2 = 1e-6  # a square millimetre: what rounding leaves of a cut through a corner
_STRAIGHT_M = 1e-6  # a corner this near the line between its neighbours is none


def flat_polygon(numbers: Sequence[float]) -> BaseGeometry:
    """The polygon with the corners x, y, x, y, and so on."""
    return shapely.Polygon(np.reshape(numbers, (-1, 2)))


def polygon_fault(polygon: BaseGeometry) -> str:
    """Why a polygon has no clear inside, or nothing if it has."""
    if polygon.convex_hull.area <= _SLIVER_M2:
        return "its corners lie on one line, so it has no inside"
    if polygon.is_valid:
        return ""
    fault, *point = re.split(r"[\[\]]", shapely.is_valid_reason(polygon))
    x, y = map(float, point[0].split()[:2])
    if "intersection" in fault.lower():
        fault = "its outline crosses itself"
    return f"{fault.lower()} at x = {x:.1f}, y = {y:.1f}; give the corners in order around it"


def rings_of(area: BaseGeometry) -> tuple[Ring, ...]:
    """The outer rings and the holes of a valid polygon, or of several.

    A corner that is given twice in a row is kept once. An edge of no length has no direction, so
    it would hide that the outline turns inward there.
    """
    return tuple(
        tuple((a[0], a[1]) for a, b in pairwise(shapely.get_coordinates(ring).tolist()) if a != b)
        for polygon in map(orient, _polygons(area))
        for ring in (polygon.exterior, *polygon.interiors)
    )


def polygon_of(rings: Sequence[Ring]) -> BaseGeometry:
    """The inverse of `rings_of`."""
    area = shapely.Polygon()
    for ring in rings:
        area = area.symmetric_difference(shapely.Polygon(ring))
    return area


def surroundings(area: BaseGeometry) -> BaseGeometry:
    """What lies outside an area, out to as far again as the area is wide."""
    west, south, east, north = area.bounds
    reach = max(east - west, north - south)
    return shapely.box(west - reach, south - reach, east + reach, north + reach).difference(area)


def convex_rings(area: BaseGeometry) -> Iterator[Ring]:
    """Convex pieces that fill an area. Each cut halves the angle of an inward corner."""
    uncut = _polygons(area)
    while uncut:
        polygon = uncut.pop().simplify(_STRAIGHT_M)
        if polygon.convex_hull.area - polygon.area <= _STRAIGHT_M * polygon.length:
            yield from rings_of(polygon.convex_hull)
            continue
        corner, along = _inward_corner(polygon)
        along *= polygon.length / abs(along)
        corners = corner + along * np.array([-1.0, 1.0, 1.0 + 1j, -1.0 + 1j])
        side = shapely.Polygon(np.column_stack([corners.real, corners.imag]))
        pieces = _polygons(polygon.intersection(side)) + _polygons(polygon.difference(side))
        if len(pieces) > 1:
            uncut += pieces
        else:  # too slight a dent to cut at, so fill it
            yield from rings_of(polygon.convex_hull)


def _inward_corner(polygon: BaseGeometry) -> tuple[complex, complex]:
    """The middle one of the corners that point inward, and the direction that halves it."""
    found: list[tuple[complex, complex]] = []
    for ring in rings_of(polygon):
        corners = np.array(ring) @ [1.0, 1j]
        arriving = corners - np.roll(corners, 1)
        arriving /= np.abs(arriving)
        leaving = np.roll(arriving, -1)
        inward = (leaving * arriving.conj()).imag < 0.0
        found += zip(corners[inward].tolist(), (arriving - leaving)[inward].tolist(), strict=True)
    return found[len(found) // 2]


def _polygons(area: BaseGeometry) -> list[BaseGeometry]:
    parts = shapely.get_parts(shapely.get_parts(area))  # a collection may hold a multipolygon
    return [part for part in parts if part.area > _SLIVER_M2]
