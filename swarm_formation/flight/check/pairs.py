"""Finds the few pairs of drones, and the stretches of time, that are worth an exact check."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from swarm_formation.arrays import FloatArray, IntArray
from swarm_formation.flight.check.curves import Pieces

_MAX_SLICES = 128  # of time; more would only cut the pieces finer than the search needs
_PAIRS_AT_ONCE = 50_000  # keeps the temporaries of one batch near 20 MB


class NearPairs(NamedTuple):
    """N pairs of drones, each over a stretch of time in which both follow a single cubic.

    Attributes:
        drones: Shape (N, 2).
        times: The start and the end of the stretch, shape (N, 2).
        offsets: The control points of the first drone's offset from the second, shape (N, 4, 3).
    """

    drones: IntArray
    times: FloatArray
    offsets: FloatArray


def near_pairs(pieces: Pieces, reach: float, ours: int) -> Iterator[NearPairs]:
    """Batches of pairs that may come within `reach`; at all other times, all pairs stay beyond it.

    The first of each pair is one of the first `ours` drones.
    """
    pieces, slices = _sliced(pieces)
    points = pieces.control_points()
    low, high = points.min(axis=1), points.max(axis=1)
    radii = np.zeros(slices.max() + 1)
    np.maximum.at(radii, slices, np.linalg.norm(high - low, axis=1) + reach)
    # One search serves all slices: each is scaled to its own radius, and set apart on a 4th axis.
    centres = np.column_stack([(low + high) / 2.0 / radii[slices, None], 2.0 * slices])
    pairs = cKDTree(centres, balanced_tree=False).query_pairs(1.0, output_type="ndarray")
    for begin in range(0, len(pairs), _PAIRS_AT_ONCE):
        first, second = pairs[begin : begin + _PAIRS_AT_ONCE].T
        gaps = np.maximum(np.maximum(low[first] - high[second], low[second] - high[first]), 0.0)
        starts = np.maximum(pieces.times[first, 0], pieces.times[second, 0])
        ends = np.minimum(pieces.times[first, 1], pieces.times[second, 1])
        near = np.einsum("nd,nd->n", gaps, gaps) < reach**2
        near &= (starts < ends) & (pieces.drones[first] < ours)
        times = np.column_stack([starts[near], ends[near]])
        one, other = (pieces.select(side[near]).during(times) for side in (first, second))
        drones = np.column_stack([one.drones, other.drones])
        yield NearPairs(drones, times, one.control_points() - other.control_points())


def _sliced(pieces: Pieces) -> tuple[Pieces, IntArray]:
    """The pieces cut at times common to all drones, and the slice of time that each is in."""
    edges = np.unique(pieces.times)
    edges = np.append(edges[: -1 : len(edges) // _MAX_SLICES + 1], edges[-1])
    first = np.searchsorted(edges, pieces.times[:, 0], side="right") - 1
    counts = np.searchsorted(edges, pieces.times[:, 1], side="left") - first
    source = np.repeat(np.arange(len(counts)), counts)
    slices = np.arange(len(source)) + (first - np.cumsum(counts) + counts)[source]
    whole = pieces.select(source)
    times = np.clip(edges[slices[:, None] + np.arange(2)], whole.times[:, :1], whole.times[:, 1:])
    return whole.during(times), slices
