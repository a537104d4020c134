"""Reading position files."""

import csv
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path

import numpy as np

from swarm_formation.radio.types import FloatArray
from swarm_formation.scenario.output import csv_text, write_atomically
from swarm_formation.scenario.parameters import Site


def read_positions(path: str | Path, site: Site | None = None) -> tuple[list[str], FloatArray]:
    """The ids and world positions, shape (K, 3), in a CSV file with the header `id,x,y,z`."""
    rows = list(csv.DictReader(Path(path).read_text().splitlines()))
    return [row["id"] for row in rows], np.array([[float(row[a]) for a in "xyz"] for row in rows])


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
