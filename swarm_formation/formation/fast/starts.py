"""Starts for free drones, built on rays from the array. Positions are in the array's frame."""

import math

import numpy as np
from scipy.spatial.distance import pdist

from swarm_formation.arrays import BoolArray, FloatArray
from swarm_formation.formation.fast.lattice import LatticeLayout, squeezed_lattice
from swarm_formation.formation.fast.placement import Placement
from swarm_formation.formation.fast.record import Candidate
from swarm_formation.formation.fast.region import (
    FARTHEST_PARKING_M,
    Rays,
    Region,
    direct_gains,
    heard_gains,
)
from swarm_formation.formation.fast.survey import SLIGHT_LOSS
from swarm_formation.formation.limits import TOLERANCE_M
from swarm_formation.formation.objective import objective_of
from swarm_formation.formation.problem import Problem
from swarm_formation.radio.propagation import FreeSpace

_PLAIN_SWEEP = np.array([0.0, 0.3, 1.0])  # row by row from the top, and each row from one side
# Random rays to choose from: so many for each drone, and so many more.
_SCATTERED_RAYS = 3, 64  # few, so that no two starts are alike
_REFILL_RAYS = 2, 128
_PACKED_RAYS = 20, 1000  # dense enough to fill the gaps between drones
_SHADOWED = 6  # times as many on a site, where most may be dark
_NEARLY_ALLOWED = 0.1  # of the separation: a projection makes up for that much
_SHAKE = 0.4  # of the separation: enough to free a jammed drone, and to keep the arrangement
_LEAST_SHAKEN = 0.05  # of the minimum range, which stands for a separation smaller than that
_SQUEEZE_SHARES = 0.0, 0.5, 0.5, 1.0  # between a lattice's lines; an even squeeze wins most often
_MOST_PHASE = 0.25  # pitches: the lattice's own shifts cover the rest
_CENTRE_LUCK = 0.3  # a confined formation may try any centre within this share of the best


