"""The question that every formation method answers, and its answer."""

from dataclasses import dataclass, field

import numpy as np

from swarm_formation.arrays import FloatArray, IntArray
from swarm_formation.formation.limits import TOLERANCE_M, Limits
from swarm_formation.radio.array import AntennaArray
from swarm_formation.radio.propagation import FREE_SPACE, FreeSpace, Propagation
from swarm_formation.radio.throughput import Modem

OBJECTIVES = ("tin", "sic", "max_min", "throughput")  # each is defined in objective.py
METHODS = ("fast", "paper", "random")


@dataclass(frozen=True, eq=False)
class Problem:
    """Place len(powers) drones before an array.

    Attributes:
        powers: Each drone's linear SNR at one isotropic antenna 1 m away, shape (K,).
        limits: With the drones' work areas, in the order of `powers`.
        objective: One of `OBJECTIVES`.
        position_error: Optimise the mean over Gaussian errors of this many metres per axis.
        modem: What the drones' radios make of an SINR.
    """

    array: AntennaArray
    powers: FloatArray
    limits: Limits
    objective: str = "tin"
    position_error: float = 0.0
    propagation: Propagation = FREE_SPACE
    modem: Modem = field(default_factory=Modem)

    @property
    def free_space(self) -> FreeSpace:
        """The propagation if the site were empty."""
        return FreeSpace(drone_antenna=self.propagation.drone_antenna)

    @property
    def groups(self) -> IntArray:
        """A number for each drone. Two may swap slots if they share it: one power and one area."""
        areas = self.limits.work_areas
        traits = [self.powers, areas.centres, areas.radii] if areas else [self.powers]
        return np.unique(np.column_stack(traits), axis=0, return_inverse=True)[1].ravel()

    def at_centres(self, positions: FloatArray) -> FloatArray | None:
        """The formation with each tied drone at its area's centre, or None if none is tied.

        A centre at the array has no channel, so that drone stays where it is, as free ones do.
        """
        if not (areas := self.limits.work_areas):
            return None
        off_array = np.linalg.norm(areas.centres - self.array.position, axis=1) > TOLERANCE_M
        return np.where((areas.tied & off_array)[:, None], areas.centres, positions)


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
