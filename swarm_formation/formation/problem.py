"""The question that every formation method answers, and its answer."""

from dataclasses import dataclass

from swarm_formation.arrays import FloatArray
from swarm_formation.formation.limits import Limits
from swarm_formation.radio.array import AntennaArray

OBJECTIVES = ("tin", "sic", "max_min")
METHODS = ("fast", "paper", "random")


@dataclass(frozen=True, eq=False)
class Problem:
    """Place len(powers) drones before an array.

    Attributes:
        powers: Each drone's linear SNR at one isotropic antenna 1 m away, shape (K,).
        objective: "tin" (LMMSE sum rate), "sic" (sum capacity) or "max_min" (the worst SINR).
        position_error: Optimise the mean over Gaussian errors of this many metres per axis.
    """

    array: AntennaArray
    powers: FloatArray
    limits: Limits
    objective: str = "tin"
    position_error: float = 0.0


@dataclass(frozen=True, eq=False)
class Solution:
    """A formation within the limits.

    Attributes:
        positions: World positions in the order of `Problem.powers`, shape (K, 3).
        history: The objective by iteration: bit/s/Hz, or dB for "max_min".
        solve_time: Seconds spent.
    """

    positions: FloatArray
    history: tuple[float, ...]
    solve_time: float = 0.0
