"""Which pad is whose."""

from collections.abc import Collection, Mapping, Sequence

import numpy as np

from swarm_formation.arrays import FloatArray
from swarm_formation.flight.rules import FlightRules
from swarm_formation.geometry.segments import norm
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
                known = self._pads.setdefault(name, position)
                if norm(known - position) > _SAME_PAD_M and position[2] < OVER_PAD_M:
                    lifted_off = norm((known - position) * _LEVEL) <= _SAME_PAD_M
                    self._pads[name] = known if lifted_off and known[2] < position[2] else position

    def remember(self, ids: Sequence[str], pads: FloatArray) -> None:
        """Take the pads that an earlier planner knew."""
        self._pads |= dict(zip(ids, pads, strict=True))
        self._settled.update(ids)

    def of(self, ids: Sequence[str]) -> FloatArray:
        """The pads, each at the least height at which its drone is known to have been over it."""
        return np.array([self._pads[name] for name in ids])

    def to_land_on(self, ids: Sequence[str], rules: FlightRules) -> FloatArray:
        """The pads on the ground. One that was never stood on yields to one that was: it is NaN."""
        seen = self.of(ids)
        pads, stood = seen * _LEVEL, seen[:, 2] < _SAME_PAD_M
        gaps = rules.separation.distance(pads[:, None] - pads[stood])
        pads[~stood & (gaps < rules.separation.radius + rules.margin).any(axis=1)] = np.nan
        return pads
