"""Decides what to command of vehicles that report odometry and take setpoints."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from swarm_formation.arrays import BoolArray, FloatArray
from swarm_formation.flight.plan import Motion, Plan
from swarm_formation.supervision.errors import BadMessageError
from swarm_formation.supervision.words import listed
from swarm_formation.vehicles.follower import MAX_JUMP_M, TOUCHDOWN_MPS, PlanFollower
from swarm_formation.vehicles.odometry import FleetOdometry
from swarm_formation.vehicles.placement import PlacementCheck
from swarm_formation.vehicles.velocity_control import VelocityController, to_body


class Commands(NamedTuple):
    """One step's commands. Only the rows of `controlled` drones count; the others must stop.

    Attributes:
        setpoints: In each drone's odometry frame.
        yaws: The heading that each drone had when it was first heard, shape (K,).
        body_velocities: For vehicles that take a velocity instead, shape (K, 3).
    """

    controlled: BoolArray
    setpoints: Motion
    yaws: FloatArray
    body_velocities: FloatArray


class FleetController:
    """A drone follows its plan, holds position without one, and is stopped while it is silent.

    Attributes:
        halted: Drones that are stopped because the reported positions cannot be right. Before the
            first plan that is the whole swarm, since a misplaced drone could be in anyone's way.
        worst_error: The furthest that any drone has been from its setpoint, in metres.
    """

    def __init__(self, ids: Sequence[str], odometry: FleetOdometry, check: PlacementCheck) -> None:
        self.ids = np.array(ids, dtype=object)
        self.odometry = odometry
        self.halted: BoolArray = np.zeros(len(ids), dtype=bool)
        self.worst_error = 0.0
        self._check = check
        self._complaint = ""
        self._follower = PlanFollower(ids)
        self._yaws = np.zeros(len(ids))

    def offer(
        self, ids: Sequence[str], plan: Plan, landing: bool, time: float, stamp: int = 0
    ) -> None:
        """Follow a plan, or raise `BadMessageError` as `PlanFollower.offer` does."""
        # A finished landing explains to a restarted adapter why drones stand beside their pads.
        has_landed = landing and plan.end_time <= time
        if not has_landed and (halted := set(self.ids[self.halted]) & set(ids)):
            raise BadMessageError(f"it is for {min(halted)}, which is halted")
        self._follower.offer(ids, plan, landing, time, self.odometry.estimate(time)[0], stamp)

    def receipts(self, time: float) -> dict[str, int]:
        """The stamp of the plan of each drone that is heard."""
        return self._follower.receipts(self.odometry.fresh(time))

    def step(self, time: float, controller: VelocityController) -> Commands:
        odometry, follower = self.odometry, self._follower
        positions, _ = odometry.estimate(time)
        self._resume(time, positions, odometry.take_restarted())
        self._halt_misplaced(positions)
        controlled = odometry.fresh(time) & ~self.halted

        wanted = follower.setpoints(time, positions)
        errors = np.linalg.norm(wanted.positions - positions, axis=1)
        self.worst_error = errors.max(initial=self.worst_error, where=controlled)
        velocities = controller.command(wanted, positions)
        velocities[follower.touching_down(time)] = 0.0, 0.0, -TOUCHDOWN_MPS
        local = wanted._replace(positions=wanted.positions - odometry.origins)
        return Commands(controlled, local, self._yaws, to_body(odometry.rotations, velocities))

    def status(self, time: float) -> tuple[int, str]:
        """How bad things are (0 fine, 1 a warning, 2 an error), and "state: reason"."""
        follower, silent = self._follower, ~self.odometry.fresh(time)
        if self._complaint:
            return 2, f"halted: {self._complaint}"
        if silent.any():
            return 1, f"waiting: no odometry from {self._listed(silent)}"
        if not follower.planned.all():
            return 0, f"holding: no plan for {self._listed(~follower.planned)}"
        if not follower.finished(time).all():
            return 0, "flying: following the plan"
        return 0, f"{'landed' if follower.landing.all() else 'holding'}: the plan is flown"

    def _halt_misplaced(self, positions: FloatArray) -> None:
        planned = self._follower.planned
        self.halted, self._complaint = self._check.misplaced(positions, ~planned)
        self._follower.release(self.halted)
        if self._complaint and not planned.any():
            self.halted = np.ones_like(planned)

    def _resume(self, time: float, positions: FloatArray, restarted: BoolArray) -> None:
        """A drone that turns up off its path holds there, as nobody has checked the way back."""
        if restarted.any():
            wanted = self._follower.setpoints(time, positions).positions
            off_path = np.linalg.norm(wanted - positions, axis=1) > MAX_JUMP_M
            self._follower.release(restarted & off_path)
            noses = self.odometry.rotations[restarted, :, 0]
            self._yaws[restarted] = np.arctan2(noses[:, 1], noses[:, 0])

    def _listed(self, drones: BoolArray) -> str:
        return listed(self.ids[drones].tolist())
