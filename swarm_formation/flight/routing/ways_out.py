"""Straight legs that take one drone out of the zones that it is in, and never deeper into any.

Such a drone has no room to spare. Between two zones that overlap, it may only be able to move
exactly along both their faces, which neither a random roadmap nor smoothing ever does. So this
search grows a tree of rays, and aims many of them exactly along whatever is near.
"""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np
from scipy.spatial.distance import cdist

from swarm_formation.arrays import BoolArray, FloatArray, IntArray
from swarm_formation.flight.ground import LOWEST_CRUISE_M
from swarm_formation.flight.lines import clear_of_zones
from swarm_formation.flight.routing.airspace import Airspace
from swarm_formation.formation.limits import TOLERANCE_M
from swarm_formation.geometry.segments import distances_to_points, dot, norm
from swarm_formation.geometry.zones import Zones

SLACK_M = TOLERANCE_M / 10.0  # for rounding; all that a flight loses of it stays within tolerance
_ROUNDS = 12
_FIRST_REACH_M = 20.0  # of a ray, beyond the depth at the start: about one building
_FARTHER_EACH_ROUND = 1.5  # so the last rays are over a kilometre long
_SHORTEST_LEG_M = 0.2
_STEPS = 16  # along a ray, each longer than the last by the same factor
_TURNS_A_ROUND = 8  # points of the tree that send out new rays
_FREE_RAYS, _RAYS_ALONG_A_FACE = 24, 8
_ALIKE = 1e-6  # unit vectors that differ by less are the same but for rounding
_FACES, _FACE_REACH_M = 12, 2.0  # rays follow this many of the nearest faces, if they are this near
_UP = np.array([0.0, 0.0, 1.0])


def ways_out(
    start: FloatArray, airspace: Airspace, rng: np.random.Generator
) -> Iterator[FloatArray]:
    """Batches of ways from `start` that go no deeper, each of shape (N, legs + 1, 3).

    Later batches reach farther and turn more often. A way with fewer legs repeats its start. It
    may end anywhere: the caller chooses one that ends well.
    """
    confines = _Confines(start, airspace)
    ways, from_turns = start[None, None], np.zeros(1)
    chosen = ways
    for reach in confines.depth + _FIRST_REACH_M * _FARTHER_EACH_ROUND ** np.arange(_ROUNDS):
        turns = chosen[:, -1]
        parents, ends = confines.rays(turns, reach, rng)
        found = np.concatenate([chosen[parents], ends[:, None]], axis=1)
        yield found
        ways = np.concatenate([np.concatenate([ways[:, :1], ways], axis=1), found])
        from_turns = np.append(from_turns, cdist(ends, turns).min(axis=1))
        picks = [0]  # The start tries again, with other and longer rays.
        while len(picks) < _TURNS_A_ROUND and from_turns.any():
            # Points that are far from all earlier turns are the likeliest to see something new.
            picks.append(rng.choice(len(ways), p=from_turns / from_turns.sum()))
            from_turns = np.minimum(from_turns, norm(ways[:, -1] - ways[picks[-1], -1]))
        chosen = ways[picks]


class _Confines:
    """Where a drone may go: it keeps every clearance and margin, or as much as its start has.

    Attributes:
        depth: The most that the start lacks of a zone's margin, in metres.
    """

    def __init__(self, start: FloatArray, airspace: Airspace) -> None:
        rules = self._rules = airspace.rules
        zones = list(rules.zones)
        near = rules.zones.near(start[None], start[None], rules.margin)[1]
        lacks = rules.margin - rules.zones.table.distance(near, np.tile(start, (len(near), 1)))[0]
        for index, lack in zip(near[lacks > 0.0], lacks[lacks > 0.0], strict=True):
            zones[index] = replace(zones[index], clearance=zones[index].clearance - lack)
        self._zones, self.depth = Zones(zones), float(lacks.max(initial=0.0))
        self._others = rules.separation.scaled(airspace.hovering)
        apart = norm(self._others - rules.separation.scaled(start))
        self._needed = np.minimum(apart, rules.spacing) - SLACK_M
        self._lowest = min(start[2], LOWEST_CRUISE_M) - SLACK_M
        self._highest = max(start[2], rules.ceiling - rules.margin) + SLACK_M

    def rays(
        self, turns: FloatArray, reach: float, rng: np.random.Generator
    ) -> tuple[IntArray, FloatArray]:
        """Points in straight sight of the turns: which turn each is seen from, and where it is."""
        fans = [_directions(self._normals(turn), rng) for turn in turns]
        parents = np.repeat(np.arange(len(turns)), [len(fan) for fan in fans])
        moves = np.concatenate(fans) * rng.uniform(1.0, _FARTHER_EACH_ROUND, (len(parents), 1))
        tips, found = turns[parents], []
        for length in np.geomspace(_SHORTEST_LEG_M, reach, _STEPS):
            ahead = turns[parents] + length * moves
            going = self._allowed(tips, ahead)
            parents, moves, tips = parents[going], moves[going], ahead[going]
            found.append((parents, tips))
            if len(tips) == 0:
                break
        return np.concatenate([part for part, _ in found]), np.vstack([part for _, part in found])

    def _allowed(self, starts: FloatArray, ends: FloatArray) -> BoolArray:
        """Which lines stay within the confines, given that they start within them."""
        margin, scaled = self._rules.margin, self._rules.separation.scaled
        apart = distances_to_points(scaled(starts), scaled(ends), self._others)
        allowed = (apart >= self._needed).all(axis=1)
        allowed &= (self._lowest <= ends[:, 2]) & (ends[:, 2] <= self._highest)
        allowed &= self._zones.nearest(ends, margin)[0] >= margin - SLACK_M
        lines = starts[allowed], ends[allowed]
        allowed[allowed] = clear_of_zones(self._zones, *lines, margin, SLACK_M)
        return allowed

    def _normals(self, point: FloatArray) -> FloatArray:
        """The unit normals of the nearest faces, and that of ground and ceiling, shape (N, 3)."""
        margin, separation = self._rules.margin, self._rules.separation
        near = self._zones.near(point[None], point[None], margin + _FACE_REACH_M)[1]
        distances, away = self._zones.table.distance(near, np.tile(point, (len(near), 1)))
        offsets = separation.scaled(point) - self._others
        room = np.append(distances - margin, norm(offsets) - self._needed)
        nearest = np.argsort(room)[: np.count_nonzero(room < _FACE_REACH_M)]
        normals = _units(np.vstack([_UP, np.vstack([away, separation.scaled(offsets)])[nearest]]))
        repeated = np.tril(cdist(normals, normals) < _ALIKE, -1).any(axis=1)
        return normals[~repeated][:_FACES]


def _directions(normals: FloatArray, rng: np.random.Generator) -> FloatArray:
    """Unit vectors: away from each face, along each, along each two at once, and anywhere."""
    along = rng.normal(size=(_RAYS_ALONG_A_FACE, *normals.shape))
    along -= dot(along, normals)[..., None] * normals
    along_two = np.cross(normals[:, None], normals)
    anywhere = rng.normal(size=(_FREE_RAYS, 3))
    return _units(np.vstack([normals, -_UP, *along, *along_two, anywhere]))


def _units(vectors: FloatArray) -> FloatArray:
    """Those of the vectors that have a direction, scaled to a length of 1."""
    lengths = norm(vectors)
    return vectors[lengths > 1e-9] / lengths[lengths > 1e-9, None]
