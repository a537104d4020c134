"""The allowed region as the array sees it: a stretch of range in each direction."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from swarm_formation.arrays import BoolArray, FloatArray, IntArray
from swarm_formation.formation.conflicts import reachable_keep_outs
from swarm_formation.formation.fast.survey import Survey
from swarm_formation.formation.limits import TOLERANCE_M, beyond_limits
from swarm_formation.formation.problem import Problem
from swarm_formation.formation.work_areas import WorkArea
from swarm_formation.geometry.shapes import FAR_M
from swarm_formation.radio.array import directions
from swarm_formation.radio.propagation import FreeSpace

FARTHEST_PARKING_M = 1e5  # farther out, rounding would blur the separation

_LADDER = np.linspace(0.0, 1.0, 24) ** 2  # steps along a ray, finest near the array
_DEPTH = 30.0  # with no limit on range, look this many times the nearest range: 30 dB down
_UNHEARD = 5.0  # times the range at which a drone equals the noise: it is then 14 dB under it
_THINNEST_LAYER = 0.05  # of the minimum range: hardly any ray meets a thinner band of altitudes
_BALL = 0.53  # of the maximum separation: a formation can be a little wider than a ball
_MOST_TRIES = 16384  # random points in a thorough look, which finds 0.03% of the sector
_ENOUGH = 1 / 3  # of the points asked for: with fewer, look more thoroughly
_CENTRES = 256  # tried for the middle of a confined formation, about 7° apart
_EDGE_BEAMS = 0.1  # what a ray in the array's own plane is worth, against 1 more on boresight
_FAR_END = 16  # one point in so many is at its ray's far end, where a drone can be parked
_NULL = 1e-9  # stands for the gain along a null, so that it can be divided by
_ON_SURFACE = 0.6  # the share of a work area's points on its surface, where most optima lie


@dataclass(frozen=True, eq=False)
class Rays:
    """Unit vectors in the array's frame, shape (C, 3), each open from range `near` to `far`."""

    directions: FloatArray
    near: FloatArray
    far: FloatArray

    def __len__(self) -> int:
        return len(self.near)

    def __getitem__(self, which: BoolArray | IntArray) -> "Rays":
        return Rays(self.directions[which], self.near[which], self.far[which])

    def __add__(self, other: "Rays") -> "Rays":
        return Rays(
            np.vstack([self.directions, other.directions]),
            np.concatenate([self.near, other.near]),
            np.concatenate([self.far, other.far]),
        )

    @property
    def open(self) -> BoolArray:
        return self.near <= self.far

    @property
    def nearest_points(self) -> FloatArray:
        return self.near[:, None] * self.directions

    def exits(self, centres: FloatArray, radius: float) -> FloatArray:
        """The range at which each ray first leaves one of these balls; 0 if it misses one."""
        along = self.directions @ centres.T
        reach = radius**2 - (centres**2).sum(axis=1) + along**2
        return np.where(reach < 0.0, 0.0, along + np.sqrt(np.abs(reach))).min(axis=1)


def direct_gains(problem: Problem, vectors: FloatArray) -> FloatArray:
    """Both antennas' gain along unit vectors in the array's frame, if nothing were in the way."""
    return np.maximum(problem.free_space.gains(problem.array, vectors), _NULL)


def heard_gains(problem: Problem, rays: Rays) -> FloatArray:
    """`direct_gains` as the site leaves them at the start of each ray, with edges discounted."""
    if isinstance(problem.propagation, FreeSpace):
        return direct_gains(problem, rays.directions)
    survey, points = (
        Survey(problem.array, problem.propagation),
        np.minimum(rays.near, FAR_M)[:, None] * rays.directions,
    )
    amplitudes = survey.arrivals(points).amplitudes
    powers = (amplitudes**2).sum(axis=1) * (points**2).sum(axis=1) * survey.covers(points)
    return np.maximum(powers * survey.discounts(points, amplitudes), _NULL)


