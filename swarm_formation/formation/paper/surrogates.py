"""The convex problems that stand in for range optimisation around a local point.

Ranges are scaled: s_k is a drone's range over the range at which it started. Each problem is
compiled once, and only the parameters that describe the local point change between steps.
"""

import warnings
from abc import ABC, abstractmethod
from typing import Any

import cvxpy as cp
import numpy as np

from swarm_formation.arrays import BoolArray, FloatArray
from swarm_formation.radio.receivers import sic_rates


class Pairs:
    """Pairs of drones with a limit on their distance, and a plane over each pair's variables.

    Divided by the product of the two starting ranges, a pair's squared distance is
    ratio s_j² + s_k² / ratio − 2 cosine s_j s_k, and the squared limit is `limit`.
    """

    def __init__(self, offsets: FloatArray, chosen: BoolArray, distance: float) -> None:
        self.first, self.second = (side[chosen] for side in np.triu_indices(len(offsets), 1))
        ranges = np.linalg.norm(offsets, axis=1)
        product = ranges[self.first] * ranges[self.second]
        self.ratio = ranges[self.first] / ranges[self.second]
        self.cosine = ((offsets[self.first] * offsets[self.second]).sum(axis=1) / product).clip(
            -1.0, 1.0
        )
        self.limit = distance**2 / product
        self._plane = [cp.Parameter(len(self)) for _ in range(3)] if len(self) else []

    def __len__(self) -> int:
        return len(self.first)

    def ends(self, values: Any) -> tuple[Any, Any]:
        return values[self.first], values[self.second]

    def plane(self, variable: cp.Variable) -> cp.Expression:
        constant, by_first, by_second = self._plane
        first, second = self.ends(variable)
        return constant + cp.multiply(by_first, first) + cp.multiply(by_second, second)

    def set_plane(self, constant: FloatArray, by_first: FloatArray, by_second: FloatArray) -> None:
        for parameter, value in zip(self._plane, (constant, by_first, by_second), strict=False):
            parameter.value = value


class Surrogate(ABC):
    """A concave lower bound on the objective, over a convex part of the feasible ranges."""

    def __init__(self, count: int, near: Pairs, far: Pairs) -> None:
        self._near, self._far = near, far
        self._variable = cp.Variable(count)
        self._low, self._high = cp.Parameter(count), cp.Parameter(count)
        self._constraints = [self._variable >= self._low, self._variable <= self._high]
        self._program: cp.Problem

    @abstractmethod
    def objective(self, scales: FloatArray) -> float:
        """The function that this bounds, in bit/s/Hz."""

    @abstractmethod
    def step(
        self, scales: FloatArray, low: FloatArray, high: FloatArray, seconds: float
    ) -> FloatArray | None:
        """The best scales between `low` and `high`, or None if the solver fails."""

    def _solve(self, low: FloatArray, high: FloatArray, **options: Any) -> FloatArray | None:
        self._low.value, self._high.value = low, high
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("ignore")  # the caller checks an inaccurate answer itself
                self._program.solve(**options)
        except cp.SolverError:
            return None
        found = self._variable.value
        return None if found is None else np.clip(found, low, high)


class SicSurrogate(Surrogate):
    """The sum capacity, with received powers and squared separations replaced by tangents."""

    def __init__(self, gram: FloatArray, near: Pairs, far: Pairs) -> None:
        count = len(gram)
        super().__init__(count, near, far)
        self._gram = gram
        scales, powers = self._variable, cp.Variable(count, nonneg=True)
        self._height, self._slope = cp.Parameter(count), cp.Parameter(count)
        self._constraints.append(powers == self._height - cp.multiply(self._slope, scales))
        if near:
            self._constraints.append(near.plane(scales) >= near.limit)
        if far:
            first, second = far.ends(scales)
            root = np.sqrt(far.ratio)
            along = cp.multiply(root, first) - cp.multiply(far.cosine / root, second)
            across = cp.multiply(np.sqrt(1.0 - far.cosine**2) / root, second)
            self._constraints.append(cp.SOC(np.sqrt(far.limit), cp.vstack([along, across])))
        capacity = cp.log_det(_whitened_covariance(gram, powers))
        self._program = cp.Problem(cp.Maximize(capacity), self._constraints)

    def objective(self, scales: FloatArray) -> float:
        return float(sic_rates(self._gram / np.outer(scales, scales)).sum())

    def step(
        self, scales: FloatArray, low: FloatArray, high: FloatArray, seconds: float
    ) -> FloatArray | None:
        if np.all(scales - low < 1e-9):  # nobody can come nearer, and only that adds capacity
            return scales
        self._height.value, self._slope.value = 3.0 / scales**2, 2.0 / scales**3
        near = self._near
        first, second = near.ends(scales)
        by_first = 2.0 * (near.ratio * first - near.cosine * second)
        by_second = 2.0 * (second / near.ratio - near.cosine * first)
        near.set_plane(-(by_first * first + by_second * second) / 2.0, by_first, by_second)
        # An interior-point step costs K⁶ on this cone, and a splitting step K³.
        return self._solve(
            low, high, solver=cp.SCS, eps=1e-7, max_iters=5000, time_limit_secs=min(seconds, 1e6)
        )


