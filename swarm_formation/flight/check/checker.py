"""Whether a plan keeps the rules at every instant, and if not, which it breaks."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from swarm_formation.arrays import FloatArray, IntArray
from swarm_formation.flight.check import clearance, motion
from swarm_formation.flight.check.breach import CONTINUITY, Breach, Excesses
from swarm_formation.flight.check.curves import Pieces
from swarm_formation.flight.plan import Plan
from swarm_formation.flight.rules import FlightRules

# Beyond these, rounding would swamp the tolerances.
_LARGEST = 1e8  # m and m/s
_LATEST_S = 1e12
_AT_REST_S = 1.0  # how long the final hover is checked for; any length would do


def check_plan(
    plan: Plan,
    rules: FlightRules,
    obstacles: Plan | None = None,
    since: float | None = None,
    *,
    with_margin: bool = False,
) -> list[Breach]:
    """The limits that a plan breaks at any instant from `since` on, by more than a millimetre.

    Whoever is within a clearance at `since` may stay, but go no deeper. A drone over the speed or
    climb limit may not get faster. One that is in the middle of a cubic with too much acceleration
    may use as much until it is at rest.

    Args:
        obstacles: Drones that we do not control; checked against ours, not against each other.
        since: By default, the plan's start.
        with_margin: Also ask for `rules.margin`, or as much of it as both start and end have.

    Returns:
        The worst breach of each limit; empty if the plan is safe.
    """
    if len(plan) == 0:
        return []
    since = plan.start_time if since is None else since
    everyone = plan if obstacles is None else Plan.stack([plan, obstacles])
    if (malformed := _malformed(everyone)).size:
        return [Breach(CONTINUITY, (int(malformed[0]),), since, 0.0, np.inf, count=len(malformed))]
    if not np.isfinite(since):
        raise ValueError(f"since is {since}; it must be a time on the plan's clock")

    pieces = Pieces.covering(everyone, since, max(everyone.end_time, since) + _AT_REST_S)
    firsts = np.searchsorted(pieces.drones, np.arange(len(everyone)))
    ends = np.stack([pieces.positions[firsts, 0], everyone.final_positions])
    excesses = [
        *_too_near(pieces, ends, len(plan), rules, rules.margin if with_margin else 0.0),
        *motion.too_fast(plan, rules, since),
        *motion.jumps(plan, since),
    ]
    return _breaches(excesses, since)


def check_arrival(
    starts: FloatArray, ends: FloatArray, rules: FlightRules, obstacles: Plan, time: float
) -> list[Breach]:
    """The limits that any plan from `starts` at `time` would break by resting at `ends`."""
    if len(starts) == 0:
        return []
    before = np.concatenate([starts, obstacles.sample(time).positions])
    after = np.concatenate([ends, obstacles.final_positions])
    resting = Pieces.covering(Plan.hover(after), 0.0, _AT_REST_S)
    excesses = _too_near(resting, np.stack([before, after]), len(starts), rules, 0.0)
    return [replace(breach, time=np.inf, elapsed=np.inf) for breach in _breaches(excesses, 0.0)]


def _too_near(
    pieces: Pieces, ends: FloatArray, ours: int, rules: FlightRules, margin: float
) -> Iterator[Excesses]:
    own = pieces.select(pieces.drones < ours)
    yield from clearance.between_drones(pieces, ends, ours, rules.separation, margin)
    yield from clearance.from_ground(own, ends)
    yield from clearance.from_zones(own, ends, rules.zones, margin)
    yield from clearance.from_ceiling(own, ends, rules.ceiling, margin)


def _breaches(excesses: Iterable[Excesses], since: float) -> list[Breach]:
    return [breach for excess in excesses if (breach := excess.worst(since))]


def _malformed(plan: Plan) -> IntArray:
    """The drones whose waypoints are not finite, or not in order of time."""
    sound = (np.abs([plan.positions, plan.velocities]) < _LARGEST).all(axis=(0, 2, 3))
    sound &= (np.abs(plan.times) < _LATEST_S).all(axis=1) & (plan.counts > 0)
    return np.flatnonzero(~sound | (plan.times[:, 1:] < plan.times[:, :-1]).any(axis=1))
