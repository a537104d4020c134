"""Where drones may be: apart, out of the zones, and between the ground and the ceiling.

Each function takes the `ends` of the flight: where every drone is when the check begins and where
it comes to rest, shape (2, K, 3). They decide how much distance can be asked for.
"""

from collections.abc import Iterator

import numpy as np

from swarm_formation.arrays import FloatArray, IntArray
from swarm_formation.flight.check.breach import CEILING, GROUND, SEPARATION, Excesses
from swarm_formation.flight.check.curves import Pieces, box_around, length_bounds, shortfalls
from swarm_formation.flight.check.pairs import near_pairs
from swarm_formation.formation.limits import TOLERANCE_M
from swarm_formation.geometry.separation import Separation
from swarm_formation.geometry.zones import Zones


def between_drones(
    pieces: Pieces, ends: FloatArray, ours: int, separation: Separation, margin: float
) -> Iterator[Excesses]:
    """How far pairs fall short of the separation. Only the first `ours` drones are ours.

    Scaling takes a cubic to a cubic and the separation's ellipsoid to a ball, so on scaled pieces
    the check is as exact for an ellipsoid as it is for a ball.
    """
    reach = separation.radius + margin
    if reach <= 0.0:
        return
    scaled = pieces._replace(
        positions=separation.scaled(pieces.positions),
        velocities=separation.scaled(pieces.velocities),
    )
    found = []
    for pairs, spans, offsets in near_pairs(scaled, reach, ours):
        apart = separation.distance(ends[:, pairs[:, 0]] - ends[:, pairs[:, 1]])
        needed = _needed(apart, separation.radius, margin)
        amounts, where = shortfalls(offsets, needed, length_bounds, TOLERANCE_M)
        found.append((pairs, amounts, spans[:, 0] + where * (spans[:, 1] - spans[:, 0])))
    if not any(np.any(amounts > TOLERANCE_M) for _, amounts, _ in found):
        return
    pairs, amounts, times = (np.concatenate(part) for part in zip(*found, strict=True))
    worst = amounts.argmax()
    first, second = (pieces.position(drone, times[worst]) for drone in pairs[worst])
    key = separation.key(first - second)
    scale = float(separation.scale[0 if key == SEPARATION else 2])
    yield Excesses(key, "m", TOLERANCE_M, pairs, amounts, times, scale)


def from_zones(pieces: Pieces, ends: FloatArray, zones: Zones, margin: float) -> Iterator[Excesses]:
    """How deep pieces go into each zone. Zones that share a name are reported as one."""
    curves = pieces.control_points()
    rows, which = zones.near(*box_around(curves), margin)
    if len(rows) == 0:
        return
    drones, table = pieces.drones[rows], zones.table
    _, once, again = np.unique(drones * len(zones) + which, return_index=True, return_inverse=True)
    at_ends = np.array([table.distance(which[once], end[drones[once]])[0][again] for end in ends])

    def bounds(
        owners: IntArray, parts: FloatArray, middles: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        return table.curve_bounds(which[owners], parts, middles)

    needed = _needed(at_ends, 0.0, margin)
    amounts, where = shortfalls(curves[rows], needed, bounds, TOLERANCE_M, limits=which)
    times = pieces.times[rows, 0] + where * pieces.spans[rows]
    broken = np.flatnonzero(amounts > TOLERANCE_M)
    by_name: dict[str, list[int]] = {}
    for pair in broken[np.argsort(which[broken], kind="stable")].tolist():
        by_name.setdefault(zones[which[pair]].name, []).append(pair)
    for name, pairs in by_name.items():
        yield Excesses(name, "m", TOLERANCE_M, drones[pairs, None], amounts[pairs], times[pairs])


def from_ground(pieces: Pieces, ends: FloatArray) -> Iterator[Excesses]:
    """How far pieces go under the ground, which has no margin: drones stand on it."""
    needed = _needed(ends[..., 2], 0.0, 0.0)
    yield _under(GROUND, pieces, pieces.control_points()[..., 2:], needed)


def from_ceiling(
    pieces: Pieces, ends: FloatArray, ceiling: float, margin: float
) -> Iterator[Excesses]:
    """How far pieces go over the ceiling."""
    if np.isfinite(ceiling):
        needed = _needed(ceiling - ends[..., 2], 0.0, margin)
        yield _under(CEILING, pieces, ceiling - pieces.control_points()[..., 2:], needed)


def _under(limit: str, pieces: Pieces, room: FloatArray, needed: FloatArray) -> Excesses:
    """How far each piece's `room`, a curve of shape (4, 1), falls under what its drone needs."""

    def bounds(
        _: IntArray, parts: FloatArray, middles: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        return middles[:, 0], box_around(parts)[0][:, 0]

    amounts, where = shortfalls(room, needed[pieces.drones], bounds, TOLERANCE_M)
    times = pieces.times[:, 0] + where * pieces.spans
    return Excesses(limit, "m", TOLERANCE_M, pieces.drones[:, None], amounts, times)


def _needed(at_ends: FloatArray, limit: float, margin: float) -> FloatArray:
    """The distance to keep, given the distance at the start and at the end, shape (2, N).

    It is the limit with as much of the margin as the end has, but never more than the start has.
    """
    return np.minimum(at_ends[0], np.clip(at_ends[1], limit, limit + margin))