class Starts:
    """Makes starts. Each serves so many drones near the array, and parks the rest far out.

    Attributes:
        beams: How many orthogonal directions the first lattice had.
    """

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self._problem, self._rng = problem, rng
        self.region = Region(problem, rng)
        self._confined = False  # whether the maximum separation has been seen to matter
        strongest_first = not objective_of(problem).fair
        self._order = np.argsort(problem.powers * (-1 if strongest_first else 1), kind="stable")
        self.beams = 0

    def plain(self) -> FloatArray:
        """Every drone on the shifted orthogonal lattice, squeezed evenly if it is too small."""
        problem, count = self._problem, len(self._order)
        rays, self.beams = squeezed_lattice(problem, self.region, self._layout(False), count)
        if not self._confined and _width(rays) > problem.limits.max_separation:
            self._confined = True
            return self.plain()
        if len(rays) == self.beams >= count:  # no two rays interfere, so try just the strongest
            strength = direct_gains(self._problem, rays.directions) / rays.near**2
            local = np.empty((count, 3))
            local[self._order] = rays.nearest_points[np.argsort(-strength, kind="stable")[:count]]
            if self._closest(local) >= problem.limits.separation.radius:
                return local
        return self._fill(rays, count, _PLAIN_SWEEP)

    def lattice(self, served: int) -> FloatArray:
        """A lattice laid at random."""
        rays, _ = squeezed_lattice(self._problem, self.region, self._layout(True), served)
        return self._fill(rays, served, self._rng.normal(size=3))

    def scattered(self, served: int) -> FloatArray:
        """The best of many random directions, for regions that suit no lattice."""
        size = self._size(_SCATTERED_RAYS)
        if isinstance(self._problem.propagation, FreeSpace):
            rays = self.region.survey(size, self._centre(True))
        else:
            rays = self.region.survey(_SHADOWED * size, self._centre(True))
            # Only shadows are weeded out, and not the weak side of a pattern.
            lit = heard_gains(self._problem, rays) / direct_gains(self._problem, rays.directions)
            rays = rays[np.argsort(-np.minimum(lit, SLIGHT_LOSS), kind="stable")[:size]]
        return self._fill(rays, served, self._rng.normal(size=3))

    def packed(self) -> FloatArray:
        """Random allowed points taken in one sweep, with no thought for the rate."""
        limits, count = self._problem.limits, len(self._order)
        rays = self.region.survey(self._size(_PACKED_RAYS))
        depths = self._rng.random(len(rays)) ** 2 * (rays.far - rays.near)
        points = (rays.near + depths)[:, None] * rays.directions
        local = self._rng.choice(points, count)  # for any drones that find no room
        points = points[self.region.excess(points) <= _NEARLY_ALLOWED * limits.min_separation]
        points = points[np.argsort(np.linalg.norm(points - local[0], axis=1))]
        to_world = self._problem.array.rotation.T
        for drone in self._order:
            if len(points):
                local[drone], points = points[0], points[1:]
                points = points[limits.allows_pair((points - local[drone]) @ to_world)]
        return local

    def levelled(self, local: FloatArray) -> FloatArray:
        """The same directions, all heard equally, and as far out as the separation then needs."""
        limits = self._problem.limits
        directions = local / np.linalg.norm(local, axis=1, keepdims=True)
        ranges = np.sqrt(self._problem.powers * direct_gains(self._problem, directions))
        shape = ranges[:, None] * directions / ranges.min()
        scale = limits.separation.radius / max(self._closest(shape), TOLERANCE_M)
        return shape * max(scale, limits.min_range)

    def shaken(self, best: Candidate) -> FloatArray:
        """The formation, with every drone moved by a fair part of the separation."""
        limits = self._problem.limits
        length = max(limits.min_separation, _LEAST_SHAKEN * limits.min_range)
        return self._rng.normal(best.local, _SHAKE * length)

    def with_one_parked(self, best: Candidate, drone: int) -> FloatArray:
        """The formation with this drone beside a starved one or, if none is, far along its ray."""
        local, limits = best.local.copy(), self._problem.limits
        if best.starved.any():
            beside = self._rng.choice(local[best.starved])
            local[drone] = self._rng.normal(beside, limits.min_separation)
        else:
            local[drone] = self._far_behind(local, drone)
        return local

    def gathered(self, best: Candidate, drone: int) -> FloatArray:
        """The formation with this drone far along its ray, and all the starved ones beside it."""
        local, alone = best.local.copy(), np.arange(len(best.local)) == drone
        local[drone] = self._far_behind(local, drone)
        return self.refilled(local, best.starved & ~alone, best.starved | alone)

    def reparked(self, best: Candidate) -> FloatArray:
        """The formation with all its starved drones parked afresh."""
        return self.refilled(best.local, best.starved, best.starved)

    def banished(self, best: Candidate) -> FloatArray:
        """The formation with its starved drones far behind where they are, if the limits allow."""
        array, limits = self._problem.array, self._problem.limits
        farthest = np.linalg.norm(best.local[best.starved], axis=1).max(initial=limits.min_range)
        allowed = min(limits.max_range, limits.max_separation, FARTHEST_PARKING_M)
        factor = max(allowed / farthest, 1.0)
        world = array.to_world(best.local * np.where(best.starved, factor, 1.0)[:, None])
        world[:, 2] = world[:, 2].clip(limits.min_altitude, limits.max_altitude)
        return array.to_local(world)

    def refilled(
        self, local: FloatArray, missing: BoolArray, parked: BoolArray | None = None
    ) -> FloatArray:
        """A formation with the `missing` drones placed afresh: served, or beside the `parked`."""
        kept, drones = np.flatnonzero(~missing), self._order[missing[self._order]]
        if not len(kept):
            return self.scattered(len(local))
        limits, ranges = self._problem.limits, np.linalg.norm(local[kept], axis=1)
        rays = self.region.rays(local[kept] / ranges[:, None])
        rays += self.region.survey(self._size(_REFILL_RAYS))
        if parked is not None and self._problem.array.element_pattern != "isotropic":
            rays += self.region.corners()
        if math.isfinite(limits.max_separation):
            np.minimum(rays.far, rays.exits(local[kept], limits.max_separation), out=rays.far)
        placement = Placement(self._problem, rays, self._rng.normal(size=3))
        for ray, drone in enumerate(kept.tolist()):
            placement.put(drone, ray, ranges[ray])
        if parked is None:
            placement.serve(drones)
        else:
            placement.park(drones, np.flatnonzero(parked & ~missing))
        return placement.local

    def _far_behind(self, local: FloatArray, drone: int) -> FloatArray:
        """The farthest allowed point on a drone's ray."""
        limits = self._problem.limits
        rays = self.region.rays(local[drone, None] / np.linalg.norm(local[drone]))
        far = np.minimum(rays.far, rays.exits(local, limits.max_separation))
        return np.maximum(far, limits.min_range) * rays.directions[0]

    def _fill(self, rays: Rays, served: int, sweep: FloatArray) -> FloatArray:
        if not len(rays):
            return self.scattered(served)
        placement = Placement(self._problem, rays, sweep)
        placement.serve(self._order[:served])
        if served < len(self._order):
            placement.park(self._order[served:], self._order[:0])
        return placement.local

    def _closest(self, local: FloatArray) -> float:
        """The least distance between two drones, to compare with the separation's radius."""
        scaled = self._problem.limits.separation.scaled(self._problem.array.to_world(local))
        return float(pdist(scaled).min(initial=math.inf))

    def _size(self, rays: tuple[int, int]) -> int:
        return rays[0] * len(self._order) + rays[1]

    def _layout(self, varied: bool) -> LatticeLayout:
        array, limits, rng = self._problem.array, self._problem.limits, self._rng
        if array.rows == 1 or limits.max_elevation == 0.0:
            across, share = 1, 1.0
        elif array.columns == 1 or limits.max_azimuth == 0.0:
            across, share = 2, 1.0
        elif varied:
            across, share = int(rng.integers(1, 3)), rng.choice(_SQUEEZE_SHARES)
        else:
            across, share = 2, 0.5
        phase = _MOST_PHASE * rng.random() if varied else 0.0
        return LatticeLayout(across, share, phase, self._centre(varied))

    def _centre(self, varied: bool) -> FloatArray | None:
        return self.region.centre(luck=_CENTRE_LUCK * varied) if self._confined else None


def _width(rays: Rays) -> float:
    """Nearly the greatest distance between the rays' near ends, by two hops to the farthest."""
    if not len(rays):
        return 0.0
    points = rays.nearest_points
    end = points[((points - points[0]) ** 2).sum(axis=1).argmax()]
    return math.sqrt(((points - end) ** 2).sum(axis=1).max())
