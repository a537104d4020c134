"""Finds the few pairs of drones, and the stretches of time, that are worth an exact check."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy.spatial import cKDTree

from swarm_formation.arrays import FloatArray, IntArray
from swarm_formation.flight.check.curves import Pieces, box_around
from swarm_formation.geometry.ragged import counting
from swarm_formation.geometry.segments import norm

_MAX_SLICES = 128  # of time; more would only cut the pieces finer than the search needs
_PAIRS_AT_ONCE = 20_000  # keeps the temporaries of one batch in the processor's cache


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
    low, high = box_around(points)
    radii = np.zeros(slices.max() + 1)
    np.maximum.at(radii, slices, norm(high - low) + reach)
    # One search serves all slices: each is scaled to its own radius, and set apart on a 4th axis.
    centres = np.column_stack([(low + high) / 2.0 / radii[slices, None], 2.0 * slices])
    pairs = cKDTree(centres, balanced_tree=False).query_pairs(1.0, output_type="ndarray")
    for begin in range(0, len(pairs), _PAIRS_AT_ONCE):
        both = pairs[begin : begin + _PAIRS_AT_ONCE]
        first, second = both[pieces.drones[both[:, 0]] < ours].T
        one, other = pieces.times.take(first, axis=0), pieces.times.take(second, axis=0)
        offsets = points.take(first, axis=0) - points.take(second, axis=0)
        times = np.maximum(one, other)
        times[:, 1] = np.minimum(one[:, 1], other[:, 1])
        shared = times[:, 0] < times[:, 1]
        # Drones that share their waypoints' times, as most do, need no further cut.
        cut = np.flatnonzero(shared & ((one[:, 0] != other[:, 0]) | (one[:, 1] != other[:, 1])))
        if len(cut):
            parts = (pieces.select(side[cut]).during(times[cut]) for side in (first, second))
            offsets[cut] = np.subtract(*(part.control_points() for part in parts))
        near = np.flatnonzero(shared & (_least_length(offsets) < reach))
        drones = pieces.drones[np.column_stack([first[near], second[near]])]
        yield NearPairs(drones, times.take(near, axis=0), offsets.take(near, axis=0))


def _least_length(curves: FloatArray) -> FloatArray:
    """A bound under each curve's length: its least part along the sum of its two ends."""
    points = np.ascontiguousarray(curves.transpose(1, 2, 0))  # long rows are several times faster
    along = points[0] + points[-1]
    along /= np.maximum(np.sqrt((along * along).sum(axis=0)), 1e-300)
    return np.einsum("pdn,dn->pn", points, along).min(axis=0)


def _sliced(pieces: Pieces) -> tuple[Pieces, IntArray]:
    """The pieces cut at times common to all drones, and the slice of time that each is in."""
    edges = np.unique(pieces.times)
    edges = np.append(edges[: -1 : len(edges) // _MAX_SLICES + 1], edges[-1])
    first = np.searchsorted(edges, pieces.times[:, 0], side="right") - 1
    counts = np.searchsorted(edges, pieces.times[:, 1], side="left") - first
    source, _, slices = counting(first, counts)
    whole = pieces.select(source)
    times = np.clip(edges[slices[:, None] + np.arange(2)], whole.times[:, :1], whole.times[:, 1:])
    return whole.during(times), slices
