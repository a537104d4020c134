"""How near straight segments come to zones and points."""

import numpy as np

from swarm_formation.arrays import FloatArray
from swarm_formation.geometry.shapes import Zone


def dot(first: FloatArray, second: FloatArray) -> FloatArray:
    return np.einsum("...d,...d->...", first, second)


def norm(vectors: FloatArray) -> FloatArray:
    return np.sqrt(dot(vectors, vectors))


def nearest_to_zone(zone: Zone, starts: FloatArray, ends: FloatArray, steps: int) -> FloatArray:
    """Each segment's point nearest to (or deepest in) a zone, by bisection on the slope."""
    moves, along = ends - starts, np.full(len(starts), 0.5)
    for step in range(steps):
        away = zone.distance(starts + along[:, None] * moves)[1]
        along -= np.sign(dot(away, moves)) * 0.5 ** (step + 2)
    return starts + along[:, None] * moves


def distances_to_points(starts: FloatArray, ends: FloatArray, points: FloatArray) -> FloatArray:
    """From each of N segments to each of M points, shape (N, M)."""
    moves = ends - starts
    squares = np.maximum(dot(moves, moves), 1e-18)[:, None]
    ahead = moves @ points.T - dot(moves, starts)[:, None]
    along = np.clip(ahead / squares, 0.0, 1.0)
    from_start = dot(starts, starts)[:, None] - 2.0 * starts @ points.T + dot(points, points)
    return np.sqrt(np.maximum(from_start - along * (2.0 * ahead - along * squares), 0.0))
