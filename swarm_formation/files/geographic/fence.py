"""What a fence file means: outer rings and inclusions keep in, holes and exclusions keep out."""

from itertools import permutations

import shapely
from shapely.geometry.base import BaseGeometry

from swarm_formation.files.errors import InputError
from swarm_formation.files.geographic.feature import Feature, LatLon
from swarm_formation.files.geographic.formats import read_document
from swarm_formation.files.geographic.ground_control import plan_areas
from swarm_formation.geometry.polygons import MAX_CORNERS, polygon_fault, rings_of
from swarm_formation.geometry.shapes import FAR_M, Extrusion, Fence, Zone

_Areas = list[tuple[Feature, BaseGeometry]]


def read_fence(path: str, origin: LatLon, name: str) -> Zone:
    """The zone, called `name`, of all that a file's fence forbids.

    Raises:
        InputError: With the file, the place in it and the cause.
    """
    document = read_document(path)
    if isinstance(document, dict):
        found = list(plan_areas(document, path, origin))
        _check(path, [(feature, area) for feature, area, _ in found])
        inclusions = [area for _, area, keeps_in in found if keeps_in]
        forbidden = shapely.union_all([area for _, area, keeps_in in found if not keeps_in])
        if not inclusions:
            return Extrusion(name, rings_of(forbidden), -FAR_M, FAR_M)
        # PX4 counts leaving any one inclusion as a breach, so drones stay inside them all.
        allowed = shapely.intersection_all(inclusions).difference(forbidden)
    else:
        areas = [(feature, area) for feature in document for area in feature.areas(origin)]
        _check(path, areas)
        _refuse_nested(areas)
        holes = [shapely.Polygon(hole) for _, area in areas for hole in area.interiors]
        allowed = shapely.union_all([area for _, area in areas]).difference(
            shapely.union_all(holes)
        )
    if not (rings := rings_of(allowed)):
        raise InputError(
            f"{path} leaves no room: no point is inside every inclusion and outside every exclusion"
        )
    return Fence(name, rings)


def _check(path: str, areas: _Areas) -> None:
    if not areas:
        raise InputError(f"{path} has no polygon; a fence must be an area, not a line or a point")
    corners = sum(len(ring.coords) - 1 for _, area in areas for ring in shapely.get_rings(area))
    if corners > MAX_CORNERS:
        raise InputError(
            f"{path} has {corners} corners, and the limit is {MAX_CORNERS}; simplify it"
        )
    for feature, area in areas:
        if fault := polygon_fault(area):
            raise feature.error(fault)


def _refuse_nested(areas: _Areas) -> None:
    """Google Earth cannot draw a hole, so a polygon inside another was probably meant as one."""
    for (outer, around), (inner, within) in permutations(areas, 2):
        if around.contains(within) and not around.equals(within):
            raise inner.error(
                f"it lies inside {outer.name!r}, and both would keep drones in; to keep them out "
                "of it, make it a hole of that polygon or a no-fly zone"
            )
