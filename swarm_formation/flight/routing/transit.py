"""One flight through the air, rest to rest, each drone to its own end."""

from typing import NamedTuple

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
from swarm_formation.flight.smoothing.draft import Draft
from swarm_formation.flight.smoothing.opening import Opening
from swarm_formation.flight.smoothing.spline import apply
from swarm_formation.flight.straight import fly_straight
from swarm_formation.formation.limits import TOLERANCE_M
from swarm_formation.geometry.segments import norm

_CLEAR_ENOUGH = 0.5  # cushions that a draft may lack, for each round so far, to be worth a check
_NEARLY_ON_TIME = 1.15  # a flight that must be slowed by more is worth another round
_SAFE_TO_CHOOSE_FROM = 3  # but no more rounds than give this many safe flights
_PROGRESS = 0.9  # a round counts as progress if it lacks less than this share of the best so far
_PATIENCE = 6  # rounds without progress
_QUICKEST = 0.7  # of a draft's duration; any quicker would make its spreading out abrupt
_OPENING_SAMPLES_A_SPAN = 8  # fine enough that no pair closes and opens again between two
_AT_FLOOR_M = 1.0  # a drone this little under the floor need not climb first
_SHALLOWEST_CLIMB = 2.0  # metres along for each metre up, for a straight line from under the floor


class _Safe(NamedTuple):
    """A flight that keeps the rules and the margin. The better one has the lesser `rank`."""

    plan: Plan
    keeps_opening: bool

    def rank(self) -> tuple[bool, float]:
        return not self.keeps_opening, self.plan.end_time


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
    safe: list[_Safe] = []
    least, stalled = np.inf, 0
    # Speeding a flight up would change where it meets the obstacles that move.
    quickest = 1.0 if obstacles.end_time > draft.spline.start else _QUICKEST
    for rounds, (bent, lack) in enumerate(bend(draft, rules, obstacles), start=1):
        stalled, least = (0, lack) if lack < _PROGRESS * least else (stalled + 1, least)
        slowdown = bent.slowdown_needed(rules)
        plan = bent.stretched(max(slowdown, quickest)).plan()
        # What is lacking is often only the pace of spreading out, which the rules do not ask for.
        promising = lack < _CLEAR_ENOUGH * rounds
        if promising and not check_plan(plan, rules, obstacles, with_margin=True):
            safe.append(_Safe(plan, _keeps_opening(bent, rules)))
            enough = slowdown < _NEARLY_ON_TIME or len(safe) >= _SAFE_TO_CHOOSE_FROM
            if safe[-1].keeps_opening and enough:
                break
        if stalled >= _PATIENCE:
            break
    return min(safe, key=_Safe.rank).plan if safe else plan


def _keeps_opening(draft: Draft, rules: FlightRules) -> bool:
    """Whether no pair that starts too close ever closes before it is clear, nor is unclear again.

    The rules only ask that it stays as far apart as it started, but a stop is a new start.
    """
    spline, radius = draft.spline, rules.separation.radius
    controls = rules.separation.scaled(draft.controls)
    first, second = cKDTree(controls[0]).query_pairs(radius, output_type="ndarray").T.copy()
    allowed = np.minimum(norm(controls[-1, first] - controls[-1, second]), radius)
    elapsed = np.linspace(0.0, spline.duration, _OPENING_SAMPLES_A_SPAN * spline.spans)
    widest = np.zeros(len(first))
    for points in apply(spline.basis(elapsed), controls) if len(first) else ():
        apart = norm(points.take(first, axis=0) - points.take(second, axis=0))
        widest = np.minimum(np.maximum(widest, apart), allowed)
        if np.any(apart < widest - TOLERANCE_M / 2.0):
            return False
    return True


def _needs_no_shaping(starts: FloatArray, ends: FloatArray, rules: FlightRules) -> bool:
    """Whether nobody has to spread out early, or to climb before going far."""
    before, after = (Opening.around(end, end[:0], rules).depth for end in (starts, ends))
    crowded = before > after + rules.margin + rules.cushion
    moves = ends - starts
    lowest = np.minimum(starts[:, 2], ends[:, 2])
    low = lowest < rules.floor - _AT_FLOOR_M
    steep_enough = _SHALLOWEST_CLIMB * np.abs(moves[:, 2]) + rules.separation.horizontal
    shallow = norm(moves[:, :2]) > steep_enough
    return not crowded and not np.any(low & shallow) and lowest.min() >= STANDING_M
