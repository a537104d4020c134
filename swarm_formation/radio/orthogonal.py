"""Directions whose steering vectors are mutually orthogonal, within limits on angle.

In the direction cosines u = cos θ sin φ and v = sin θ, two directions are orthogonal when they
differ in u by a whole number of 1 / (columns × spacing), or in v by a whole number of
1 / (rows × spacing), grating lobes aside. The limits leave |v| ≤ sin Θ and |u| ≤ sin Φ √(1 − v²).

Angles are in radians, and a set of N directions has shape (N, 2): elevation, then azimuth.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from swarm_formation.arrays import FloatArray
from swarm_formation.radio.array import AntennaArray
from swarm_formation.radio.channel import steering_gram

# Limits often fall exactly on a direction, where rounding must not decide whether it counts.
_GUARD = 1e-12


@dataclass(frozen=True)
class Sector:
    """The limits on elevation and azimuth, either side of boresight."""

    max_elevation: float
    max_azimuth: float

    @property
    def height(self) -> float:
        """The largest v."""
        return math.sin(min(self.max_elevation, math.pi / 2.0))

    @property
    def width(self) -> float:
        """The largest u. Directions behind the array only mirror those before it."""
        return math.sin(min(self.max_azimuth, math.pi / 2.0))

    def u_reach(self, v: FloatArray) -> FloatArray:
        """The largest u at each v, or −1 outside the sector."""
        reach = self.width * np.sqrt(np.maximum(1.0 - v**2, 0.0))
        return np.where(np.abs(v) <= self.height + _GUARD, reach, -1.0)

    def v_reach(self, u: FloatArray) -> FloatArray:
        """The largest v at each u, or −1 outside the sector."""
        reach = np.sqrt(np.maximum(1.0 - (u / max(self.width, _GUARD)) ** 2, 0.0))
        return np.where(np.abs(u) <= self.width + _GUARD, np.minimum(reach, self.height), -1.0)

    def angles(self, u: FloatArray, v: FloatArray) -> FloatArray:
        """Elevation and azimuth from direction cosines, in rows from the lowest."""
        level = np.sqrt(np.maximum(1.0 - v**2, 0.0))
        sines = np.column_stack([v, u / np.maximum(level, _GUARD)])
        limits = np.array([self.max_elevation, self.max_azimuth])
        return np.arcsin(sines.clip(-1.0, 1.0)).clip(-limits, limits)[np.lexsort((u, v))]


def broadside_directions(array: AntennaArray, sector: Sector) -> FloatArray:
    """The paper's set: the points of the lattice through boresight that lie in the sector."""
    u, v = np.meshgrid(_lattice(array.columns, array.spacing), _lattice(array.rows, array.spacing))
    inside = np.abs(u) <= sector.u_reach(v) + _GUARD
    return sector.angles(u[inside], v[inside])


def largest_directions(array: AntennaArray, sector: Sector) -> FloatArray:
    """A largest orthogonal set in the sector.

    Every pair must be a whole number of steps apart in u or in v. Both are equivalence relations,
    and two of those cover all pairs only if one does alone. So any set lies on evenly spaced
    rows, each free to slide, or on such columns, and only their common shift is left to search.
    """
    v, u = _best_lines(array.rows, array.columns, array.spacing, sector.v_reach)
    by_rows = sector.angles(u, v)
    u, v = _best_lines(array.columns, array.rows, array.spacing, sector.u_reach)
    return max(by_rows, sector.angles(u, v), key=len)


def asymptotic_count(array: AntennaArray, sector: Sector) -> float:
    """The size of the paper's set on a large planar array (Lemma 4).

    It is the sector's area in u and v over one direction's. At half a wavelength that makes
    M sin Φ (Θ + sin Θ cos Θ) / 2, and π M / 4 for the whole half space.
    """
    period = 0.5 / array.spacing  # beyond this in u or v, directions repeat
    top = min(sector.height, period)
    corner = min(max(float(sector.v_reach(np.array(period))), 0.0), top)
    area = 4.0 * (period * corner + sector.width * (_under_circle(top) - _under_circle(corner)))
    return area * array.antennas * array.spacing**2


def count_bounds(array: AntennaArray, sector: Sector) -> tuple[float, float]:
    """Theorem 5's lower and upper bound on the size of the paper's set.

    Each row gains or loses up to one direction. The theorem replaces a sum over the rows by an
    integral, so it needs many of them in the sector: rows × sin Θ ≫ 2.
    """
    rows = array.rows * min(2.0 * array.spacing * sector.height, 1.0)
    middle = asymptotic_count(array, sector) + 1.0
    return middle - rows, min(middle + rows, float(array.antennas))


def interference_pattern(array: AntennaArray, positions: FloatArray) -> FloatArray:
    """|AᴴA|² / M² for world positions: the identity if they are orthogonal. Shape (K, K)."""
    local = array.to_local(positions)
    directions = local / np.linalg.norm(local, axis=1, keepdims=True)
    return (steering_gram(array, directions) / array.antennas) ** 2


def _lattice(elements: int, spacing: float) -> FloatArray:
    """One period of the direction cosines that are orthogonal to boresight, and boresight."""
    return (np.arange(elements) - (elements - 1) // 2) / (elements * spacing)


def _best_lines(
    across: int, along: int, spacing: float, reach: Callable[[FloatArray], FloatArray]
) -> tuple[FloatArray, FloatArray]:
    """The most points on parallel lines: each one's place across the lines, and along its own.

    Args:
        across: Elements in the direction across the lines. `along` is the other count.
        reach: How far from the middle a line can be and still have the given half length.
    """
    pitch, step = 1.0 / (across * spacing), 1.0 / (along * spacing)
    room = reach(np.arange(along) * step / 2.0)  # within room[n] a line holds n + 1 points
    # The total changes only where a line crosses one of those. Symmetric shifts come first, then
    # those with room to spare.
    edges = np.unique(np.abs((room[room >= 0.0] + pitch / 2.0) % pitch - pitch / 2.0))
    shifts = np.concatenate([[0.0, pitch / 2.0], (edges[1:] + edges[:-1]) / 2.0, edges])
    lines = _lattice(across, spacing) - shifts[:, None]
    counts = (np.abs(lines)[..., None] <= room + _GUARD).sum(axis=-1)
    best = counts.sum(axis=1).argmax()
    places = [(np.arange(count) - (count - 1) / 2.0) * step for count in counts[best]]
    return np.repeat(lines[best], counts[best]), np.concatenate(places)


def _under_circle(v: float) -> float:
    """∫ √(1 − t²) dt from 0 to v."""
    return (math.asin(v) + v * math.sqrt(1.0 - v * v)) / 2.0
