"""A few formations that descend while the limits go from very soft to firm.

Where interference costs little, local optima are mostly jams: a drone that cannot pass its
neighbours. Limits that stiffen slowly let it through, which does as well as an evolution in half
the time. That is so for the sum capacity, and for any objective while there are beams to spare.
"""

import numpy as np

from swarm_formation.arrays import FloatArray
from swarm_formation.formation.fast.record import Record

_FIRMNESS = 0.1  # at first, as a share of the usual: drones can then pass through each other
# The rounds and iterations of each heat, after which the worse half drops out. Together with the
# last descent they stiffen the limits 150 times.
_HEATS = (5, 12), (4, 15)
_LAST_ROUNDS, _LAST_ITERATIONS = 6, 20


def anneal(record: Record, starts: FloatArray, firmness: float) -> tuple[FloatArray, FloatArray]:
    """The best formation from these starts, shape (B, K, 3), as `Descent.finish` gives it."""
    descent = record.descent(starts, _FIRMNESS * firmness)
    for heat, (rounds, iterations) in enumerate(_HEATS, 1):
        descent.converge(rounds - 1, iterations)
        ranking = np.argsort(-descent.advance(iterations))
        descent.tighten()
        descent.select(ranking[: len(ranking) // 2 if heat < len(_HEATS) else 1])
    descent.polish(_LAST_ROUNDS, _LAST_ITERATIONS)
    return descent.finish()
