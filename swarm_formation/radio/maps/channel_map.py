"""The paths anywhere on a site, from those recorded at some of its points.

The array sees a reflected drone as a mirror image, which moves as the drone does. So between
points a path's direction and length are exact, and only its strength and its very existence have
to be estimated. A path counts in full where all the nearest points have it, and not at all where
half of them lack it. That keeps a planner away from the edge of a shadow.
"""

from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np
from scipy.spatial import KDTree

from swarm_formation.arrays import BoolArray, ComplexArray, FloatArray, IntArray
from swarm_formation.radio.array import AntennaArray
from swarm_formation.radio.maps.sight import share_in_sight
from swarm_formation.radio.propagation import Paths, Propagation, directions_and_ranges

NO_PATH, DIRECT = -1, 0  # labels
NEIGHBOURS = 8  # as many as surround a place on a regular grid
MAX_PATHS = 7  # the direct path and six others, which hold 99% of the power that a town reflects

_POSITION_TOLERANCE_M = 0.5  # a good GNSS fix; it moves a shadow by about as much
_CARRIER_TOLERANCE = 0.01  # about the width of one channel, in which materials do not change
_SURROUNDING = 4  # a place is covered if it is as near to a point as that point's fourth neighbour


@dataclass(frozen=True, eq=False)
class RecordedPaths:
    """What a tracer or a measurement found at N points, with room for P paths at each.

    Attributes:
        array_position, carrier_hz: Of the array that it holds for.
        points: In the world, shape (N, 3).
        labels: The same number for the same path at every point: `DIRECT`, a positive number, or
            `NO_PATH`. Shape (N, P).
        gains: The amplitude between isotropic antennas, relative to free space at 1 m, without
            the phase of the path's length. Shape (N, P).
        lengths: In metres, shape (N, P).
        directions: Unit vectors in the world from the array along each path, shape (N, P, 3).
        mirrors: For each label, the matrix that takes a drone's move to its image's, shape
            (L, 3, 3). Without them, the images at the nearest points are averaged.
        sight: See `sight.py`. With it the direct path is known everywhere, and not from the points.
    """

    array_position: FloatArray
    carrier_hz: float
    points: FloatArray
    labels: IntArray
    gains: ComplexArray
    lengths: FloatArray
    directions: FloatArray
    mirrors: FloatArray | None = None
    sight: FloatArray | None = None

    @cached_property
    def tree(self) -> KDTree:
        return KDTree(self.points)

    @cached_property
    def reach(self) -> FloatArray:
        """How far from each point the map is taken to hold."""
        return np.asarray(self.tree.query(self.points, [_SURROUNDING + 1])[0][:, 0])

    @cached_property
    def columns(self) -> "_Columns":
        return _in_columns(self)

    @cached_property
    def peak_amplitude(self) -> float:
        """The most that the paths add up to, relative to free space, at a point or between.

        A path's trust is at most its share, so between points the sum is at most a weighted mean.
        """
        strengths = np.abs(self.columns.coefficients)
        strengths[:, 0] = np.maximum(strengths[:, 0], 1.0)  # `sight` may add the direct path
        return float(strengths.sum(axis=1).max())


class _Columns(NamedTuple):
    """A recording's paths, sorted so that a label has the same column at every point.

    Attributes:
        coefficients: The gain times the length, which is what the surfaces did to the wave.
        images: Where the array would see the image of a drone at the world's origin.
    """

    labels: IntArray
    coefficients: ComplexArray
    images: FloatArray


