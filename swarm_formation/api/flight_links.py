"""The worst link on the way to a formation, which the limits do not bind."""

import math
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
    """The lowest SINR of a flight, when it comes, and the index of the drone that has it."""

    sinr_db: float
    time: float
    drone: int


def deepest_dip(problem: Problem, flight: Plan, receiver: str) -> Dip:
    """Sample a flight that begins at time 0, then look closer around the worst sample."""

    def worst(times: FloatArray) -> Dip:
        samples = np.array([flight.sample(time).positions for time in times])
        sinr_db, sample, drone = worst_sinr_along(
            problem.array, samples, problem.powers, problem.propagation, receiver
        )
        return Dip(sinr_db, float(times[sample]), drone)

    affordable = np.clip(_PAIR_SAMPLES // len(flight) ** 2, _FEWEST_SAMPLES, _MOST_SAMPLES)
    steps = max(min(math.ceil(flight.end_time / _STEP_S), int(affordable)), 1)
    coarse = worst(np.linspace(0.0, flight.end_time, steps + 1))
    offsets = np.linspace(-1.0, 1.0, _CLOSER_SAMPLES + 2)[1:-1] * flight.end_time / steps
    return min(coarse, worst(np.clip(coarse.time + offsets, 0.0, flight.end_time)))
