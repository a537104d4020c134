"""What a formation delivers when the drones do not hover exactly where they should."""

import numpy as np

from swarm_formation.arrays import FloatArray
from swarm_formation.formation.objective import predicted_links
from swarm_formation.formation.problem import Problem

_MOST_SAMPLES = 1000
_FEWEST_SAMPLES = 40
_DRONE_SAMPLES = 32_000  # a large swarm averages over its own drones, and needs fewer draws


def rate_under_error(
    problem: Problem, positions: FloatArray, error_m: float, seed: int, receiver: str = "lmmse"
) -> tuple[float, float]:
    """The mean and 5th percentile of the sum rate under Gaussian position errors, in bit/s/Hz.

    When the objective is "sic" they are of the sum capacity. The samples are never those that
    the optimiser saw, even for the same seed.

    Args:
        error_m: The standard deviation along each axis, independent between drones.
    """
    rng = np.random.default_rng([seed, 1])
    samples = np.clip(_DRONE_SAMPLES // len(positions), _FEWEST_SAMPLES, _MOST_SAMPLES)
    rates = []
    for _ in range(samples if error_m > 0.0 else 1):
        links = predicted_links(problem, rng.normal(positions, error_m), receiver)
        rates.append(links.sum_capacity if problem.objective == "sic" else links.sum_rate)
    return float(np.mean(rates)), float(np.percentile(rates, 5.0))
