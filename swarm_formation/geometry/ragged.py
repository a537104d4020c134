"""Lists of different lengths as one flat array, so that NumPy needs no loop over them."""

import numpy as np

from swarm_formation.arrays import IntArray


def counting(begins: IntArray | int, counts: IntArray) -> tuple[IntArray, IntArray, IntArray]:
    """N lists one after the other, of which list n is `counts[n]` integers from `begins[n]` up.

    Returns:
        Which list each entry is from, where each list's entries begin, and the entries.
    """
    firsts, rows = np.cumsum(counts) - counts, np.repeat(np.arange(len(counts)), counts)
    return rows, firsts, np.arange(len(rows)) + (begins - firsts)[rows]
