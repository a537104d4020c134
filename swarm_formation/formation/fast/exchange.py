"""Moving one drone at a time to the best of many points, all scored by one rank-one update.

A descent only slides drones downhill. An exchange lets one jump to another beam, out of a shadow,
or across its work area.
"""

from functools import cached_property
from typing import NamedTuple, cast

import numpy as np
from scipy.spatial.distance import cdist

from swarm_formation.arrays import FloatArray, Gram, IntArray
from swarm_formation.formation.fast.gram import Factored
from swarm_formation.formation.fast.record import Record
from swarm_formation.formation.fast.region import Region

_SHARED_POINTS = 1000  # for all free drones: some ten for each beam of an 8 × 8 array
_OWN_POINTS = 160  # in each work area
_SCORED = 128  # points in one exchange; the descent that follows makes up for their coarseness
_MOST_NUMBERS = 4_000_000  # in the responses of all the points, which keeps them under 64 MB
_FEWEST_POINTS = 8  # in a pool, however large the swarm and the array
_SHARPNESS = 2.0  # per nat: soft, so that every drone's link counts in the choice
_CROWDING = 0.7  # of the separation: a descent easily parts two drones that are this near


class Pool(NamedTuple):
    """Points in the array's frame, shape (N, 3), and their `Channel.responses`."""

    points: FloatArray
    responses: Gram


class Exchange:
    """Places and moves drones on points that are drawn once for a problem."""

    def __init__(self, record: Record, region: Region) -> None:
        self._record, self._region, self._problem = record, region, record.problem
        self._own: dict[int, Pool] = {}
        self._metric = self._problem.limits.separation.scaled(self._problem.array.rotation.T)

    def moved(self, local: FloatArray, drones: IntArray) -> FloatArray:
        """The formation after each of `drones` in turn has gone where it adds the most.

        Args:
            local: Shape (K, 3). A drone may stay where it is. One with a row of NaN is not there
                until its turn comes.
        """
        local, placed = local.copy(), np.isfinite(local[:, 0])
        amplitudes = np.sqrt(self._problem.powers)
        template = self._pool(int(drones[0])).responses
        rows = np.zeros((len(template), len(local), template.shape[2]), template.dtype)
        if placed.any():
            rows[:, placed] = self._record.channel.responses(local[placed])
        rows *= amplitudes[:, None]
        for drone in drones.tolist():
            present, placed[drone] = placed[drone], False
            points, responses = self._options(drone, local[placed])
            responses = cast(Gram, responses * amplitudes[drone])
            if present:
                points = np.concatenate([points, local[drone, None]])
                responses = cast(Gram, np.append(responses, rows[:, drone, None], axis=1))
            best = int(self._scores(cast(Gram, rows[:, placed]), responses).argmax())
            local[drone], rows[:, drone], placed[drone] = points[best], responses[:, best], True
        return local

    def strong_point(self, drone: int) -> FloatArray:
        """One of a drone's points at random, among the half that are heard best."""
        points, responses = self._pool(drone)
        strengths = _real_dot(responses, responses).sum(axis=0)
        return self._record.rng.choice(points[strengths >= np.median(strengths)])

    def _options(self, drone: int, others: FloatArray) -> Pool:
        """Some of a drone's points, at random among those that leave room for the others."""
        pool, limits = self._pool(drone), self._problem.limits
        chosen = self._record.rng.permutation(len(pool.points))[: 2 * _SCORED]
        if len(others):
            points = pool.points[chosen]
            nearest = cdist(others @ self._metric, points @ self._metric, "sqeuclidean").min(axis=0)
            excess = _CROWDING * limits.separation.radius - np.sqrt(nearest)
            if limits.max_separation < 2.0 * limits.max_range:
                farthest = np.sqrt(cdist(others, points, "sqeuclidean").max(axis=0))
                excess = np.maximum(excess, farthest - limits.max_separation)
            chosen = chosen[excess <= max(excess.min(), 0.0)]
        return Pool(pool.points[chosen[:_SCORED]], pool.responses[:, chosen[:_SCORED]])

    def _scores(self, others: Gram, newcomers: Gram) -> FloatArray:
        aim, rates = self._record.aim, exchange_rates(others, newcomers)
        # With cancellation the newcomer is decoded first, and the others lose nothing.
        return aim.smooth(rates[..., -1:] if aim.cancels else rates, _SHARPNESS)[0]

    def _pool(self, drone: int) -> Pool:
        areas = self._problem.limits.work_areas
        if not (areas and (area := areas[drone])):
            return self._shared
        if drone not in self._own:
            size = self._affordable(_OWN_POINTS, len(areas))
            self._own[drone] = self._with_responses(self._region.in_area(area, size))
        return self._own[drone]

    @cached_property
    def _shared(self) -> Pool:
        size = self._affordable(_SHARED_POINTS + 2 * len(self._problem.powers), 1)
        return self._with_responses(self._region.points(size))

    def _affordable(self, size: int, pools: int) -> int:
        numbers = pools * self._problem.array.antennas * self._record.channel.draws
        return max(min(size, _MOST_NUMBERS // numbers), _FEWEST_POINTS)

    def _with_responses(self, points: FloatArray) -> Pool:
        return Pool(points, self._record.channel.responses(points))


def exchange_rates(others: Gram, newcomers: Gram) -> FloatArray:
    """Everyone's ln(1 + SINR) behind an LMMSE receiver, for each of N channels of one more drone.

    With A = G⁻¹ for the others and q = Hᴴh, the newcomer has SINR = |h|² − qᴴAq, and drone j's mean
    squared error grows by |(Aq)_j|² / (1 + SINR).

    Args:
        others: The rows of Hᵀ under S draws, shape (S, J, M).
        newcomers: Shape (S, N, M).

    Returns:
        Shape (N, S, J + 1), with the newcomer last.
    """
    draws, count, _ = others.shape
    errors = np.empty((draws, newcomers.shape[1], count + 1))
    sinr = _real_dot(newcomers, newcomers)
    if count:
        conjugates = np.conjugate(others.swapaxes(1, 2), order="C")
        factored, overlaps = Factored(others @ conjugates), newcomers @ conjugates
        leaks = overlaps @ factored.inverse
        sinr = np.maximum(sinr - _real_dot(overlaps, leaks), 0.0)
        harm = (leaks * leaks.conj()).real * (1.0 / (1.0 + sinr[..., None]))
        np.minimum(factored.errors[:, None] + harm, 1.0, out=errors[..., :-1])
    errors[..., -1] = 1.0 / (1.0 + sinr)
    return -np.log(errors).swapaxes(0, 1)


def _real_dot(first: Gram, second: Gram) -> FloatArray:
    """The real part of the inner product along the last axis."""
    return np.einsum("...m,...m->...", first.view(np.float64), second.view(np.float64))
