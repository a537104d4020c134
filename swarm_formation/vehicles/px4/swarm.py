"""All of one bridge's vehicles: they start together, follow plans, and land."""

from collections.abc import Sequence

import numpy as np

from swarm_formation.arrays import BoolArray, FloatArray
from swarm_formation.flight.ground import STANDING_M
from swarm_formation.flight.plan import Plan
from swarm_formation.flight.rules import FlightRules
from swarm_formation.vehicles.follower import PlanFollower
from swarm_formation.vehicles.px4.cross_check import contradictions
from swarm_formation.vehicles.px4.failsafes import failsafe_warnings
from swarm_formation.vehicles.px4.lift_off import hazards, lift_off
from swarm_formation.vehicles.px4.offboard import Offboard, Phase
from swarm_formation.vehicles.px4.origin import Origin, SiteOrigin
from swarm_formation.vehicles.px4.protocol import Connection, Mode, swap_frame
from swarm_formation.vehicles.px4.readiness import (
    coinciding,
    list_reasons,
    why_doubtful,
    why_unready,
)
from swarm_formation.vehicles.px4.start import Start
from swarm_formation.vehicles.px4.telemetry import Telemetry
from swarm_formation.vehicles.px4.traffic import Traffic

_HOVER_TOLERANCE_M = 0.4  # less than the lowest px4.takeoff_height_m, so the vehicle is airborne
_GROUND_SETPOINT = np.array([0.0, 0.0, -0.5])  # one above the estimate would start a take-off
_ON_GROUND = (Phase.IDLE, Phase.STREAMING, Phase.SWITCHING, Phase.ARMING)


class ArmingRefusedError(ValueError):
    """The vehicles cannot be started now. Nothing has been sent to them."""


