"""The penalty for coming too near a zone, along the chords of sampled paths."""

import numpy as np

from swarm_formation.arrays import BoolArray, FloatArray
from swarm_formation.flight.rules import FlightRules
from swarm_formation.flight.smoothing.crowding import Allowance, accumulate, cushion
from swarm_formation.geometry.segments import dot, nearest_to_zone, norm
from swarm_formation.geometry.shapes import Zone

_ALIKE = 0.5  # the cosine between two planes that face much the same way


class ZonePenalty:
    """Keeps both ends of each chord behind a plane that touches each zone.

    The plane faces the chord's anchor, which is its point nearest to the zone. A chord keeps its
    last anchor where the new one would lead it, or its neighbour, through a thin wall.

    Attributes:
        anchors: For each zone, chord and drone of ours, shape (Z, C, K, 3).
        under: Which drones pass under a zone that is too low for them to cruise, shape (K,).
    """

    def __init__(
        self, paths: FloatArray, anchors: FloatArray, rules: FlightRules, allow: Allowance
    ) -> None:
        self.anchors, self.under = anchors.copy(), np.zeros(anchors.shape[2], dtype=bool)
        ours = paths[: allow.chords + 1, : anchors.shape[2]]
        full = rules.margin + cushion(rules)
        reach = norm(np.diff(ours, axis=0)) + 3.0 * (rules.min_separation + full)
        rows, normals, levels = [np.zeros(0, np.intp)], [np.zeros((0, 3))], [np.zeros(0)]
        for zone, anchor in zip(rules.zones, self.anchors, strict=True):
            distances = zone.distance(ours.reshape(-1, 3))[0].reshape(ours.shape[:2])
            near = distances[:-1] < reach
            _move_anchors(zone, anchor, ours, near)
            (chords, drones), (distance, away) = np.nonzero(near), zone.distance(anchor[near])
            low = anchor[near][:, 2] + distance < rules.floor + rules.min_separation
            self.under[drones[low & (away[:, 2] < -0.1)]] = True
            for samples in chords, chords + 1:
                rows.append(samples * paths.shape[1] + drones)
                normals.append(away)
                needed = allow.needed(full, distances[[0, -1]][:, drones], samples)
                levels.append(dot(away, anchor[near]) - distance + needed)
        self._rows, self._normals = np.concatenate(rows), np.concatenate(normals)
        self._levels = np.concatenate(levels)

    def __call__(self, paths: FloatArray, gradient: FloatArray) -> FloatArray:
        short = self._levels - dot(paths.reshape(-1, 3).take(self._rows, axis=0), self._normals)
        near = np.flatnonzero(short > 0.0)
        pushes = short[near, None] * self._normals[near]
        accumulate(gradient.reshape(-1, 3), self._rows[near], -pushes)
        return short[near]


def anchors_of(legs: FloatArray, rules: FlightRules) -> FloatArray:
    """Anchors for chords that follow these straight legs, shape (C, K, 2, 3).

    The corner between two legs is behind the planes of both, so the planes form a corridor.
    """
    starts, ends = legs[:, :, 0].reshape(-1, 3), legs[:, :, 1].reshape(-1, 3)
    nearest = [nearest_to_zone(zone, starts, ends, steps=14) for zone in rules.zones]
    return np.reshape(nearest, (len(nearest), *legs.shape[:2], 3))


def _move_anchors(zone: Zone, anchors: FloatArray, paths: FloatArray, near: BoolArray) -> None:
    """In place. Every other chord moves first, so that no two neighbours turn back to back."""
    anchors[~near] = paths[:-1][~near]
    facing = np.zeros((len(anchors) + 2, *anchors.shape[1:]))
    before, own, after = facing[:-2], facing[1:-1], facing[2:]
    own[near] = zone.distance(anchors[near])[1]
    chords, drones = np.nonzero(near)
    nearest = nearest_to_zone(zone, paths[chords, drones], paths[chords + 1, drones], steps=8)
    distances, away = zone.distance(nearest)
    same_side = (distances > 0.0) | (dot(away, own[near]) > _ALIKE)
    for parity in 0, 1:
        fits = np.minimum(dot(away, before[near]), dot(away, after[near])) > -_ALIKE
        moves = same_side & fits & (chords % 2 == parity)
        moved = chords[moves], drones[moves]
        anchors[moved], own[moved] = nearest[moves], away[moves]
