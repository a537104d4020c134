"""Bringing a moving swarm to rest. There is always a stop: a safe one, or the least harmful."""

from typing import NamedTuple

import numpy as np

from swarm_formation.arrays import BoolArray
from swarm_formation.flight.check.breach import Breach
from swarm_formation.flight.plan import Plan
from swarm_formation.flight.rules import FlightRules
from swarm_formation.flight.stopping.braking import brake_along, brake_hard
from swarm_formation.flight.stopping.evasion import evade, sample_times
from swarm_formation.flight.stopping.harm import MARGIN_SHARE, Harm, horizon
from swarm_formation.flight.stopping.hazards import Hazards

_CLEARLY_LESS_HARM = 0.2  # a centimetre of a separation of 10 m
_LOOK_SAMPLES = 96  # over a whole flight; about two a second


class Stop(NamedTuple):
    """A plan that ends at rest, and what it gives up.

    Attributes:
        plan: The very plan that was to be stopped, if no change is better than none.
        breaches: What the exact checker finds with the likely hazards; empty for a safe stop.
        doubts: What it finds with all hazards, if the stop is otherwise safe.
    """

    plan: Plan
    breaches: list[Breach]
    doubts: list[Breach]


def stop(
    plan: Plan,
    time: float,
    rules: FlightRules,
    hazards: Hazards | None = None,
    braking: BoolArray | None = None,
) -> Stop:
    """A plan that is `plan` up to `time`, and then brings everybody to rest.

    The swarm slows along its paths on a common clock, which keeps every clearance that the plan
    had. If something else is in the way of that, the drones in trouble step aside. If that is not
    safe either, the least harmful is taken of these two, braking at full force, and flying on.

    Args:
        braking: Drones whose part of `plan` is a stop already, shape (K,).
    """
    hazards = hazards or Hazards()
    braking = np.zeros(len(plan), dtype=bool) if braking is None else braking
    slowed = plan
    if not braking.all():
        parts = [brake_along(plan.select(~braking), time, rules), plan.select(braking).after(time)]
        slowed = Plan.stack(parts).select(np.argsort(np.argsort(braking, kind="stable")))

    first = _checked(slowed, time, rules, hazards)
    harm = Harm(slowed, sample_times(plan, time, rules, hazards), rules, hazards)
    best = first
    named = [drone for breach in first.breaches for drone in breach.drones]
    named += _near_moving_mast(slowed, time, rules, hazards)
    if named or harm.crowded().any():
        evasion = evade(slowed, plan, rules, harm, named)
        best = _checked(evasion, time, rules, hazards) if evasion else first
    if best.breaches:
        positions, velocities, _ = plan.sample(time)
        others = [brake_hard(positions, velocities, time, rules), *[plan] * (slowed is not plan)]
        # Later ones must be clearly better, so that a stop under way is not changed for nothing.
        best, *rivals = [first, best, *(_checked(each, time, rules, hazards) for each in others)]
        for rival in rivals:
            gain = harm.of_breaches(best.breaches) - harm.of_breaches(rival.breaches)
            if gain > _CLEARLY_LESS_HARM or (best.breaches and not rival.breaches):
                best = rival
    if best.plan is plan:
        return best
    return best._replace(plan=plan.until(time).then(best.plan.after(time)))


def is_clear(plan: Plan, time: float, rules: FlightRules, hazards: Hazards) -> bool:
    """Whether a plan that kept the rules is still clear of the hazards, with most of its margin."""
    if _near_moving_mast(plan, time, rules, hazards):
        return False
    if not hazards.ids:
        return not (hazards.mast and hazards.mast.breaches(plan, time))
    times = np.linspace(time, horizon(plan, hazards, time), _LOOK_SAMPLES)
    crowded = Harm(plan, times, rules, hazards).meets_obstacles()
    return not (crowded or hazards.breaches(plan, rules, time))


def _checked(plan: Plan, time: float, rules: FlightRules, hazards: Hazards) -> Stop:
    found = hazards.breaches(plan, rules, time)
    if not (found and hazards.doubtful.any()):
        return Stop(plan, found, [])
    likely = hazards.likely().breaches(plan, rules, time)
    return Stop(plan, likely, [] if likely else found)


def _near_moving_mast(plan: Plan, time: float, rules: FlightRules, hazards: Hazards) -> list[int]:
    """The drone that a moving mast will leave least of its margin, if that is too little."""
    if not (hazards.mast and hazards.mast.moves):
        return []
    found = hazards.mast.breaches(plan, time, MARGIN_SHARE * rules.margin)
    return [breach.drones[0] for breach in found]
