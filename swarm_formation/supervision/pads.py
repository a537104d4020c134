"""Which pad is whose."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from swarm_formation.arrays import FloatArray
from swarm_formation.supervision.tracker import Snapshot

OVER_PAD_M = 2.5  # a drone this low is on its pad, or has just lifted off it
_SAME_PAD_M = 0.5  # two places this near are one pad, and the one that was known first is kept
_LEVEL = np.array([1.0, 1.0, 0.0])


class Pads:
    """A drone's pad is where it last stood before it joined, since it may be carried there.

    One that was never heard that low has its start in the scenario, or else the ground under the
    place where it was first heard.
    """

    def __init__(self, surveyed: Mapping[str, FloatArray]) -> None:
        self._pads = {name: start * _LEVEL for name, start in surveyed.items()}
        self._settled: set[str] = set()

    def update(self, swarm: Snapshot, members: Collection[str]) -> None:
        self._settled.update(members)
        if len(self._settled) == len(swarm.ids):
            return
        for name, position in zip(swarm.ids, swarm.positions, strict=True):
            if name not in self._settled:
                below = position * _LEVEL
                moved = np.linalg.norm(self._pads.setdefault(name, below) - below) > _SAME_PAD_M
                if moved and position[2] < OVER_PAD_M:
                    self._pads[name] = below

    def remember(self, ids: Sequence[str], pads: FloatArray) -> None:
        """Take the pads that an earlier planner knew."""
        self._pads |= dict(zip(ids, pads, strict=True))
        self._settled.update(ids)

    def of(self, ids: Sequence[str]) -> FloatArray:
        return np.array([self._pads[name] for name in ids])
