"""Bends all drones' paths at once until they are clear: a penalty method on B-splines."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from swarm_formation.arrays import BoolArray, FloatArray
from swarm_formation.flight.ground import LOWEST_CRUISE_M
from swarm_formation.flight.plan import Plan
from swarm_formation.flight.rules import FlightRules
from swarm_formation.flight.smoothing.corridor import ZonePenalty, anchors_of
from swarm_formation.flight.smoothing.crowding import Allowance, PairPenalty, cushion
from swarm_formation.flight.smoothing.draft import Draft
from swarm_formation.flight.smoothing.spline import apply
from swarm_formation.flight.straight import ACCEL_SHARE, SPEED_SHARE
from swarm_formation.geometry.segments import norm

_ITERATIONS = 20
_CHORDS_PER_SPAN = 2
_FIRST_STIFFNESS = 0.3
_SOFTENING = 0.6
_LAST_STIFFNESS = 1e-4
_MOTION_WEIGHTS = 0.3, 3.0  # last and first, against 1 for clearances
_STOP_MOTION_WEIGHT = 10.0  # a stop cannot be slowed afterwards


def bend(
    draft: Draft, rules: FlightRules, obstacles: Plan, rounds: int
) -> Iterator[tuple[Draft, float]]:
    """Ever clearer drafts, each with the most that it lacks of a clearance, in cushions.

    Each round finds what is near, and runs a few L-BFGS steps with less weight on smoothness.
    """
    stiffness = _FIRST_STIFFNESS
    cost = _Cost(draft, rules, obstacles, stiffness, _first_anchors(draft, rules))
    for _ in range(rounds):
        draft = cost.minimised()
        if draft.closing and stiffness < 0.05 and (haste := draft.slowdown_needed(rules)) > 1.0:
            # Among moving obstacles, a flight cannot be slowed afterwards.
            timed = obstacles.end_time > draft.spline.start
            draft = draft.stretched(min(haste, 1.5) ** (1.0 if timed else 0.5))
        stiffness = max(stiffness * _SOFTENING, _LAST_STIFFNESS)
        cost = _Cost(draft, rules, obstacles, stiffness, cost.zones.anchors)
        yield draft, cost.lack() / cushion(rules)


class _Cost:
    """Bending energy plus the squared excess over each limit, near one draft."""

    def __init__(
        self,
        draft: Draft,
        rules: FlightRules,
        obstacles: Plan,
        stiffness: float,
        anchors: FloatArray,
    ) -> None:
        self._draft, self._rules, self._stiffness = draft, rules, stiffness
        spline, count = draft.spline, draft.controls.shape[1]
        elapsed = _sample_times(draft, obstacles)
        self._basis = spline.basis(elapsed)
        self._others = _sampled(obstacles, spline.start + elapsed)
        # In metres a span, like the clearances.
        self._velocity = spline.velocity * spline.step
        self._acceleration = spline.acceleration * spline.step**2

        left = spline.duration - elapsed
        before_end = draft.closing.after(left) if draft.closing else np.full(len(left), np.inf)
        allow = Allowance(anchors.shape[1], draft.opening.after(elapsed), before_end)
        paths = self._paths(draft.controls)
        self._pairs = PairPenalty(paths, count, rules, allow)
        self.zones = ZonePenalty(paths, anchors, rules, allow)
        self._lowest, self._highest = _heights(draft, rules, self.zones.under)

    def lack(self) -> float:
        """The largest shortfall in clearance, in metres."""
        return float(self._clearance(self._draft.controls)[0].max(initial=0.0))

    def minimised(self) -> Draft:
        origin, modes = self._draft.controls, self._modes()
        shape = modes.shape[1], *origin.shape[1:]

        def objective(amounts: FloatArray) -> tuple[float, FloatArray]:
            value, gradient = self(origin + apply(modes, amounts.reshape(shape)))
            return value, apply(modes.T, gradient).ravel()

        options = {"maxiter": _ITERATIONS, "maxfun": 2 * _ITERATIONS, "maxcor": 6}
        zero = np.zeros(np.prod(shape))
        result = minimize(objective, zero, jac=True, method="L-BFGS-B", options=options)
        controls = origin + apply(modes, result.x.reshape(shape))
        # The curve is within the hull of its control points, so this settles ground and ceiling.
        free = modes.any(axis=1)
        lowest, highest = self._lowest.min(axis=0), self._highest.max(axis=0)
        controls[free, :, 2] = np.clip(controls[free, :, 2], lowest, highest)
        return replace(self._draft, controls=controls)

    def __call__(self, controls: FloatArray) -> tuple[float, FloatArray]:
        rules, step = self._rules, self._draft.spline.step
        residuals, gradient = self._clearance(controls)
        heights = controls[..., 2]
        outside = heights - np.clip(heights, self._lowest, self._highest)
        gradient[..., 2] += outside

        velocities = apply(self._velocity, controls)
        bends = apply(self._acceleration, controls)
        fast = _beyond(velocities, SPEED_SHARE * rules.max_speed * step)
        steep = _beyond(velocities * [0.0, 0.0, 1.0], SPEED_SHARE * rules.max_climb * step)
        sharp = _beyond(bends, ACCEL_SHARE * rules.max_accel * step**2)
        # When a flight is hard, speed gives way to clearance, and the flight is slowed instead.
        fading = float(np.clip(100.0 * self._stiffness, *_MOTION_WEIGHTS))
        weight = fading if self._draft.closing else _STOP_MOTION_WEIGHT
        gradient += apply(self._velocity.T, weight * (fast + steep))
        gradient += apply(self._acceleration.T, weight * sharp + self._stiffness * bends)
        value = _square(residuals) + _square(outside) + self._stiffness * _square(bends)
        value += weight * (_square(fast) + _square(steep) + _square(sharp))
        return value / 2.0, gradient

    def _paths(self, controls: FloatArray) -> FloatArray:
        return np.concatenate([apply(self._basis, controls), self._others], axis=1)

    def _clearance(self, controls: FloatArray) -> tuple[FloatArray, FloatArray]:
        paths = self._paths(controls)
        gradient = np.zeros_like(paths)
        residuals = np.concatenate([self._pairs(paths, gradient), self.zones(paths, gradient)])
        return residuals, apply(self._basis.T, gradient[:, : controls.shape[1]])

    def _modes(self) -> FloatArray:
        """The ways the control points may move, scaled so that smooth changes come first."""
        identity = np.eye(len(self._draft.controls))
        if self._draft.closing:
            free = identity[:, 3:-3]
        else:
            free = np.column_stack([identity[:, 2:-3], identity[:, -3:].sum(axis=1)])
        bends = self._acceleration @ free
        curvature = (self._stiffness + 0.05) * bends.T @ bends + 0.1 * free.T @ free
        return free @ np.linalg.inv(np.linalg.cholesky(curvature)).T


def _shares(draft: Draft) -> FloatArray:
    """Where the chords meet, from 0 to 1 through the flight."""
    shares = np.linspace(0.0, 1.0, _CHORDS_PER_SPAN * draft.spline.spans + 1)
    # From rest the first span is straight, and so is the last.
    return np.delete(shares, [1, -2]) if draft.closing else shares


def _first_anchors(draft: Draft, rules: FlightRules) -> FloatArray:
    shares = _shares(draft)
    middles = (shares[:-1] + shares[1:]) / 2.0
    return anchors_of(draft.legs[np.rint(middles * (len(draft.legs) - 1)).astype(np.intp)], rules)


def _sample_times(draft: Draft, obstacles: Plan) -> FloatArray:
    """Seconds from the start: through the flight, and on while obstacles still move."""
    spline = draft.spline
    during = _shares(draft) * spline.duration
    remaining = obstacles.end_time - spline.start - spline.duration
    if remaining <= 0.0:
        return during
    later = np.linspace(0.0, remaining, min(int(remaining), 60) + 2)[1:]
    return np.concatenate([during, spline.duration + later])


def _sampled(plan: Plan, times: FloatArray) -> FloatArray:
    end = plan.end_time
    return np.array([plan.sample(t).positions if t < end else plan.final_positions for t in times])


def _heights(draft: Draft, rules: FlightRules, under: BoolArray) -> tuple[FloatArray, FloatArray]:
    """The band for each control point: from floor to ceiling, widened to reach both ends."""
    spline, start, end = draft.spline, draft.controls[0, :, 2], draft.controls[-1, :, 2]
    ceiling = rules.ceiling - rules.margin
    if draft.closing is None:
        return np.minimum(start, LOWEST_CRUISE_M)[None], np.maximum(start, ceiling)[None]
    rate = 0.5 * min(rules.max_climb, rules.max_speed)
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
