"""The geofence of a QGroundControl `.plan`. It writes latitude first."""

import math
from collections.abc import Iterator
from typing import Any

import shapely
from shapely.geometry.base import BaseGeometry

from swarm_formation.files.errors import InputError
from swarm_formation.files.geographic.feature import Feature, LatLon, is_number
from swarm_formation.files.sizes import MAX_DISTANCE_M

_CIRCLE_CORNERS = 64  # within 0.12% of the radius


def plan_areas(
    document: dict[str, Any], path: str, origin: LatLon
) -> Iterator[tuple[Feature, BaseGeometry, bool]]:
    """Each polygon and circle: its place in the file, its area, and whether it keeps drones in."""
    fence = document.get("geoFence")
    if not isinstance(fence, dict):
        raise InputError(
            f"{path}: this plan has no geoFence; draw one in QGroundControl's Fence tab"
        )
    if fence.get("polygon"):  # version 1 had one polygon, to stay inside
        fence = {"polygons": [{"inclusion": True, "polygon": fence["polygon"]}]}
    for kind in "polygon", "circle":
        if not isinstance(entries := fence.get(f"{kind}s", []), list):
            raise InputError(f"{path}: the geoFence's `{kind}s` must be a list")
        for number, entry in enumerate(entries, 1):
            feature = Feature(f"{path}, {kind} {number}", f"{kind} {number}", [])
            if not isinstance(entry, dict) or not isinstance(entry.get("inclusion"), bool):
                raise feature.error("it needs `inclusion`: true to keep in, or false to keep out")
            if kind == "polygon":
                area = shapely.Polygon(feature.in_metres(_swapped(entry.get(kind)), origin, 3))
            else:
                area = _circle(feature, entry.get(kind), origin, entry["inclusion"])
            yield feature, area, entry["inclusion"]


def _circle(feature: Feature, circle: Any, origin: LatLon, keeps_in: bool) -> BaseGeometry:
    """A polygon that errs on the safe side: inside a circle that keeps in, around one that not."""
    radius = circle.get("radius") if isinstance(circle, dict) else None
    if radius is None or not (is_number(radius) and 0.0 < radius <= MAX_DISTANCE_M):
        raise feature.error("it needs a `center`, and a `radius` in metres above 0")
    [centre] = feature.in_metres(_swapped([circle.get("center")]), origin, 1)
    corners_at = radius if keeps_in else radius / math.cos(math.pi / _CIRCLE_CORNERS)
    return shapely.Point(centre).buffer(corners_at, quad_segs=_CIRCLE_CORNERS // 4)


def _swapped(points: Any) -> Any:
    """Longitude first. What is no list of points stays as it is, to be refused by name."""
    if not isinstance(points, list):
        return points
    return [point[1::-1] if isinstance(point, list) else point for point in points]
