"""Position files and tracks."""

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from numpy.typing import ArrayLike

from swarm_formation.arrays import FloatArray
from swarm_formation.files import headings
from swarm_formation.files.coordinates import Georeference, to_world
from swarm_formation.files.crazyswarm import fleet_table
from swarm_formation.files.errors import DroneError, InputError
from swarm_formation.files.names import check_names
from swarm_formation.files.output import csv_text, unescape, write_atomically
from swarm_formation.files.paths import user_path
from swarm_formation.files.points import as_names, as_points
from swarm_formation.files.sizes import MAX_DRONES
from swarm_formation.files.table import Table, find_table, headless_table
from swarm_formation.files.text import TooLargeError, read_text, readings

_FOOTERS = ("total", "sum", "mean", "average")
_SKYBRUSH = ("id", "x", "y", "z", "red", "green", "blue")
_TRACK_HEADER = "id,x,y,z,t\n"
_A_TRACK = (
    "this is a track, with a row for each drone at each time; keep the rows of one time, or use "
    "the formation.csv of `plan --out`"
)


@dataclass(frozen=True, eq=False)
class PositionFile:
    """The drones in a file.

    Attributes:
        positions: In the world, shape (K, 3).
        is_geographic: The file gave latitude, longitude and height.
    """

    table: Table
    ids: list[str]
    positions: FloatArray
    is_geographic: bool

    def place(self, drone: int) -> str:
        """The file and line of a drone, to begin a message."""
        return f"{self.table.path}, line {self.table.rows[drone].line}"

    @contextmanager
    def located(self) -> Iterator[None]:
        """Give an error about a drone its file and line."""
        try:
            yield
        except DroneError as error:
            raise InputError(f"{self.place(error.drone)}: {error}") from None

    def radii(self) -> FloatArray:
        """The column `radius` of a file of work areas, shape (K,)."""
        with _located(self.table):
            columns = _columns(self.table, ("radius", *_axes(self.table)))
        return np.array(self.table.numbers(columns))[:, 0]  # the others show the decimal mark


def read_positions(
    path: str | Path, site: Georeference | None = None
) -> tuple[list[str], FloatArray]:
    """The ids and world positions, shape (K, 3), in a CSV file with the header `id,x,y,z`.

    Args:
        site: `scenario.site`, for a file with latitude, longitude and height instead.

    Raises:
        InputError: With the file, the line and the cause.
    """
    if site is not None and not hasattr(site, "latitude_deg"):
        raise InputError(f"site is a {type(site).__name__}, but must be a scenario's `.site`")
    file = read_position_file(path, site)
    return file.ids, file.positions


def read_position_file(path: str | Path, site: Georeference | None = None) -> PositionFile:
    """`read_positions`, keeping each drone's line."""
    table = _read_table(path)
    axes = _axes(table)
    with _located(table):
        id_column, *columns = _columns(table, ("id", *axes))
        ids = [unescape(row.cells[id_column]) for row in table.rows]
        _check_rows(table, ids)
    values = np.array(table.numbers(columns))
    with _located(table):
        _check_last_row(table, ids[-1], values)
        positions = to_world(axes, values, site)
        check_names(ids, "this row")
    return PositionFile(table, ids, positions, axes == headings.GEOGRAPHIC)


def write_positions(path: str | Path, ids: Iterable[str], positions: ArrayLike) -> None:
    """Write a position file that reads back exactly.

    Raises:
        InputError: The positions or names are malformed, so that it would not.
    """
    points = as_points(positions, "positions")
    write_atomically(user_path(path), positions_text(as_names(ids, len(points)), points))


def positions_text(ids: Sequence[str], positions: FloatArray) -> str:
    """The text of a position file. Quotes tell a drone called "mean" from a row of totals."""
    cells = [f'"{name}"' if name.lower() in _FOOTERS else _cell(name) for name in ids]
    rows = zip(cells, positions.tolist(), strict=True)
    return "id,x,y,z\n" + "".join(f"{cell},{x},{y},{z}\n" for cell, (x, y, z) in rows)