@dataclass(frozen=True)
class ChannelMap(Propagation):
    """A recording as a propagation. The direct path is in column 0.

    Attributes:
        identity: Tells recordings apart, so that a copy in another process is still equal.
    """

    recording: RecordedPaths = field(compare=False, repr=False)
    identity: str = ""

    def paths(self, array: AntennaArray, positions: FloatArray) -> Paths:
        recording = self.recording
        direct, ranges = directions_and_ranges(positions - recording.array_position)
        labels, coefficients, images = self._between_points(positions)
        if recording.sight is not None:
            coefficients[:, 0] = _trust(share_in_sight(recording.sight, direct, ranges))
        straight = (labels <= DIRECT)[..., None]
        arrivals, lengths = directions_and_ranges(
            np.where(straight, (positions - recording.array_position)[:, None], images)
        )
        # An average of images can be nearer than the drone itself, but no path is that short.
        lengths = np.maximum(lengths, ranges[:, None])
        gains = coefficients / lengths * np.exp(-2j * np.pi * lengths / array.wavelength)
        sines = arrivals[..., 2]  # upright walls and level ground keep a path's steepness
        if recording.mirrors is not None:
            sines = (arrivals * recording.mirrors[np.maximum(labels, DIRECT), :, 2]).sum(axis=2)
        return self._with_antennas(array, gains, arrivals, sines)

    @property
    def peak_gain(self) -> float:
        return super().peak_gain * self.recording.peak_amplitude**2

    def covers(self, positions: FloatArray) -> BoolArray:
        distances, nearest = self.recording.tree.query(positions)
        return np.asarray(distances <= self.recording.reach[nearest])

    def misfit(self, array: AntennaArray) -> str | None:
        recording, remedy = self.recording, "trace a new one with `swarm-formation map`"
        if np.linalg.norm(array.position - recording.array_position) > _POSITION_TOLERANCE_M:
            traced, actual = (
                ", ".join(f"{value:.1f}" for value in position)
                for position in (recording.array_position, array.position)
            )
            return (
                f"site.map_file is for an array at ({traced}), but the array's position is "
                f"({actual}); {remedy}"
            )
        if abs(array.carrier_hz / recording.carrier_hz - 1.0) > _CARRIER_TOLERANCE:
            return (
                f"site.map_file is for a carrier of {recording.carrier_hz / 1e9:g} GHz, but the "
                f"array's is {array.carrier_hz / 1e9:g} GHz; {remedy}"
            )
        return None

    def _between_points(self, positions: FloatArray) -> _Columns:
        """In each column, the path that most of the nearest points have, and its image there."""
        recording, columns = self.recording, self.recording.columns
        distances, nearest = recording.tree.query(positions, NEIGHBOURS + 1)
        # A weight falls to nothing as its point gives way to the next, so nothing jumps.
        weights = (1.0 + 1e-9 - distances[:, :-1] / np.maximum(distances[:, -1:], 1e-9)) ** 2
        weights /= weights.sum(axis=1, keepdims=True)
        covered, nearest = distances[:, :1] <= recording.reach[nearest[:, :1]], nearest[:, :-1]

        offered = columns.labels[nearest]
        votes = np.einsum("nijc,nj->nic", offered[:, :, None] == offered[:, None], weights)
        labels = np.take_along_axis(offered, votes.argmax(axis=1)[:, None], axis=1)
        shares = (offered == labels) * weights[..., None]
        share, labels = shares.sum(axis=1), labels[:, 0]
        shares /= share[:, None]

        found = columns.coefficients[nearest]
        # Strength and phase are averaged apart, since a measured phase may differ at each point.
        strengths = (shares * np.abs(found)).sum(axis=1) * _trust(share) * covered
        coefficients = strengths * np.exp(1j * np.angle((shares * found).sum(axis=1)))
        images = np.einsum("nic,nicd->ncd", shares, columns.images[nearest])
        if recording.mirrors is not None:
            images += np.einsum("ncde,ne->ncd", recording.mirrors[labels], positions)
        return _Columns(labels, coefficients, images)


def _trust(share: FloatArray) -> FloatArray:
    """How much of a path's amplitude to count, when this share of the evidence has it."""
    return np.maximum(2.0 * share - 1.0, 0.0)


def _in_columns(recording: RecordedPaths) -> _Columns:
    """Gives each label, strongest first, the column in which it loses least to those before."""
    point, slot = np.nonzero(recording.labels != NO_PATH)
    order = np.argsort(recording.labels[point, slot], kind="stable")
    point, slot = point[order], slot[order]
    labels, lengths = recording.labels[point, slot], recording.lengths[point, slot]
    coefficients = recording.gains[point, slot] * lengths
    images = recording.directions[point, slot] * lengths[:, None]
    if recording.mirrors is not None:
        images -= np.einsum("nde,ne->nd", recording.mirrors[labels], recording.points[point])

    powers = np.abs(coefficients) ** 2
    entries = np.full((len(recording.points), MAX_PATHS), -1)
    entries[point[labels == DIRECT], 0] = np.flatnonzero(labels == DIRECT)
    others = np.flatnonzero(labels != DIRECT)
    groups = np.split(others, np.flatnonzero(np.diff(labels[others])) + 1)
    for rows in sorted(groups, key=lambda rows: -powers[rows].sum()):
        taken = entries[point[rows], 1:] >= 0
        column = (powers[rows] @ taken).argmin()
        free = rows[~taken[:, column]]
        entries[point[free], 1 + column] = free

    entries = entries[:, : 1 + np.flatnonzero((entries >= 0).any(axis=0)).max(initial=0)]
    return _Columns(  # the entry −1 picks what is appended here
        np.append(labels, NO_PATH)[entries],
        np.append(coefficients, 0.0)[entries],
        np.vstack([images, np.zeros(3)])[entries],
    )
