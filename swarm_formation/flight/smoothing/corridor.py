"""The penalty for coming too near a zone, along the chords of sampled paths.

Each chord is kept behind a plane that touches each zone near it, and together the planes form a
corridor. A plane faces its anchor: the chord's point nearest to the zone. Planes need convex
zones, so concave ones are cut into their convex parts.
"""

from dataclasses import dataclass

import numpy as np

from swarm_formation.arrays import BoolArray, FloatArray, IntArray
from swarm_formation.flight.rules import FlightRules
from swarm_formation.flight.smoothing.opening import Allowance
from swarm_formation.geometry.segments import dot, norm
from swarm_formation.geometry.zones import Zones

_REACH = 3.0  # spacings: how far one round may push a chord, as a crowd spreads out
_PAIRS_A_CHORD = 12  # on average; where zones stand closer than that, the reach is cut down
_STRAYING = 3.0  # reaches: how far all the rounds together may take a path from its guide
_ALIKE = 0.5  # the cosine between two planes that face much the same way
_OVERHEAD = -0.1  # a plane whose normal points down by more than this is overhead
_BISECTIONS = 8  # find an anchor to a few centimetres along a chord
_LEG_BISECTIONS = 14  # the same along a guide's leg, which may be hundreds of metres long


@dataclass(frozen=True, eq=False)
class Corridor:
    """Which side of each zone each chord is on. It is carried from round to round.

    Chords are numbered like the samples that they start at: chord c of drone k is c K + k.

    Attributes:
        zones: The convex zones around the flight.
        lines: For each chord, a line that is on the right side of all the zones that the chord
            has no anchor for, shape (C K, 2, 3).
        keys: The pairs that have an anchor, as chord × len(zones) + zone, in order, shape (N,).
        anchors: Shape (N, 3).
    """

    zones: Zones
    lines: FloatArray
    keys: IntArray
    anchors: FloatArray

    @classmethod
    def along(cls, legs: FloatArray, controls: FloatArray, rules: FlightRules) -> "Corridor":
        """For chords that follow these straight legs, shape (C, K, 2, 3).

        The corner between two legs is behind the planes of both, so there is a way through.
        """
        zones, reach = rules.zones, _STRAYING * _REACH * (rules.spacing + rules.cushion)
        around = np.unique(zones.near(controls.min(axis=1), controls.max(axis=1), reach)[1])
        # From inside a concave zone, the way out of one part may lead into the next.
        ends = controls[[0, -1]].reshape(-1, 3)
        rows, which = zones.near(ends, ends)
        depths = zones.table.distance(which, ends[rows])[0]
        entered = {k for k, depth in zip(which, depths, strict=True) if depth < -zones[k].clearance}
        parts = Zones(
            part for k in around for part in ([zones[k]] if k in entered else zones[k].convex_parts)
        )
        return cls(parts, legs.reshape(-1, 2, 3), np.zeros(0, dtype=np.intp), np.zeros((0, 3)))

    def moved_to(self, paths: FloatArray, rules: FlightRules) -> "Corridor":
        """The corridor for the chords of these paths, shape (C + 1, K, 3).

        A chord keeps its last anchor where the new one would lead it, or its neighbour, through
        a thin wall.
        """
        lines = np.stack([paths[:-1], paths[1:]], axis=2).reshape(-1, 2, 3)
        keys = self._near(lines, rules)
        (chords, which), table = np.divmod(keys, max(len(self.zones), 1)), self.zones.table
        known, anchors = _lookup(self.keys, keys), np.empty((len(keys), 3))
        anchors[known >= 0] = self.anchors[known[known >= 0]]
        new = known < 0
        anchors[new] = self._nearest(which[new], self.lines[chords[new]], _LEG_BISECTIONS)
        # A last row of zeros answers for the neighbours that have no plane.
        facing = np.concatenate([table.distance(which, anchors)[1], np.zeros((1, 3))])

        nearest = self._nearest(which, lines[chords], _BISECTIONS)
        distances, away = table.distance(which, nearest)
        same_side = (distances > 0.0) | (dot(away, facing[:-1]) > _ALIKE)
        next_chord = paths.shape[1] * len(self.zones)
        before, after = _lookup(keys, keys - next_chord), _lookup(keys, keys + next_chord)
        for parity in 0, 1:  # Every other chord moves first, so that no two turn back to back.
            fits = np.minimum(dot(away, facing[before]), dot(away, facing[after])) > -_ALIKE
            moving = np.flatnonzero(same_side & fits & (chords // paths.shape[1] % 2 == parity))
            anchors[moving], facing[moving] = nearest[moving], away[moving]
        return Corridor(self.zones, lines, keys, anchors)

    def _near(self, lines: FloatArray, rules: FlightRules) -> IntArray:
        """The keys of the pairs that need a plane: the nearest, and all that may be too near."""
        middles, halves = lines.mean(axis=1), norm(lines[:, 1] - lines[:, 0]) / 2.0
        least, budget = rules.margin + 2.0 * rules.cushion, _PAIRS_A_CHORD * len(lines)
        low, high = np.minimum(lines[:, 0], lines[:, 1]), np.maximum(lines[:, 0], lines[:, 1])
        reach, (chords, which) = least, self.zones.near(low, high, least)
        # Doubling the reach takes in up to four times as many zones.
        while 4 * len(chords) < budget and reach < _REACH * (rules.spacing + rules.cushion):
            reach = min(2.0 * reach, _REACH * (rules.spacing + rules.cushion))
            chords, which = self.zones.near(low, high, reach)
        near = self.zones.table.distance(which, middles[chords])[0] < halves[chords] + reach
        return np.sort(chords[near] * len(self.zones) + which[near])

    def _nearest(self, which: IntArray, lines: FloatArray, steps: int) -> FloatArray:
        """Each line's point nearest to (or deepest in) zone `which`, by bisection on the slope."""
        points, step = lines.mean(axis=1), (lines[:, 1] - lines[:, 0]) / 2.0
        for _ in range(steps if len(which) else 0):
            step /= 2.0
            points -= (
                np.sign(dot(self.zones.table.distance(which, points)[1], step))[:, None] * step
            )
        return points


class ZonePenalty:
    """Keeps both ends of each chord behind the planes of a corridor.

    Attributes:
        under: Which drones pass under a zone that is too low for them to cruise, shape (K,).
    """

    def __init__(
        self, paths: FloatArray, corridor: Corridor, rules: FlightRules, allow: Allowance
    ) -> None:
        table, anchors = corridor.zones.table, corridor.anchors
        ours = len(corridor.lines) // allow.chords
        rows, which = np.divmod(corridor.keys, max(len(corridor.zones), 1))
        chords, drones = np.divmod(rows, ours)
        distances, away = table.distance(which, anchors)
        low = anchors[:, 2] + distances < rules.floor + rules.separation.radius
        self.under: BoolArray = np.isin(np.arange(ours), drones[low & (away[:, 2] < _OVERHEAD)])

        at_ends = np.array([table.distance(which, end[drones])[0] for end in paths[[0, -1]]])
        samples, full = np.array([chords, chords + 1]), rules.margin + rules.cushion
        levels = dot(away, anchors) - distances + allow.needed(full, at_ends, samples)
        weights = allow.weights(rules)[chords]
        self._rows = (samples * paths.shape[1] + drones).ravel()
        self._levels = (weights * levels).ravel()
        self._normals = np.tile(weights[:, None] * away, (2, 1))

    def __call__(self, paths: FloatArray, gradient: FloatArray) -> FloatArray:
        """The residuals in metres. Adds the gradient of half their sum of squares to `gradient`."""
        short = self._levels - dot(paths.reshape(-1, 3).take(self._rows, axis=0), self._normals)
        near = np.flatnonzero(short > 0.0)
        pushes = short[near, None] * self._normals[near]
        np.subtract.at(gradient.reshape(-1, 3), self._rows[near], pushes)
        return short[near]


def _lookup(keys: IntArray, wanted: IntArray) -> IntArray:
    """The index of each wanted key among sorted keys, or −1."""
    places = np.searchsorted(keys, wanted)
    return np.where(np.append(keys, -1)[places] == wanted, places, -1)
