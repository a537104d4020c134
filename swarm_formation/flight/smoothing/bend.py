"""Bends all drones' paths at once, round by round, until they are clear."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.optimize import minimize

from swarm_formation.arrays import FloatArray
from swarm_formation.flight.plan import Plan
from swarm_formation.flight.rules import FlightRules
from swarm_formation.flight.smoothing.cost import Cost
from swarm_formation.flight.smoothing.draft import Draft
from swarm_formation.flight.smoothing.modes import Modes

_ROUNDS = 30  # by the 16th the stiffness is at its least
# Within a round. After 20 steps the paths have moved enough for other things to be near them.
_LBFGS = {"maxiter": 20, "maxfun": 40, "maxcor": 6}

# Stiffness is the weight on bending, against 1 on clearances. Stiff paths settle who passes whom
# on which side, and softer ones then win the last centimetres.
_FIRST_STIFFNESS = 0.3
_SOFTENING = 0.6  # each round
_LAST_STIFFNESS = 1e-4
_SLOWING_STIFFNESS = 0.05  # paths this soft that are still too fast need more time
_MOST_SLOWING = 1.5  # in one round

_CROWD = 24  # drones; fewer spread out in the first round anyway


def bend(draft: Draft, rules: FlightRules, obstacles: Plan) -> Iterator[tuple[Draft, float]]:
    """Ever clearer drafts, each with the most that it is known to lack, in cushions.

    Each round finds what is near, and runs a few L-BFGS steps with less weight on smoothness.
    A crowd moves as one in the first round. Pushing its drones apart pair by pair instead would
    tangle them, and take many rounds to undo.
    """
    as_one = draft.controls.shape[1] >= _CROWD
    cost = Cost(draft, rules, obstacles, _FIRST_STIFFNESS, rough=as_one)
    for _ in range(_ROUNDS):
        draft, as_one = _minimised(cost, Modes(draft, cost.stiffness, as_one)), False
        if cost.stiffness < _SLOWING_STIFFNESS:
            draft = _slowed(draft, rules, obstacles)
        yield draft, cost.lack(draft.controls) / rules.cushion
        stiffness = max(cost.stiffness * _SOFTENING, _LAST_STIFFNESS)
        cost = Cost(draft, rules, obstacles, stiffness, cost.corridor)


def _minimised(cost: Cost, modes: Modes) -> Draft:
    origin = cost.draft.controls

    def objective(amounts: FloatArray) -> tuple[float, FloatArray]:
        value, gradient = cost(origin + modes.moves(amounts))
        return value, modes.slopes(gradient)

    result = minimize(objective, np.zeros(modes.count), jac=True, method="L-BFGS-B", options=_LBFGS)
    controls = origin + modes.moves(result.x)
    # The curve is within the hull of its control points, so this settles ground and ceiling.
    heights = controls[3:-3, :, 2]
    np.clip(heights, cost.lowest.min(axis=0), cost.highest.max(axis=0), out=heights)
    return replace(cost.draft, controls=controls)


def _slowed(draft: Draft, rules: FlightRules, obstacles: Plan) -> Draft:
    """With half the extra time that it needs, since the next round may find quicker paths.

    Among moving obstacles it gets all of it, since that flight cannot be slowed afterwards.
    """
    factor = float(np.clip(draft.slowdown_needed(rules), 1.0, _MOST_SLOWING))
    return draft.stretched(factor if obstacles.end_time > draft.spline.start else factor**0.5)
