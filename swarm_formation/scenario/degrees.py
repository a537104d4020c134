"""Refusing latitudes and longitudes in the keys that hold metres."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from swarm_formation.arrays import FloatArray
from swarm_formation.files.coordinates import (
    Georeference,
    are_bunched_like_degrees,
    are_site_degrees,
)
from swarm_formation.files.errors import InputError
from swarm_formation.files.sizes import MAX_DISTANCE_M
from swarm_formation.scenario.parameters.declare import parameters_of

_POLYGONS = ("polygon_m", "fence_m")  # x, y, x, y, ...; other lists of any length are x, y, z, ...
_OUTLINES = (*_POLYGONS, "min_m", "max_m")
_FILE_IN_DEGREES = {
    "limits": "site.fence_file",
    "no_fly_zones": "site.fence_file",
    "buildings": "site.buildings_file",
    "swarm": "a start file",
    "work_areas": "the file of --work",
}


def check_metres(owners: Mapping[str, Any], site: Georeference) -> None:
    """Refuse points at the site's own latitude and longitude, and shapes of a few centimetres.

    Args:
        owners: Sections and members of groups, by the start of their keys.
    """
    for owner, section in owners.items():
        outline = {}
        for name, points in _points(section):
            if are_site_degrees(points, site):
                raise _refusal(owner, name, points, "the site's own coordinates in degrees")
            if name in _OUTLINES:
                outline[name] = points
        if outline and are_bunched_like_degrees(np.concatenate(list(outline.values()))):
            name, points = next(iter(outline.items()))
            raise _refusal(owner, name, points, "degrees, since the shape is under 10 cm across")


def _points(section: object) -> Iterator[tuple[str, FloatArray]]:
    """The x and y of each list in metres that a section has, shape (N, 2)."""
    kind: type = type(section)
    for name, declared in parameters_of(kind).items():
        if declared.is_list and name.endswith("_m") and (values := getattr(section, name)):
            width = 2 if name in _POLYGONS else declared.rule.length or 3
            if len(values) % width == 0:
                points = np.reshape(values, (-1, width))[:, :2]
                yield name, np.nan_to_num(points, posinf=MAX_DISTANCE_M)


def _refusal(owner: str, name: str, points: FloatArray, likeness: str) -> InputError:
    file = _FILE_IN_DEGREES.get(owner.partition(".")[0])
    return InputError(
        f"{owner}.{name} has {points[0, 0]:.10g}, {points[0, 1]:.10g}, which look like {likeness}; "
        "give metres east and north of the site's origin, rounded to centimetres"
        + (f", or put degrees in {file}" if file else ""),
        key=f"{owner}.{name}",
    )
