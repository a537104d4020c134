"""KML, as Google Earth and GIS programs write it. A document type, and so an entity, is refused."""

import re
from typing import Any
from xml.parsers import expat

from swarm_formation.files.errors import InputError
from swarm_formation.files.geographic.feature import Feature, is_closed, printable_name

_NUMBER = r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eE][+-]?\d+)?"
_POINT = re.compile(rf"(?:{_NUMBER},){{1,2}}{_NUMBER}")


def kml_features(text: str, path: str) -> list[Feature]:
    """A feature for each placemark."""
    reader = _Placemarks(path)
    try:
        reader.parser.Parse(text.lstrip(), True)
    except expat.ExpatError as error:
        cause = expat.ErrorString(error.code)
        raise InputError(f"{path}, line {error.lineno}: it is not valid XML: {cause}") from None
    return reader.features


class _Placemarks:
    """Takes expat's events, since only those know their line."""

    def __init__(self, path: str) -> None:
        self.features: list[Feature] = []
        self._path = path
        self._open: list[str] = []  # the elements that we are inside
        self._text: list[str] = []
        self._polygons: list[list[Any]] = []
        self._tags: dict[str, str] = {}
        self._tag, self._line = "", 0
        self.parser = expat.ParserCreate("utf-8")
        self.parser.StartDoctypeDeclHandler = self._refuse_document_type
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.CharacterDataHandler = self._text.append

    def _error(self, cause: str) -> InputError:
        return InputError(f"{self._path}, line {self.parser.CurrentLineNumber}: {cause}")

    def _refuse_document_type(self, *_: Any) -> None:
        raise self._error("KML has no DOCTYPE, and XML entities are never expanded; delete it")

    def _start(self, qualified: str, attributes: dict[str, str]) -> None:
        element = qualified.rpartition(":")[2]
        self._open.append(element)
        self._text.clear()
        if element == "NetworkLink":
            raise self._error("a NetworkLink is not followed; save the places themselves as KML")
        if element == "Placemark":
            self._line, self._polygons, self._tags = self.parser.CurrentLineNumber, [], {}
        elif element == "Polygon":
            self._polygons.append([])
        elif element in ("Data", "SimpleData"):
            self._tag = attributes.get("name", "").strip().lower()

    def _end(self, _: str) -> None:
        element, text = self._open.pop(), "".join(self._text).strip()
        self._text.clear()
        if element == "coordinates":
            self._add_ring(self._points(text))
        elif element in ("value", "SimpleData") and text:
            self._tags[self._tag] = text
        elif element == "name" and self._open[-1:] == ["Placemark"]:
            self._tags["name"] = text
        elif element == "Placemark":
            name = printable_name(self._tags.get("name", ""))
            place = f"{self._path}, line {self._line}" + (f" ({name!r})" if name else "")
            number = f"placemark {len(self.features) + 1}"
            self.features.append(Feature(place, name or number, self._polygons, self._tags))
            self._polygons, self._tags = [], {}

    def _add_ring(self, points: list[list[float]]) -> None:
        around = self._open[-3:]
        if "Polygon" in around:
            rings = self._polygons[-1]
            rings.insert(len(rings) if "innerBoundaryIs" in around else 0, points)
        elif "LinearRing" in around or is_closed(points):
            self._polygons.append([points])

    def _points(self, text: str) -> list[list[float]]:
        points = []
        for point in ",".join(part.strip() for part in text.split(",")).split():
            if not _POINT.fullmatch(point):
                raise self._error(f"{point!r:.60} must be longitude,latitude or with a ,height")
            points.append([float(number) for number in point.split(",")])
        return points
