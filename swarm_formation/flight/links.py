"""The worst link on the way to a formation, which the limits do not bind."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from swarm_formation.arrays import FloatArray
from swarm_formation.flight.plan import Plan
from swarm_formation.formation.problem import Problem
from swarm_formation.radio.prediction import worst_sinr_along

_STEP_S = 0.1  # two drones take about a second to pass through each other's beam
# A sample costs about K², so these keep the search well under the time taken to plan the flight.
_MOST_SAMPLES, _FEWEST_SAMPLES, _PAIR_SAMPLES = 400, 8, 1_000_000
_CLOSER_SAMPLES = 6


class Dip(NamedTuple):
    """The lowest SINR of a flight, how many seconds into it, and the index of its drone."""

    sinr_db: float
    time: float
    drone: int


def deepest_dip(
    problem: Problem,
    flight: Plan,
    receiver: str,
    as_seen: Callable[[float, FloatArray], FloatArray] = lambda _, positions: positions,
) -> Dip:
    """Sample a flight, then look closer around the worst sample.

    Args:
        as_seen: For an array that moves: takes positions at a time to where they would be if the
            array stood as in `problem`.
    """
    start, duration = flight.start_time, flight.end_time - flight.start_time

    def worst(times: FloatArray) -> Dip:
        samples = np.array([as_seen(t, flight.sample(t).positions) for t in start + times])
        sinr_db, sample, drone = worst_sinr_along(
            problem.array, samples, problem.powers, problem.propagation, receiver
        )
        return Dip(sinr_db, float(times[sample]), drone)

    affordable = np.clip(_PAIR_SAMPLES // len(flight) ** 2, _FEWEST_SAMPLES, _MOST_SAMPLES)
    steps = max(min(math.ceil(duration / _STEP_S), int(affordable)), 1)
    coarse = worst(np.linspace(0.0, duration, steps + 1))
    offsets = np.linspace(-1.0, 1.0, _CLOSER_SAMPLES + 2)[1:-1] * duration / steps
    return min(coarse, worst(np.clip(coarse.time + offsets, 0.0, duration)))
