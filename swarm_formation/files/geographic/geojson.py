"""GeoJSON (RFC 7946), as GIS programs and OpenStreetMap's exporters write it."""

import re
from collections.abc import Iterator
from typing import Any

from swarm_formation.files.errors import InputError
from swarm_formation.files.geographic.feature import Feature, is_closed, printable_name

_NO_AREA = ("Point", "MultiPoint")
# GDAL keeps OpenStreetMap's rarer tags in one string: "height"=>"12","roof:shape"=>"flat"
_PACKED_TAG = re.compile(r'"([^"]*)"=>"((?:[^"\\]|\\.)*)"')


def geojson_features(document: dict[str, Any], path: str) -> Iterator[Feature]:
    """The features of a collection, of a single feature or of a bare geometry."""
    system = str(document.get("crs") or "CRS84")
    if not re.search(r"CRS84|\b4326\b", system):
        raise InputError(
            f"{path}: its coordinates are in {system:.100}; export it in degrees (EPSG:4326)"
        )
    entries = document.get("features") if document["type"] == "FeatureCollection" else [document]
    if not isinstance(entries, list):
        raise InputError(f"{path}: `features` must be a list")
    for number, entry in enumerate(entries, 1):
        place = f"{path}, feature {number}"
        if not isinstance(entry, dict):
            raise InputError(f"{place}: it must be an object with a `geometry`")
        tags = _tags(entry.get("properties"))
        names = (tags.get("name"), entry.get("id"), *map(tags.get, ("@id", "id", "osm_way_id")))
        if name := next((printable_name(name) for name in names if name not in (None, "")), ""):
            place += f" ({name!r})"
        geometry = entry.get("geometry", entry)
        yield Feature(place, name or f"feature {number}", _polygons(geometry, place), tags)


def _tags(properties: Any) -> dict[str, Any]:
    if not isinstance(properties, dict):
        return {}
    nested = properties.get("tags")
    packed = _PACKED_TAG.findall(str(properties.get("other_tags", "")))
    tags = [*properties.items(), *(nested.items() if isinstance(nested, dict) else []), *packed]
    return {key.strip().lower(): value for key, value in tags if value not in (None, "")}


def _polygons(geometry: Any, place: str) -> list[Any]:
    polygons: list[Any] = []
    unread = [] if geometry is None else [geometry]
    while unread:
        part = unread.pop()
        kind = part.get("type") if isinstance(part, dict) else None
        key = "geometries" if kind == "GeometryCollection" else "coordinates"
        if kind is None or not isinstance(members := part.get(key), list):
            raise InputError(f"{place}: its geometry needs a `type`, and a list of `{key}`")
        if kind == "GeometryCollection":
            unread += members
        elif kind in ("Polygon", "MultiPolygon"):
            polygons += [members] if kind == "Polygon" else members
        elif kind in ("LineString", "MultiLineString"):
            lines = [members] if kind == "LineString" else members
            polygons += [[line] for line in lines if is_closed(line)]
        elif kind not in _NO_AREA:
            raise InputError(f"{place}: {kind!r:.40} is no GeoJSON geometry; write Polygon")
    return polygons
