"""The allowed region as the array sees it: a stretch of range in each direction."""

import math
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.spatial.distance import cdist

from swarm_formation.arrays import BoolArray, FloatArray, IntArray
from swarm_formation.formation.conflicts import reachable_keep_outs
from swarm_formation.formation.problem import Problem
from swarm_formation.radio.array import angles, directions
from swarm_formation.radio.element import element_gain

FARTHEST_PARKING_M = 1e5

_LADDER = np.linspace(0.0, 1.0, 24) ** 2
_DEPTH = 30.0  # with no limit on range, look this many times the nearest range
_THINNEST_LAYER = 0.05  # of the minimum range: hardly any ray meets a thinner band of altitudes
_BALL = 0.53  # of the maximum separation: a formation can be a little wider than a ball
_MOST_TRIES = 16384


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


class Region:
    """Where starts are drawn from. It need not be exact, since the descent enforces the limits."""

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self._array, self._limits, self._rng = problem.array, problem.limits, rng
        self._keep_outs = reachable_keep_outs(problem)
        self._count = len(problem.powers)
        # Unless something holds it back, a parked drone goes out until it is well under the noise.
        unheard = 5.0 * math.sqrt(problem.powers.max() * problem.array.antennas)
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
        deepest = _DEPTH * np.minimum(near, 1e6) + self._count * limits.min_separation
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
            if len(found) >= size / 3:
                break
        if len(found):
            return rays[found[:size]]
        self._barren = True
        nearest = np.full(size, limits.min_range)
        return Rays(rays.directions[:size], nearest, nearest)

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
        rays, width = self.survey(256), self._limits.max_separation
        points = rays.nearest_points
        gains = element_gain(self._array.element_pattern, *angles(points)) / rays.near**2
        # The array's beams are narrowest, and so most numerous, on boresight.
        worth = gains * (0.1 + np.abs(rays.directions[:, 0]))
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
