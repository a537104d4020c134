"""The real matrix G = I + HᴴH of a formation, and derivatives through it."""

from functools import cached_property

import numpy as np
from scipy.linalg.lapack import dpotrf, dtrtri

from swarm_formation.radio.array import AntennaArray, angles, centred_indices
from swarm_formation.radio.element import element_gain, log_gain_slopes
from swarm_formation.radio.types import ComplexArray, FloatArray

# Rounding would swallow the identity at an SNR of 150 dB; this caps every SINR at 120 dB instead.
_SELF_NOISE = 1e-12


class Aperture:
    """One axis of the array, folded about its centre, since mirrored elements are conjugates."""

    def __init__(self, count: int, spacing: float, axis: int) -> None:
        indices = centred_indices(count)[count // 2 :]
        self.axis = axis
        self.wavenumbers = 2j * np.pi * spacing * indices
        self._weights = np.sqrt(np.where(indices > 0.0, 2.0, 1.0))

    def waves(self, directions: FloatArray) -> ComplexArray:
        """Rows whose real inner products are the Dirichlet kernel, shape (K, ⌈count / 2⌉)."""
        return np.exp(directions[:, self.axis, None] * self.wavenumbers) * self._weights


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
        if self.pattern == "isotropic":
            return 1.0
        return element_gain(self.pattern, *angles(directions))


class Factored:
    """G for drones at given positions in the array's frame, with its Cholesky factor."""

    def __init__(self, radio: Radio, local: FloatArray) -> None:
        self._radio = radio
        self._ranges = np.sqrt((local * local).sum(axis=1))
        self._directions = local / self._ranges[:, None]
        self._waves = [aperture.waves(self._directions) for aperture in radio.apertures]
        amplitudes = np.sqrt(radio.powers * radio.gains(self._directions)) / self._ranges
        self._waves[0] *= amplitudes[:, None]
        self._kernels = [np.dot(w.view(float), w.view(float).T) for w in self._waves]
        gram = self._kernels[0] * self._kernels[1] if len(self._waves) > 1 else self._kernels[0]
        diagonal = gram.reshape(-1)[:: len(gram) + 1]
        self.snr = diagonal.copy()
        diagonal += 1.0 + _SELF_NOISE * self.snr
        self._factor = dpotrf(gram.T, lower=True, overwrite_a=True)[0]

    @property
    def log_det(self) -> float:
        """The sum capacity, in nats."""
        return 2.0 * float(np.log(self._factor.diagonal()).sum())

    @cached_property
    def inverse(self) -> FloatArray:
        """G⁻¹. Its diagonal is each drone's mean squared error, 1 / (1 + SINR)."""
        root = dtrtri(self._factor, lower=True)[0]
        return np.dot(root.T, root)

    def gradient(self, by_gram: FloatArray) -> FloatArray:
        """A function's gradient by position, shape (K, 3), from its symmetric gradient by G."""
        by_direction = np.zeros_like(self._directions)
        for side, aperture in enumerate(self._radio.apertures):
            waves = self._waves[side]
            weights = by_gram * self._kernels[1 - side] if len(self._waves) > 1 else by_gram
            by_phasor = np.dot(weights, waves.view(float)).view(complex).conj() * waves
            by_direction[:, aperture.axis] = np.dot(by_phasor, aperture.wavenumbers).real
        by_log_power = by_phasor.real.sum(axis=1)
        radial = (by_direction * self._directions).sum(axis=1) + by_log_power
        gradient = by_direction - radial[:, None] * self._directions
        if self._radio.pattern != "isotropic":
            gradient += 0.5 * by_log_power[:, None] * self._log_gain_gradient()
        return gradient * (2.0 / self._ranges)[:, None]

    def _log_gain_gradient(self) -> FloatArray:
        """The gradient of ln(element gain) on the unit sphere."""
        elevations, azimuths = angles(self._directions)
        by_elevation, by_azimuth = log_gain_slopes(self._radio.pattern, elevations, azimuths)
        cos, sin, level = np.cos(azimuths), np.sin(azimuths), np.cos(elevations)
        inward, sideways = by_elevation * np.sin(elevations), by_azimuth / np.maximum(level, 1e-9)
        return np.column_stack(
            [-inward * cos - sideways * sin, -inward * sin + sideways * cos, by_elevation * level]
        )
