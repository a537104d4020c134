"""Reading position files."""

import csv
from pathlib import Path

import numpy as np

from swarm_formation.radio.types import FloatArray
from swarm_formation.scenario.parameters import Site


def read_positions(path: str | Path, site: Site | None = None) -> tuple[list[str], FloatArray]:
    """The ids and world positions, shape (K, 3), in a CSV file with the header `id,x,y,z`."""
    rows = list(csv.DictReader(Path(path).read_text().splitlines()))
    return [row["id"] for row in rows], np.array([[float(row[a]) for a in "xyz"] for row in rows])
