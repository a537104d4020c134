"""All of one bridge's vehicles: they start together, follow plans, and land."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np
from scipy.spatial import KDTree

from swarm_formation.arrays import BoolArray, FloatArray
from swarm_formation.flight.plan import Plan
from swarm_formation.vehicles.follower import PlanFollower
from swarm_formation.vehicles.px4.offboard import Offboard, Phase
from swarm_formation.vehicles.px4.origin import Origin, SiteOrigin
from swarm_formation.vehicles.px4.protocol import Connection, Mode, swap_frame
from swarm_formation.vehicles.px4.telemetry import Telemetry

_START = (Phase.STREAMING, Phase.SWITCHING, Phase.ARMING, Phase.LIFTING, Phase.FLYING)
_NEXT = dict(pairwise(_START))
_COINCIDENT_M = 0.3
_LIFT_S = 4.0  # PX4's spool-up and thrust ramp, during which it cannot follow a plan
_LIFT_TIMEOUT_S = 15.0
_LIFT_TOLERANCE_M = 0.4
_GROUND_SETPOINT = np.array(
    [0.0, 0.0, -0.5]
)  # any setpoint above the estimate would start a take-off


class Px4Swarm:
    """Flies vehicles over a link. Call `step` many times a second.

    Vehicles start in lockstep: no motor turns until all are in offboard mode with their checks
    passed, and none lifts off until all are armed. They follow plans once all of them hover.

    Args:
        pads: Where the vehicles stand, shape (K, 3). With a `site`, only the heights count.
        loss_timeout: PX4's COM_OF_LOSS_T.

    Attributes:
        has_armed: Whether any start has come as far as arming.
    """

    def __init__(
        self,
        link: Connection,
        ids: Sequence[str],
        pads: FloatArray,
        site: SiteOrigin | None,
        takeoff_height: float,
        loss_timeout: float,
    ) -> None:
        self.link, self.ids = link, list(ids)
        self.vehicles = [Offboard(Telemetry(Origin(pad, site)), loss_timeout) for pad in pads]
        self.has_armed = False
        self._takeoff_height = takeoff_height
        self._follower = PlanFollower(ids)
        self._starting: list[int] = []
        self._stage = Phase.IDLE
        self._time = 0.0  # the plans' clock
        self._elapsed = 0.0  # the timeouts' clock, which never goes back

    def within(self, *phases: Phase) -> BoolArray:
        """Which vehicles are in one of these phases."""
        return np.array([vehicle.phase in phases for vehicle in self.vehicles])

    def state(self) -> tuple[FloatArray, FloatArray]:
        """Positions and velocities, shape (K, 3). A position that is stale or unknown is NaN."""
        heard = [vehicle.telemetry for vehicle in self.vehicles]
        fresh = np.array([[telemetry.is_fresh(self._elapsed)] for telemetry in heard])
        return np.where(fresh, self._positions(), np.nan), np.array([t.velocity for t in heard])

    def unready(self) -> dict[str, str]:
        """The vehicles that keep the swarm from arming, and why."""
        reasons = {name: self._why_unready(k) for k, name in enumerate(self.ids)}
        positions, _ = self.state()
        known = np.flatnonzero(np.isfinite(positions[:, 0]))
        for pair in KDTree(positions[known]).query_pairs(_COINCIDENT_M):
            first, second = (self.ids[known[k]] for k in pair)
            reasons[second] = reasons[second] or f"it is at the same place as {first}"
        return {name: reason for name, reason in reasons.items() if reason}

    def arm(self) -> list[str]:
        """Start every disarmed vehicle, and return their names.

        Raises:
            ValueError: It cannot be done now, and why.
        """
        if self._starting:
            raise ValueError("the vehicles are already starting")
        if unready := self.unready():
            raise ValueError(f"not ready: {list_reasons(unready)}")
        self._starting = np.flatnonzero(self.within(Phase.IDLE)).tolist()
        if not self._starting:
            raise ValueError(
                "no vehicle is disarmed, and the bridge never takes control of an armed one"
            )
        self._enter_stage(Phase.STREAMING)
        return [self.ids[k] for k in self._starting]

    def offer(self, ids: Sequence[str], plan: Plan, landing: bool, time: float) -> None:
        """Follow a plan with those vehicles that we fly. See `PlanFollower.offer`."""
        flying = {self.ids[k] for k in np.flatnonzero(self.within(Phase.FLYING))}
        ours = np.array([name in flying for name in ids], dtype=bool)
        if ours.any():
            names = [name for name in ids if name in flying]
            self._follower.offer(names, plan.select(ours), landing, time, self._positions())

    def step(self, time: float) -> None:
        """Hear the vehicles, decide, and send setpoints and commands."""
        self._elapsed += max(time - self._time, 0.0)
        self._time = time
        for k, report in self.link.receive(self._elapsed):
            self.vehicles[k].note(self._elapsed, report)
        for vehicle in self.vehicles:
            vehicle.update(self._elapsed)
        if self._starting:
            self._advance_start()
        self._stream()
        down = self.within(Phase.FLYING) & self._follower.landing & self._follower.finished(time)
        for k, vehicle in enumerate(self.vehicles):
            if down[k]:
                vehicle.enter(Phase.LANDING, self._elapsed)
            if command := vehicle.command_due(self._elapsed):
                self.link.command(k, command)

    def _positions(self) -> FloatArray:
        return np.array([vehicle.telemetry.position(self._elapsed) for vehicle in self.vehicles])

    def _why_unready(self, k: int) -> str:
        telemetry = self.vehicles[k].telemetry
        if conflict := self.link.conflict(k):
            return conflict
        if not telemetry.has_status(self._elapsed):
            return f"not heard; {self.link.advice(k)}"
        if not telemetry.is_fresh(self._elapsed):
            return "no valid position; its estimator has not settled, or its link is down"
        return telemetry.origin.problem

    def _stream(self) -> None:
        positions = self._positions()
        airborne = self.within(Phase.LIFTING, Phase.FLYING, Phase.LANDING)
        setpoints = np.stack(self._follower.setpoints(self._time, positions), axis=1)
        setpoints[~airborne] = 0.0
        setpoints[~airborne, 0] = positions[~airborne] + _GROUND_SETPOINT
        setpoints[:, 0] -= [vehicle.telemetry.origin.offset for vehicle in self.vehicles]
        for k, setpoint in enumerate(swap_frame(setpoints)):
            vehicle = self.vehicles[k]
            if vehicle.streams and np.isfinite(setpoint).all():
                self.link.stream(k, setpoint, vehicle.telemetry.status.mode is Mode.OFFBOARD)

    def _enter_stage(self, stage: Phase) -> None:
        self._stage = stage
        self.has_armed |= stage is Phase.ARMING
        for k in self._starting:
            self.vehicles[k].enter(stage, self._elapsed)
        if stage is Phase.LIFTING:
            self._lift_off()
        elif stage not in _NEXT:
            self._starting = []

    def _advance_start(self) -> None:
        remaining = [k for k in self._starting if self.vehicles[k].phase is self._stage]
        failed = len(remaining) < len(self._starting)
        self._starting = remaining
        if self._stage is Phase.LIFTING:
            self._await_hover()
        elif failed:
            self._call_off()
        elif all(self.vehicles[k].confirmed for k in remaining):
            self._enter_stage(_NEXT[self._stage])

    def _call_off(self) -> None:
        self._enter_stage(Phase.DISARMING if self._stage is Phase.ARMING else Phase.IDLE)

    def _lift_off(self) -> None:
        positions, count = self._positions(), len(self._starting)
        path = positions[self._starting, None] + [[0.0, 0.0, 0.0], [0.0, 0.0, self._takeoff_height]]
        duration = max(_LIFT_S, 1.5 * self._takeoff_height)  # no faster than 1 m/s
        times = np.tile([self._time, self._time + duration], (count, 1))
        lift = Plan(times, path, np.zeros_like(path), np.full(count, 2))
        self._follower.offer(
            [self.ids[k] for k in self._starting], lift, False, self._time, positions
        )

    def _await_hover(self) -> None:
        positions = self._positions()
        wanted = self._follower.setpoints(self._time, positions).positions
        arrived = np.abs(wanted - positions)[:, 2] <= _LIFT_TOLERANCE_M
        hovering = arrived & self._follower.finished(self._time)
        for k in self._starting:
            vehicle = self.vehicles[k]
            if not hovering[k] and self._elapsed - vehicle.since > _LIFT_TIMEOUT_S:
                vehicle.enter(Phase.LANDING, self._elapsed, "it did not reach its hover")
        if hovering[self._starting].all():
            self._enter_stage(Phase.FLYING)


def list_reasons(reasons: dict[str, str]) -> str:
    """Each reason once, after the vehicles that share it."""
    groups: dict[str, list[str]] = {}
    for name, reason in reasons.items():
        groups.setdefault(reason, []).append(name)
    return ", ".join(f"{', '.join(names)} ({reason})" for reason, names in groups.items())
