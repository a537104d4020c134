"""A population of formations that descend together, while the worst give way to changed copies.

A copy inherits its parent's multipliers and scales, and only a few of its drones jump. So it
settles in a few iterations, where a fresh start would need hundreds.
"""

import math
from collections.abc import Callable

import numpy as np

from swarm_formation.arrays import FloatArray
from swarm_formation.formation.fast.budget import GENERATION
from swarm_formation.formation.fast.descent import Descent
from swarm_formation.formation.fast.record import Candidate, Record

SETTLING = 2  # generations that fresh starts get before any is dropped

_SURVIVORS = 0.35  # the share that goes on unchanged, so that a slow starter can still win
# Generations in which an objective that saturates grows sharper. A soft ceiling rewards SINR that
# no radio can use, and so ranks a formation that serves too few drones first.
_SHARPENED = 3
_WORTHWHILE = 3e-4  # the least share of the objective that counts as progress


def evolve(
    record: Record,
    descent: Descent,
    changed: Callable[[Candidate], FloatArray],
    generations: int,
    patience: float,
) -> None:
    """Leave only the best formation in the descent.

    Args:
        changed: Makes a start from a formation.
        patience: Stop after this many generations in a row without progress.
    """
    leading, fruitless, rising = -math.inf, 0, not record.reaches_bound(record.best)
    for generation in range(1, generations + 1):
        if generation == 1:  # fresh starts overlap the limits deeply
            descent.advance(GENERATION // 2)
            descent.tighten()
        estimates = descent.advance(GENERATION // 2 if generation == 1 else GENERATION)
        descent.tighten(firmer=record.aim.saturates and generation <= _SHARPENED)
        ranking, best = np.argsort(-estimates), float(estimates.max())
        progress = generation <= SETTLING or best - leading > _WORTHWHILE * abs(best)
        leading, fruitless = (best, 0) if progress else (leading, fruitless + 1)
        if generation == generations or fruitless >= patience or record.out_of_time:
            break
        if generation < SETTLING:
            continue
        survivors = math.ceil(_SURVIVORS * len(ranking))
        # The leader has the first two copies, and then the survivors take turns.
        parents = ranking[np.maximum(np.arange(len(ranking) - survivors) - 1, 0) % survivors]
        copies = record.judge(descent.positions[parents], np.zeros(len(parents)))
        if rising and record.reaches_bound(copies[0]):
            break
        descent.select(np.concatenate([ranking[:survivors], parents]))
        descent.restart(np.arange(survivors, len(ranking)), np.array(list(map(changed, copies))))
    descent.select(ranking[:1])
