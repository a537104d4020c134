"""Line-of-sight channels from the drones to the array.

Throughout, noise power is 1 and `powers` is each drone's SNR at one isotropic antenna 1 m away:
the paper's P̄ r₀². The phase reference is the array's centre.
"""

import numpy as np

from swarm_formation.arrays import ComplexArray, FloatArray
from swarm_formation.radio.array import AntennaArray, angles, centred_indices
from swarm_formation.radio.element import element_gain


def steering(array: AntennaArray, directions: FloatArray) -> ComplexArray:
    """The array's response to plane waves.

    Args:
        directions: Unit vectors in the array's frame, shape (K, 3).

    Returns:
        Shape (M, K), with antenna m = row * columns + column.
    """
    along_y = np.exp(1j * _phases(array.columns, array.spacing, directions[:, 1])).T
    along_z = np.exp(1j * _phases(array.rows, array.spacing, directions[:, 2])).T
    return (along_z[:, None, :] * along_y[None, :, :]).reshape(array.antennas, len(directions))


def steering_gram(array: AntennaArray, directions: FloatArray) -> FloatArray:
    """AᴴA without forming A: real, as a product of two Dirichlet kernels. Shape (K, K)."""
    along_y = _dirichlet(_phases(array.columns, array.spacing, directions[:, 1]))
    return along_y * _dirichlet(_phases(array.rows, array.spacing, directions[:, 2]))


def beam_pattern(array: AntennaArray, aim: FloatArray, directions: FloatArray) -> FloatArray:
    """|aᴴ(aim) a(direction)|² / M² for unit vectors of shape (3,) and (..., 3)."""
    offsets = (directions - aim).reshape(-1, 3)
    along_y = np.cos(_phases(array.columns, array.spacing, offsets[:, 1])).mean(axis=1)
    along_z = np.cos(_phases(array.rows, array.spacing, offsets[:, 2])).mean(axis=1)
    return ((along_y * along_z) ** 2).reshape(directions.shape[:-1])


def plane_wave_channel(
    array: AntennaArray, positions: FloatArray, powers: FloatArray
) -> ComplexArray:
    """The paper's far-field channel H, shape (M, K), for world positions of shape (K, 3)."""
    directions, amplitudes = arrivals(array, positions, powers)
    return steering(array, directions) * amplitudes


def plane_wave_gram(array: AntennaArray, positions: FloatArray, powers: FloatArray) -> FloatArray:
    """HᴴH of `plane_wave_channel`, which is real, at a cost that hardly depends on M."""
    directions, amplitudes = arrivals(array, positions, powers)
    return steering_gram(array, directions) * np.outer(amplitudes, amplitudes)


def spherical_wave_channel(
    array: AntennaArray, positions: FloatArray, powers: FloatArray
) -> ComplexArray:
    """H with the exact distance from every drone to every element, shape (M, K)."""
    local = array.to_local(positions)
    pitch = array.spacing * array.wavelength
    across = (local[:, 1] - pitch * centred_indices(array.columns)[:, None]) ** 2
    up = (local[:, 2] - pitch * centred_indices(array.rows)[:, None]) ** 2
    distances = np.sqrt(local[:, 0] ** 2 + up[:, None, :] + across[None, :, :])
    distances = distances.reshape(array.antennas, len(local))
    ranges = np.linalg.norm(local, axis=1)
    _, amplitudes = arrivals(array, positions, powers)
    delay = np.exp(-2j * np.pi * (distances - ranges) / array.wavelength)
    return amplitudes * ranges / distances * delay


def arrivals(
    array: AntennaArray, positions: FloatArray, powers: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Each drone's direction in the array's frame, and its amplitude at one element."""
    local = array.to_local(positions)
    ranges = np.linalg.norm(local, axis=1)
    if not np.all(ranges > 0.0):
        raise ValueError("a drone is at the array's centre, where it has no direction")
    gains = element_gain(array.element_pattern, *angles(local))
    return local / ranges[:, None], np.sqrt(powers * gains) / ranges


def _phases(count: int, spacing: float, cosines: FloatArray) -> FloatArray:
    return np.outer(cosines, 2.0 * np.pi * spacing * centred_indices(count))


def _dirichlet(phases: FloatArray) -> FloatArray:
    """Σ_m cos(phase_jm − phase_km), as one matrix product with no 0/0 to guard."""
    waves = np.hstack([np.cos(phases), np.sin(phases)])
    return waves @ waves.T
