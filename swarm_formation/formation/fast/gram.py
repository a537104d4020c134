"""The matrix G = I + HᴴH, the rates that follow from it, and their derivatives.

Everything here works on B formations at once, each under S draws of the paths' phases. For a small
swarm a NumPy call costs more than its arithmetic, and a batch shares that cost.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable
from functools import cache, cached_property
from typing import cast

import numpy as np
from scipy.linalg import get_lapack_funcs

from swarm_formation.arrays import FloatArray, Gram, IntArray
from swarm_formation.radio.array import AntennaArray, centred_indices
from swarm_formation.radio.channel import side_waves

# Takes a function's Hermitian gradient by G to its gradient by position, shape (B, K, 3).
PullBack = Callable[[Gram], FloatArray]

XYZ = np.ones(3)  # a product with this sums the coordinates, several times faster than `sum`


class GramModel(ABC):
    """HᴴH as a smooth function of B formations, in the array's frame.

    Attributes:
        reach: How far each drone may lower and raise its log range, elevation and azimuth before
            the model needs a `refit`, shape (B, K, 6), or None if it holds everywhere. Where it
            is negative, the drone has to move the other way.
    """

    reach: FloatArray | None = None

    @abstractmethod
    def differentiable_gram(self, local: FloatArray) -> tuple[Gram, PullBack]:
        """HᴴH, shape (B, S, K, K), for positions of shape (B, K, 3)."""

    def refit(self, local: FloatArray) -> FloatArray:
        """Make the model exact here, and return these positions less any move that it misled."""
        return local

    def restart(self, local: FloatArray) -> None:  # noqa: B027
        """Make the model exact for the drones that have jumped since the last `refit`."""

    def select(self, formations: IntArray) -> None:  # noqa: B027
        """Go on with only these formations of the batch."""


class Channel(ABC):
    """A problem's propagation, in the forms that the search needs. Points are in the array's frame.

    Attributes:
        cost: Of a gradient, as a multiple of that in free space.
        draws: How many draws of the phases `responses` has.
        floor_headroom: The factor above a floor on SINR for which a descent must aim.
    """

    cost, draws, floor_headroom = 1.0, 1, 1.0

    @abstractmethod
    def around(self, local: FloatArray) -> GramModel:
        """A model to descend on from these formations, shape (B, K, 3)."""

    @abstractmethod
    def gram(self, local: FloatArray) -> Gram:
        """HᴴH to judge these formations by, shape (B, S, K, K)."""

    @abstractmethod
    def responses(self, points: FloatArray) -> Gram:
        """The channel of a drone of unit power at each of N points, shape (S, N, about M)."""


class Waves:
    """The array's response to plane waves, as a real vector for each of its sides.

    The product of the sides' inner products is the inner product of two steering vectors.

    Args:
        directions: Unit vectors in the array's frame, shape (..., 3).
        amplitudes: Shape (...). They scale the first side.
    """

    def __init__(self, array: AntennaArray, directions: FloatArray, amplitudes: FloatArray) -> None:
        # A side of one element is always 1, and is left out unless there is no other.
        sides = [side for side in ((1, array.columns), (2, array.rows)) if side[1] > 1] or [(1, 1)]
        self._sides, self._spacing = sides, array.spacing
        self._waves = [side_waves(n, array.spacing, directions[..., axis]) for axis, n in sides]
        self._waves[0] *= amplitudes[..., None]
        self.sides: list[FloatArray] = [waves.view(np.float64) for waves in self._waves]

    def joined(self) -> FloatArray:
        """One real vector for each wave, with the same inner products, shape (..., about M)."""
        if len(self.sides) == 1:
            return self.sides[0]
        across, up = self.sides
        return (across[..., :, None] * up[..., None, :]).reshape(*up.shape[:-1], -1)

    def split(self, by_joined: FloatArray) -> list[FloatArray]:
        """From a gradient by `joined`, that by `sides`."""
        if len(self.sides) == 1:
            return [np.ascontiguousarray(by_joined)]
        across, up = self.sides
        grid = np.ascontiguousarray(by_joined).reshape(*across.shape, -1)
        return [(grid @ up[..., None])[..., 0], (across[..., None, :] @ grid)[..., 0, :]]

    def pull_back(self, by_sides: list[FloatArray]) -> tuple[FloatArray, FloatArray]:
        """From a gradient by `sides`, those by the directions and by ln(amplitude)."""
        shape = by_sides[0].shape[:-1]
        by_direction = np.zeros((*shape, 3))
        for (axis, count), waves, by_side in zip(self._sides, self._waves, by_sides, strict=True):
            products = by_side.view(np.complex128) * waves.conj()
            flat = products.view(np.float64).reshape(-1, by_side.shape[-1])
            by_cosine, by_level = np.dot(_side_sums(count, self._spacing), flat.T)
            by_direction[..., axis] = by_cosine.reshape(shape)
        return by_direction, by_level.reshape(shape)


@cache
def _side_sums(count: int, spacing: float) -> FloatArray:
    """Two rows, which sum imaginary parts times each element's phase slope, and real parts."""
    sums = np.zeros((2, (count + 1) // 2, 2))
    sums[0, :, 1], sums[1, :, 0] = 2.0 * np.pi * spacing * centred_indices(count)[count // 2 :], 1.0
    return sums.reshape(2, -1)


class Factored:
    """G for a batch of channels, factored and inverted. It overwrites the HᴴH that it is given.

    Attributes:
        snr: The diagonal of HᴴH: each drone's SINR if it were alone. Shape (..., K).
        inverse: G⁻¹. Its diagonal is each drone's mean squared error, 1 / (1 + SINR).

    Raises:
        FloatingPointError: G has no Cholesky factor, which takes a channel that is not finite.
    """

    def __init__(self, gram: Gram) -> None:
        count = gram.shape[-1]
        roots = np.ascontiguousarray(gram)
        diagonal = roots.reshape(*gram.shape[:-2], -1)[..., :: count + 1]
        self.snr: FloatArray = diagonal.real.copy()
        diagonal += 1.0
        factorise, invert = get_lapack_funcs(("potrf", "trtri"), (roots,))
        # LAPACK works in place on the transposes. One call each is quicker than NumPy's batches.
        for matrix in roots.reshape(-1, count, count).swapaxes(1, 2):
            if factorise(matrix, True, True, True)[1] or invert(matrix, True, False, True)[1]:
                raise FloatingPointError("I + HᴴH has no Cholesky factor")
        self._root_diagonal: FloatArray = diagonal.real
        if not np.isfinite(self._root_diagonal.sum()):  # some LAPACK builds let NaN through
            raise FloatingPointError("I + HᴴH has no Cholesky factor")
        self.inverse = _times_adjoint(cast(Gram, roots))
        self.errors: FloatArray = self.inverse.diagonal(0, -2, -1).real

    @cached_property
    def lmmse_rates(self) -> FloatArray:
        """ln(1 + SINR) behind an LMMSE receiver, shape (..., K)."""
        return -np.log(self.errors)

    def rates(self, cancels: bool) -> FloatArray:
        """ln(1 + SINR), with successive cancellation or else behind an LMMSE receiver."""
        return -2.0 * np.log(self._root_diagonal) if cancels else self.lmmse_rates

    def by_gram(self, by_rates: FloatArray, cancels: bool) -> Gram:
        """A function's gradient by G, from its gradient by `rates`.

        It must not fall as any rate rises. With cancellation it must be a function of their sum,
        which is ln det G.
        """
        if cancels:
            return self.inverse * by_rates[..., :1, None]
        weights = np.sqrt(np.maximum(by_rates, 0.0) / self.errors)
        return _times_adjoint(self.inverse * weights[..., None, :])


def _times_adjoint(matrices: Gram) -> Gram:
    """A Aᴴ. For a real A, `conj` makes no copy, and NumPy then computes only one triangle."""
    return matrices @ matrices.conj().swapaxes(-1, -2)
