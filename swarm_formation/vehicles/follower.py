"""Turns published plans into setpoints, the same way for every kind of vehicle."""

from collections.abc import Sequence
from itertools import compress

import numpy as np

from swarm_formation.arrays import BoolArray, FloatArray
from swarm_formation.flight.plan import Motion, Plan
from swarm_formation.supervision.errors import BadMessageError

# More than a gust moves a drone off its path, and less than a plan that is a second late does.
MAX_JUMP_M = 2.0
TOUCHDOWN_MPS = 0.3  # the descent after a landing plan, which presses a vehicle onto the ground


class PlanFollower:
    """The latest acceptable plan of each of a fixed set of drones.

    Attributes:
        planned: Which drones have a plan. The others hover where they were first seen.
        landing: Which drones have a plan that ends on the ground.
    """

    def __init__(self, ids: Sequence[str]) -> None:
        self._index = {name: k for k, name in enumerate(ids)}
        self._plan = Plan.hover(np.full((len(ids), 3), np.nan))
        self._time = -np.inf
        self._stamps = np.zeros(len(ids), dtype=np.int64)
        self.planned: BoolArray = np.zeros(len(ids), dtype=bool)
        self.landing: BoolArray = np.zeros(len(ids), dtype=bool)

    def offer(
        self,
        ids: Sequence[str],
        plan: Plan,
        landing: bool,
        time: float,
        positions: FloatArray,
        stamp: int = 0,
    ) -> None:
        """Follow `plan` with those of our drones that it names; the others keep theirs.

        Args:
            positions: Where our drones are, shape (K, 3); NaN where unknown.
            stamp: Of the message that brought the plan, for the receipts.

        Raises:
            BadMessageError: The plan would jump a drone, as one that was delayed or left over does.
                No drone takes it, since the plan is only safe as a whole.
        """
        theirs = np.array([k for k, name in enumerate(ids) if name in self._index], dtype=np.intp)
        ours = np.array([self._index[ids[k]] for k in theirs], dtype=np.intp)
        offered = plan.select(theirs)
        wanted = offered.sample(time).positions
        present = self.setpoints(time, positions).positions
        jumps = np.fmin(
            np.linalg.norm(wanted - present[ours], axis=1),
            np.linalg.norm(wanted - positions[ours], axis=1),
        )
        if np.any(jumps > MAX_JUMP_M):
            worst = int(np.nanargmax(jumps))
            raise BadMessageError(
                f"it would jump {ids[theirs[worst]]} by {jumps[worst]:.1f} m, so it is out of date"
            )
        self._replace(np.isin(np.arange(len(positions)), ours), offered.select(np.argsort(ours)))
        self.planned[ours] = True
        self.landing[ours], self._stamps[ours] = landing, stamp

    def receipts(self, drones: BoolArray) -> dict[str, int]:
        """For each of these drones, the stamp of its plan; 0 if it has none."""
        return dict(compress(zip(self._index, self._stamps.tolist(), strict=True), drones))

    def setpoints(self, time: float, positions: FloatArray) -> Motion:
        """Where each drone should be. NaN for one that has neither a plan nor a position.

        When the clock jumps back, the plan carries on from where it was.
        """
        if time < self._time:
            self._plan = self._plan.shifted(time - self._time)
        self._time = time
        unseen = np.isnan(self._plan.final_positions[:, 0])
        if unseen.any() and (first_seen := unseen & np.isfinite(positions).all(axis=1)).any():
            self._replace(first_seen, Plan.hover(positions[first_seen], time))
        return self._plan.sample(time)

    def finished(self, time: float) -> BoolArray:
        """Which drones have flown their plan to its end."""
        return self.planned & (self._plan.times[:, -1] <= time)

    def touching_down(self, time: float) -> BoolArray:
        """Which drones have flown a landing to its end, and must now descend until they stand."""
        return self.landing & self.finished(time)

    def release(self, drones: BoolArray) -> None:
        """Forget the plans of drones that have become uncontrolled."""
        if drones.any():
            self._replace(drones, Plan.hover(np.full((np.count_nonzero(drones), 3), np.nan)))
            self.planned[drones] = self.landing[drones] = False
            self._stamps[drones] = 0

    def _replace(self, drones: BoolArray, plan: Plan) -> None:
        order = np.arange(len(drones))
        order[drones] = len(drones) + np.arange(len(plan))
        self._plan = Plan.stack([self._plan, plan]).select(order)
