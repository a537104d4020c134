"""What a formation delivers when the drones do not hover exactly where they should."""

import numpy as np

from swarm_formation.arrays import FloatArray
from swarm_formation.formation.objective import objective_of
from swarm_formation.formation.problem import Problem
from swarm_formation.radio.channel import path_responses
from swarm_formation.radio.links import Links, measure_links
from swarm_formation.radio.prediction import predict_links
from swarm_formation.radio.propagation import FreeSpace

_MOST_SAMPLES = 1000  # puts the 5th percentile within a tenth of a standard deviation
_FEWEST_SAMPLES = 40  # leaves two below that percentile
_DRONE_SAMPLES = 32_000  # a large swarm averages over its own drones, and needs fewer draws


def rate_under_error(
    problem: Problem, positions: FloatArray, error_m: float, seed: int, receiver: str = "lmmse"
) -> tuple[float, float]:
    """The mean and 5th percentile of the sum rate under Gaussian position errors, in bit/s/Hz.

    When the objective is "sic" they are of the sum capacity. The samples are never those that
    the optimiser saw, even for the same seed. Where there are several paths, each sample has
    phases of its own.

    Args:
        error_m: The standard deviation along each axis, independent between drones.
    """
    rng = np.random.default_rng([seed, 1])
    samples = np.clip(_DRONE_SAMPLES // len(positions), _FEWEST_SAMPLES, _MOST_SAMPLES)
    rates = []
    certain = error_m == 0.0 and isinstance(problem.propagation, FreeSpace)
    for _ in range(1 if certain else samples):
        links = _sampled_links(problem, rng.normal(positions, error_m), receiver, rng)
        rates.append(links.sum_capacity if objective_of(problem).cancels else links.sum_rate)
    return float(np.mean(rates)), float(np.percentile(rates, 5.0))


def _sampled_links(
    problem: Problem, positions: FloatArray, receiver: str, rng: np.random.Generator
) -> Links:
    array, propagation = problem.array, problem.propagation
    if isinstance(propagation, FreeSpace):
        return predict_links(array, positions, problem.powers, propagation, receiver)
    responses = path_responses(array, propagation.paths(array, positions))
    phases = np.exp(2j * np.pi * rng.random(responses.shape[1:]))
    channel = (responses * phases).sum(axis=2) * np.sqrt(problem.powers)
    return measure_links(channel.conj().T @ channel, receiver)
