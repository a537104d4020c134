"""How far the array sees in each direction, which gives the direct path everywhere.

The table has a row for each elevation from −90° to 90° and a column for each azimuth from −180°
to 180°, in the world, evenly spaced and with both ends. Each entry is the least distance to a
surface within half a step of its direction.
"""

import numpy as np

from swarm_formation.arrays import FloatArray, IntArray
from swarm_formation.radio.array import angles, directions

# A quarter of a degree is 0.4 m at 100 m: finer than the Fresnel zone, and than a drone hovers.
_ROWS = 721
_ROUNDING_M = 0.25  # makes the table compress well


def sight_lines() -> FloatArray:
    """The directions to measure: those of the table and those between, shape (rows, columns, 3)."""
    elevations = np.linspace(-np.pi / 2.0, np.pi / 2.0, 2 * _ROWS - 1)
    azimuths = np.linspace(-np.pi, np.pi, 4 * _ROWS - 3)
    return directions(*np.meshgrid(elevations, azimuths, indexing="ij"))


def sight_table(distances: FloatArray) -> FloatArray:
    """The table, from the distance to the first surface along each of `sight_lines`."""
    from scipy.ndimage import minimum_filter  # slow to import, and only tracing needs it

    least = minimum_filter(distances, size=3, mode="nearest")[::2, ::2]
    least[:, 0] = least[:, -1] = np.minimum(least[:, 0], least[:, -1])
    return np.floor(least / _ROUNDING_M) * _ROUNDING_M


def share_in_sight(table: FloatArray, arrivals: FloatArray, ranges: FloatArray) -> FloatArray:
    """Of the four entries around each direction, the weighted share that sees past the range."""
    elevations, azimuths = angles(arrivals)
    rows, row_weights = _neighbours(elevations / np.pi + 0.5, table.shape[0])
    columns, column_weights = _neighbours(azimuths / (2.0 * np.pi) + 0.5, table.shape[1])
    seen = table[rows[:, None], columns[None]] > ranges
    return (seen * row_weights[:, None] * column_weights[None]).sum(axis=(0, 1))


def _neighbours(shares: FloatArray, count: int) -> tuple[IntArray, FloatArray]:
    """The two entries on either side of places from 0 to 1, and their weights. Shapes (2, N)."""
    places = shares * (count - 1)
    before = np.minimum(places.astype(np.intp), count - 2)
    return np.array([before, before + 1]), np.array([before + 1 - places, places - before])
