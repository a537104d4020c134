"""One flight through the air, rest to rest, each drone to its own end."""

import numpy as np
from scipy.spatial import cKDTree

from swarm_formation.arrays import FloatArray
from swarm_formation.blas import single_threaded
from swarm_formation.flight.check.checker import check_plan
from swarm_formation.flight.ground import STANDING_M
from swarm_formation.flight.plan import Plan
from swarm_formation.flight.routing.first_draft import first_draft
from swarm_formation.flight.rules import FlightRules
from swarm_formation.flight.smoothing.bend import bend
from swarm_formation.flight.smoothing.crowding import Opening, cushion
from swarm_formation.flight.smoothing.draft import Draft
from swarm_formation.flight.smoothing.spline import apply
from swarm_formation.flight.straight import fly_straight
from swarm_formation.formation.limits import TOLERANCE_M
from swarm_formation.geometry.segments import norm

_ROUNDS = 30
_CLEAR_ENOUGH = 0.5  # cushions
_NEARLY_ON_TIME = 1.15  # a flight that must be slowed by more is worth another round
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
    draft = first_draft(starts, ends, rules, obstacles, time, effort)
    if draft is None:
        return direct
    with single_threaded():
        return _best_bent(draft, rules, obstacles)


def _best_bent(draft: Draft, rules: FlightRules, obstacles: Plan) -> Plan:
    """The shortest safe flight of the first few, or the last try if none is safe."""
    safe: list[tuple[bool, float, Plan]] = []
    least, stalled = np.inf, 0
    for index, (bent, lack) in enumerate(bend(draft, rules, obstacles, _ROUNDS)):
        stalled, least = (0, lack) if lack < 0.9 * least else (stalled + 1, least)
        timed = _timed(bent, rules, obstacles)
        plan = timed.plan()
        # What is lacking is often only the pace of spreading out, which the rules do not ask for.
        promising = lack < _CLEAR_ENOUGH * (1 + index)
        if promising and not check_plan(plan, rules, obstacles, with_margin=True):
            closes = not _keeps_opening(timed, rules)
            safe.append((closes, plan.end_time, plan))
            if not closes and (bent.slowdown_needed(rules) < _NEARLY_ON_TIME or len(safe) > 2):
                break
        if stalled >= _PATIENCE:
            break
    return min(safe, key=lambda found: found[:2])[2] if safe else plan


def _keeps_opening(draft: Draft, rules: FlightRules) -> bool:
    """Whether no pair that starts too close ever closes before it is clear, nor is unclear again.

    The rules only ask that it stays as far apart as it started, but a stop is a new start.
    """
    starts, ends, spline = draft.controls[0], draft.controls[-1], draft.spline
    first, second = cKDTree(starts).query_pairs(rules.min_separation, output_type="ndarray").T
    allowed = np.minimum(norm(ends[first] - ends[second]), rules.min_separation)
    elapsed = np.linspace(0.0, spline.duration, 8 * spline.spans)
    widest = np.zeros(len(first))
    for points in apply(spline.basis(elapsed), draft.controls):
        apart = norm(points[first] - points[second])
        widest = np.minimum(np.maximum(widest, apart), allowed)
        if np.any(apart < widest - TOLERANCE_M / 2.0):
            return False
    return True


def _needs_no_shaping(starts: FloatArray, ends: FloatArray, rules: FlightRules) -> bool:
    """Whether nobody has to spread out early, or to climb before going far."""
    before, after = (Opening.around(end, end[:0], rules).depth for end in (starts, ends))
    crowded = before > after + rules.margin + cushion(rules)
    moves = ends - starts
    lowest = np.minimum(starts[:, 2], ends[:, 2])
    low = lowest < rules.floor - 1.0
    shallow = norm(moves[:, :2]) > 2.0 * np.abs(moves[:, 2]) + rules.min_separation
    return not crowded and not np.any(low & shallow) and lowest.min() >= STANDING_M


def _timed(draft: Draft, rules: FlightRules, obstacles: Plan) -> Draft:
    """At full pace, unless that would change where moving obstacles are met."""
    quickest = 1.0 if obstacles.end_time > draft.spline.start else 0.7
    return draft.stretched(max(draft.slowdown_needed(rules), quickest))
