"""Position files and tracks."""

import re
from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path
from typing import Protocol

import numpy as np

from swarm_formation.arrays import FloatArray
from swarm_formation.files.errors import DroneError, InputError
from swarm_formation.files.names import check_names
from swarm_formation.files.output import csv_text, unescape, write_atomically
from swarm_formation.files.sizes import MAX_DISTANCE_M, MAX_DRONES
from swarm_formation.files.table import Table, read_table
from swarm_formation.geometry.geodesy import to_enu

_LOCAL = ("id", "x", "y", "z")
_GEOGRAPHIC = ("id", "latitude", "longitude", "height")
# What else a column may be called, when the file has none by its own name.
_ALIASES = {
    "id": ("name", "drone", "droneid", "uav", "uavid"),
    "x": ("east",),
    "y": ("north",),
    "z": ("up",),
    "latitude": ("lat",),
    "longitude": ("lon", "long", "lng"),
    "height": ("altitude", "alt"),
}
_METRES = ("", "m", "meter", "meters", "metre", "metres")
_DEGREES = ("", "°", "deg", "degree", "degrees")
_LARGEST = {"latitude": 90.0, "longitude": 180.0}
_HEADING = re.compile(r"(?P<word>[a-z]+(?:[ _-]?id)?)[\s_(\[/]*(?P<unit>[a-z°]*)[)\]]?")
_OTHER_UNITS = ("mm", "cm", "km", "ft", "feet", "rad")
_ORIGIN = ("latitude_deg", "longitude_deg", "height_m")
_FOOTERS = ("total", "sum", "mean", "average")
_EXPECTED = "a position file has the columns id,x,y,z, or id,latitude,longitude,height"


class SiteOrigin(Protocol):
    """Where the world's origin is on Earth, as `scenario.site` gives it."""

    @property
    def latitude_deg(self) -> float | None: ...
    @property
    def longitude_deg(self) -> float | None: ...
    @property
    def height_m(self) -> float | None: ...


@dataclass(frozen=True, eq=False)
class PositionFile:
    """The drones in a file: names, world positions of shape (K, 3), and the line of each."""

    path: str | Path
    ids: list[str]
    positions: FloatArray
    lines: list[int]

    @contextmanager
    def located(self) -> Iterator[None]:
        """Give an error about a drone its file and line."""
        try:
            yield
        except DroneError as error:
            raise InputError(f"{self.path}, line {self.lines[error.drone]}: {error}") from None


def read_positions(
    path: str | Path, site: SiteOrigin | None = None
) -> tuple[list[str], FloatArray]:
    """The ids and world positions, shape (K, 3), in a CSV file with the header `id,x,y,z`.

    Args:
        site: `scenario.site`, for a file with latitude, longitude and height instead.

    Raises:
        InputError: With the file, the line and the cause.
    """
    file = read_position_file(path, site)
    return file.ids, file.positions


def read_position_file(path: str | Path, site: SiteOrigin | None = None) -> PositionFile:
    """`read_positions`, keeping each drone's line."""
    table = read_table(path, lambda cells: len(_layout(cells)[1]), MAX_DRONES)
    if table is None:
        raise InputError(f"{path}, line 1: no header; {_EXPECTED}")
    names, (id_column, *columns) = _columns(table)
    if not table.rows:
        raise table.error(table.header, "no drone follows the header")
    if len(table.rows) > MAX_DRONES:
        raise table.error(table.rows[-1], f"a swarm has at most {MAX_DRONES} drones, one a row")
    if (last := table.rows[-1].cells[id_column]).lower() in _FOOTERS:
        raise table.error(table.rows[-1], f"{last!r} is hardly a drone; delete or rename the row")
    positions = np.array(table.numbers(columns))
    _check_sizes(table, names[1:], positions)
    if names == _GEOGRAPHIC:
        positions = _from_geographic(table, positions, site)
    ids = [unescape(row.cells[id_column]) for row in table.rows]
    file = PositionFile(path, ids, positions, [row.line for row in table.rows])
    with file.located():
        check_names(ids, "this row")
    return file