class Region:
    """Where starts are drawn from. It need not be exact, since the descent enforces the limits."""

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self._array, self._limits, self._rng = problem.array, problem.limits, rng
        self._problem = problem
        self._keep_outs = reachable_keep_outs(problem)
        self._count = len(problem.powers)
        # Unless something holds it back, a parked drone goes out until it is well under the noise.
        unheard = _UNHEARD * math.sqrt(problem.powers.max() * problem.array.antennas)
        unbounded = math.isinf(self._limits.max_separation)
        self._parking_range = min(unheard, FARTHEST_PARKING_M) if unbounded else 0.0
        self._barren = False  # whether a thorough survey has already found nothing

    def rays(self, vectors: FloatArray, centre: FloatArray | None = None) -> Rays:
        """The stretch of each unit vector that is within the limits on a single drone.

        Args:
            centre: Also close the rays that start outside the widest formation about this point.
        """
        limits = self._limits
        x, y, z = vectors.T
        inside = np.abs(z) <= math.sin(limits.max_elevation) + 1e-9
        inside &= np.arctan2(np.abs(y), x) <= limits.max_azimuth + 1e-9
        near, far = self._within_altitudes(vectors)
        deepest = _DEPTH * np.minimum(near, FAR_M) + self._count * limits.min_separation
        deepest = np.maximum(deepest, self._parking_range)
        rays = Rays(vectors, near, np.minimum(far, deepest) * inside)
        if self._keep_outs:
            self._pass_zones(rays)
        if centre is not None:
            rays.far[rays.exits(centre[None], _BALL * limits.max_separation) < rays.near] = 0.0
        return rays

    def survey(self, size: int, centre: FloatArray | None = None) -> Rays:
        """Up to `size` open rays at random or, if none can be found, some at the minimum range."""
        limits = self._limits
        for tries in (size,) if self._barren else (size, 8 * size, max(size, _MOST_TRIES)):
            rises, turns = self._rng.uniform(-1.0, 1.0, (2, tries))
            elevations = np.arcsin(rises * math.sin(limits.max_elevation))
            rays = self.rays(directions(elevations, turns * limits.max_azimuth), centre)
            found = np.flatnonzero(rays.open)
            if len(found) >= _ENOUGH * size:
                break
        if len(found):
            return rays[found[:size]]
        self._barren = True
        nearest = np.full(size, limits.min_range)
        return Rays(rays.directions[:size], nearest, nearest)

    def points(self, size: int) -> FloatArray:
        """Up to `size` points where a free drone may be, most of them at or near a ray's start."""
        rays = self.survey(3 * size)
        # A third are at the very start, and the cube keeps most of the others close behind.
        depths = np.maximum(self._rng.uniform(-0.5, 1.0, len(rays)), 0.0) ** 3
        depths[::_FAR_END] = 1.0
        ranges = rays.near * (rays.far / rays.near) ** depths
        return self._allowed(ranges[:, None] * rays.directions)[:size]

    def in_area(self, area: WorkArea, size: int) -> FloatArray:
        """Up to `size` points where the drone of this work area may be."""
        for tries in (2 * size, _MOST_TRIES):
            points = self._allowed(self._array.to_local(area.draw(self._rng, tries, _ON_SURFACE)))
            if len(points) >= _ENOUGH * size:
                break
        return points[:size]

    def excess(self, local: FloatArray) -> FloatArray:
        """Metres by which each point is beyond the limits on a free drone; 1 off the map."""
        world = self._array.to_world(local)
        unknown = np.where(self._problem.propagation.covers(world), -np.inf, 1.0)
        return np.maximum(beyond_limits(world, self._array, self._limits), unknown)

    def _allowed(self, local: FloatArray) -> FloatArray:
        """The points within the limits or, if there are none, the nearest miss."""
        excess = self.excess(local)
        return local[excess <= max(excess.min(), TOLERANCE_M)]

    def corners(self) -> Rays:
        """The open rays at the corners of the sector, where a panel hears least."""
        elevations = self._limits.max_elevation * np.array([-1.0, -1.0, 1.0, 1.0])
        azimuths = self._limits.max_azimuth * np.array([-1.0, 1.0, -1.0, 1.0])
        rays = self.rays(directions(elevations, azimuths))
        return rays[rays.open]

    def centre(self, luck: float) -> FloatArray:
        """A point about which a formation of the greatest allowed width covers many good rays.

        Args:
            luck: 0 for the best point; more for a random good one.
        """
        centres, worth = self._centres
        return centres[(worth * (1.0 + luck * self._rng.random(len(worth)))).argmax()]

    @cached_property
    def _centres(self) -> tuple[FloatArray, FloatArray]:
        rays, width = self.survey(_CENTRES), self._limits.max_separation
        points = rays.nearest_points
        gains = direct_gains(self._problem, rays.directions) / rays.near**2
        # The array's beams are narrowest, and so most numerous, on boresight.
        worth = gains * (_EDGE_BEAMS + np.abs(rays.directions[:, 0]))
        chords = np.sqrt(np.maximum(rays.near**2 - width**2 / 4.0, 0.25 * rays.near**2))
        centres = chords[:, None] * rays.directions
        covered = cdist(centres, points) < _BALL * width
        return centres, covered @ worth + worth

    def _within_altitudes(self, vectors: FloatArray) -> tuple[FloatArray, FloatArray]:
        limits, height = self._limits, self._array.position[2]
        climbs = np.dot(vectors, self._array.rotation[2])
        climbs[np.abs(climbs) < 1e-12] = 1e-12
        thickness = limits.max_altitude - limits.min_altitude
        slack = max(_THINNEST_LAYER * limits.min_range - thickness, 0.0) / 2.0
        floor = (limits.min_altitude - slack - height) / climbs
        ceiling = (limits.max_altitude + slack - height) / climbs
        return (
            np.maximum(np.minimum(floor, ceiling), limits.min_range),
            np.minimum(np.maximum(floor, ceiling), limits.max_range),
        )

    def _pass_zones(self, rays: Rays) -> None:
        """Move each near end that is in a zone out to the first clear point."""
        blocked, nearest = np.flatnonzero(rays.open), rays.near.copy()
        for depth in _LADDER:
            ranges = nearest[blocked] + depth * (rays.far[blocked] - nearest[blocked])
            rays.near[blocked] = ranges
            blocked = blocked[~self._clear(ranges[:, None] * rays.directions[blocked])]
            if not len(blocked):
                return
        rays.near[blocked] = np.inf

    def _clear(self, local: FloatArray) -> BoolArray:
        world = self._array.to_world(local)
        return np.all([z.nearest(world, gap)[0] >= gap for z, gap in self._keep_outs], axis=0)
