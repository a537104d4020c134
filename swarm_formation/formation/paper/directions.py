"""Algorithms 2 and 4: each drone in turn takes the best direction in a codebook."""

import math
import time
from itertools import chain

import numpy as np
from scipy.spatial.distance import cdist

from swarm_formation.arrays import FloatArray, IntArray
from swarm_formation.formation.limits import Limits, beyond_limits
from swarm_formation.formation.problem import Problem
from swarm_formation.formation.random_swarm import shells
from swarm_formation.radio.array import AntennaArray, directions
from swarm_formation.radio.channel import steering
from swarm_formation.radio.propagation import FREE_SPACE, FreeSpace

_FLAT_POINTS = 1801
_POINTS_PER_AXIS = (61, 181)  # fewest and most
_POINTS_PER_WAVELENGTH = 8  # of aperture
_ROUNDING_M = 1e-7


class Codebook:
    """A grid of N directions, evenly spaced in elevation and azimuth.

    Attributes:
        directions: Unit vectors in the array's frame, shape (N, 3).
        gains: Both antennas' power gain towards each, shape (N,).
    """

    def __init__(self, array: AntennaArray, limits: Limits, space: FreeSpace = FREE_SPACE) -> None:
        flat = limits.max_elevation == 0.0 or limits.max_azimuth == 0.0
        elevations, azimuths = np.meshgrid(
            _angles(limits.max_elevation, array.rows * array.spacing, flat),
            _angles(limits.max_azimuth, array.columns * array.spacing, flat),
            indexing="ij",
        )
        self.directions = directions(elevations, azimuths).reshape(-1, 3)
        self.gains = space.gains(array, self.directions)
        # A steering vector is the Kronecker product of one row's and one column's.
        self._row, self._column = (
            steering(AntennaArray(columns, rows, array.spacing), self.directions)
            for columns, rows in ((array.columns, 1), (1, array.rows))
        )

    def overlaps(self, index: int) -> FloatArray:
        """a_indexᴴ a_n for every entry n, element gain included. Real, shape (N,)."""
        across, up = ((part[:, index].conj() @ part).real for part in (self._row, self._column))
        return across * up * np.sqrt(self.gains * self.gains[index])


class Interference:
    """What the drones placed so far do to a newcomer at each codebook entry, and it to them.

    The paper keeps J = (I + HHᴴ)⁻¹, complex and M × M, by rank-one updates. The same updates are
    applied here to the only products that the search needs, which are real.
    """

    def __init__(self, codebook: Codebook, antennas: int, capacity: int) -> None:
        self._codebook = codebook
        self._clear = antennas * codebook.gains  # a_nᴴ J a_n
        self._leaks = np.empty((capacity, len(codebook.gains)))  # h_jᴴ J a_n
        self._errors = np.empty(0)  # 1 / (1 + SINR_j)
        self._entries: list[int] = []
        self._amplitudes: list[float] = []

    def own_sinr(self, snr: float, entries: IntArray) -> FloatArray:
        """The newcomer's SINR, which is all that it adds to the sum capacity."""
        return snr * self._clear[entries]

    def sum_rate(self, snr: float, entries: IntArray) -> FloatArray:
        """The LMMSE sum rate of everyone, newcomer included, in nats."""
        own = 1.0 + self.own_sinr(snr, entries)
        errors = self._leaks[: len(self._entries), entries] ** 2
        errors *= snr / own
        errors += self._errors[:, None]
        return np.log(own) - np.log(errors, out=errors).sum(axis=0)

    def add(self, snr: float, entry: int) -> None:
        """Place a drone that has this SNR at one isotropic antenna."""
        leaks = self._leaks[: len(self._entries)]
        overlaps = self._codebook.overlaps(entry)
        shared = overlaps - (overlaps[self._entries] * self._amplitudes) @ leaks  # a_entryᴴ J a_n
        own = 1.0 + snr * self._clear[entry]
        self._errors = np.append(self._errors + snr / own * leaks[:, entry] ** 2, 1.0 / own)
        self._clear = np.maximum(self._clear - snr / own * shared**2, 0.0)
        leaks -= np.outer(snr / own * leaks[:, entry], shared)
        self._leaks[len(self._entries)] = math.sqrt(snr) / own * shared
        self._entries.append(entry)
        self._amplitudes.append(math.sqrt(snr))


def greedy_directions(
    problem: Problem, codebook: Codebook, ranges: FloatArray, deadline: float = math.inf
) -> FloatArray | None:
    """World positions at the given ranges, shape (K, 3), chosen one drone at a time.

    A drone with no feasible direction at its range tries other ranges, outward first. The answer
    is None if it has none at any range, or the deadline passes.
    """
    array, limits = problem.array, problem.limits
    interference = Interference(codebook, array.antennas, len(ranges))
    score = interference.own_sinr if problem.objective == "sic" else interference.sum_rate
    local = np.empty((len(ranges), 3))
    for drone, (power, wanted) in enumerate(zip(problem.powers, ranges, strict=True)):
        for radius in chain(shells(limits, wanted), shells(limits, limits.min_range)):
            if time.perf_counter() > deadline:
                return None
            if len(entries := _candidates(problem, codebook, radius, local[:drone])):
                break
        else:
            return None
        snr = power / radius**2
        best = int(entries[score(snr, entries).argmax()])
        interference.add(snr, best)
        local[drone] = radius * codebook.directions[best]
    return array.to_world(local)


def _candidates(
    problem: Problem, codebook: Codebook, radius: float, placed: FloatArray
) -> IntArray:
    """The paper's Θ_k: entries that keep every limit at this range, given the drones placed."""
    array, limits = problem.array, problem.limits
    separation = limits.separation
    points, others = array.to_world(radius * codebook.directions), array.to_world(placed)
    nearest = cdist(separation.scaled(others), separation.scaled(points), "sqeuclidean")
    allowed = nearest.min(axis=0, initial=math.inf) >= separation.radius**2
    if 2.0 * max(radius, np.linalg.norm(placed, axis=1).max(initial=0.0)) > limits.max_separation:
        allowed &= cdist(others, points).max(axis=0, initial=0.0) <= limits.max_separation
    if limits.work_areas and (area := limits.work_areas[len(placed)]):
        allowed &= np.linalg.norm(points - area.centre, axis=1) <= area.radius
    entries = np.flatnonzero(allowed)
    return entries[beyond_limits(points[entries], array, limits) <= _ROUNDING_M]


def _angles(limit: float, aperture: float, flat: bool) -> FloatArray:
    if limit == 0.0:
        return np.zeros(1)
    points = np.clip(2 * round(_POINTS_PER_WAVELENGTH * aperture / 2) + 1, *_POINTS_PER_AXIS)
    return np.linspace(-limit, limit, _FLAT_POINTS if flat else points)
