"""Smooth paths for all drones, which may not be clear of each other yet."""

from dataclasses import dataclass, replace

import numpy as np

from swarm_formation.arrays import FloatArray
from swarm_formation.flight.plan import Plan
from swarm_formation.flight.rules import FlightRules
from swarm_formation.flight.smoothing.opening import Opening
from swarm_formation.flight.smoothing.spline import Spline, apply
from swarm_formation.flight.straight import ACCEL_SHARE, SPEED_SHARE
from swarm_formation.geometry.segments import norm

_SPEED_SAMPLES_A_SPAN = 6  # miss a peak by under 1%, which the headroom more than covers


@dataclass(frozen=True, eq=False)
class Draft:
    """A flight from rest to rest, as one B-spline for each drone on shared knots.

    Attributes:
        controls: The control points, shape (spans + 3, K, 3). The three at each end are equal,
            which puts a drone at rest there. The others are free to move.
        legs: Which side of each zone to pass on. For N evenly spaced times, these are the two ends
            of a straight line that is clear and that the drone should be near, shape (N, K, 2, 3).
        opening: How fast drones that are too close at the start move apart.
        closing: The same for the end, backwards in time.
    """

    spline: Spline
    controls: FloatArray
    legs: FloatArray
    opening: Opening
    closing: Opening

    def plan(self) -> Plan:
        return self.spline.plan(self.controls)

    def slowdown_needed(self, rules: FlightRules) -> float:
        """The factor on the duration at which the flight just leaves a controller its headroom.

        Flying the same paths in f times as long divides speeds by f, and accelerations by f².
        """
        spline = self.spline
        elapsed = np.linspace(0.0, spline.duration, _SPEED_SAMPLES_A_SPAN * spline.spans + 1)
        velocities = apply(spline.basis(elapsed, derivative=1), self.controls)
        accelerations = apply(spline.acceleration, self.controls)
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
            closing=self.closing.stretched(factor),
        )
