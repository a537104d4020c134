"""How drones may move: within their speed, climb and acceleration, and without a jump."""

from collections.abc import Iterator

import numpy as np

from swarm_formation.arrays import FloatArray, IntArray
from swarm_formation.flight.check.breach import ACCEL, CLIMB, CONTINUITY, SPEED, Excesses
from swarm_formation.flight.check.curves import Pieces, negative_length_bounds, shortfalls
from swarm_formation.flight.plan import SAME_STATE, Plan
from swarm_formation.flight.rules import FlightRules

_TOLERANCE = 1e-4  # m/s and m/s²
# What rounding may have done to a waypoint, in steps between neighbouring floats. A time has been
# through one sum, and a position through the several that cut and join plans.
_TIME_ROUNDING = 2.0
_POSITION_ROUNDING = 16.0


def too_fast(plan: Plan, rules: FlightRules, since: float) -> Iterator[Excesses]:
    """How far the plan exceeds the speed, climb and acceleration limits from `since` on."""
    whole = Pieces.between_waypoints(plan)
    whole = whole.select(whole.times[:, 1] > np.maximum(whole.times[:, 0], since))
    pieces = whole.during(np.maximum(whole.times, since))
    velocities, accelerations = _derivatives(pieces)
    yield _over_speed(SPEED, rules.max_speed, pieces, velocities)
    yield _over_speed(CLIMB, rules.max_climb, pieces, velocities[..., 2:])

    allowed = np.maximum(_acceleration_under_way(whole, pieces, since), rules.max_accel)
    # Acceleration is linear along a cubic, so it is greatest at one of the ends.
    amounts = accelerations.max(axis=1) - allowed
    times = pieces.times[np.arange(len(amounts)), accelerations.argmax(axis=1)]
    yield Excesses(ACCEL, "m/s²", _TOLERANCE, pieces.drones[:, None], amounts, times)


def jumps(plan: Plan, since: float) -> Iterator[Excesses]:
    """Jumps out of the first hover, into the last, and between waypoints that share a time."""
    pieces = Pieces.between_waypoints(plan)
    instant = pieces.select((pieces.spans == 0.0) & (pieces.times[:, 0] >= since))
    leaps = np.linalg.norm(np.diff(instant.positions, axis=1)[:, 0], axis=1)
    yield Excesses(CONTINUITY, "m", SAME_STATE, instant.drones[:, None], leaps, instant.times[:, 0])

    first, last, drones = plan.times[:, 0], plan.times[:, -1], np.arange(len(plan))
    changes = [
        plan.velocities[:, 0] * (first > since)[:, None],
        plan.velocities[:, -1] * (last >= since)[:, None],
        np.diff(instant.velocities, axis=1)[:, 0],
    ]
    who = np.concatenate([drones, drones, instant.drones])[:, None]
    times = np.concatenate([first, last, instant.times[:, 0]])
    amounts = np.linalg.norm(np.concatenate(changes), axis=1)
    yield Excesses(CONTINUITY, "m/s", SAME_STATE, who, amounts, times)


def _over_speed(key: str, limit: float, pieces: Pieces, velocities: FloatArray) -> Excesses:
    """How far velocity curves, shape (N, 3, axes), exceed a limit on their length.

    A drone that begins over the limit may be as fast as the slowest that it has been since.
    """
    entering = np.linalg.norm(velocities[:, 0], axis=1)
    allowed = np.maximum(_least_so_far(entering, pieces.drones), limit)
    amounts, where = shortfalls(velocities, -allowed, negative_length_bounds, _TOLERANCE)
    times = pieces.times[:, 0] + where * pieces.spans
    return Excesses(key, "m/s", _TOLERANCE, pieces.drones[:, None], amounts, times)


def _acceleration_under_way(whole: Pieces, pieces: Pieces, since: float) -> FloatArray:
    """The acceleration that each piece may use because its drone was using it at `since`.

    A drone that is in the middle of a cubic may be braking under an earlier, looser limit. It may
    use that cubic's acceleration until it is first at rest. All other pieces get zero.

    Args:
        whole: The cubics that end after `since`.
        pieces: The same, without what lies before `since`.
    """
    begun = whole.select(whole.times[:, 0] < since)
    using = np.zeros(pieces.drones.max(initial=0) + 1)
    using[begun.drones] = _derivatives(begun)[1].max(axis=1)
    moving = np.linalg.norm(pieces.velocities[:, 0], axis=1) > SAME_STATE
    return _least_so_far(np.where(moving, using[pieces.drones], 0.0), pieces.drones)


def _derivatives(pieces: Pieces) -> tuple[FloatArray, FloatArray]:
    """Control points of velocity, shape (N, 3, 3), and acceleration at both ends, shape (N, 2).

    The middle control point follows from the bulge: how much farther the piece goes than the mean
    of its two velocities would take it. As much of the bulge as rounding explains is left out,
    because on a very short piece it would look like a jolt.
    """
    spans, mean = pieces.spans[:, None], pieces.velocities.mean(axis=1)
    time_error = _TIME_ROUNDING * np.spacing(np.abs(pieces.times).max(axis=1))[:, None]
    position_error = _POSITION_ROUNDING * np.spacing(np.abs(pieces.positions).max(axis=1) + 1.0)
    rounding = np.abs(mean) * time_error + position_error
    bulge = pieces.positions[:, 1] - pieces.positions[:, 0] - mean * spans
    bulge -= np.clip(bulge, -rounding, rounding)
    middle = mean + 3.0 * bulge / spans
    velocities = np.stack([pieces.velocities[:, 0], middle, pieces.velocities[:, 1]], axis=1)
    changes = np.linalg.norm(np.diff(velocities, axis=1), axis=2)
    return velocities, 2.0 * changes / (spans + time_error)


def _least_so_far(values: FloatArray, drones: IntArray) -> FloatArray:
    """The running minimum over each drone's pieces."""
    places = np.arange(len(drones)) - np.searchsorted(drones, drones)
    table = np.full((drones.max(initial=0) + 1, places.max(initial=0) + 1), np.inf)
    table[drones, places] = values
    return np.minimum.accumulate(table, axis=1)[drones, places]