def write_positions(path: str | Path, ids: Sequence[str], positions: FloatArray) -> None:
    """Write a position file that reads back exactly."""
    rows = ([name, *point] for name, point in zip(ids, positions.tolist(), strict=True))
    write_atomically(Path(path), csv_text([["id", "x", "y", "z"], *rows]))


def write_track(
    path: str | Path, ids: Sequence[str], times: Iterable[float], positions: Iterable[FloatArray]
) -> None:
    """Write `id,x,y,z,t`, with a row for every drone at each time.

    Nine decimals leave the accelerations that a reader derives good to 1e-6 m/s² at 20 Hz.

    Args:
        positions: Shape (T, K, 3), or an iterator over the T times.
    """
    cells = [csv_text([[name]]).rstrip("\n") for name in ids]

    def lines() -> Iterator[str]:
        yield "id,x,y,z,t\n"
        for time, points in zip(times, positions, strict=True):
            stamp = round(float(time), 9)
            yield "".join(
                f"{cell},{x:.9f},{y:.9f},{z:.9f},{stamp}\n"
                for cell, (x, y, z) in zip(cells, points.tolist(), strict=True)
            )

    write_atomically(Path(path), lines())


def _heading(cell: str) -> tuple[str, str]:
    """The word and the unit of a heading such as "X (m)"."""
    match = _HEADING.fullmatch(cell.lower()) if len(cell) < 40 else None
    if not match or match["unit"] not in _METRES + _DEGREES + _OTHER_UNITS:
        return "", ""
    return re.sub("[ _-]", "", match["word"]), match["unit"]


def _layout(cells: list[str]) -> tuple[tuple[str, ...], dict[str, list[int]]]:
    """The kind of file that a header best fits, and the columns that each of its names has."""
    words = [_heading(cell)[0] for cell in cells]

    def columns(name: str) -> list[int]:
        word = next((word for word in (name, *_ALIASES[name]) if word in words), None)
        return [k for k, other in enumerate(words) if other == word]

    layouts = [
        (names, {name: found for name in names if (found := columns(name))})
        for names in (_LOCAL, _GEOGRAPHIC)
    ]
    return max(layouts, key=lambda layout: len(layout[1]))


def _columns(table: Table) -> tuple[tuple[str, ...], list[int]]:
    header = table.header
    names, found = _layout(header.cells)
    for name in names:
        if name not in found:
            raise table.error(header, f"no column is called {name}; {_EXPECTED}")
        if len(found[name]) > 1:
            raise table.error(header, f"{len(found[name])} columns are called {name}; keep one")
        cell = header.cells[found[name][0]]
        units = _DEGREES if name in _LARGEST else _METRES
        if _heading(cell)[1] not in units:
            raise table.error(header, f"the column {cell!r} must be in {units[-1]}")
    return names, [found[name][0] for name in names]


def _check_sizes(table: Table, names: Sequence[str], values: FloatArray) -> None:
    largest = [_LARGEST.get(name, MAX_DISTANCE_M) for name in names]
    for row, axis in np.argwhere(np.abs(values) > largest):
        cause = f"{names[axis]} is {values[row, axis]:g}, but must be within ±{largest[axis]:.0f}"
        raise table.error(table.rows[row], cause)


def _from_geographic(table: Table, geodetic: FloatArray, site: SiteOrigin | None) -> FloatArray:
    origin = [getattr(site, name, None) for name in _ORIGIN]
    if unset := [f"site.{name}" for name, at in zip(_ORIGIN, origin, strict=True) if at is None]:
        raise table.error(
            table.header,
            f"latitude, longitude and height need the site's origin; set {', '.join(unset)} "
            "(site.height_m is 0 if the heights are above the ground)",
        )
    to_radians = np.array([np.pi / 180.0, np.pi / 180.0, 1.0])
    positions = to_enu(geodetic * to_radians, np.array(origin) * to_radians)
    distances = np.linalg.norm(positions, axis=1)
    for row in np.flatnonzero(~(distances <= MAX_DISTANCE_M)):
        raise table.error(
            table.rows[row],
            f"this is {distances[row] / 1e3:.0f} km from the site's origin; check the signs, "
            "and that latitude and longitude are not swapped",
        )
    return positions
