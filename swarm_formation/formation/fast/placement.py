"""Placing drones one at a time, each on the ray that suits it best."""

import numpy as np

from swarm_formation.arrays import FloatArray, IntArray
from swarm_formation.formation.fast.gram import Waves
from swarm_formation.formation.fast.region import Rays, heard_gains
from swarm_formation.formation.problem import Problem

_CLOSED = 1e-12  # what a ray with no room left is worth, so that it is the last resort
_LOUDEST = 1e6  # an SNR above this leaves so little of a beam that rounding would decide the rest
_SERVING_SWEEP = 1e-3  # the share of a ray's worth that its side adds: enough only to break ties
_PARKING_SWEEP = 0.03  # more, so that the parked gather on one side, out of the others' way


class ResidualGain:
    """How much of the array's gain along each ray is left by the drones counted so far.

    This is a Schur complement of G, kept up by a pivoted Cholesky factorisation.
    """

    def __init__(self, problem: Problem, rays: Rays) -> None:
        self._waves = Waves(problem.array, rays.directions, np.ones(len(rays))).sides
        self._rows = np.empty((len(problem.powers), len(rays)))
        self._count = 0
        self.gain_left = np.full(len(rays), float(problem.array.antennas))

    def add(self, ray: int, snr: float) -> None:
        """Count a drone on this ray, with this SNR at one antenna."""
        row = np.dot(self._waves[0], self._waves[0][ray])
        for waves in self._waves[1:]:
            row *= np.dot(waves, waves[ray])
        earlier = self._rows[: self._count]
        row -= np.dot(earlier[:, ray], earlier)
        row *= (self.gain_left[ray] + 1.0 / min(snr, _LOUDEST)) ** -0.5
        self._rows[self._count] = row
        self._count += 1
        self.gain_left = np.maximum(self.gain_left - row * row, 1e-9)


class Placement:
    """A formation being built on a set of rays, which shorten as drones take up the room.

    Args:
        sweep: Of rays that are nearly as good, those that point this way are taken first. Filling
            from one side packs better than filling at random.

    Attributes:
        local: Positions in the array's frame; NaN for drones not yet placed.
    """

    def __init__(self, problem: Problem, rays: Rays, sweep: FloatArray) -> None:
        self._problem, self._limits, self._rays = problem, problem.limits, rays
        # The rays in the squeezed world where the separation is a ball.
        scaled = self._limits.separation.scaled(rays.directions @ problem.array.rotation.T)
        self._squeezes = np.linalg.norm(scaled, axis=1)
        self._scaled = scaled / self._squeezes[:, None]
        self._radius = self._limits.separation.radius
        self._near, self._far = rays.near.copy(), rays.far.copy()
        self._gains = heard_gains(problem, rays)
        self._leaning = np.dot(rays.directions, sweep)
        self._heard = ResidualGain(problem, rays)
        self._ray_of = np.empty(len(problem.powers), dtype=np.intp)
        self.local = np.full((len(problem.powers), 3), np.nan)

    def put(self, drone: int, ray: int, distance: float) -> None:
        self.local[drone] = distance * self._rays.directions[ray]
        self._ray_of[drone] = ray
        self._heard.add(ray, self._problem.powers[drone] * self._gains[ray] / distance**2)
        distance *= self._squeezes[ray]
        along = np.dot(self._scaled, distance * self._scaled[ray])
        cut = (along * along > distance**2 - self._radius**2).nonzero()[0]
        middle, squeezes = along[cut], self._squeezes[cut]
        half = np.sqrt(middle * middle - (distance**2 - self._radius**2))
        enters, leaves = (middle - half) / squeezes, (middle + half) / squeezes
        near, far = self._near[cut], self._far[cut]
        self._near[cut] = np.where((enters < near) & (near < leaves), leaves, near)
        self._far[cut] = np.where((enters < far) & (far < leaves), enters, far)

    def serve(self, drones: IntArray) -> None:
        """Put each drone as near as it can be on the ray where it adds the most capacity."""
        weights = self._gains * (1.0 + _SERVING_SWEEP * self._leaning)
        for drone in drones:
            worth = self._heard.gain_left * weights / (self._near * self._near)
            worth[self._near > self._far] *= _CLOSED
            ray = int(worth.argmax())
            self.put(drone, ray, self._near[ray])

    def park(self, drones: IntArray, parked: IntArray) -> None:
        """Put drones far out and in as few beams as will hold them, with those `parked` already.

        Drones in one direction cost the rest only one of the array's degrees of freedom.
        """
        placed = self.local[np.isfinite(self.local[:, 0])]
        self._far = np.minimum(self._far, self._rays.exits(placed, self._limits.max_separation))
        self._heard = ResidualGain(self._problem, self._rays)
        for drone in parked:
            self.put(drone, self._ray_of[drone], float(np.linalg.norm(self.local[drone])))
        weights = self._gains * np.exp(-_PARKING_SWEEP * self._leaning)
        for drone in drones:
            far = np.maximum(self._far, self._limits.min_range)
            harm = self._heard.gain_left * weights / (far * far)
            harm[self._near > self._far] /= _CLOSED
            ray = int(harm.argmin())
            self.put(drone, ray, far[ray])
