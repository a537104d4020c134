"""Tells the geographic formats apart by what a file holds, whatever it is called."""

import json
from pathlib import Path
from typing import Any

from swarm_formation.files.errors import InputError
from swarm_formation.files.geographic.feature import Feature
from swarm_formation.files.geographic.geojson import geojson_features
from swarm_formation.files.geographic.kml import kml_features
from swarm_formation.files.text import read_text

MAX_FILE_BYTES = 32 << 20  # about 30,000 buildings with their tags; parsed, it takes ten times that


def read_document(path: str) -> dict[str, Any] | list[Feature]:
    """A QGroundControl plan as it is, or the features of a KML or GeoJSON file."""
    if Path(path).suffix.lower() == ".kmz":
        raise InputError(f"{path} is a KMZ archive; unzip it, or save the place as KML")
    text = read_text(path, MAX_FILE_BYTES)
    if not text.strip():
        raise InputError(f"{path} is empty")
    if text.lstrip().startswith("<"):
        return kml_features(text, path)
    document = _parse_json(text, path)
    if isinstance(document, dict) and (
        document.get("fileType") == "Plan" or "geoFence" in document
    ):
        return document
    if not isinstance(document, dict) or "type" not in document:
        raise InputError(
            f"{path} is JSON, but neither GeoJSON, which has a `type`, nor a QGroundControl plan"
        )
    return list(geojson_features(document, path))


def _parse_json(text: str, path: str) -> Any:
    try:
        return json.loads(text)
    except json.JSONDecodeError as error:
        raise InputError(
            f"{path}, line {error.lineno}, column {error.colno}: it is not KML, and not valid "
            f"JSON: {error.msg}"
        ) from None
    except (RecursionError, ValueError):
        raise InputError(f"{path} has lists too deep, or a number too long, for a map") from None
