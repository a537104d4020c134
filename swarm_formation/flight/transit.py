"""One flight through the air, rest to rest, each drone to its own end."""

from dataclasses import replace

import numpy as np

from swarm_formation.flight.bend import Draft, bend
from swarm_formation.flight.check import check_plan
from swarm_formation.flight.crowding import Opening, cushion
from swarm_formation.flight.plan import Plan
from swarm_formation.flight.roadmap import Scene, guides
from swarm_formation.flight.rules import FlightRules
from swarm_formation.flight.segments import norm
from swarm_formation.flight.spline import Spline
from swarm_formation.flight.straight import cruise_times, fly_straight, progress
from swarm_formation.radio.types import FloatArray

_SPAN_S = 1.5
_ROUNDS = 30
_CLEAR_ENOUGH = 0.5  # cushions
_PATIENCE = 6  # rounds without progress


def transit(
    starts: FloatArray,
    ends: FloatArray,
    rules: FlightRules,
    obstacles: Plan,
    time: float,
    effort: int = 1,
) -> Plan:
    """The best flight found, which the caller must check.

    Args:
        effort: 1 or more. More takes more time, a finer roadmap and other random choices.
    """
    direct = fly_straight(starts, ends, rules, time)
    if _needs_no_shaping(starts, ends, rules) and not check_plan(
        direct, rules, obstacles, with_margin=True
    ):
        return direct
    draft = _first_draft(starts, ends, rules, obstacles, time, effort)
    best, least, stalled = None, np.inf, 0
    for bent, lack in bend(draft, rules, obstacles, _ROUNDS):
        stalled, least = (0, lack) if lack < 0.9 * least else (stalled + 1, least)
        plan = _timed(bent, rules, obstacles)
        if lack < _CLEAR_ENOUGH and not check_plan(plan, rules, obstacles, with_margin=True):
            return plan
        if stalled > 1 and not check_plan(plan, rules, obstacles):
            best = plan
        if stalled >= _PATIENCE:
            break
    return best or plan


def _needs_no_shaping(starts: FloatArray, ends: FloatArray, rules: FlightRules) -> bool:
    """Whether nobody has to spread out early, or to climb before going far."""
    crowded = Opening.around(starts, starts[:0], rules).depth > rules.margin + 2.0 * cushion(rules)
    moves = ends - starts
    low = np.minimum(starts[:, 2], ends[:, 2]) < rules.floor - 1.0
    shallow = norm(moves[:, :2]) > 2.0 * np.abs(moves[:, 2]) + rules.min_separation
    return not crowded and not np.any(low & shallow)


def _timed(draft: Draft, rules: FlightRules, obstacles: Plan) -> Plan:
    """At full pace, unless that would change where moving obstacles are met."""
    if obstacles.end_time > draft.spline.start:
        return draft.plan()
    return draft.stretched(max(draft.haste(rules), 0.7)).plan()


def _first_draft(
    starts: FloatArray,
    ends: FloatArray,
    rules: FlightRules,
    obstacles: Plan,
    time: float,
    effort: int,
) -> Draft:
    """Every drone along its guide, a little off it so that no two meet exactly head on."""
    rng = np.random.default_rng(effort)
    paths = guides(starts, ends, Scene(rules, obstacles.final_positions), effort, rng)
    legs = [np.diff(path, axis=0) for path in paths]
    clocks = [np.append(0.0, np.cumsum(cruise_times(leg, rules) + 1e-9)) for leg in legs]
    length = max(norm(leg).sum() for leg in legs)
    pace = progress(max(clock[-1] for clock in clocks), length, rules)

    slowness = 1.0 + 0.5 * (effort - 1)
    opening, closing = (
        replace(end, seconds=end.seconds * slowness)
        for end in (
            Opening.around(starts, obstacles.sample(time).positions, rules),
            Opening.around(ends, obstacles.final_positions, rules),
        )
    )
    duration = max(1.1 * pace.end_time * slowness, opening.seconds + closing.seconds)
    detail = max(duration / _SPAN_S, length / max(rules.min_separation, 2.0))
    spline = Spline(time, duration, int(np.clip(min(detail, 5.0 * detail**0.5), 8, 40 * slowness)))

    shares = np.linspace(0.0, 1.0, spline.spans - 1)
    shares = np.pad(
        np.interp(shares * pace.end_time, pace.times[0], pace.positions[0, :, 0]), 2, "edge"
    )
    controls = np.array(
        [
            [np.interp(shares * clock[-1], clock, axis) for axis in path.T]
            for path, clock in zip(paths, clocks, strict=True)
        ]
    ).transpose(2, 0, 1)
    sway = rng.normal(size=starts.shape) * cushion(rules)
    controls = controls + np.sin(np.pi * shares)[:, None, None] * sway
    controls[:3], controls[-3:] = starts, ends
    return Draft(spline, np.ascontiguousarray(controls), opening, closing)
