"""The array and the work areas: where they are, and where they will be."""

import math
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from swarm_formation.arrays import FloatArray
from swarm_formation.formation.problem import Problem
from swarm_formation.formation.work_areas import DroneAreas, WorkArea
from swarm_formation.geometry.segments import norm
from swarm_formation.radio.array import AntennaArray, boresight_rotation
from swarm_formation.supervision.following.motion import Tolerances, Tracks, Trend

# A single change of the array's pose counts from 5 cm or 0.1°, which is more than a survey's
# jitter. In a stream, a step of 2 m or 3° is more than a satellite fix makes when it regains lock.
_POSITION = Tolerances(single=0.05, step=2.0, precision=0.02)
_ANGLES = Tolerances(math.radians(0.1), math.radians(3.0), math.radians(0.02))
_CENTRES = Tolerances(single=2.0, step=2.0, precision=0.02)
_SUDDEN_MPS = 8.0  # a change of velocity between two samples, as when a survey lane turns back
_SUDDEN_TURN = math.radians(20.0)  # the same for the array's rate of turn, per second
_SAME_RADIUS_M = 0.01

# A drone keeps inside its moving area by the distance that the area covers in this time. It is
# what the drone overshoots when the area turns back, before a new plan has turned it round too.
_RESERVE_S = 3.5
_MOST_RESERVED = 0.75  # of the radius
# An area that is reported over and over may set off at any time. This is its least reserve, in
# metres and at most as a share of its radius: what a drone lags behind a start at 2 m/s.
_READY_M, _READY_SHARE = 3.0, 0.25
_PACE_MEMORY_S = 20.0  # an area that slows for a turn is still a moving one


class Anchors(NamedTuple):
    """What slots move with: a tied drone's with its area, and a free drone's with the array.

    Attributes:
        centres: Of the work areas, shape (K, 3), with NaN for free drones.
    """

    array: AntennaArray
    centres: FloatArray

    def carry(self, slots: FloatArray, later: "Anchors") -> FloatArray:
        """Where slots that belong to these anchors are when those have moved to `later`."""
        with_areas = slots + later.centres - self.centres
        return np.where(np.isnan(with_areas), self.carry_freely(slots, later), with_areas)

    def carry_freely(self, slots: FloatArray, later: "Anchors") -> FloatArray:
        return later.array.to_world(self.array.to_local(slots))


@dataclass(frozen=True, eq=False)
class Forecast:
    """The array and some drones' areas at `time`, each moving on at a constant rate.

    Attributes:
        pose: Two rows: the array's position, and its heading, tilt and roll.
        centres: A row for each drone, with NaN for a free one.
        radii: Less the reserve of an area that moves.
    """

    time: float
    array: AntennaArray
    pose: Trend
    ids: Sequence[str]
    centres: Trend
    radii: FloatArray

    @property
    def moves(self) -> bool:
        return bool(self.pose.rates.any() or self.centres.rates.any())

    def anchors(self, time: float) -> Anchors:
        elapsed = time - self.time
        position, angles = self.pose.values + elapsed * self.pose.rates
        array = replace(self.array, position=position, rotation=_rotation(angles))
        return Anchors(array, self.centres.values + elapsed * self.centres.rates)

    def applied(self, problem: Problem, time: float) -> Problem:
        """The problem with the array and the areas where they will be at `time`."""
        array, centres = self.anchors(time)
        areas = DroneAreas(
            WorkArea(f"work_areas.{name}", (x, y, z), radius) if radius < math.inf else None
            for name, (x, y, z), radius in zip(
                self.ids, centres.tolist(), self.radii.tolist(), strict=True
            )
        )
        return replace(problem, array=array, limits=replace(problem.limits, work_areas=areas))

    def slot_error(self, slots: FloatArray) -> float:
        """By how many metres noise alone may seem to move a slot; a standard deviation."""
        position, angles = self.pose.errors
        lever = norm(slots - self.array.position).max()
        return float(position + lever * angles + self.centres.errors.max())


