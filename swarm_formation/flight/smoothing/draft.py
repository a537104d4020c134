"""Smooth paths for all drones before they are clear, and the first guess at them."""

from dataclasses import dataclass, replace

import numpy as np

from swarm_formation.arrays import FloatArray
from swarm_formation.flight.plan import Plan
from swarm_formation.flight.routing.roadmap import Scene, guides
from swarm_formation.flight.rules import FlightRules
from swarm_formation.flight.smoothing.crowding import Opening, cushion
from swarm_formation.flight.smoothing.spline import Spline, apply
from swarm_formation.flight.straight import ACCEL_SHARE, SPEED_SHARE, cruise_times, progress
from swarm_formation.geometry.segments import norm

_SPAN_S = 1.5


@dataclass(frozen=True, eq=False)
class Draft:
    """Paths that end at rest, and may not be clear yet.

    Attributes:
        controls: Shape (spans + 3, K, 3). The first and last three fix a start and end at rest.
        legs: The ends of the straight leg of its guide that each drone is on, at N evenly spaced
            times, shape (N, K, 2, 3). They say on which side of each zone to pass.
        opening: How fast what is too close at the start moves apart.
        closing: The same for the end, in reverse. None for a stop, which starts in motion (its
            first two control points are fixed), ends anywhere and cannot be slowed down.
    """

    spline: Spline
    controls: FloatArray
    legs: FloatArray
    opening: Opening
    closing: Opening | None

    def plan(self) -> Plan:
        return self.spline.plan(self.controls)

    def haste(self, rules: FlightRules) -> float:
        """By what factor the flight must be slowed to leave its headroom under the limits."""
        velocities = apply(self.spline.velocity, self.controls)
        accel = norm(apply(self.spline.acceleration, self.controls)).max()
        return max(
            norm(velocities).max() / (SPEED_SHARE * rules.max_speed),
            np.abs(velocities[..., 2]).max() / (SPEED_SHARE * rules.max_climb),
            np.sqrt(accel / (ACCEL_SHARE * rules.max_accel)),
        )

    def stretched(self, factor: float) -> "Draft":
        """The same paths, flown in `factor` times as long."""
        return replace(
            self,
            spline=self.spline.stretched(factor),
            opening=self.opening.stretched(factor),
            closing=self.closing and self.closing.stretched(factor),
        )


def first_draft(
    starts: FloatArray,
    ends: FloatArray,
    rules: FlightRules,
    obstacles: Plan,
    time: float,
    effort: int,
) -> Draft | None:
    """Every drone along its guide, a little off it so that no two meet exactly head on.

    None if some drone has no guide.
    """
    rng = np.random.default_rng(effort)
    paths = guides(starts, ends, Scene(rules, obstacles.final_positions), effort, rng)
    if paths is None:
        return None
    moves = [np.diff(path, axis=0) for path in paths]
    leg_times = [cruise_times(move, rules) for move in moves]
    length = max(norm(move).sum() for move in moves)
    pace = progress(max(times.sum() for times in leg_times), length, rules)

    slowness = 1.0 + 0.5 * (effort - 1)
    opening = Opening.around(starts, obstacles.sample(time).positions, rules).stretched(slowness)
    closing = Opening.around(ends, obstacles.final_positions, rules).stretched(slowness)
    duration = max(1.1 * pace.end_time * slowness, opening.seconds + closing.seconds)
    if effort > 1:  # An obstacle may yet pass over a target, so arrive after it.
        duration = max(duration, obstacles.end_time - time + closing.seconds)
    detail = max(duration / _SPAN_S, length / max(rules.min_separation, 2.0))
    most = np.clip(6000 / len(starts), 40, 120) * slowness
    spline = Spline(time, duration, int(np.clip(min(detail, 6.0 * detail**0.5), 8, most)))

    moments = np.linspace(0.0, pace.end_time, spline.spans - 1)
    shares = np.pad([pace.sample(moment).positions[0, 0] for moment in moments], 2, "edge")
    controls, legs = _along(paths, leg_times, shares, spline)
    sway = rng.normal(size=starts.shape) * cushion(rules)
    controls += np.sin(np.pi * shares)[:, None, None] * sway
    controls[:3], controls[-3:] = starts, ends
    coarse = 2.0 * max(spline.step - _SPAN_S, 0.0)  # Long spans cannot follow a quick opening.
    opening, closing = (replace(end, seconds=end.seconds + coarse) for end in (opening, closing))
    return Draft(spline, controls, legs, opening, closing)


def _along(
    paths: list[FloatArray], leg_times: list[FloatArray], shares: FloatArray, spline: Spline
) -> tuple[FloatArray, FloatArray]:
    """Control points at these shares of each path, and the legs that the drones are then on."""
    sampled = spline.basis(np.linspace(0.0, spline.duration, 4 * spline.spans + 1)) @ shares
    controls, legs = [], []
    for path, times in zip(paths, leg_times, strict=True):
        # However short, a leg gets a span, or its corners would be cut as one.
        clock = np.append(0.0, np.cumsum(np.maximum(times, times.sum() / spline.spans) + 1e-9))
        controls.append(np.transpose([np.interp(shares * clock[-1], clock, x) for x in path.T]))
        legs.append(path[np.searchsorted(clock[1:-1], sampled * clock[-1])[:, None] + np.arange(2)])
    return np.stack(controls, axis=1), np.stack(legs, axis=1)
