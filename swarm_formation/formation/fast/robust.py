"""Trading rate at the exact positions for rate at the positions that drones really hold."""

import numpy as np

from swarm_formation.arrays import FloatArray
from swarm_formation.formation.fast.record import WORTH_MOVING, Candidate, Record

_DRONE_PAIRS = 2048  # a large swarm averages over its own drones, and needs fewer draws
_MOST_PAIRS = 128
_FEWEST_PAIRS = 3  # the fewest whose covariance can be exact in three dimensions
_ROUNDS, _ITERATIONS = 8, 15  # errors blur the objective, which makes it quick to descend


def optimise_mean(record: Record, present: Candidate | None) -> None:
    """Descend on the mean over sampled errors, and keep the best by samples not yet seen.

    Args:
        present: A formation to prefer, unless another is clearly better.
    """
    seen, unseen = sampled_errors(record), sampled_errors(record)

    def worth(candidate: Candidate) -> float:
        return float(record.worth_at(candidate.local + unseen).mean())

    def improved(start: Candidate) -> tuple[float, Candidate]:
        descent = record.descent(start.local[None], errors=seen)
        descent.converge(_ROUNDS, _ITERATIONS)
        options = [start, *record.judge(*descent.finish())]
        return max(((worth(c) if c.feasible else -1.0, c) for c in options), key=lambda o: o[0])

    if record.out_of_time:
        return
    value, best = improved(record.best)
    if present is not None and not record.out_of_time:
        nearby_value, nearby = improved(present)
        best = nearby if nearby_value * (1.0 + WORTH_MOVING) > value else best
    record.keep(best)


def sampled_errors(record: Record, drone_pairs: int = _DRONE_PAIRS) -> FloatArray:
    """Gaussian errors, shape (E, K, 3), with each drone's mean and covariance made exact."""
    count = len(record.problem.powers)
    pairs = min(max(drone_pairs // (count * record.channel.draws), _FEWEST_PAIRS), _MOST_PAIRS)
    left, _, right = np.linalg.svd(record.rng.normal(size=(count, pairs, 3)), full_matrices=False)
    errors = record.problem.position_error * np.sqrt(pairs) * (left @ right).swapaxes(0, 1)
    return np.concatenate([errors, -errors])
