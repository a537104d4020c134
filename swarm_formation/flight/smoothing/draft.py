"""Smooth paths for all drones, which may not be clear of each other yet."""

from dataclasses import dataclass, replace

import numpy as np

from swarm_formation.arrays import FloatArray
from swarm_formation.flight.plan import Plan
from swarm_formation.flight.rules import FlightRules
from swarm_formation.flight.smoothing.crowding import Opening
from swarm_formation.flight.smoothing.spline import Spline, apply
from swarm_formation.flight.straight import ACCEL_SHARE, SPEED_SHARE
from swarm_formation.geometry.segments import norm


@dataclass(frozen=True, eq=False)
class Draft:
    """One B-spline for each drone, on shared knots, that ends at rest.

    A draft is either a flight or a stop. A flight goes from rest to a given end, and can be slowed
    down afterwards. A stop starts in motion, may end anywhere, and has to keep its pace.

    Attributes:
        controls: The control points, shape (spans + 3, K, 3). Three equal ones at an end put a
            drone at rest there. In a stop, the first two give the position and the velocity.
        legs: Which side of each zone to pass on. For N evenly spaced times, these are the two ends
            of a straight line that is clear and that the drone should be near, shape (N, K, 2, 3).
        opening: How fast drones that are too close at the start move apart.
        closing: The same for the end of a flight, backwards in time. None for a stop.
    """

    spline: Spline
    controls: FloatArray
    legs: FloatArray
    opening: Opening
    closing: Opening | None

    @property
    def is_stop(self) -> bool:
        return self.closing is None

    def plan(self) -> Plan:
        return self.spline.plan(self.controls)

    def slowdown_needed(self, rules: FlightRules) -> float:
        """The factor on the duration at which the flight just leaves a controller its headroom.

        Flying the same paths in f times as long divides speeds by f, and accelerations by f².
        """
        velocities = apply(self.spline.velocity, self.controls)
        accelerations = apply(self.spline.acceleration, self.controls)
        for_speed = norm(velocities).max() / (SPEED_SHARE * rules.max_speed)
        for_climb = np.abs(velocities[..., 2]).max() / (SPEED_SHARE * rules.max_climb)
        for_accel = np.sqrt(norm(accelerations).max() / (ACCEL_SHARE * rules.max_accel))
        return float(max(for_speed, for_climb, for_accel))

    def stretched(self, factor: float) -> "Draft":
        """The same paths, flown in `factor` times as long."""
        return replace(
            self,
            spline=self.spline.stretched(factor),
            opening=self.opening.stretched(factor),
            closing=self.closing and self.closing.stretched(factor),
        )
