"""What each receiver makes of a channel.

Every function takes the Gram matrix HᴴH with noise power 1, shape (K, K), real or complex.
"""

import numpy as np
from scipy.linalg import get_lapack_funcs, qr

from swarm_formation.arrays import FloatArray, Gram

_UNHEARD = 1e-100  # stands in for zero in a divisor, for a drone that has no path at all


def lmmse_sinr(gram: Gram) -> FloatArray:
    """Each drone's SINR behind an LMMSE receiver.

    With G = I + HᴴH, SINR_k = 1 / (G⁻¹)_kk − 1.

    Returns:
        Linear SINR, shape (K,).
    """
    return lmmse_sinr_and_sic_rates(gram)[0]


def sic_rates(gram: Gram) -> FloatArray:
    """Each drone's rate with successive interference cancellation, in bit/s/Hz.

    Drone 0 is decoded first, against all the others. The rates add up to the sum capacity,
    log2 det(I + HᴴH).
    """
    return lmmse_sinr_and_sic_rates(gram)[1]


def lmmse_sinr_and_sic_rates(gram: Gram) -> tuple[FloatArray, FloatArray]:
    """`lmmse_sinr` and `sic_rates` from the one Cholesky factor that they share."""
    factor = _cholesky(gram[::-1, ::-1])  # reversed: a pivot sees only the drones before it
    (invert,) = get_lapack_funcs(("trtri",), (factor,))
    inverse, failed = invert(factor, lower=True)
    inverse_diagonal = (np.abs(inverse) ** 2).sum(axis=0)
    if failed or not np.isfinite(inverse_diagonal.sum()):
        raise np.linalg.LinAlgError("I + HᴴH has no Cholesky factor: the channel is not finite")
    sinr = np.maximum(1.0 / inverse_diagonal - 1.0, 0.0)
    return sinr[::-1], 2.0 * np.log2(np.abs(factor.diagonal()))[::-1]


def mrc_sinr(gram: Gram) -> FloatArray:
    """Each drone's SINR behind a matched filter: ‖h_k‖⁴ / (Σ_{j≠k} |h_kᴴh_j|² + ‖h_k‖²)."""
    strengths = gram.diagonal().real
    crosstalk = np.abs(gram) ** 2
    np.fill_diagonal(crosstalk, 0.0)
    return strengths**2 / np.maximum(crosstalk.sum(axis=1) + strengths, _UNHEARD)


def zf_sinr(gram: Gram) -> FloatArray:
    """Each drone's SINR behind a zero-forcing receiver: 1 / ((HᴴH)⁻¹)_kk.

    A drone whose channel lies in the span of the others cannot be separated and gets 0.
    """
    strengths = np.maximum(gram.diagonal().real, _UNHEARD)
    eigenvalues, vectors = np.linalg.eigh(gram / np.sqrt(np.outer(strengths, strengths)))
    weights = np.abs(vectors) ** 2
    spanned = eigenvalues > 1e-12 * eigenvalues[-1]
    separable = weights[:, ~spanned].sum(axis=1) < 1e-10
    noise_gains = weights[:, spanned] @ (1.0 / eigenvalues[spanned])
    return separable * strengths / np.maximum(noise_gains, _UNHEARD)


LINEAR_RECEIVERS = {"lmmse": lmmse_sinr, "mrc": mrc_sinr, "zf": zf_sinr}


def _cholesky(gram: Gram) -> Gram:
    """The lower factor of I + gram."""
    identity = np.eye(len(gram))
    (factorise,) = get_lapack_funcs(("potrf",), (gram,))
    factor, failed = factorise(gram + identity, lower=True, overwrite_a=True)
    if not failed:
        return factor
    # Above an SNR of about 150 dB rounding swallows the identity, so keep it apart.
    eigenvalues, vectors = np.linalg.eigh(gram)
    root = (vectors * np.sqrt(np.maximum(eigenvalues, 0.0))).conj().T
    return qr(np.vstack([root, identity]), mode="economic")[1].conj().T
