"""What one round of smoothing minimises: bending, plus the squared excess over each limit.

Every term is in metres. Speeds and accelerations count as metres in one span of the spline.
"""

from collections.abc import Callable

import numpy as np

from swarm_formation.arrays import BoolArray, FloatArray
from swarm_formation.flight.ground import LOWEST_CRUISE_M
from swarm_formation.flight.plan import Plan
from swarm_formation.flight.rules import FlightRules
from swarm_formation.flight.smoothing.corridor import Corridor, ZonePenalty
from swarm_formation.flight.smoothing.crowding import PairPenalty
from swarm_formation.flight.smoothing.draft import Draft
from swarm_formation.flight.smoothing.opening import Allowance
from swarm_formation.flight.smoothing.parting import PartingPenalty
from swarm_formation.flight.smoothing.spline import apply
from swarm_formation.flight.straight import ACCEL_SHARE, SPEED_SHARE
from swarm_formation.geometry.segments import norm

_CHORDS_A_SPAN = 2  # the curve then strays from its chords by less than the cushion
_MOST_LATE_CHORDS = 60  # one a second, for obstacles that still move after the flight
_CLIMB_SHARE = 0.5  # of the climb limit: the pace at which drones are asked to reach the floor
# The weight on speed and acceleration, against 1 on clearances. It falls with the stiffness: when
# a flight is hard, speed gives way to clearance, and the flight is slowed instead.
_MOTION_WEIGHT_PER_STIFFNESS = 100.0
_MOTION_WEIGHTS = 0.3, 8.0  # the least and the most; a most of 3 makes flights 2% longer


class Cost:
    """The cost of control points that are near those of one draft.

    Args:
        stiffness: The weight on bending.
        corridor: That of the round before. None in the first round.
        rough: Judge the crowd by a sample, which is enough while it moves as one.

    Attributes:
        corridor: That of this round.
        lowest, highest: The band of heights for each control point, shape (spans + 3, K).
    """

    def __init__(
        self,
        draft: Draft,
        rules: FlightRules,
        obstacles: Plan,
        stiffness: float,
        corridor: Corridor | None = None,
        rough: bool = False,
    ) -> None:
        self.draft, self.stiffness, self._rules = draft, stiffness, rules
        self._motion_weight = np.clip(_MOTION_WEIGHT_PER_STIFFNESS * stiffness, *_MOTION_WEIGHTS)
        spline, ours, shares = draft.spline, draft.controls.shape[1], _chord_ends(draft)
        elapsed = np.append(shares * spline.duration, _late_samples(draft, obstacles))
        self._basis = spline.basis(elapsed)
        self._others = _sampled(obstacles, spline.start + elapsed)
        self._velocity = spline.velocity * spline.step
        self._acceleration = spline.acceleration * spline.step**2

        opened = draft.opening.after(elapsed), draft.closing.after(spline.duration - elapsed)
        allow, paths = Allowance(len(shares) - 1, *opened), self._paths(draft.controls)
        self._pairs = PairPenalty(paths, ours, rules, allow, rough)
        self._parting = PartingPenalty(paths, ours, rules, allow)
        if corridor is None:
            middles = np.rint((shares[:-1] + shares[1:]) / 2.0 * (len(draft.legs) - 1))
            corridor = Corridor.along(draft.legs[middles.astype(np.intp)], draft.controls, rules)
        self.corridor: Corridor = corridor.moved_to(paths[: len(shares), :ours], rules)
        self._zones = ZonePenalty(paths, self.corridor, rules, allow)
        self.lowest, self.highest = _heights(draft, rules, self._zones.under)

    def lack(self, controls: FloatArray) -> float:
        """The largest weighted shortfall, in metres, of the clearances that this round looks at."""
        return float(self._penalised(controls, self._pairs, self._zones)[0].max(initial=0.0))

    def __call__(self, controls: FloatArray) -> tuple[float, FloatArray]:
        """The cost, and its gradient with the shape of `controls`."""
        rules, step, weight = self._rules, self.draft.spline.step, self._motion_weight
        residuals, gradient = self._penalised(controls, self._pairs, self._zones, self._parting)
        heights = controls[..., 2]
        outside = heights - np.clip(heights, self.lowest, self.highest)
        gradient[..., 2] += outside

        velocities, bends = apply(self._velocity, controls), apply(self._acceleration, controls)
        climb = SPEED_SHARE * rules.max_climb * step
        fast = _beyond(velocities, SPEED_SHARE * rules.max_speed * step)
        steep = velocities[..., 2] - np.clip(velocities[..., 2], -climb, climb)
        sharp = _beyond(bends, ACCEL_SHARE * rules.max_accel * step**2)
        value = _square(residuals) + _square(outside) + self.stiffness * _square(bends)
        value += weight * (_square(fast) + _square(steep) + _square(sharp))
        fast[..., 2] += steep
        gradient += apply(weight * self._velocity.T, fast)
        gradient += apply(self._acceleration.T, weight * sharp + self.stiffness * bends)
        return value / 2.0, gradient

    def _paths(self, controls: FloatArray) -> FloatArray:
        return np.concatenate([apply(self._basis, controls), self._others], axis=1)

    def _penalised(
        self, controls: FloatArray, *penalties: Callable[[FloatArray, FloatArray], FloatArray]
    ) -> tuple[FloatArray, FloatArray]:
        """The residuals of these penalties, and the gradient of half their sum of squares."""
        paths = self._paths(controls)
        gradient = np.zeros_like(paths)
        residuals = np.concatenate([penalty(paths, gradient) for penalty in penalties])
        return residuals, apply(self._basis.T, gradient[:, : controls.shape[1]])


