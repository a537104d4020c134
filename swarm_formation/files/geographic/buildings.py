"""Buildings' footprints, and their heights as OpenStreetMap gives them."""

import re
from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import shapely

from swarm_formation.files.errors import InputError
from swarm_formation.files.geographic.feature import Feature, LatLon
from swarm_formation.files.geographic.formats import read_document
from swarm_formation.geometry.polygons import polygon_fault, rings_of
from swarm_formation.geometry.shapes import Ring

MAX_BUILDINGS = 20_000
_LEVEL_M = 3.0  # what OpenStreetMap's renderers take for one level
_TALLEST_M = 1000.0  # no building is taller, so such a height is a mistake
_NAMES_SHOWN = 10
_METRES_PER_UNIT = {
    **dict.fromkeys(("", "m", "meter", "meters", "metre", "metres"), 1.0),
    **dict.fromkeys(("'", "′", "ft", "foot", "feet"), 0.3048),
}
_METRES_PER_INCH = 0.0254
_LENGTH = re.compile(r"(\d+(?:[.,]\d+)?) *([a-z'′]*)\.? *(?:(\d+(?:\.\d+)?) *(?:\"|″|in))?")


class Building(NamedTuple):
    """A footprint in the world's metres. `height` is None where the file gives none."""

    name: str
    rings: tuple[Ring, ...]
    height: float | None


def read_buildings(path: str, origin: LatLon) -> tuple[list[Building], list[str]]:
    """The buildings of a GeoJSON or KML file, and warnings about what had to be assumed.

    Raises:
        InputError: With the file, the place in it and the cause.
    """
    features = read_document(path)
    if isinstance(features, dict):
        raise InputError(f"{path} is a QGroundControl plan, which has no buildings; give GeoJSON")
    if len(features) > MAX_BUILDINGS:
        raise InputError(
            f"{path} has {len(features)} features, and the limit is {MAX_BUILDINGS}; export a "
            "smaller area, or only its buildings"
        )
    # An export of a whole map also has parks and roads. A file that tags nothing has no others.
    tagged = any(map(_is_building, features))
    buildings, others, shapeless, crossed = [], [], [], []
    for feature in features:
        height, areas = building_height(feature.tags), feature.areas(origin)
        if not (_is_building(feature) or height or (areas and not tagged)):
            others += [feature.name] if areas else []
            continue
        if any(map(polygon_fault, areas)):
            crossed.append(feature.name)
            areas = [area.convex_hull for area in areas]
        if rings := rings_of(areas[0] if len(areas) == 1 else shapely.union_all(areas)):
            buildings.append(Building(feature.name, rings, height))
        else:
            shapeless.append(feature.name)
    if not buildings:
        raise InputError(f"{path} has no building; each needs a polygon as its footprint")
    findings = {
        "no usable `height` or `building:levels`, so drones never fly over": [
            building.name for building in buildings if building.height is None
        ],
        "no footprint, only a point or a line, so drones do not avoid": shapeless,
        "an outline that crosses itself, so drones avoid all that it spans": crossed,
        "no `building` tag and no height, so drones do not avoid": others,
    }
    return buildings, [f"{path}: {what}: {_listed(who)}" for what, who in findings.items() if who]


def building_height(tags: Mapping[str, Any]) -> float | None:
    """Metres from the ground to the top of the roof, if the tags say."""
    for key in "height", "building:height":
        if height := _length(tags.get(key)):
            return height
    if not (levels := _length(tags.get("building:levels", tags.get("building_levels")))):
        return None
    roof = _length(tags.get("roof:height")) or _LEVEL_M * (_length(tags.get("roof:levels")) or 0.0)
    return _LEVEL_M * levels + roof


def _length(value: Any) -> float | None:
    """Metres from "12", "12.5 m", "40 ft" or `11'4"`. Of several, as in "9;12", the greatest."""
    lengths = []
    for part in re.split(r";|(?<=\d) ?- ?", str(value)[:100].lower()):
        match = _LENGTH.fullmatch(part.strip())
        if not match or match[2] not in _METRES_PER_UNIT or re.search(r",\d{3}", match[1]):
            return None
        whole, inches = float(match[1].replace(",", ".")), float(match[3] or 0.0)
        lengths.append(whole * _METRES_PER_UNIT[match[2]] + inches * _METRES_PER_INCH)
    return max(lengths) if max(lengths) <= _TALLEST_M else None


def _is_building(feature: Feature) -> bool:
    return any(feature.tags.get(key, "no") != "no" for key in ("building", "building:part"))


def _listed(names: Sequence[str]) -> str:
    more = f" and {len(names) - _NAMES_SHOWN} more" if len(names) > _NAMES_SHOWN else ""
    return ", ".join(map(repr, names[:_NAMES_SHOWN])) + more
