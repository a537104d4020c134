"""Lengths of vectors, and how near straight segments come to points."""

import numpy as np

from swarm_formation.arrays import FloatArray


def dot(first: FloatArray, second: FloatArray) -> FloatArray:
    return np.einsum("...d,...d->...", first, second)


def norm(vectors: FloatArray) -> FloatArray:
    return np.sqrt(dot(vectors, vectors))


def distances_to_points(starts: FloatArray, ends: FloatArray, points: FloatArray) -> FloatArray:
    """From each of N segments to each of M points, shape (N, M)."""
    moves = ends - starts
    squares = np.maximum(dot(moves, moves), 1e-18)[:, None]
    ahead = moves @ points.T - dot(moves, starts)[:, None]
    along = np.clip(ahead / squares, 0.0, 1.0)
    from_start = dot(starts, starts)[:, None] - 2.0 * starts @ points.T + dot(points, points)
    return np.sqrt(np.maximum(from_start - along * (2.0 * ahead - along * squares), 0.0))
