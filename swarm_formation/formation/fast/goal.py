"""Each objective as a smooth function of the positions, with its exact gradient."""

import numpy as np

from swarm_formation.arrays import FloatArray
from swarm_formation.formation.fast.gram import Factored, Radio


class SmoothObjective:
    """What to maximise, in nats, for positions in the array's frame.

    The worst SINR is not smooth, so "max_min" is K times a soft minimum of ln SINR, which nears
    the true one as the sharpness grows.

    Args:
        errors: Displacements over which to average, shape (S, K, 3).
    """

    def __init__(self, radio: Radio, objective: str, errors: FloatArray | None = None) -> None:
        self.radio, self.objective, self._errors = radio, objective, errors

    def __call__(self, local: FloatArray, sharpness: float) -> tuple[float, FloatArray]:
        """The value and its gradient, shape (K, 3)."""
        if self._errors is None:
            return self._at(local, sharpness)
        values, slopes = zip(*(self._at(local + e, sharpness) for e in self._errors), strict=True)
        return float(np.mean(values)), np.mean(slopes, axis=0)

    def _at(self, local: FloatArray, sharpness: float) -> tuple[float, FloatArray]:
        gram = Factored(self.radio, local)
        if self.objective == "sic":
            return gram.sum_capacity, gram.capacity_gradient()
        if self.objective == "tin":
            return gram.sum_rate, gram.rate_gradient()
        log_sinr = gram.log_sinr
        worst = log_sinr.min()
        terms = np.exp(sharpness * (worst - log_sinr))
        mean = terms.sum() / len(terms)
        return len(terms) * (worst - np.log(mean) / sharpness), gram.log_sinr_gradient(terms / mean)


def rate(gram: Factored, objective: str) -> float:
    """The exact objective on a common scale, in nats: for "max_min", K times the worst rate."""
    if objective == "max_min":
        return len(gram.snr) * float(np.log1p(np.exp(gram.log_sinr.min())))
    return gram.sum_capacity if objective == "sic" else gram.sum_rate
