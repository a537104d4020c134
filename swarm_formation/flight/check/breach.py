"""What the checker reports: which limit is broken, by whom, when and by how much."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from swarm_formation.arrays import FloatArray, IntArray

SEPARATION = "limits.min_separation_m"
VERTICAL_SEPARATION = "limits.min_vertical_separation_m"
CEILING = "limits.max_altitude_m"
GROUND = "the ground"
SPEED = "flight.max_speed_mps"
CLIMB = "flight.max_climb_mps"
ACCEL = "flight.max_accel_mps2"
CONTINUITY = "continuous motion"


@dataclass(frozen=True)
class Breach:
    """One broken limit, and the drone or pair that breaks it most.

    Attributes:
        limit: One of the names above, or the name of a zone.
        drones: Indices into the plan's drones followed by the obstacles.
        time: When it is worst, on the plan's clock; infinite for the final positions.
        elapsed: The same, in seconds from where the check began.
        excess: By how much. Between two drones it is measured by `Separation.distance`, so that
            breaches of the horizontal and of the vertical separation can be compared.
        count: How many drones or pairs break it.
        scale: What one unit of the named limit counts for in `excess`.
    """

    limit: str
    drones: tuple[int, ...]
    time: float
    elapsed: float
    excess: float
    unit: str = "m"
    count: int = 1
    scale: float = 1.0

    def describe(self, ids: Sequence[str] | None = None) -> str:
        names = () if ids is None else ids
        who = " and ".join(names[k] if k < len(names) else f"drone {k}" for k in self.drones)
        if not np.isfinite(self.excess):
            return f"the waypoints of {who} are not finite numbers in order of time"
        amount = f"{self.excess / self.scale:.3g} {self.unit}"
        when = f", {self.elapsed:.1f} s into the plan" if np.isfinite(self.elapsed) else ""
        others = f" (worst of {self.count})" if self.count > 1 else ""
        return f"{self.limit} is broken by {amount} at {who}{when}{others}"


class Excesses(NamedTuple):
    """By how much each of N pieces of a plan exceeds one limit.

    Attributes:
        tolerance: The amount up to which the limit counts as kept.
        drones: Whose piece it is, shape (N, 1), or (N, 2) for a pair.
        times: When the amount is greatest, shape (N,).
    """

    limit: str
    unit: str
    tolerance: float
    drones: IntArray
    amounts: FloatArray
    times: FloatArray
    scale: float = 1.0

    def worst(self, since: float) -> Breach | None:
        """The breach to report for a check that began at `since`, if there is one."""
        broken = ~(self.amounts <= self.tolerance)
        if not broken.any():
            return None
        worst = self.amounts.argmax()
        who, time = tuple(self.drones[worst].tolist()), float(self.times[worst])
        count = len(np.unique(self.drones[broken], axis=0))
        amount = float(self.amounts[worst])
        return Breach(self.limit, who, time, time - since, amount, self.unit, count, self.scale)
