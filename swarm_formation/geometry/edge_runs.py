"""Finds the few edges of a long outline that can matter to a point."""

import numpy as np

from swarm_formation.arrays import ComplexArray, FloatArray, IntArray
from swarm_formation.geometry.ragged import counting

RUN_EDGES = 20  # at 2,000 edges, looking at all runs then costs as much as at the few that are kept
_ROUNDING_M = 1e-6  # far more than rounding can take from a distance


class EdgeRuns:
    """Outlines cut into runs of consecutive edges, each with a circle around it.

    Args:
        starts, ends: Of all edges, outline after outline, as complex numbers, shape (E,).
        counts: How many edges each outline has, shape (Z,).
    """

    def __init__(self, starts: ComplexArray, ends: ComplexArray, counts: IntArray) -> None:
        self._runs = (counts + RUN_EDGES - 1) // RUN_EDGES
        owners, self._first_runs, steps = counting(0, self._runs)
        self._first_edges = (np.cumsum(counts) - counts)[owners] + RUN_EDGES * steps
        self._sizes = np.diff(self._first_edges, append=len(starts))
        self._centres = starts[self._first_edges + self._sizes // 2]
        corners = np.array([starts, ends])
        from_centres = np.abs(corners - np.repeat(self._centres, self._sizes))
        self._radii = np.maximum.reduceat(from_centres.max(axis=0), self._first_edges)
        self._south = np.minimum.reduceat(corners.imag.min(axis=0), self._first_edges)
        self._north = np.maximum.reduceat(corners.imag.max(axis=0), self._first_edges)

    def near(
        self, which: IntArray, places: ComplexArray, slack: FloatArray | float
    ) -> tuple[IntArray, IntArray, IntArray]:
        """For each place, some edges of outline `which`, laid out as by `counting`.

        They include each edge that is at most `slack` farther than the nearest, and each that a
        ray from the place to the east crosses.
        """
        rows, firsts, runs = counting(self._first_runs[which], self._runs[which])
        repeated = places[rows]
        distances = np.abs(repeated - self._centres[runs])
        # A centre is a corner, so the nearest edge is no farther than the nearest centre.
        reach = np.minimum.reduceat(distances, firsts) + slack + _ROUNDING_M
        far = distances - self._radii[runs] > reach[rows]
        missed = (repeated.imag < self._south[runs]) | (repeated.imag > self._north[runs])
        kept = np.flatnonzero(~(far & missed))
        of_run, begins, edges = counting(self._first_edges[runs[kept]], self._sizes[runs[kept]])
        return rows[kept][of_run], begins[np.searchsorted(kept, firsts)], edges
