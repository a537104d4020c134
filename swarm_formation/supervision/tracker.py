"""Merges reports from any number of publishers into one picture of the swarm."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from swarm_formation.arrays import BoolArray, FloatArray, IntArray
from swarm_formation.supervision.errors import BadMessageError

SAME_POINT_M = 1e-3


@dataclass(frozen=True, eq=False)
class Snapshot:
    """Every drone ever heard, in the order first heard, as last reported.

    Attributes:
        ages: Seconds since each report's stamp.
        heard: False for a drone that has timed out.
        uncontrolled: True for a drone that will not follow waypoints.
    """

    ids: tuple[str, ...]
    positions: FloatArray
    velocities: FloatArray
    ages: FloatArray
    heard: BoolArray
    uncontrolled: BoolArray

    @property
    def present_positions(self) -> FloatArray:
        """Positions carried forward to now. A silent drone stays where it was last heard."""
        return self.positions + self.velocities * (self.ages * self.heard)[:, None]

    def named(self, drones: BoolArray) -> list[str]:
        return [self.ids[k] for k in np.flatnonzero(drones)]

    def indices(self, ids: Sequence[str]) -> IntArray:
        index = {name: k for k, name in enumerate(self.ids)}
        return np.array([index[name] for name in ids], dtype=np.intp)


class Tracker:
    """The last good report of each drone.

    Attributes:
        timeout: Seconds after which a report is stale and its drone silent.
        array_position: Where no drone can be, once known.
    """

    def __init__(self, timeout: float, capacity: int) -> None:
        self.timeout = timeout
        self.array_position: FloatArray | None = None
        self._index: dict[str, int] = {}
        self._positions = np.zeros((capacity, 3))
        self._velocities = np.zeros((capacity, 3))
        self._stamps = np.full(capacity, -np.inf)
        self._uncontrolled = np.zeros(capacity, dtype=bool)
        self._now = -np.inf

    def update(
        self,
        ids: Sequence[str],
        positions: FloatArray,
        velocities: FloatArray,
        uncontrolled: BoolArray,
        stamp: float,
        now: float,
    ) -> None:
        """Take one report, whole, or raise `BadMessageError` with the cause and change nothing."""
        self._advance(now)
        new = [name for name in ids if name not in self._index]
        if len(self._index) + len(new) > len(self._stamps):
            raise BadMessageError(
                f"it would take the swarm past the limit of {len(self._stamps)} drones"
            )
        index = self._index | {name: len(self._index) + k for k, name in enumerate(new)}
        rows = np.array([index[name] for name in ids], dtype=np.intp)
        self._check_stamp(ids, rows, stamp)
        self._check_positions(list(index), rows, positions)
        self._index = index
        self._positions[rows], self._velocities[rows] = positions, velocities
        self._stamps[rows], self._uncontrolled[rows] = stamp, uncontrolled

    def swarm(self, now: float) -> Snapshot:
        self._advance(now)
        known = slice(len(self._index))
        ages = now - self._stamps[known]
        return Snapshot(
            tuple(self._index),
            self._positions[known].copy(),
            self._velocities[known].copy(),
            ages,
            ages <= self.timeout,
            self._uncontrolled[known].copy(),
        )

    def _advance(self, now: float) -> None:
        if now < self._now:  # the clock jumped back: reports keep their age
            self._stamps = np.minimum(self._stamps + now - self._now, now)
        self._now = now

    def _check_stamp(self, ids: Sequence[str], rows: IntArray, stamp: float) -> None:
        age = self._now - stamp
        if abs(age) > self.timeout:
            fault = f"stale by {age:.1f} s" if age > 0 else f"{-age:.1f} s in the future"
            raise BadMessageError(f"its stamp is {fault}; do the clocks and use_sim_time agree?")
        overtaken = self._stamps[rows] > stamp
        if overtaken.any():
            raise BadMessageError(f"its stamp is out of order for {ids[int(overtaken.argmax())]}")

    def _check_positions(self, names: list[str], rows: IntArray, positions: FloatArray) -> None:
        if self.array_position is not None:
            at_array = np.linalg.norm(positions - self.array_position, axis=1) < SAME_POINT_M
            if at_array.any():
                raise BadMessageError(f"{names[rows[at_array.argmax()]]} is at the array's centre")
        others = self._stamps >= self._now - self.timeout
        others[rows] = False
        who = np.concatenate([rows, np.flatnonzero(others)])
        tree = cKDTree(np.vstack([positions, self._positions[others]]))
        for first, second in sorted(tree.query_pairs(SAME_POINT_M))[:1]:
            raise BadMessageError(
                f"{names[who[first]]} and {names[who[second]]} are at the same point; "
                "does each report from an origin of its own?"
            )
