"""The real matrix G = I + HᴴH of a formation, and derivatives through it.

This is the inner loop. For a small swarm its cost is the number of NumPy calls, so sums along a row
are written as dot products, which are several times quicker.
"""

import numpy as np
from scipy.linalg.blas import dtrmm
from scipy.linalg.lapack import dpotrf, dtrtri

from swarm_formation.arrays import ComplexArray, FloatArray
from swarm_formation.radio.array import AntennaArray, angles, centred_indices
from swarm_formation.radio.element import element_gain, log_gain_slopes

XYZ = np.ones(3)  # sums over the three coordinates


class Aperture:
    """One side of the array, folded about its centre, since mirrored elements are conjugates.

    Attributes:
        slopes: The derivative of each wave's logarithm by the direction, shape (⌈count / 2⌉, 3).
    """

    def __init__(self, count: int, spacing: float, axis: int) -> None:
        indices = centred_indices(count)[count // 2 :]
        self.slopes = np.zeros((len(indices), 3), dtype=np.complex128)
        self.slopes[:, axis] = 2j * np.pi * spacing * indices
        self._weights = np.sqrt(np.where(indices > 0.0, 2.0, 1.0)).astype(np.complex128)

    def waves(self, directions: FloatArray) -> ComplexArray:
        """Rows whose real inner products are the Dirichlet kernel, shape (K, ⌈count / 2⌉)."""
        return np.exp(np.dot(directions, self.slopes.T)) * self._weights


class Radio:
    """What stays the same while the drones move: the array and their powers."""

    def __init__(self, array: AntennaArray, powers: FloatArray) -> None:
        sides = [(array.columns, 1), (array.rows, 2)]
        sides = [side for side in sides if side[0] > 1] or sides[:1]
        self.apertures = [Aperture(count, array.spacing, axis) for count, axis in sides]
        self.pattern = array.element_pattern
        self.antennas = array.antennas
        self.powers = powers

    def gains(self, directions: FloatArray) -> FloatArray | float:
        """The element's gain along unit vectors."""
        if self.pattern == "isotropic":
            return 1.0
        return element_gain(self.pattern, *angles(directions))


class Factored:
    """G for drones at given positions in the array's frame, factored and inverted.

    Attributes:
        snr: The diagonal of HᴴH: each drone's SINR if it were alone.
        inverse: G⁻¹. Its diagonal is each drone's mean squared error, 1 / (1 + SINR).
    """

    def __init__(self, radio: Radio, local: FloatArray) -> None:
        self._radio = radio
        self._nearness = (np.dot(local * local, XYZ) ** -0.5)[:, None]
        self._directions = local * self._nearness
        self._waves = [aperture.waves(self._directions) for aperture in radio.apertures]
        amplitudes = np.sqrt(radio.powers * radio.gains(self._directions))[:, None]
        self._waves[0] *= amplitudes * self._nearness
        self._kernels = [np.dot(w.view(float), w.view(float).T) for w in self._waves]
        gram = self._kernels[0] * self._kernels[1] if len(self._waves) > 1 else self._kernels[0]
        self.snr = gram.diagonal().copy()
        gram.ravel()[:: len(gram) + 1] = self.snr + 1.0
        factor, failed = dpotrf(gram.T, lower=True, overwrite_a=True)
        if failed:
            raise FloatingPointError("I + HᴴH has no Cholesky factor")
        self._pivots = factor.diagonal().copy()
        root = dtrtri(factor, lower=True, overwrite_c=True)[0]
        self.inverse = dtrmm(1.0, root, root, lower=True, trans_a=True).T

    @property
    def sum_capacity(self) -> float:
        """ln det G, in nats."""
        return 2.0 * float(np.log(self._pivots).sum())

    @property
    def sum_rate(self) -> float:
        """Σ ln(1 + SINR_k) behind an LMMSE receiver, in nats."""
        return -float(np.log(self.inverse.diagonal()).sum())

    @property
    def log_sinr(self) -> FloatArray:
        """ln SINR behind an LMMSE receiver."""
        return np.log(np.maximum(1.0 / self.inverse.diagonal() - 1.0, 1e-15))

    def capacity_gradient(self) -> FloatArray:
        """The gradient by position of `sum_capacity`, shape (K, 3)."""
        return self._gradient(self.inverse)

    def rate_gradient(self, weights: FloatArray | float = 1.0) -> FloatArray:
        """The gradient by position of Σ_k weight_k ln(1 + SINR_k)."""
        inverse = self.inverse
        return self._gradient(np.dot(inverse * (weights / inverse.diagonal()), inverse))

    def log_sinr_gradient(self, weights: FloatArray) -> FloatArray:
        """The gradient by position of Σ_k weight_k ln SINR_k."""
        return self.rate_gradient(weights / np.maximum(1.0 - self.inverse.diagonal(), 1e-15))

    def _gradient(self, by_gram: FloatArray) -> FloatArray:
        """A function's gradient by position, from its symmetric gradient by G."""
        by_direction = np.zeros(self._directions.shape)
        for side, aperture in enumerate(self._radio.apertures):
            waves = self._waves[side]
            weights = by_gram * self._kernels[1 - side] if len(self._waves) > 1 else by_gram
            by_log_wave = np.dot(weights, waves.view(float)).view(complex).conj() * waves
            by_direction += np.dot(by_log_wave, aperture.slopes).real
        by_log_power = by_log_wave.real.sum(axis=1)
        radial = np.dot(by_direction * self._directions, XYZ) + by_log_power
        gradient = by_direction - radial[:, None] * self._directions
        if self._radio.pattern != "isotropic":
            gradient += 0.5 * by_log_power[:, None] * self._log_gain_gradient()
        return gradient * (2.0 * self._nearness)

    def _log_gain_gradient(self) -> FloatArray:
        """The gradient of ln(element gain) on the unit sphere."""
        elevations, azimuths = angles(self._directions)
        by_elevation, by_azimuth = log_gain_slopes(self._radio.pattern, elevations, azimuths)
        cos, sin, level = np.cos(azimuths), np.sin(azimuths), np.cos(elevations)
        inward, sideways = by_elevation * np.sin(elevations), by_azimuth / np.maximum(level, 1e-9)
        return np.column_stack(
            [-inward * cos - sideways * sin, -inward * sin + sideways * cos, by_elevation * level]
        )
