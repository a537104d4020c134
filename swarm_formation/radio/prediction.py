"""The links that a formation can expect, under any propagation.

A drone hovers to decimetres and a wavelength is centimetres, so the phase of a path cannot be
planned. Where there are several paths, predictions are means over independent uniform phases.
"""

from typing import NamedTuple

import numpy as np

from swarm_formation.arrays import ComplexArray, FloatArray
from swarm_formation.radio.array import AntennaArray
from swarm_formation.radio.channel import path_responses, plane_wave_gram
from swarm_formation.radio.links import Links, mean_links, measure_links
from swarm_formation.radio.propagation import FREE_SPACE, FreeSpace, Propagation

PHASE_DRAWS = 100  # puts a swarm's mean rate within about 0.1% and leaves five below the percentile

_FEWEST_DRAWS = 20  # the fewest that have a 5th percentile
_DRONE_DRAWS = 6400  # a large swarm averages over its own drones, and needs fewer draws
_FLIGHT_DRAWS = 8  # a flight has hundreds of samples, and its worst needs only be right to a dB


class WorstLink(NamedTuple):
    """The lowest SINR of a flight, and the indices of the sample and the drone that have it."""

    sinr_db: float
    sample: int
    drone: int


def predict_links(
    array: AntennaArray,
    positions: FloatArray,
    powers: FloatArray,
    propagation: Propagation = FREE_SPACE,
    receiver: str = "lmmse",
    draws: int = PHASE_DRAWS,
) -> Links:
    """The links of drones at world positions of shape (K, 3), with plane waves and no fading.

    The same arguments always give the same result.
    """
    if isinstance(propagation, FreeSpace):
        return measure_links(plane_wave_gram(array, positions, powers, propagation), receiver)
    responses = path_responses(array, propagation.paths(array, positions))
    return links_over_phases(responses * np.sqrt(powers)[:, None], receiver, draws)


def worst_sinr_along(
    array: AntennaArray,
    samples: FloatArray,
    powers: FloatArray,
    propagation: Propagation = FREE_SPACE,
    receiver: str = "lmmse",
) -> WorstLink:
    """The worst predicted link of a flight, sampled as world positions of shape (T, K, 3)."""
    sinr_db = np.array(
        [
            predict_links(array, positions, powers, propagation, receiver, _FLIGHT_DRAWS).sinr_db
            for positions in samples
        ]
    )
    sample, drone = np.unravel_index(sinr_db.argmin(), sinr_db.shape)
    return WorstLink(float(sinr_db[sample, drone]), int(sample), int(drone))


def links_over_phases(
    responses: ComplexArray, receiver: str = "lmmse", draws: int = PHASE_DRAWS
) -> Links:
    """The mean links, from what each path adds to each drone's channel, shape (M, K, P)."""
    _, drones, paths = responses.shape
    draws = min(draws, max(_DRONE_DRAWS // drones, _FEWEST_DRAWS))
    by_drone = responses.transpose(1, 0, 2).copy()
    channels = (
        (by_drone @ phases[..., None])[..., 0]
        for phases in phase_draws(draws if paths > 1 else 1, drones, paths)
    )
    return mean_links([measure_links(rows.conj() @ rows.T, receiver) for rows in channels])


def phase_draws(draws: int, drones: int, paths: int, seed: int = 0) -> ComplexArray:
    """Factors of modulus 1 with uniform phases, shape (draws, drones, paths).

    Predictions use seed 0. A search uses another, so that it is not judged on the draws it saw.
    """
    return np.exp(2j * np.pi * np.random.default_rng(seed).random((draws, drones, paths)))
