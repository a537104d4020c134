"""Estimates steady motion from a stream of noisy samples, and tells it from a jump."""

from typing import NamedTuple

import numpy as np

from swarm_formation.arrays import BoolArray, FloatArray, IntArray

STREAM_GAP_S = 2.5  # samples further apart are single changes, not motion
_STREAM_SAMPLES = 4  # in a row, before they count as a stream
_NOISE_SAMPLES = 6  # in a row, before the noise is known well enough to trust a velocity
_KEPT = 48  # samples: about 5 s at 10 Hz
_THINNED_S = 0.07  # of a faster stream, only one sample in this time is kept
_OLDEST_S = 10.0  # a vehicle's course says little beyond this
_WINDOWS = np.array([48, 24, 12, 6, 3])  # samples; the longest that is straight is fitted
_STRAIGHT = 1.3  # times the noise: the scatter up to which samples lie on a line
_SIGNIFICANT = 4.0  # standard errors, beyond which a velocity is not noise
_OUTLIER = 8.0  # standard deviations, beyond which a step between two samples is not noise
_NOISIEST = 3.0  # times a step's tolerance; samples that scatter more are a series of jumps
# The median size of a sample's distance from the middle of its neighbours, for noise of 1.
_MEDIAN_KINK = 0.6745 * np.sqrt(1.5)


class Tolerances(NamedTuple):
    """What tells a jump from steady motion, in the unit of the samples.

    Attributes:
        single: A change that is not part of a stream is a jump beyond this.
        step: In a stream, a sample may be this far from where it was expected, plus the noise.
        precision: What is less than this, or than this in a second, is rounding.
    """

    single: float
    step: float
    precision: float


class Trend(NamedTuple):
    """Values at one time and their rates of change, shape (N, 3), and the values' error (N,)."""

    values: FloatArray
    rates: FloatArray
    errors: FloatArray


