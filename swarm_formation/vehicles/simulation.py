"""The built-in swarm as the planner meets it: it follows plans, reports, and has mishaps."""

import math
from collections.abc import Sequence

import numpy as np

from swarm_formation.arrays import BoolArray, FloatArray
from swarm_formation.flight.plan import Motion, Plan
from swarm_formation.vehicles.follower import PlanFollower
from swarm_formation.vehicles.multirotor import Conditions, Multirotors

MAX_STEP_S = 0.05
MAX_CATCH_UP_S = 5.0
PUSH_MPS = 4.0


class SimulatedSwarm:
    """Multirotors behind a `PlanFollower`.

    Attributes:
        connected: Which drones send their state and hear plans.
        piloted: Which drones a pilot has taken over and brought to a hover.
    """

    def __init__(
        self, ids: Sequence[str], starts: FloatArray, conditions: Conditions, seed: int
    ) -> None:
        self.ids = list(ids)
        self.vehicles = Multirotors(starts, conditions, seed)
        self.connected: BoolArray = np.ones(len(ids), dtype=bool)
        self.piloted: BoolArray = np.zeros(len(ids), dtype=bool)
        self._follower = PlanFollower(ids)
        self._pushes = np.zeros((len(ids), 3))  # how far each drone is still to be blown
        self._time: float | None = None

    def advance(self, time: float) -> None:
        """Fly on to `time`. A jump of the clock moves nobody."""
        elapsed = 0.0 if self._time is None else time - self._time
        self._time = time
        if not 0.0 < elapsed <= MAX_CATCH_UP_S:
            self._follower.setpoints(time, self.vehicles.positions)
            return
        steps = math.ceil(elapsed / MAX_STEP_S - 1e-6)
        step = elapsed / steps
        for remaining in range(steps - 1, -1, -1):
            ahead = self._follower.setpoints(time - remaining * step, self.vehicles.positions)
            # The follower's clock only goes forward, so come back to the start of the step.
            setpoints = Motion(
                ahead.positions - step * ahead.velocities,
                ahead.velocities - step * ahead.accelerations,
                ahead.accelerations,
            )
            self._blow(step)
            self.vehicles.step(setpoints, step)

    def offer(self, ids: Sequence[str], plan: Plan, landing: bool) -> None:
        """Hand a plan to the drones that can hear it; see `PlanFollower.offer`."""
        deaf = {self.ids[k] for k in np.flatnonzero(~self.connected | self.piloted)}
        hears = np.array([name not in deaf for name in ids], dtype=bool)
        named = [name for name in ids if name not in deaf]
        time = plan.start_time if self._time is None else self._time
        self._follower.offer(named, plan.select(hears), landing, time, self.vehicles.positions)

    def report(self) -> tuple[list[str], FloatArray, FloatArray, BoolArray]:
        """The connected drones' ids, noisy positions and velocities, and which are piloted."""
        heard = self.connected
        return (
            [self.ids[k] for k in np.flatnonzero(heard)],
            self.vehicles.reported_positions()[heard],
            self.vehicles.velocities[heard],
            self.piloted[heard],
        )

    def join(self, ids: Sequence[str]) -> None:
        self.connected[self._mask(ids)] = True
        self.piloted[self._mask(ids)] = False

    def silence(self, ids: Sequence[str]) -> None:
        self.connected[self._mask(ids)] = False

    def take_over(self, ids: Sequence[str]) -> None:
        self.piloted[self._mask(ids)] = True
        self._follower.release(self._mask(ids))

    def push(self, ids: Sequence[str], offset: Sequence[float]) -> None:
        """Blow drones off by `offset`, faster than they can resist."""
        self._pushes[self._mask(ids)] = offset

    def _blow(self, duration: float) -> None:
        if not self._pushes.any():
            return
        left = np.linalg.norm(self._pushes, axis=1, keepdims=True)
        blown = left[:, 0] > 0.0
        self.vehicles.velocities[blown] = PUSH_MPS * self._pushes[blown] / left[blown]
        self._pushes[blown] *= np.maximum(1.0 - PUSH_MPS * duration / left[blown], 0.0)

    def _mask(self, ids: Sequence[str]) -> BoolArray:
        return np.array([name in ids for name in self.ids], dtype=bool)
