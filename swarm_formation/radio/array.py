"""The base station's antenna array, and the frame in which it sees the drones."""

from dataclasses import dataclass, field

import numpy as np

from swarm_formation.arrays import FloatArray

SPEED_OF_LIGHT = 299_792_458.0


@dataclass(frozen=True, eq=False)
class AntennaArray:
    """A uniform planar array; one row makes it a line array.

    In its own frame x is boresight, columns run along y and rows along z.

    Attributes:
        spacing: Distance between elements, in wavelengths.
        position: The array's centre in the world, in metres.
        rotation: The array's axes in the world, as the columns of a 3 × 3 matrix.
        element_pattern: "isotropic", "tr38901", or the text of an MSI Planet file.
    """

    columns: int
    rows: int = 1
    spacing: float = 0.5
    carrier_hz: float = 3.5e9
    position: FloatArray = field(default_factory=lambda: np.zeros(3))
    rotation: FloatArray = field(default_factory=lambda: np.eye(3))
    element_pattern: str = "isotropic"

    @property
    def antennas(self) -> int:
        return self.columns * self.rows

    @property
    def wavelength(self) -> float:
        return SPEED_OF_LIGHT / self.carrier_hz

    @property
    def far_field_range(self) -> float:
        """The Fraunhofer distance 2D²/λ, inside which wavefronts are noticeably curved."""
        diagonal_squared = ((self.columns - 1) ** 2 + (self.rows - 1) ** 2) * self.spacing**2
        return 2.0 * diagonal_squared * self.wavelength

    def to_local(self, positions: FloatArray) -> FloatArray:
        """World positions in the array's frame, shape (..., 3)."""
        return (positions - self.position) @ self.rotation

    def to_world(self, local: FloatArray) -> FloatArray:
        """Positions in the array's frame in the world, shape (..., 3)."""
        return local @ self.rotation.T + self.position

    def to_polar(self, positions: FloatArray) -> tuple[FloatArray, FloatArray, FloatArray]:
        """Range, elevation and azimuth of world positions, as the array sees them."""
        local = self.to_local(positions)
        return np.linalg.norm(local, axis=-1), *angles(local)

    def from_polar(
        self, ranges: FloatArray, elevations: FloatArray, azimuths: FloatArray
    ) -> FloatArray:
        """World positions from range, elevation and azimuth, shape (..., 3)."""
        return self.to_world(ranges[..., None] * directions(elevations, azimuths))


def directions(elevations: FloatArray, azimuths: FloatArray) -> FloatArray:
    """Unit vectors in the array's frame, shape (..., 3)."""
    level = np.cos(elevations)
    return np.stack([level * np.cos(azimuths), level * np.sin(azimuths), np.sin(elevations)], -1)


def angles(local: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Elevation and azimuth of vectors in the array's frame."""
    x, y, z = local[..., 0], local[..., 1], local[..., 2]
    return np.arctan2(z, np.hypot(x, y)), np.arctan2(y, x)


def centred_indices(count: int) -> FloatArray:
    """Element positions along one axis, in spacings from the array's centre."""
    return np.arange(count, dtype=np.float64) - (count - 1) / 2.0


def boresight_rotation(heading: float, tilt: float) -> FloatArray:
    """The rotation that turns boresight anticlockwise from east, then raises it."""
    boresight = directions(np.array(tilt), np.array(heading))
    left = np.array([-np.sin(heading), np.cos(heading), 0.0])
    return np.column_stack([boresight, left, np.cross(boresight, left)])
