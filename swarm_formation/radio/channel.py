"""From paths to the channel matrix H, and to HᴴH.

Throughout, noise power is 1 and `powers` is each drone's SNR at one isotropic antenna 1 m away:
the paper's P̄ r₀². The phase reference is the array's centre.
"""

import math

import numpy as np

from swarm_formation.arrays import ComplexArray, FloatArray
from swarm_formation.radio.array import AntennaArray, centred_indices
from swarm_formation.radio.propagation import FREE_SPACE, FreeSpace, Paths, Propagation


def steering(array: AntennaArray, directions: FloatArray) -> ComplexArray:
    """The array's response to plane waves.

    Args:
        directions: Unit vectors in the array's frame, shape (..., 3).

    Returns:
        Shape (M, ...), with antenna m = row * columns + column.
    """
    flat = directions.reshape(-1, 3)
    along_y = np.exp(1j * _phases(array.columns, array.spacing, flat[:, 1])).T
    along_z = np.exp(1j * _phases(array.rows, array.spacing, flat[:, 2])).T
    return (along_z[:, None] * along_y[None]).reshape(array.antennas, *directions.shape[:-1])


def side_waves(count: int, spacing: float, cosines: FloatArray) -> ComplexArray:
    """The response of one side of the array, folded about its centre.

    Mirrored elements are conjugates, so half of them suffice: the real inner product of two rows
    is the Dirichlet kernel, Σ_m exp(j 2π spacing m (u − v)) over the centred indices m.

    Args:
        cosines: Each direction's component along that side, any shape.

    Returns:
        Shape (..., ⌈count / 2⌉), for the indices `centred_indices(count)[count // 2:]`.
    """
    half_step = np.exp(1j * np.pi * spacing * cosines)
    waves = np.empty((*cosines.shape, (count + 1) // 2), dtype=np.complex128)
    waves[..., 0] = math.sqrt(2.0) * (1.0 if count % 2 else half_step)
    waves[..., 1:] = (half_step * half_step)[..., None]
    np.multiply.accumulate(waves, axis=-1, out=waves)
    if count % 2:
        waves[..., 0] = 1.0  # the middle element has no mirror image
    return waves


def steering_gram(array: AntennaArray, directions: FloatArray) -> FloatArray:
    """AᴴA without forming A: real, as a product of two Dirichlet kernels. Shape (K, K)."""
    along_y = side_waves(array.columns, array.spacing, directions[:, 1]).view(np.float64)
    along_z = side_waves(array.rows, array.spacing, directions[:, 2]).view(np.float64)
    return (along_y @ along_y.T) * (along_z @ along_z.T)


def beam_pattern(array: AntennaArray, aim: FloatArray, directions: FloatArray) -> FloatArray:
    """|aᴴ(aim) a(direction)|² / M² for unit vectors of shape (3,) and (..., 3)."""
    offsets = (directions - aim).reshape(-1, 3)
    along_y = np.cos(_phases(array.columns, array.spacing, offsets[:, 1])).mean(axis=1)
    along_z = np.cos(_phases(array.rows, array.spacing, offsets[:, 2])).mean(axis=1)
    return ((along_y * along_z) ** 2).reshape(directions.shape[:-1])


def path_responses(array: AntennaArray, paths: Paths) -> ComplexArray:
    """What each path adds to the channel of a drone with unit power, shape (M, N, P)."""
    return steering(array, paths.directions) * paths.gains


def plane_wave_channel(
    array: AntennaArray,
    positions: FloatArray,
    powers: FloatArray,
    propagation: Propagation = FREE_SPACE,
) -> ComplexArray:
    """The far-field channel H, shape (M, K), for world positions of shape (K, 3).

    Each path has the phase that its length gives at exactly these positions.
    """
    return path_responses(array, propagation.paths(array, positions)).sum(axis=2) * np.sqrt(powers)


def plane_wave_gram(
    array: AntennaArray, positions: FloatArray, powers: FloatArray, space: FreeSpace = FREE_SPACE
) -> FloatArray:
    """HᴴH in free space, which is real, at a cost that hardly depends on M."""
    directions, amplitudes = space.arrivals(array, positions)
    amplitudes = amplitudes * np.sqrt(powers)
    return steering_gram(array, directions) * np.outer(amplitudes, amplitudes)


def spherical_wave_channel(
    array: AntennaArray,
    positions: FloatArray,
    powers: FloatArray,
    propagation: Propagation = FREE_SPACE,
) -> ComplexArray:
    """H with the exact distance from every drone to every element, shape (M, K).

    A reflected wave is given the curvature of the direct one.
    """
    paths = propagation.paths(array, positions)
    ranges = np.linalg.norm(positions - array.position, axis=1)[:, None]
    x, y, z = np.moveaxis(paths.directions, -1, 0) * ranges
    pitch = array.spacing * array.wavelength
    across = (y - pitch * centred_indices(array.columns)[:, None, None]) ** 2
    up = (z - pitch * centred_indices(array.rows)[:, None, None]) ** 2
    distances = np.sqrt(x**2 + up[:, None] + across[None, :]).reshape(array.antennas, *x.shape)
    delay = np.exp(-2j * np.pi * (distances - ranges) / array.wavelength)
    return (paths.gains * ranges / distances * delay).sum(axis=2) * np.sqrt(powers)


def _phases(count: int, spacing: float, cosines: FloatArray) -> FloatArray:
    return np.outer(cosines, 2.0 * np.pi * spacing * centred_indices(count))
