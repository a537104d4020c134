"""The exact check that every plan passes before it is flown. It shares no code with planning."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np

from swarm_formation.arrays import FloatArray, IntArray
from swarm_formation.flight.check.curves import (
    Pieces,
    convex,
    near_pairs,
    negative_length,
    shortfalls,
)
from swarm_formation.flight.plan import SAME_STATE, Plan
from swarm_formation.flight.rules import FlightRules
from swarm_formation.formation.limits import TOLERANCE_M

SEPARATION = "limits.min_separation_m"
CEILING = "limits.max_altitude_m"
GROUND = "the ground"
SPEED = "flight.max_speed_mps"
CLIMB = "flight.max_climb_mps"
ACCEL = "flight.max_accel_mps2"
CONTINUITY = "continuous motion"

_MOTION_TOLERANCE = 1e-4  # m/s and m/s²
_LARGEST = 1e8  # m and m/s: beyond this, rounding would swamp the tolerances
_LATEST = 1e12  # s

_Distance = Callable[[FloatArray], tuple[FloatArray, FloatArray]]


@dataclass(frozen=True)
class Breach:
    """One broken limit: its scenario key, the worst drone or pair, and how many break it.

    Attributes:
        drones: Indices into the plan's drones followed by the obstacles.
        time: When it is worst, on the plan's clock; infinite for the final positions.
        elapsed: The same, in seconds from where the check began.
    """

    limit: str
    drones: tuple[int, ...]
    time: float
    elapsed: float
    excess: float
    unit: str = "m"
    count: int = 1

    def describe(self, ids: Sequence[str] | None = None) -> str:
        names = () if ids is None else ids
        who = " and ".join(names[k] if k < len(names) else f"drone {k}" for k in self.drones)
        if not np.isfinite(self.excess):
            return f"the waypoints of {who} are not finite numbers in order of time"
        others = f" (worst of {self.count})" if self.count > 1 else ""
        when = f", {self.elapsed:.1f} s into the plan" if np.isfinite(self.elapsed) else ""
        return f"{self.limit} is broken by {self.excess:.3g} {self.unit} at {who}{when}{others}"


class _Excess(NamedTuple):
    """How far a limit is exceeded, when, and by whom (shape (N, 1) or (N, 2)), piece by piece."""

    limit: str
    unit: str
    tolerance: float
    drones: IntArray
    amounts: FloatArray
    times: FloatArray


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

    pieces = Pieces.covering(everyone, since, max(everyone.end_time, since) + 1.0)
    ours = pieces.select(pieces.drones < len(plan))
    firsts = np.searchsorted(pieces.drones, np.arange(len(everyone)))
    ends = np.stack([pieces.positions[firsts, 0], everyone.final_positions])
    margin = rules.margin if with_margin else 0.0
    excesses = [
        *_separation(pieces, ends, len(plan), rules.min_separation, margin),
        *_clearances(ours, ends, rules, margin),
        *_motion(plan, rules, since),
        *_jumps(plan, since),
    ]
    return [breach for excess in excesses if (breach := _worst(excess, since))]


def check_arrival(
    starts: FloatArray, ends: FloatArray, rules: FlightRules, obstacles: Plan, time: float
) -> list[Breach]:
    """The limits that any plan from `starts` at `time` would break by resting at `ends`."""
    if len(starts) == 0:
        return []
    before = np.concatenate([starts, obstacles.sample(time).positions])
    after = np.concatenate([ends, obstacles.final_positions])
    pieces, both = Pieces.covering(Plan.hover(after), 0.0, 1.0), np.stack([before, after])
    excesses = [
        *_separation(pieces, both, len(starts), rules.min_separation, 0.0),
        *_clearances(pieces.select(pieces.drones < len(starts)), both, rules, 0.0),
    ]
    breaches = [breach for excess in excesses if (breach := _worst(excess, 0.0))]
    return [replace(breach, time=np.inf, elapsed=np.inf) for breach in breaches]


def _worst(excess: _Excess, since: float) -> Breach | None:
    broken = ~(excess.amounts <= excess.tolerance)
    if not broken.any():
        return None
    worst = excess.amounts.argmax()
    who, time = tuple(excess.drones[worst].tolist()), float(excess.times[worst])
    count = len(np.unique(excess.drones[broken], axis=0))
    amount = float(excess.amounts[worst])
    return Breach(excess.limit, who, time, time - since, amount, excess.unit, count)


def _malformed(plan: Plan) -> IntArray:
    sound = (np.abs([plan.positions, plan.velocities]) < _LARGEST).all(axis=(0, 2, 3))
    sound &= (np.abs(plan.times) < _LATEST).all(axis=1) & (plan.counts > 0)
    return np.flatnonzero(~sound | (plan.times[:, 1:] < plan.times[:, :-1]).any(axis=1))


def _needed(at_ends: FloatArray, limit: float, margin: float) -> FloatArray:
    """The distance to keep, given that at the start and at the end, shape (2, N)."""
    return np.minimum(at_ends[0], np.clip(at_ends[1], limit, limit + margin))


def _length(vectors: FloatArray) -> tuple[FloatArray, FloatArray]:
    lengths = np.linalg.norm(vectors, axis=1)
    return lengths, vectors / np.maximum(lengths, 1e-300)[:, None]


def _separation(
    pieces: Pieces, ends: FloatArray, ours: int, separation: float, margin: float
) -> Iterator[_Excess]:
    if separation + margin <= 0.0:
        return
    found = []
    for first, second in near_pairs(pieces, separation + margin, ours):
        apart = np.linalg.norm(ends[:, first.drones] - ends[:, second.drones], axis=2)
        offsets = first.control_points() - second.control_points()
        needed = _needed(apart, separation, margin)
        amounts, where = shortfalls(offsets, needed, convex(_length), TOLERANCE_M)
        pairs = np.column_stack([first.drones, second.drones])
        found.append((pairs, amounts, first.times[:, 0] + where * first.spans))
    if found:
        pairs, amounts, times = (np.concatenate(part) for part in zip(*found, strict=True))
        yield _Excess(SEPARATION, "m", TOLERANCE_M, pairs, amounts, times)


def _level(height: float, side: float) -> _Distance:
    """The distance above (side 1) or below (side -1) a height."""
    return lambda points: (side * (points[:, 2] - height), np.full_like(points, [0.0, 0.0, side]))


def _clearances(
    pieces: Pieces, ends: FloatArray, rules: FlightRules, margin: float
) -> Iterator[_Excess]:
    keep_outs: list[tuple[str, _Distance, float]] = [(GROUND, _level(0.0, 1.0), 0.0)]
    keep_outs += [(zone.name, zone.distance, margin) for zone in rules.zones]
    if np.isfinite(rules.ceiling):
        keep_outs.append((CEILING, _level(rules.ceiling, -1.0), margin))
    curves = pieces.control_points()
    for limit, distance, extra in keep_outs:
        needed = _needed(distance(ends.reshape(-1, 3))[0].reshape(2, -1), 0.0, extra)
        amounts, where = shortfalls(curves, needed[pieces.drones], convex(distance), TOLERANCE_M)
        times = pieces.times[:, 0] + where * pieces.spans
        yield _Excess(limit, "m", TOLERANCE_M, pieces.drones[:, None], amounts, times)


def _derivatives(pieces: Pieces) -> tuple[FloatArray, FloatArray]:
    """Control points of velocity, shape (N, 3, 3), and acceleration at both ends, shape (N, 2).

    What rounding alone explains is discounted: on a very short piece it would look like a jolt.
    """
    tick = 2.0 * np.spacing(np.abs(pieces.times).max(axis=1))[:, None]
    spans, mean = pieces.spans[:, None], pieces.velocities.mean(axis=1)
    noise = np.abs(mean) * tick + 16.0 * np.spacing(np.abs(pieces.positions).max(axis=1) + 1.0)
    bulge = pieces.positions[:, 1] - pieces.positions[:, 0] - mean * spans
    bulge -= np.clip(bulge, -noise, noise)
    middle = mean + 3.0 * bulge / spans
    velocities = np.stack([pieces.velocities[:, 0], middle, pieces.velocities[:, 1]], axis=1)
    return velocities, 2.0 * np.linalg.norm(np.diff(velocities, axis=1), axis=2) / (spans + tick)


def _motion(plan: Plan, rules: FlightRules, since: float) -> Iterator[_Excess]:
    whole = Pieces.between_waypoints(plan)
    whole = whole.select(whole.times[:, 1] > np.maximum(whole.times[:, 0], since))
    pieces = whole.during(np.maximum(whole.times, since))
    velocities, accelerations = _derivatives(pieces)
    who, under_way = pieces.drones[:, None], pieces.times[:, 0] == since

    for key, limit, axes in (SPEED, rules.max_speed, 1.0), (CLIMB, rules.max_climb, [0, 0, 1.0]):
        curves = velocities * axes
        entering = np.linalg.norm(curves[:, 0], axis=1)
        allowed = np.maximum(_least_so_far(entering, pieces.drones), limit)
        amounts, where = shortfalls(curves, -allowed, negative_length, _MOTION_TOLERANCE)
        times = pieces.times[:, 0] + where * pieces.spans
        yield _Excess(key, "m/s", _MOTION_TOLERANCE, who, amounts, times)

    moving = np.linalg.norm(velocities[:, 0], axis=1) > SAME_STATE
    committed = np.where(whole.times[:, 0] < since, _derivatives(whole)[1].max(axis=1), 0.0)
    inherited = np.where(under_way, committed, np.where(pieces.times[:, 0] > since, np.inf, 0.0))
    allowed = _least_so_far(np.where(moving, inherited, 0.0), pieces.drones)
    allowed = np.maximum(np.nan_to_num(allowed, posinf=0.0), rules.max_accel)
    times = pieces.times[np.arange(len(who)), accelerations.argmax(axis=1)]
    amounts = accelerations.max(axis=1) - allowed
    yield _Excess(ACCEL, "m/s²", _MOTION_TOLERANCE, who, amounts, times)


def _least_so_far(values: FloatArray, drones: IntArray) -> FloatArray:
    """The running minimum over each drone's pieces."""
    places = np.arange(len(drones)) - np.searchsorted(drones, drones)
    table = np.full((drones.max(initial=0) + 1, places.max(initial=0) + 1), np.inf)
    table[drones, places] = values
    return np.minimum.accumulate(table, axis=1)[drones, places]


def _jumps(plan: Plan, since: float) -> Iterator[_Excess]:
    """Jumps out of the first hover, into the last, and between waypoints that share a time."""
    pieces = Pieces.between_waypoints(plan)
    instant = pieces.select((pieces.spans == 0.0) & (pieces.times[:, 0] >= since))
    leaps = np.linalg.norm(np.diff(instant.positions, axis=1)[:, 0], axis=1)
    yield _Excess(CONTINUITY, "m", SAME_STATE, instant.drones[:, None], leaps, instant.times[:, 0])

    first, last, drones = plan.times[:, 0], plan.times[:, -1], np.arange(len(plan))
    changes = [
        plan.velocities[:, 0] * (first > since)[:, None],
        plan.velocities[:, -1] * (last >= since)[:, None],
        np.diff(instant.velocities, axis=1)[:, 0],
    ]
    who = np.concatenate([drones, drones, instant.drones])[:, None]
    times = np.concatenate([first, last, instant.times[:, 0]])
    amounts = np.linalg.norm(np.concatenate(changes), axis=1)
    yield _Excess(CONTINUITY, "m/s", SAME_STATE, who, amounts, times)
