"""Which straight lines stay clear of the zones. This guides planning; the checker has its own."""

import numpy as np

from swarm_formation.arrays import BoolArray, FloatArray, IntArray
from swarm_formation.geometry.ragged import counting
from swarm_formation.geometry.segments import norm
from swarm_formation.geometry.zones import Zones

# A line is looked up in pieces, since the box around a long diagonal holds half a town.
_PIECE_M = 30.0  # about one building
_MOST_PIECES = 32
_LINES_AT_ONCE = 2000  # keeps the pairs of a piece and a zone under 100 MB in a dense town
_HALVINGS = 12  # take a piece down to a centimetre


def clear_of_zones(
    zones: Zones, starts: FloatArray, ends: FloatArray, margin: float, tolerance: float
) -> BoolArray:
    """Which lines keep `margin` from every zone, or as much of it as both their ends have.

    Args:
        starts, ends: Shape (N, 3).
        tolerance: Metres that a line may lack and still count as clear.
    """
    if len(starts) > _LINES_AT_ONCE:
        halves = zip(np.array_split(starts, 2), np.array_split(ends, 2), strict=True)
        return np.concatenate([clear_of_zones(zones, *half, margin, tolerance) for half in halves])
    lines, pieces = _pieces(starts, ends)
    rows, which = zones.near(np.minimum(*pieces), np.maximum(*pieces), margin)
    lines, pieces = lines[rows], pieces[:, rows]
    clear, needed = np.ones(len(starts), dtype=bool), np.full(len(lines), margin - tolerance)
    for halving in range(_HALVINGS):
        if len(lines) == 0:
            break
        middles = (pieces[0] + pieces[1]) / 2.0
        distances, lowest = zones.table.curve_bounds(which, pieces.swapaxes(0, 1), middles)
        if halving == 0:  # Only now, since the first bound settles most pairs.
            close = np.flatnonzero(lowest < needed)
            for end in starts, ends:
                at_end = zones.table.distance(which[close], end[lines[close]])[0]
                needed[close] = np.minimum(needed[close], at_end - tolerance)
        clear[lines[distances < needed]] = False
        unsure = np.flatnonzero((lowest < needed) & clear[lines])
        first, middles, last = pieces[0, unsure], middles[unsure], pieces[1, unsure]
        pieces = np.concatenate([[first, middles], [middles, last]], axis=1)
        lines, which, needed = (np.tile(column[unsure], 2) for column in (lines, which, needed))
    return clear


def _pieces(starts: FloatArray, ends: FloatArray) -> tuple[IntArray, FloatArray]:
    """The line that each piece is of, shape (P,), and where it starts and ends, (2, P, 3)."""
    moves = ends - starts
    counts = np.clip(np.ceil(norm(moves) / _PIECE_M), 1, _MOST_PIECES).astype(np.intp)
    lines, _, places = counting(0, counts)
    shares = np.stack([places, places + 1]) / counts[lines]
    return lines, starts[lines] + shares[..., None] * moves[lines]
