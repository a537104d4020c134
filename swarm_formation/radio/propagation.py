"""The one definition of how a drone's signal reaches the array: positions to paths."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from swarm_formation.arrays import BoolArray, ComplexArray, FloatArray
from swarm_formation.radio.array import AntennaArray, angles
from swarm_formation.radio.dipole import DRONE_ANTENNAS, dipole_log_slope, drone_gain
from swarm_formation.radio.element import element_gain, log_gain_slopes


class Paths(NamedTuple):
    """The P paths from each of N points to the array's centre. A missing path has no gain.

    Attributes:
        gains: The complex amplitude at one element, with both antennas' patterns, relative to
            free space at 1 m between isotropic antennas. Shape (N, P).
        directions: Where the array sees each path come from, as unit vectors in its own frame.
            Shape (N, P, 3).
    """

    gains: ComplexArray
    directions: FloatArray


@dataclass(frozen=True)
class Propagation(ABC):
    """A model of the site, as radio waves see it.

    Attributes:
        drone_antenna: One of `DRONE_ANTENNAS`.
    """

    drone_antenna: str = field(default="isotropic", kw_only=True)

    @abstractmethod
    def paths(self, array: AntennaArray, positions: FloatArray) -> Paths:
        """The paths from world positions of shape (N, 3).

        A small move keeps a path in its column, so differences between nearby points are slopes.
        """

    @property
    def peak_gain(self) -> float:
        """The most power that all paths together can bring, relative to isotropic free space."""
        return DRONE_ANTENNAS[self.drone_antenna]

    def covers(self, positions: FloatArray) -> BoolArray:
        """Where the model knows the channel, shape (N,)."""
        return np.ones(len(positions), dtype=np.bool_)

    def misfit(self, array: AntennaArray) -> str | None:
        """Why the model does not hold for this array at all, or None if it does."""
        return None

    def warning(self, array: AntennaArray) -> str | None:
        """What a user should know about this array on this site, if anything."""
        return None

    def _with_antennas(
        self, array: AntennaArray, gains: ComplexArray, arrivals: FloatArray, sines: FloatArray
    ) -> Paths:
        """Paths between the real antennas, from those between isotropic ones.

        Args:
            arrivals: Unit vectors in the world that point from the array along each path.
            sines: The sine of each path's elevation at the drone.
        """
        directions = arrivals @ array.rotation
        power = element_gain(array.element_pattern, *angles(directions))
        return Paths(gains * np.sqrt(power * drone_gain(self.drone_antenna, sines)), directions)


@dataclass(frozen=True)
class FreeSpace(Propagation):
    """The paper's model: one straight path, whose power falls with the square of the range.

    With one path a drone's phase changes no SINR. It is left out, which makes HᴴH real.
    """

    def paths(self, array: AntennaArray, positions: FloatArray) -> Paths:
        directions, amplitudes = self.arrivals(array, positions)
        return Paths(amplitudes[:, None].astype(np.complex128), directions[:, None])

    def arrivals(self, array: AntennaArray, positions: FloatArray) -> tuple[FloatArray, FloatArray]:
        """The one path's direction in the array's frame, shape (N, 3), and its real amplitude."""
        directions, ranges = directions_and_ranges(array.to_local(positions))
        return directions, np.sqrt(self.gains(array, directions)) / ranges

    def is_isotropic(self, array: AntennaArray) -> bool:
        """Whether `gains` is 1 in every direction."""
        return array.element_pattern == self.drone_antenna == "isotropic"

    def gains(self, array: AntennaArray, directions: FloatArray) -> FloatArray:
        """Both antennas' power gain along unit vectors in the array's frame, shape (..., 3)."""
        if self.is_isotropic(array):
            return np.ones(directions.shape[:-1])
        gains = element_gain(array.element_pattern, *angles(directions))
        if self.drone_antenna == "isotropic":
            return gains
        return gains * drone_gain(self.drone_antenna, directions @ array.rotation[2])

    def log_gain_gradient(self, array: AntennaArray, directions: FloatArray) -> FloatArray:
        """The gradient of ln(`gains`) on the unit sphere, shape (..., 3)."""
        elevations, azimuths = angles(directions)
        by_elevation, by_azimuth = log_gain_slopes(array.element_pattern, elevations, azimuths)
        cos, sin, level = np.cos(azimuths), np.sin(azimuths), np.cos(elevations)
        inward, sideways = by_elevation * np.sin(elevations), by_azimuth / np.maximum(level, 1e-9)
        gradient = np.stack(
            [-inward * cos - sideways * sin, -inward * sin + sideways * cos, by_elevation * level],
            axis=-1,
        )
        if self.drone_antenna == "dipole":
            up = array.rotation[2]
            sines = (directions @ up)[..., None]
            gradient += dipole_log_slope(sines) * (up - sines * directions)
        return gradient


FREE_SPACE = FreeSpace()


def directions_and_ranges(offsets: FloatArray) -> tuple[FloatArray, FloatArray]:
    """The unit vectors and the lengths of offsets from the array, shape (..., 3)."""
    ranges = np.linalg.norm(offsets, axis=-1)
    if not np.all(ranges > 0.0):
        raise ValueError("a drone is at the array's centre, where it has no direction")
    return offsets / ranges[..., None], ranges
