"""What the planning functions share: the checks of their input, and their refusal."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import ArrayLike

from swarm_formation.arrays import FloatArray
from swarm_formation.flight.check.breach import Breach
from swarm_formation.flight.plan import Plan
from swarm_formation.formation.limits import InfeasibleError


def as_points(
    name: str, values: ArrayLike, count: int | None = None, unknown: bool = False
) -> FloatArray:
    """Finite floats of shape (count, 3), or a ValueError that names the argument.

    Args:
        unknown: Whether NaN may stand for a point that is not known.
    """
    points = np.array(values, dtype=np.float64)
    if points.ndim != 2 or points.shape[1] != 3 or count not in (None, len(points)):
        rows = "K" if count is None else count
        raise ValueError(f"{name} has shape {points.shape}; it must be ({rows}, 3)")
    sound = (np.isfinite(points) | (unknown & np.isnan(points))).all(axis=1)
    if not sound.all():
        row = int(sound.argmin())
        raise ValueError(f"{name}[{row}] is {points[row].tolist()}; it must be finite")
    return points


def no_obstacles() -> Plan:
    return Plan.hover(np.zeros((0, 3)))


def refusal(
    preamble: str, failures: Sequence[Sequence[Breach]], ids: Sequence[str] | None
) -> InfeasibleError:
    """The error that names the breaches of the attempt that came nearest."""
    nearest = min(failures, key=lambda breaches: sum(breach.excess for breach in breaches))
    return InfeasibleError(f"{preamble} {'; '.join(breach.describe(ids) for breach in nearest)}")