def track_lines(
    ids: Sequence[str], times: Iterable[float], positions: Iterable[FloatArray]
) -> Iterator[str]:
    """The text of a track: `id,x,y,z,t`, with a row for every drone at each time.

    Nine decimals leave the accelerations that a reader derives good to 1e-6 m/s² at 20 Hz.

    Args:
        positions: Shape (T, K, 3), or an iterator over the T times.
    """
    cells = list(map(_cell, ids))
    yield _TRACK_HEADER
    for time, points in zip(times, positions, strict=True):
        stamp = round(float(time), 9)
        yield "".join(
            f"{cell},{x:.9f},{y:.9f},{z:.9f},{stamp}\n"
            for cell, (x, y, z) in zip(cells, points.tolist(), strict=True)
        )


def _cell(name: str) -> str:
    return csv_text([[name]]).rstrip("\n")


def _read_table(path: str | Path) -> Table:
    try:
        text = read_text(path)
    except TooLargeError as error:
        if error.beginning.startswith(_TRACK_HEADER):
            raise InputError(f"{path}, line 1: {_A_TRACK}") from None
        raise
    table = (
        fleet_table(path, text)
        or _skybrush_table(path, text)
        or find_table(path, text, headings.likeness, MAX_DRONES)
    )
    if table is None:
        raise InputError(
            f"{path}, line 1: no header; which column is which? Add a first line that says: "
            f"{headings.EXPECTED}"
        )
    return table


def _skybrush_table(path: str | Path, text: str) -> Table | None:
    """Skybrush's formations have no header: each row is a name, x, y, z and a colour.

    Its trajectories have a time in place of the name, so a number there is not taken for one.
    """

    def fits(cells: list[str]) -> bool:
        colour = all(cell.isdecimal() and float(cell) <= 255 for cell in cells[4:])
        return colour and not readings(cells[0]) and all(map(readings, cells[1:4]))

    return headless_table(path, text, _SKYBRUSH, fits, MAX_DRONES)


def _axes(table: Table) -> tuple[str, ...]:
    return headings.axes_of(_filled_headings(table))


def _columns(table: Table, names: Sequence[str]) -> list[int]:
    """The column of each name. One with values beats an empty one, as a survey export has many."""
    filled = _filled_headings(table)
    return [
        headings.the_column(
            filled if headings.find_column(filled, name) else table.header.cells, name
        )
        for name in names
    ]


def _filled_headings(table: Table) -> list[str]:
    return [
        heading if not table.rows or any(row.cells[column] for row in table.rows) else ""
        for column, heading in enumerate(table.header.cells)
    ]


def _check_rows(table: Table, ids: list[str]) -> None:
    if not ids:
        raise InputError("no drone follows the header")
    for column in headings.find_column(table.header.cells, "time"):
        if len(set(ids)) < len(ids) and len({row.cells[column] for row in table.rows}) > 1:
            raise InputError(_A_TRACK)
    if len(ids) > MAX_DRONES:
        raise DroneError(f"a swarm has at most {MAX_DRONES} drones, one a row", MAX_DRONES)


def _check_last_row(table: Table, name: str, values: FloatArray) -> None:
    """Refuse a spreadsheet's totals: a row with such a name, and sums, means or zeros in it."""
    last, others = values[-1], values[:-1]
    if name.lower() not in _FOOTERS or not len(others) or table.quotes_alone(table.rows[-1], name):
        return
    totals = [others.sum(axis=0), others.mean(axis=0), np.zeros(3)]
    if np.isclose(last, totals, rtol=0.0, atol=0.5).any(axis=0).all():  # rounded to whole numbers
        raise DroneError(
            f"{name!r} is hardly a drone; delete the row or, if it is one, put the name in quotes",
            len(others),
        )


@contextmanager
def _located(table: Table) -> Iterator[None]:
    """Give an error about a drone the line of its row, and any other that of the header."""
    try:
        yield
    except InputError as error:
        row = table.rows[error.drone] if isinstance(error, DroneError) else table.header
        raise table.error(row, str(error)) from None
