"""The built-in swarm as the planner meets it: it follows plans, reports, and has faults."""

import math
from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from swarm_formation.arrays import BoolArray, FloatArray
from swarm_formation.flight.plan import Motion, Plan
from swarm_formation.supervision.errors import BadMessageError
from swarm_formation.vehicles.follower import TOUCHDOWN_MPS, PlanFollower
from swarm_formation.vehicles.multirotor import Conditions, Multirotors

MAX_STEP_S = 0.05  # under a fifth of the velocity loop's time constant
MAX_CATCH_UP_S = 5.0  # a longer gap between two times is a jump of the clock, not a stall
PUSH_MPS = 4.0  # more than the controller's largest correction, so it cannot resist


class SimulatedSwarm:
    """Multirotors behind a `PlanFollower`.

    Attributes:
        connected: Which drones send their state and hear plans.
        uncontrolled: Which drones a pilot flies.
    """

    def __init__(
        self, ids: Sequence[str], starts: FloatArray, conditions: Conditions, seed: int
    ) -> None:
        self.ids = list(ids)
        self.vehicles = Multirotors(starts, conditions, seed)
        self.connected: BoolArray = np.ones(len(ids), dtype=bool)
        self.uncontrolled: BoolArray = np.zeros(len(ids), dtype=bool)
        self._follower = PlanFollower(ids)
        self._pushes = np.zeros((len(ids), 3))  # how far each drone is still to be blown
        self._time: float | None = None
        self._latest: tuple[Sequence[str], Plan, bool, int] | None = None

    def advance(self, time: float) -> None:
        """Fly on to `time`. A jump of the clock moves nobody."""
        elapsed = 0.0 if self._time is None else time - self._time
        self._time = time
        measured = self.vehicles.measured_positions
        if not 0.0 < elapsed <= MAX_CATCH_UP_S:
            self._follower.setpoints(time, measured)
            return
        steps = math.ceil(elapsed / MAX_STEP_S - 1e-6)
        step = elapsed / steps
        for remaining in range(steps - 1, -1, -1):
            ahead = self._follower.setpoints(time - remaining * step, measured)
            # The follower's clock only goes forward, so come back to the start of the step.
            setpoints = Motion(
                ahead.positions - step * ahead.velocities,
                ahead.velocities - step * ahead.accelerations,
                ahead.accelerations,
            )
            if self._follower.landing.any():
                setpoints.velocities[self._follower.touching_down(time), 2] = -TOUCHDOWN_MPS
            self._blow(step)
            self.vehicles.step(setpoints, step)

    def offer(self, ids: Sequence[str], plan: Plan, landing: bool, stamp: int = 0) -> None:
        """Hand a plan to the drones that can hear it; see `PlanFollower.offer`."""
        self._latest = ids, plan, landing, stamp
        self._deliver(self.connected & ~self.uncontrolled, *self._latest)

    def receipts(self) -> dict[str, int]:
        """The stamp of each connected drone's plan."""
        return self._follower.receipts(self.connected)

    def report(self) -> tuple[list[str], FloatArray, FloatArray, BoolArray]:
        """The connected drones' ids, measured positions and velocities, and who is uncontrolled."""
        heard = self.connected
        return (
            [self.ids[k] for k in np.flatnonzero(heard)],
            self.vehicles.measured_positions[heard],
            self.vehicles.velocities[heard],
            self.uncontrolled[heard],
        )

    def join(self, ids: Sequence[str]) -> None:
        """Connect drones and take them from their pilots.

        Waypoints are latched, so drones that were silent now get the latest plan.
        """
        joining = self._mask(ids)
        returning = joining & ~self.connected & ~self.uncontrolled
        self.connected[joining], self.uncontrolled[joining] = True, False
        if self._latest and returning.any():
            with suppress(BadMessageError):  # it is out of date, and they keep their own
                self._deliver(returning, *self._latest)

    def silence(self, ids: Sequence[str]) -> None:
        self.connected[self._mask(ids)] = False

    def take_over(self, ids: Sequence[str], flown: Plan | None = None) -> None:
        """Hand drones to pilots, who bring them to a hover or fly them along `flown`."""
        taken = self._mask(ids)
        self.uncontrolled[taken] = True
        self._follower.release(taken)
        if flown is not None:
            self._deliver(taken, ids, flown, False, 0)

    def push(self, ids: Sequence[str], offset: Sequence[float]) -> None:
        """Blow drones off by `offset`, faster than they can resist."""
        self._pushes[self._mask(ids)] = offset

    def _deliver(
        self, drones: BoolArray, ids: Sequence[str], plan: Plan, landing: bool, stamp: int
    ) -> None:
        hearing = {self.ids[k] for k in np.flatnonzero(drones)}
        rows = np.array([name in hearing for name in ids], dtype=bool)
        if rows.any():
            named = [name for name in ids if name in hearing]
            time = plan.start_time if self._time is None else self._time
            measured = self.vehicles.measured_positions
            self._follower.offer(named, plan.select(rows), landing, time, measured, stamp)

    def _blow(self, duration: float) -> None:
        if not self._pushes.any():
            return
        left = np.linalg.norm(self._pushes, axis=1, keepdims=True)
        blown = left[:, 0] > 0.0
        self.vehicles.velocities[blown] = PUSH_MPS * self._pushes[blown] / left[blown]
        self._pushes[blown] *= np.maximum(1.0 - PUSH_MPS * duration / left[blown], 0.0)

    def _mask(self, ids: Sequence[str]) -> BoolArray:
        return np.array([name in ids for name in self.ids], dtype=bool)
