"""Merges reports from any number of publishers into one picture of the swarm."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial import cKDTree

from swarm_formation.arrays import BoolArray, FloatArray, IntArray
from swarm_formation.supervision.errors import BadMessageError

SAME_POINT_M = 1e-3
AT_REST_MPS = 0.3  # a measured speed below this is a hovering drone's jitter
RECENT_S = 0.5  # an older report is no evidence of where a drone is heading now
# A drone is overdue when it has missed this many reports, over at least this long. That is half of
# the default `planner.lead_s`, so a plan that it has missed is mended before it has much effect.
OVERDUE_REPORTS, OVERDUE_S = 2.5, 0.24
_INTERVAL_WEIGHT = 0.2  # of the latest gap between two reports, in their running mean
_LONG_AGO_S = 1e6  # more than any timeout


@dataclass(frozen=True, eq=False)
class Snapshot:
    """Every drone ever heard, in the order first heard, as last reported.

    Attributes:
        ages: Seconds since each report's stamp.
        heard: False for a drone that has timed out.
        uncontrolled: True for a drone that will not follow waypoints.
        intervals: The usual seconds between each drone's reports.
        quiet_for: Seconds since any report arrived.
    """

    ids: tuple[str, ...]
    positions: FloatArray
    velocities: FloatArray
    ages: FloatArray
    heard: BoolArray
    uncontrolled: BoolArray
    intervals: FloatArray
    quiet_for: float

    @cached_property
    def overdue(self) -> BoolArray:
        """Which drones have stopped reporting while others go on, and have not yet timed out."""
        behind = self.ages - self.ages.min(initial=np.inf)
        return self.heard & (behind > _patience(self.intervals))

    @property
    def all_overdue(self) -> bool:
        """Whether all reports have stopped at once, as when the link is down."""
        return bool((self.quiet_for > _patience(self.intervals[self.heard])).all())

    @cached_property
    def recent(self) -> BoolArray:
        """Which drones' reports say what they are doing now."""
        return self.heard & ~self.overdue & (self.ages < RECENT_S)

    @property
    def steady_velocities(self) -> FloatArray:
        """The last reported velocities, with zeros for drones that hover."""
        return self.velocities * (np.linalg.norm(self.velocities, axis=1) > AT_REST_MPS)[:, None]

    @cached_property
    def present_positions(self) -> FloatArray:
        """Positions carried forward to now. One that is overdue or silent stays where it was."""
        return (
            self.positions + self.velocities * (self.ages * (self.heard & ~self.overdue))[:, None]
        )

    def named(self, drones: BoolArray) -> list[str]:
        return [self.ids[k] for k in np.flatnonzero(drones)]

    def indices(self, ids: Sequence[str]) -> IntArray:
        return np.array([self._index[name] for name in ids], dtype=np.intp)

    @cached_property
    def _index(self) -> dict[str, int]:
        return {name: k for k, name in enumerate(self.ids)}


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
        self._intervals = np.full(capacity, np.inf)
        self._now = self._arrived_at = -np.inf

    def __contains__(self, name: str) -> bool:
        return name in self._index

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
        self._index, self._arrived_at = index, now
        self._note_intervals(rows, stamp)
        self._positions[rows], self._velocities[rows] = positions, velocities
        self._stamps[rows], self._uncontrolled[rows] = stamp, uncontrolled

    def remember(self, ids: Sequence[str], positions: FloatArray, now: float) -> None:
        """Add drones that an earlier planner knew, as silent, unless they have been heard."""
        self._advance(now)
        for name, position in zip(ids, positions, strict=True):
            if name not in self._index and (row := len(self._index)) < len(self._stamps):
                self._index[name] = row
                self._positions[row], self._stamps[row] = position, now - _LONG_AGO_S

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
            self._intervals[known].copy(),
            now - self._arrived_at,
        )

    def _note_intervals(self, rows: IntArray, stamp: float) -> None:
        """Keep a running mean, on which one long silence has little effect."""
        gaps, usual = stamp - self._stamps[rows], self._intervals[rows]
        known = np.isfinite(usual)
        typical = np.minimum(gaps, 2.0 * usual + OVERDUE_S / 10.0)
        blended = (1.0 - _INTERVAL_WEIGHT) * usual + _INTERVAL_WEIGHT * typical
        first = np.where(gaps <= self.timeout, gaps, np.inf)
        self._intervals[rows] = np.where(known, blended, first)

    def _advance(self, now: float) -> None:
        if now < self._now:  # the clock jumped back: reports keep their age
            self._stamps = np.minimum(self._stamps + now - self._now, now)
            self._arrived_at += now - self._now
        self._now = now

    def _check_stamp(self, ids: Sequence[str], rows: IntArray, stamp: float) -> None:
        check_stamp(stamp, self._now, self.timeout)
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


def _patience(intervals: FloatArray) -> FloatArray:
    """The seconds without a report after which each drone is overdue."""
    return np.maximum(OVERDUE_REPORTS * intervals, OVERDUE_S)


def check_stamp(stamp: float, now: float, timeout: float) -> None:
    """Raise `BadMessageError` for a stamp that is further than `timeout` from now."""
    if abs(age := now - stamp) > timeout:
        fault = f"stale by {age:.1f} s" if age > 0 else f"{-age:.1f} s in the future"
        raise BadMessageError(f"its stamp is {fault}; do the clocks and use_sim_time agree?")
