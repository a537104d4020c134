"""Which pad is whose."""

from collections.abc import Mapping, Sequence

import numpy as np

from swarm_formation.arrays import FloatArray
from swarm_formation.supervision.tracker import Snapshot

OVER_PAD_M = 2.5  # a drone that is first heard this low is on its pad, or has just lifted off it
_SAME_PAD_M = 0.5  # a surveyed pad this near to the measured one is the same, and more exact
_LEVEL = np.array([1.0, 1.0, 0.0])


class Pads:
    """A drone's pad is the ground under the place where it was first heard.

    Attributes:
        known: Each drone's pad, by name.
    """

    def __init__(self, surveyed: Mapping[str, FloatArray]) -> None:
        """`surveyed` has the starts in the scenario, which serve drones first heard in flight."""
        self.known: dict[str, FloatArray] = {}
        self._surveyed = {name: start * _LEVEL for name, start in surveyed.items()}

    def update(self, swarm: Snapshot) -> None:
        if len(self.known) == len(swarm.ids):
            return
        for name, position in zip(swarm.ids, swarm.positions, strict=True):
            below = position * _LEVEL
            surveyed = self._surveyed.get(name, below)
            elsewhere = position[2] < OVER_PAD_M and np.linalg.norm(surveyed - below) > _SAME_PAD_M
            self.known.setdefault(name, below if elsewhere else surveyed)

    def of(self, ids: Sequence[str]) -> FloatArray:
        return np.array([self.known[name] for name in ids])
