"""Whether a plan keeps the rules at every instant, and if not, which it breaks."""

from collections.abc import Iterable, Iterator
from dataclasses import replace

import numpy as np

from swarm_formation.arrays import FloatArray
from swarm_formation.flight.check import clearance, motion
from swarm_formation.flight.check.breach import CONTINUITY, Breach, Excesses
from swarm_formation.flight.check.curves import Pieces
from swarm_formation.flight.plan import Plan
from swarm_formation.flight.rules import FlightRules
from swarm_formation.geometry.shapes import Zone
from swarm_formation.geometry.zones import Zones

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
    if breaches := _malformed(everyone, since):
        return breaches
    if not np.isfinite(since):
        raise ValueError(f"since is {since}; it must be a time on the plan's clock")

    pieces = Pieces.covering(everyone, since, max(everyone.end_time, since) + _AT_REST_S)
    ends = np.stack([pieces.starts, everyone.final_positions])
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


def check_moving_zone(
    plan: Plan, zone: Zone, velocity: FloatArray, since: float, until: float, margin: float = 0.0
) -> list[Breach]:
    """Whether a zone that moves steadily, such as a mast on a vehicle, meets a drone.

    Seen from the zone, each cubic is still a cubic, so this is as exact as `check_plan`. Drones
    that hover count too. One that is within the margin at `since` may go no deeper.

    Args:
        zone: Where it is at `since`.
        velocity: The zone's, shape (3,).
        until: Nothing after this time is checked.
    """
    if not (np.isfinite([since, until, *velocity]).all() and since < until):
        raise ValueError(f"a zone cannot move at {velocity} m/s from {since} s until {until} s")
    if len(plan) == 0:
        return []
    if breaches := _malformed(plan, since):
        return breaches
    pieces = Pieces.covering(plan, since, max(plan.end_time, until) + _AT_REST_S)
    pieces = pieces.select(pieces.times[:, 0] < until)
    pieces = pieces.during(np.minimum(pieces.times, until))
    seen_from_zone = pieces._replace(
        positions=pieces.positions - (pieces.times - since)[..., None] * velocity,
        velocities=pieces.velocities - velocity,
    )
    ends = np.stack([pieces.starts] * 2)
    return _breaches(clearance.from_zones(seen_from_zone, ends, Zones([zone]), margin), since)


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


def _malformed(plan: Plan, since: float) -> list[Breach]:
    """One breach for all the drones whose waypoints are not finite, or not in order of time."""
    sound = (np.abs([plan.positions, plan.velocities]) < _LARGEST).all(axis=(0, 2, 3))
    sound &= (np.abs(plan.times) < _LATEST_S).all(axis=1) & (plan.counts > 0)
    drones = np.flatnonzero(~sound | (plan.times[:, 1:] < plan.times[:, :-1]).any(axis=1)).tolist()
    return [Breach(CONTINUITY, (k,), since, 0.0, np.inf, count=len(drones)) for k in drones[:1]]
