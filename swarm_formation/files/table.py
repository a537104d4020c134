"""Finding a table in a CSV file as a spreadsheet or a person wrote it."""

import csv
import io
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import islice
from pathlib import Path
from typing import NamedTuple

from swarm_formation.files.errors import InputError
from swarm_formation.files.text import readings

_DELIMITERS = ",;\t| "
_HEADER_WITHIN_LINES = 100
_COMMENT = re.compile(r"\s*#(?!\d)")  # but #1 is a name


class Row(NamedTuple):
    line: int
    cells: list[str]
    text: str = ""  # the first line, as it was written


@dataclass(frozen=True)
class Table:
    """A header and the rows below it that are neither empty nor comments, all of one length."""

    path: str | Path
    delimiter: str
    header: Row
    rows: list[Row]

    def error(self, row: Row, cause: str) -> InputError:
        return _error(self.path, row.line, cause)

    def quotes_alone(self, row: Row, cell: str) -> bool:
        """Whether a cell is in quotes by choice, in a file that does not quote all its text."""
        return f'"{cell}"' in row.text and '"' not in self.header.text

    def numbers(self, columns: Sequence[int]) -> list[list[float]]:
        """Some columns of every row, as numbers.

        A cell such as 1,250 is read by the decimal mark that the other cells show. Where they
        show none, a point is a decimal mark, and so is a comma between semicolons.
        """
        found = [[readings(row.cells[column]) for column in columns] for row in self.rows]
        shown = {mark for row in found for cell in row if len(cell) == 1 for mark in cell} - {""}
        marks = shown or ({".", ","} if self.delimiter == ";" else {"."})
        return [[self._number(row, column, marks) for column in columns] for row in self.rows]

    def _number(self, row: Row, column: int, marks: set[str]) -> float:
        cell = row.cells[column]
        subject, found = f"{self.header.cells[column]} is {cell!r:.40}", readings(cell)
        if not found:
            raise self.error(row, f"{subject}, but must be a plain number, such as -12.5")
        if len(found) == 1:
            return next(iter(found.values()))
        mark = "," if "," in cell else "."
        if mark not in marks:
            low, high = sorted(found.values(), key=abs)
            raise self.error(
                row,
                f"{subject}, which could be {low:g} or {high:g}; "
                "write decimal points and no thousands separators",
            )
        return found[mark]


def find_table(
    path: str | Path, text: str, score: Callable[[list[str]], int], max_rows: int
) -> Table | None:
    """The table below the line that looks most like its header, if any does.

    Args:
        path: Names the file that `text` is from, in messages.
        score: How much a line's cells look like the header; 0 for not at all.
        max_rows: Reading stops one row after this many.
    """
    lines = io.StringIO(text).readlines()
    best, start, delimiter = 0, 0, ","
    for candidate in _DELIMITERS:
        for index, line in enumerate(lines[:_HEADER_WITHIN_LINES]):
            cells = [cell.strip(' "#\n') for cell in line.split(candidate)]
            # A real header beats the same words in a comment above it.
            likeness = 2 * score(cells) - bool(_COMMENT.match(line))
            if likeness > best:
                best, start, delimiter = likeness, index, candidate
    if not best:
        return None
    lines[start] = lines[start].lstrip("# ")
    found = _rows(path, lines, start, delimiter)
    header = next(found)
    rows = list(islice((row for row in found if row.cells != header.cells), max_rows + 1))
    width = len(header.cells)
    for row in rows:
        if any(row.cells[width:]):
            raise _error(
                path,
                row.line,
                f"{len(row.cells)} cells, but the header has {width}; with decimal commas, "
                "separate cells by semicolons, and put quotes around a name with a separator",
            )
        row.cells[:] = (row.cells + [""] * width)[:width]
    return Table(path, delimiter, header, rows)


def headless_table(
    path: str | Path,
    text: str,
    header: Sequence[str],
    fits: Callable[[list[str]], bool],
    max_rows: int,
) -> Table | None:
    """The table in a file without a header, if every row is as wide as `header` and `fits`."""
    lines = io.StringIO(text).readlines()
    for delimiter in _DELIMITERS:
        rows = []
        for row in islice(_rows(path, lines, 0, delimiter), max_rows + 1):
            width = len(header)
            if len(row.cells) < width or any(row.cells[width:]) or not fits(row.cells[:width]):
                break
            rows.append(row._replace(cells=row.cells[:width]))
        else:
            return Table(path, delimiter, Row(1, list(header)), rows) if rows else None
    return None


def _rows(path: str | Path, lines: list[str], start: int, delimiter: str) -> Iterator[Row]:
    kept = ("\n" if _COMMENT.match(line) else line for line in lines[start:])
    if delimiter == " ":
        kept = (line.replace("\t", " ").strip() for line in kept)
    reader = csv.reader(kept, delimiter=delimiter, skipinitialspace=True)
    line = start + 1
    try:
        for cells in reader:
            cells = [cell.strip() for cell in cells]
            if any(cells):
                yield Row(line, cells, lines[line - 1])
            line = start + reader.line_num + 1
    except csv.Error:
        raise _error(path, line, "a cell never ends; close its quotes") from None


def _error(path: str | Path, line: int, cause: str) -> InputError:
    return InputError(f"{path}, line {line}: {cause}")
