"""The channel that the emulator measures, which can be richer than the planner's."""

import math

import numpy as np

from swarm_formation.arrays import ComplexArray, FloatArray, IntArray
from swarm_formation.radio.array import AntennaArray
from swarm_formation.radio.channel import (
    plane_wave_channel,
    plane_wave_gram,
    spherical_wave_channel,
)
from swarm_formation.radio.links import Links, measure_links
from swarm_formation.radio.propagation import FREE_SPACE, FreeSpace, Propagation


class RicianFading:
    """Adds scattering to a line-of-sight channel, and keeps its mean power.

    Each entry becomes √(κ/(κ+1)) h + √(1/(κ+1)) |h| w. The w are independent unit complex
    Gaussian processes, each with correlation exp(−Δt / coherence_time).
    """

    def __init__(self, k_factor: float, coherence_time: float, seed: int) -> None:
        self._direct = math.sqrt(k_factor / (k_factor + 1.0))
        self._scattered = math.sqrt(1.0 / (k_factor + 1.0))
        self._coherence_time = coherence_time
        self._rng = np.random.default_rng(seed)
        self._state: ComplexArray = np.zeros((0, 0), dtype=np.complex128)
        self._time = 0.0

    def apply(self, channel: ComplexArray, drones: IntArray, time: float) -> ComplexArray:
        """The faded channel. `drones` gives each column's drone a number that it keeps."""
        antennas = len(channel)
        if len(self._state) != antennas:
            self._state = self._draw(antennas, 0)
        kept = math.exp(-abs(time - self._time) / self._coherence_time)
        evolved = kept * self._state + math.sqrt(1.0 - kept**2) * self._draw(*self._state.shape)
        newcomers = max(int(drones.max()) + 1 - evolved.shape[1], 0)
        self._state, self._time = np.hstack([evolved, self._draw(antennas, newcomers)]), time
        return self._direct * channel + self._scattered * np.abs(channel) * self._state[:, drones]

    def _draw(self, antennas: int, drones: int) -> ComplexArray:
        parts = self._rng.normal(scale=math.sqrt(0.5), size=(2, antennas, drones))
        return parts[0] + 1j * parts[1]


class ChannelModel:
    """Plane or spherical wavefronts, with or without fading, behind a linear receiver."""

    def __init__(
        self, spherical: bool = False, fading: RicianFading | None = None, receiver: str = "lmmse"
    ) -> None:
        self._spherical, self._fading, self._receiver = spherical, fading, receiver

    def measure(
        self,
        array: AntennaArray,
        positions: FloatArray,
        powers: FloatArray,
        drones: IntArray,
        time: float,
        with_channel: bool = False,
        propagation: Propagation = FREE_SPACE,
    ) -> tuple[Links, ComplexArray | None]:
        """The links now, and the channel if it was asked for or had to be formed anyway."""
        needs_channel = self._spherical or self._fading or with_channel
        if isinstance(propagation, FreeSpace) and not needs_channel:
            gram = plane_wave_gram(array, positions, powers, propagation)
            return measure_links(gram, self._receiver), None
        wave = spherical_wave_channel if self._spherical else plane_wave_channel
        channel = wave(array, positions, powers, propagation)
        if self._fading:
            channel = self._fading.apply(channel, drones, time)
        return measure_links(channel.conj().T @ channel, self._receiver), channel