class Scene:
    """The array on `base_station`, and the areas on `swarm/work_areas`.

    Attributes:
        array: As last reported.
        may_move: Whether any report was neither the first nor a jump.
    """

    def __init__(self) -> None:
        self.array: AntennaArray | None = None
        self.may_move = False
        self._position, self._angles = Tracks(_POSITION), Tracks(_ANGLES)
        self._centres = Tracks(_CENTRES)
        self._rows: dict[str, int] = {}  # in `_centres`, of each drone that ever had an area
        self._radii: dict[str, float] = {}  # of those whose area stands; infinite frees a drone
        self._paces, self._paced_at = np.zeros(0), -math.inf

    @property
    def areas(self) -> dict[str, tuple[Sequence[float], float]]:
        """The latest centre and radius that each drone was given."""
        latest = self._centres.latest.tolist()
        return {name: (latest[self._rows[name]], r) for name, r in self._radii.items()}

    def set_array(self, array: AntennaArray, time: float) -> bool:
        """Take a report of the array. Return whether it jumped, or is another array."""
        previous, self.array = self.array, array
        position, angles, only = array.position[None], _angles(array.rotation)[None], np.array([0])
        if previous is None:
            self._position.add(position, time)
            self._angles.add(angles, time)
            return True
        angles = np.unwrap([self._angles.latest, angles], axis=0)[1]
        moved = self._position.observe(only, position, time, _SUDDEN_MPS)
        turned = self._angles.observe(only, angles, time, _SUDDEN_TURN)
        fields = ("columns", "rows", "spacing", "carrier_hz", "element_pattern")
        rebuilt = any(getattr(array, name) != getattr(previous, name) for name in fields)
        self.may_move |= not (moved[0] or turned[0])
        return bool(rebuilt or moved[0] or turned[0])

    def set_areas(
        self, ids: Sequence[str], centres: FloatArray, radii: FloatArray, time: float
    ) -> list[str]:
        """Take work areas. Return the drones whose area is new, jumped or changed its size."""
        known = np.array([name in self._rows for name in ids], dtype=bool)
        jumped = ~known
        rows = np.array([self._rows[name] for name in ids if name in self._rows], dtype=np.intp)
        jumped[known] = self._centres.observe(rows, centres[known], time, _SUDDEN_MPS)
        if not known.all():
            self._centres.add(centres[~known], time)
            self._paces = np.append(self._paces, np.zeros(np.count_nonzero(~known)))
        self.may_move |= not jumped.all()
        changed = []
        for name, radius, has_jumped in zip(ids, radii.tolist(), jumped, strict=True):
            self._rows.setdefault(name, len(self._rows))
            same = math.isclose(radius, self._radii.get(name, math.nan), abs_tol=_SAME_RADIUS_M)
            if not same or (has_jumped and radius < math.inf):
                changed.append(name)
                self._radii[name] = radius
        return changed

    def forget_areas(self, ids: Collection[str]) -> None:
        """Let these drones have the areas of the scenario again."""
        self._radii = {name: radius for name, radius in self._radii.items() if name not in ids}

    def pose(self, time: float) -> Trend:
        """See `Forecast.pose`."""
        parts = zip(self._position.estimate(time), self._angles.estimate(time), strict=True)
        return Trend(*(np.concatenate(part) for part in parts))

    def estimated_array(self, time: float) -> AntennaArray:
        assert self.array is not None
        position, angles = self.pose(time).values
        return replace(self.array, position=position, rotation=_rotation(angles))

    def forecast(self, time: float, ids: Sequence[str], standing: DroneAreas) -> Forecast:
        """The forecast for these drones, whose areas in the scenario are `standing`."""
        assert self.array is not None
        count = len(ids)
        centres = standing.centres.copy() if standing else np.zeros((count, 3))
        radii = standing.radii.copy() if standing else np.full(count, math.inf)
        velocities, errors = np.zeros((count, 3)), np.zeros(count)
        if drones := [k for k, name in enumerate(ids) if name in self._radii]:
            found, rows = self._centres.estimate(time), [self._rows[ids[k]] for k in drones]
            fading = math.exp(-abs(time - self._paced_at) / _PACE_MEMORY_S)
            self._paces, self._paced_at = np.maximum(fading * self._paces, norm(found.rates)), time
            centres[drones], velocities[drones], errors[drones] = (part[rows] for part in found)
            full = np.array([self._radii[ids[k]] for k in drones])
            ready = np.minimum(_READY_M, _READY_SHARE * full) * self._centres.live(time)[rows]
            reserved = full - np.maximum(_RESERVE_S * self._paces[rows], ready)
            radii[drones] = np.maximum(reserved, (1.0 - _MOST_RESERVED) * full)
        centres[np.isinf(radii)], velocities[np.isinf(radii)] = np.nan, 0.0
        areas = Trend(centres, velocities, errors)
        return Forecast(time, self.array, self.pose(time), ids, areas, radii)


def _angles(rotation: FloatArray) -> FloatArray:
    """Heading, tilt and roll: turns about the array's z, then its −y, then its x."""
    (east, north, up), left = rotation[:, 0], rotation[:, 1]
    heading, tilt = math.atan2(north, east), math.atan2(up, math.hypot(east, north))
    unrolled = _rotation(np.array([heading, tilt, 0.0]))
    return np.array([heading, tilt, math.atan2(left @ unrolled[:, 2], left @ unrolled[:, 1])])


def _rotation(angles: FloatArray) -> FloatArray:
    heading, tilt, roll = angles.tolist()
    cos, sin = math.cos(roll), math.sin(roll)
    rolled = np.array([[1.0, 0.0, 0.0], [0.0, cos, -sin], [0.0, sin, cos]])
    return boresight_rotation(heading, tilt) @ rolled