def _chord_ends(draft: Draft) -> FloatArray:
    """Where the chords meet, from 0 to 1 through the flight."""
    shares = np.linspace(0.0, 1.0, _CHORDS_A_SPAN * draft.spline.spans + 1)
    return np.delete(shares, [1, -2])  # From rest the first span is straight, and so is the last.


def _late_samples(draft: Draft, obstacles: Plan) -> FloatArray:
    """Seconds from the start, for as long after the flight as obstacles still move."""
    duration, end = draft.spline.duration, obstacles.end_time - draft.spline.start
    if end <= duration:
        return np.zeros(0)
    return np.linspace(duration, end, min(int(end - duration), _MOST_LATE_CHORDS) + 2)[1:]


def _sampled(plan: Plan, times: FloatArray) -> FloatArray:
    end = plan.end_time
    return np.array([plan.sample(t).positions if t < end else plan.final_positions for t in times])


def _heights(draft: Draft, rules: FlightRules, under: BoolArray) -> tuple[FloatArray, FloatArray]:
    """The band for each control point: from floor to ceiling, widened to reach both ends.

    Args:
        under: The drones that may stay below the floor, because a zone is overhead.
    """
    spline, start, end = draft.spline, draft.controls[0, :, 2], draft.controls[-1, :, 2]
    ceiling = rules.ceiling - rules.margin
    rate = _CLIMB_SHARE * min(rules.max_climb, rules.max_speed)
    since_start = rate * np.maximum(spline.control_times - spline.step, 0.0)[:, None]
    before_end = since_start[::-1]
    ducking = np.minimum(np.minimum(start, end), LOWEST_CRUISE_M)
    floor = np.minimum(np.where(under, ducking, max(rules.floor, LOWEST_CRUISE_M)), ceiling)
    lowest = np.minimum(np.minimum(start + since_start, end + before_end), floor)
    return lowest, np.maximum(np.maximum(start - since_start, end - before_end), ceiling)


def _beyond(vectors: FloatArray, limit: float) -> FloatArray:
    """The part of each vector that is longer than the limit."""
    return vectors * (1.0 - limit / np.maximum(norm(vectors), limit))[..., None]


def _square(values: FloatArray) -> float:
    return float(np.vdot(values, values))