class Tracks:
    """The recent samples of N things that each have three coordinates."""

    def __init__(self, tolerances: Tolerances) -> None:
        self._tolerances = tolerances
        self._times = np.zeros((0, _KEPT))  # the latest is first
        self._values = np.zeros((0, _KEPT, 3))
        self._in_stream = np.zeros(0, dtype=np.intp)  # how many of the latest samples
        self._since_jump = np.zeros(0, dtype=np.intp)

    @property
    def latest(self) -> FloatArray:
        return self._values[:, 0]

    def add(self, values: FloatArray, time: float) -> None:
        """Begin a track for each row of `values`."""
        ones = np.ones(len(values), dtype=np.intp)
        self._times = np.vstack([self._times, np.full((len(values), _KEPT), time)])
        self._values = np.concatenate([self._values, np.repeat(values[:, None], _KEPT, axis=1)])
        self._in_stream = np.append(self._in_stream, ones)
        self._since_jump = np.append(self._since_jump, ones)

    def observe(self, rows: IntArray, values: FloatArray, time: float, turn: float) -> BoolArray:
        """Take a sample for some tracks, and return which of them jumped.

        Args:
            turn: By how much a rate may change between two samples.
        """
        times, past, tolerances = self._times[rows], self._values[rows], self._tolerances
        gaps, steps = time - times[:, 0], values - past[:, 0]
        continues = (gaps >= 0.0) & (gaps <= STREAM_GAP_S)
        streaming = continues & (self._in_stream[rows] >= _STREAM_SAMPLES - 1)
        share = gaps / np.maximum(times[:, 0] - times[:, 1], _THINNED_S)
        surprises = steps - (past[:, 0] - past[:, 1]) * share[:, None]
        sizes = np.linalg.norm(steps, axis=1)
        allowed = tolerances.step + turn * np.minimum(gaps, 1.0)
        unexpected = np.minimum(sizes, np.linalg.norm(surprises, axis=1)) - allowed
        jumped = np.where(streaming, unexpected > 0.0, sizes > tolerances.single)
        if (jumped & streaming).any():
            noise, most = np.linalg.norm(self._noise()[rows], axis=1), _NOISIEST * tolerances.step
            jumped &= ~streaming | (unexpected > np.minimum(_OUTLIER * noise, most))

        # In a fast stream, or a burst, a sample takes the place of the one just before it.
        in_stream, since_jump = self._in_stream[rows] * continues, self._since_jump[rows]
        added = ~continues | (in_stream < 2) | (times[:, 0] - times[:, 1] >= _THINNED_S)
        self._times[rows[added], 1:] = times[added, :-1]
        self._values[rows[added], 1:] = past[added, :-1]
        self._times[rows, 0], self._values[rows, 0] = time, values
        self._in_stream[rows] = np.minimum(in_stream + added, _KEPT)
        since_jump = np.where(streaming & ~jumped, since_jump + added, 1)
        self._since_jump[rows] = np.minimum(since_jump, _KEPT)
        return jumped

    def live(self, time: float) -> BoolArray:
        """Which tracks are streams that still go on."""
        ages = time - self._times[:, :3]
        patience = np.clip(1.5 * (ages[:, 2] - ages[:, 0]), 1.0, STREAM_GAP_S)  # three reports
        return (np.abs(ages[:, 0]) <= patience) & (self._in_stream >= _NOISE_SAMPLES)

    def estimate(self, time: float) -> Trend:
        """A line through each track's latest samples, or their mean if its slope is only noise.

        A track whose stream has ended stands where it was last seen.
        """
        ages = time - self._times
        live = self.live(time) & (self._since_jump >= _WINDOWS[-1])
        if not live.any():
            return Trend(self.latest.copy(), 0.0 * self.latest, np.zeros(len(ages)))

        # From here on the axes are window, track, sample and coordinate.
        sizes = np.minimum(_WINDOWS[:, None], np.maximum(self._since_jump, _WINDOWS[-1]))
        used = (np.arange(_KEPT) < sizes[..., None]) & (ages - ages[:, :1] <= _OLDEST_S)
        weights = (used / used.sum(axis=2, keepdims=True))[..., None]
        counts, elapsed = used.sum(axis=2)[..., None], -ages[..., None]
        middles, means = (weights * elapsed).sum(axis=2), (weights * self._values).sum(axis=2)
        offsets, changes = elapsed - middles[:, :, None], self._values - means[:, :, None]
        spreads = np.maximum((weights * offsets**2).sum(axis=2), 1e-12)
        slopes = (weights * offsets * changes).sum(axis=2) / spreads
        scatter = np.sqrt((weights * (changes - offsets * slopes[:, :, None]) ** 2).sum(axis=2))

        noise, precision = self._noise(), self._tolerances.precision
        straight = np.linalg.norm(scatter, axis=2) <= (
            _STRAIGHT * np.linalg.norm(noise, axis=1) + precision
        )
        straight[-1] = True
        best = straight.argmax(axis=0), np.arange(len(ages))
        # Few samples may by chance seem to have little noise.
        noise = np.maximum(noise, scatter[best]) * (1.0 + _NOISE_SAMPLES / self._in_stream[:, None])
        errors = noise / np.sqrt(counts[best])
        threshold = _SIGNIFICANT * errors / np.sqrt(spreads[best]) + precision
        rates = slopes[best] * (np.abs(slopes[best]) > threshold) * live[:, None]
        values = np.where(live[:, None], means[best] - rates * middles[best], self.latest)
        return Trend(values, rates, np.linalg.norm(errors, axis=1) * live)

    def _noise(self) -> FloatArray:
        """Each coordinate's standard deviation, from the kinks between samples, shape (N, 3).

        The median is blind to the few kinks that are real turns or jumps.
        """
        times, values = self._times, self._values
        share = (times[:, 1:-1] - times[:, 2:]) / np.maximum(times[:, :-2] - times[:, 2:], 1e-9)
        expected = values[:, 2:] + share[..., None] * (values[:, :-2] - values[:, 2:])
        counts = np.maximum(self._in_stream - 2, 1)
        known = np.arange(_KEPT - 2) < counts[:, None]
        kinks = np.sort(np.where(known[..., None], np.abs(values[:, 1:-1] - expected), np.inf), 1)
        return kinks[np.arange(len(times)), (counts - 1) // 2] / _MEDIAN_KINK