class Px4Swarm:
    """Flies vehicles over a link. Call `step` many times a second.

    Args:
        pads: Where the vehicles stand, shape (K, 3). With a `site`, east and north may be NaN.
        loss_timeout: PX4's COM_OF_LOSS_T.

    Attributes:
        rules: What the lift-off must respect.
        traffic: Tell it of the drones that others fly, so that the lift-off avoids them too.
        start: The latest attempt to start.
        has_armed: Whether any start has come as far as arming.
    """

    def __init__(
        self,
        link: Connection,
        ids: Sequence[str],
        pads: FloatArray,
        site: SiteOrigin | None,
        rules: FlightRules,
        takeoff_height: float,
        loss_timeout: float,
    ) -> None:
        self.link, self.ids, self.rules = link, list(ids), rules
        self.vehicles = [Offboard(Telemetry(Origin(pad, site)), loss_timeout) for pad in pads]
        self.traffic = Traffic()
        self.start: Start | None = None
        self.has_armed = False
        self._takeoff_height, self._loss_timeout = takeoff_height, loss_timeout
        self._follower = PlanFollower(ids)
        self._climb_s = 0.0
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
        """The vehicles that are not ready to arm, and why."""
        doubts = zip(self.ids, map(why_doubtful, self.vehicles), strict=True)
        return self._in_order({name: doubt for name, doubt in doubts if doubt} | self._objections())

    def warnings(self) -> dict[str, str]:
        """The vehicles whose failsafes do not suit a swarm, and what to set. They may still arm."""
        found = {
            name: failsafe_warnings(self.link.parameters(k) or {}, self._loss_timeout)
            for k, name in enumerate(self.ids)
        }
        return {name: "; ".join(warnings) for name, warnings in found.items() if warnings}

    def arm(self) -> list[str]:
        """Begin to start every disarmed vehicle, and return their names. `start` tells the rest.

        Raises:
            ArmingRefusedError: It cannot be done now, and why.
        """
        if self.start and self.start.under_way:
            raise ArmingRefusedError("the vehicles are already starting")
        if objections := self._objections():
            raise ArmingRefusedError(f"not ready: {list_reasons(objections)}")
        idle = {self.ids[k]: self.vehicles[k] for k in np.flatnonzero(self.within(Phase.IDLE))}
        if not idle:
            raise ArmingRefusedError(
                "no vehicle is disarmed, and the bridge never takes control of an armed one"
            )
        self.start = Start(idle, self._objections, self._elapsed)
        return list(idle)

    def offer(
        self, ids: Sequence[str], plan: Plan, landing: bool, time: float, stamp: int = 0
    ) -> None:
        """Follow a plan with those vehicles that we fly. See `PlanFollower.offer`."""
        flying = set(self._names(self.within(Phase.FLYING)))
        ours = np.array([name in flying for name in ids], dtype=bool)
        if ours.any():
            names = [name for name in ids if name in flying]
            self._follower.offer(names, plan.select(ours), landing, time, self._positions(), stamp)
        self.traffic.note_plan(ids, plan)

    def receipts(self) -> dict[str, int]:
        """The stamp of the plan of each vehicle that we fly."""
        return self._follower.receipts(self.within(Phase.FLYING))

    def step(self, time: float) -> None:
        """Hear the vehicles, decide, and send setpoints and commands."""
        self._elapsed += max(time - self._time, 0.0)
        self._time = time
        for k, report in self.link.receive(self._elapsed):
            self.vehicles[k].note(self._elapsed, report)
        for vehicle in self.vehicles:
            vehicle.update(self._elapsed)
        if self.start and self.start.under_way:
            self._advance(self.start)
        self._stream()
        down = self.within(Phase.FLYING) & self._follower.touching_down(time)
        for k, vehicle in enumerate(self.vehicles):
            if down[k]:
                vehicle.enter(Phase.LANDING, self._elapsed)
            if command := vehicle.command_due(self._elapsed):
                self.link.command(k, command)

    def _names(self, which: BoolArray) -> list[str]:
        return [self.ids[k] for k in np.flatnonzero(which)]

    def _in_order(self, reasons: dict[str, str]) -> dict[str, str]:
        return {name: reasons[name] for name in self.ids if name in reasons}

    def _positions(self) -> FloatArray:
        return np.array([vehicle.telemetry.position(self._elapsed) for vehicle in self.vehicles])

    def _objections(self) -> dict[str, str]:
        """The vehicles that forbid a start, each with its most basic reason."""
        positions, velocities = self.state()
        reasons: dict[str, str] = {}
        waiting = self.within(*_ON_GROUND) & np.isfinite(positions[:, 0])
        if waiting.any():
            uncontrolled = ~self.within(Phase.FLYING)
            self.traffic.note_state(self.ids, positions, velocities, uncontrolled, self._time)
            origins = [vehicle.telemetry.origin for vehicle in self.vehicles]
            lift = self._lift(self._on_pad_heights(positions)[waiting])
            reasons |= hazards(self._names(waiting), lift, self.rules, self.traffic)
            reasons |= contradictions(self.ids, origins, positions, self.rules)
        reasons |= coinciding(self.ids, positions)
        for k, vehicle in enumerate(self.vehicles):
            if reason := why_unready(self.link, k, vehicle, self._elapsed):
                reasons[self.ids[k]] = reason
        return self._in_order(reasons)

    def _on_pad_heights(self, positions: FloatArray) -> FloatArray:
        """The positions, with each height that is its pad's but for noise replaced by the pad's.

        On pads closer than the separation, a vehicle that read a few centimetres low would seem to
        close in on its neighbour as it rose.
        """
        pads = np.array([vehicle.telemetry.origin.pad[2] for vehicle in self.vehicles])
        heights = np.where(np.abs(positions[:, 2] - pads) <= STANDING_M, pads, positions[:, 2])
        return np.column_stack([positions[:, :2], heights])

    def _lift(self, starts: FloatArray) -> Plan:
        return lift_off(starts, self._takeoff_height, self.rules, self._time)

    def _advance(self, start: Start) -> None:
        positions = self._positions()
        if start.on_ground:
            start.advance(self._elapsed)
            self.has_armed |= start.stage is Phase.ARMING
            if (rising := self.within(Phase.LIFTING)).any():
                lift = self._lift(positions[rising])
                self._climb_s = lift.end_time - self._time
                self._follower.offer(self._names(rising), lift, False, self._time, positions)
        else:
            wanted = self._follower.setpoints(self._time, positions).positions
            arrived = np.abs(wanted - positions)[:, 2] <= _HOVER_TOLERANCE_M
            hovering = (arrived & self._follower.finished(self._time)).tolist()
            start.await_hover(
                dict(zip(self.ids, hovering, strict=True)), self._climb_s, self._elapsed
            )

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