class TinSurrogate(Surrogate):
    """The sum rate behind the start's LMMSE beamformers, in the variables x = 1 / s²."""

    def __init__(self, gram: FloatArray, near: Pairs, far: Pairs) -> None:
        count = len(gram)
        super().__init__(count, near, far)
        self._received = _beamformed_powers(gram)
        self._crosstalk = self._received * (1.0 - np.eye(count))
        self._prices = cp.Parameter(count)
        powers = self._variable
        # 1 / √(x_j x_k) is convex: it stays where its sign keeps the constraint convex, and
        # joins the plane where it does not.
        if near:
            kept = cp.multiply(2.0 * near.cosine.clip(0.0), self._scale_products(near))
            self._constraints.append(near.plane(powers) - kept >= near.limit)
        if far:
            first, second = far.ends(cp.inv_pos(powers))
            squares = cp.multiply(far.ratio, first) + cp.multiply(1.0 / far.ratio, second)
            kept = cp.multiply(2.0 * (-far.cosine).clip(0.0), self._scale_products(far))
            self._constraints.append(squares + kept + far.plane(powers) <= far.limit)
        at_start = 1.0 + self._received.sum(axis=1)
        totals = 1.0 / at_start + (self._received / at_start[:, None]) @ powers
        rate = cp.sum(cp.log(totals)) - self._prices @ powers
        self._program = cp.Problem(cp.Maximize(rate), self._constraints)

    def objective(self, scales: FloatArray) -> float:
        powers = scales**-2.0
        ratios = (1.0 + self._received @ powers) / (1.0 + self._crosstalk @ powers)
        return float(np.log2(ratios).sum())

    def step(
        self, scales: FloatArray, low: FloatArray, high: FloatArray, seconds: float
    ) -> FloatArray | None:
        self._prices.value = (1.0 / (1.0 + self._crosstalk @ scales**-2.0)) @ self._crosstalk
        near, far = self._near, self._far
        _set_tangent(near, scales, 1.0, -2.0 * near.cosine.clip(max=0.0))
        _set_tangent(far, scales, 0.0, -2.0 * far.cosine.clip(0.0))
        powers = self._solve(high**-2.0, low**-2.0, solver=cp.CLARABEL, time_limit=seconds)
        return None if powers is None else powers**-0.5

    def _scale_products(self, pairs: Pairs) -> cp.Expression:
        """s_j s_k = 1 / √(x_j x_k) for all the pairs, in one cone constraint."""
        first, second = pairs.ends(self._variable)
        mean = cp.Variable(len(pairs))
        self._constraints.append(cp.SOC(first + second, cp.vstack([2.0 * mean, first - second])))
        return cp.inv_pos(mean)


def _set_tangent(pairs: Pairs, scales: FloatArray, squares: float, products: FloatArray) -> None:
    """The tangent in x of squares (ratio s_j² + s_k² / ratio) + products s_j s_k."""
    first, second = pairs.ends(scales)
    shared = products * first * second / 2.0
    of_first = squares * pairs.ratio * first**2 + shared
    of_second = squares / pairs.ratio * second**2 + shared
    pairs.set_plane(2.0 * (of_first + of_second), -of_first * first**2, -of_second * second**2)


def _whitened_covariance(gram: FloatArray, powers: cp.Variable) -> cp.Expression:
    """I + H diag(powers) Hᴴ on the span of H, scaled to be the identity where powers are 1.

    It is real, no larger than K × K, and has the same log-determinant but for a constant.
    """
    eigenvalues, vectors = np.linalg.eigh(gram)
    spanned = eigenvalues > 1e-12 * eigenvalues[-1]
    eigenvalues, rank = eigenvalues[spanned], int(spanned.sum())
    channels = vectors[:, spanned] * np.sqrt(eigenvalues / (1.0 + eigenvalues))
    outers = np.einsum("ki,kj->ijk", channels, channels).reshape(rank * rank, len(gram))
    signal = cp.reshape(outers @ powers, (rank, rank), order="C")
    return np.diag(1.0 / (1.0 + eigenvalues)) + signal


def _beamformed_powers(gram: FloatArray) -> FloatArray:
    """|w_kᴴh_j|² / ‖w_k‖² for the LMMSE beamformers W = H (I + HᴴH)⁻¹, shape (K, K)."""
    eigenvalues, vectors = np.linalg.eigh(gram)
    eigenvalues = eigenvalues.clip(0.0)
    responses = (vectors * (eigenvalues / (1.0 + eigenvalues))) @ vectors.T
    noise = vectors**2 @ (eigenvalues / (1.0 + eigenvalues) ** 2)
    return responses**2 / np.maximum(noise, np.finfo(float).tiny)[:, None]
