"""`px4_bridge`: flies `swarm/waypoints` on PX4 autopilots, and reports them on `swarm/state`."""

from collections import Counter
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np

from swarm_formation.files.errors import InputError
from swarm_formation.flight.plan import Plan
from swarm_formation.geometry.shapes import mast
from swarm_formation.geometry.zones import Zones
from swarm_formation.nodes.common import topics
from swarm_formation.nodes.common.base import OK, WARN, ScenarioNode, run
from swarm_formation.nodes.common.convert import (
    read_base_station,
    read_state,
    state_message,
)
from swarm_formation.nodes.common.plan_link import PlanLink
from swarm_formation.nodes.px4.arm_service import ArmService
from swarm_formation.nodes.px4.setup import check_link, pads_and_site
from swarm_formation.scenario.build.limits import flight_rules
from swarm_formation.scenario.build.radio import antenna_array
from swarm_formation.scenario.build.site import site_zones
from swarm_formation.vehicles.px4.offboard import Offboard, Phase
from swarm_formation.vehicles.px4.protocol import Connection
from swarm_formation.vehicles.px4.readiness import list_reasons
from swarm_formation.vehicles.px4.swarm import ArmingRefusedError, Px4Swarm

_PERIOD_S = 0.05  # ten times as often as PX4 needs setpoints, so that many may be lost
_ARMING_PERIOD_S = 1.0  # between attempts of `px4.arm`; as often as a MAVLink status comes
_NOTABLE_SHIFT_M = 0.1  # a smaller sum of resets is not shown, even with no margin


class Px4Bridge(ScenarioNode):
    PARAMETERS = ("px4", "site", "swarm.count", "swarm.ids", "swarm.start_m")
    TAKES_OFF = True

    def __init__(self, **options: Any) -> None:
        super().__init__("px4_bridge", **options)
        px4 = self.scenario.px4
        pads, site = pads_and_site(self.scenario)
        rules = flight_rules(self.scenario, antenna_array(self.scenario))
        self._site_zones = site_zones(self.scenario)  # its files may change or go during a flight
        self._swarm = Px4Swarm(
            self._open_link(),
            self.scenario.ids,
            pads,
            site,
            rules,
            px4.takeoff_height_m,
            px4.offboard_loss_s,
        )
        self._state = self.publisher(topics.STATE)
        self._plans = PlanLink(self, self._take_plan, self._swarm.receipts)
        self.subscribe(topics.STATE, self._on_state)
        self.subscribe(topics.BASE_STATION, self._on_base_station)
        ArmService(self, self._swarm)
        self.timer(_PERIOD_S, self._step)
        if px4.arm:
            self.timer(_ARMING_PERIOD_S, self._arm_if_ready)

    def status(self) -> tuple[bytes, str, dict[str, object]]:
        swarm = self._swarm
        if not self.has_time:
            return WARN, "waiting: use_sim_time is set, but nothing publishes /clock", {}
        vehicles, unready = dict(zip(swarm.ids, swarm.vehicles, strict=True)), swarm.unready()
        concerns = {
            name: concern
            for name, vehicle in vehicles.items()
            if (concern := self._concern(vehicle, unready.get(name, "")))
        }
        warnings = swarm.warnings() if swarm.within(Phase.IDLE).any() else {}
        remarks = [list_reasons(reasons) for reasons in (concerns, warnings) if reasons]
        phases: dict[str, object] = {name: each.phase.value for name, each in vehicles.items()}
        return WARN if remarks else OK, "; ".join([self._headline(not unready), *remarks]), phases

    def destroy_node(self) -> None:
        self._swarm.link.close()
        super().destroy_node()

    def _concern(self, vehicle: Offboard, unready: str) -> str:
        """What the operator most needs to know of a vehicle, if anything."""
        if vehicle.phase is Phase.IDLE:
            return unready or vehicle.fault
        shift = np.linalg.norm(vehicle.telemetry.origin.reset_shift)
        notable = shift > max(self.scenario.limits.margin_m, _NOTABLE_SHIFT_M)
        resets = f"estimator resets of {shift:.1f} m were cancelled" if notable else ""
        return vehicle.fault or unready or resets

    def _headline(self, ready: bool) -> str:
        counts = Counter(vehicle.phase for vehicle in self._swarm.vehicles)
        summary = ", ".join(f"{counts[phase]} {phase.value}" for phase in Phase if counts[phase])
        if set(counts) != {Phase.IDLE}:
            return f"active: {summary}"
        if ready:
            return f"ready: {summary}, call {self.get_fully_qualified_name()}/arm"
        return f"not ready: {summary}"

    def _open_link(self) -> Connection:
        px4, count = self.scenario.px4, self.scenario.swarm.count
        check_link(self.scenario)
        if px4.link == "dds":
            from swarm_formation.nodes.px4.dds import DdsLink

            return DdsLink(self, px4.namespaces_of(count), px4.system_ids_of(count))
        from swarm_formation.vehicles.px4.mavlink import MavlinkLink

        try:
            return MavlinkLink(px4.system_ids_of(count), px4.address, px4.ports_of(count))
        except OSError as error:
            raise InputError(f"{error}; free it, or set px4.address and px4.ports") from None

    def _step(self) -> None:
        now = self.now()
        self._swarm.step(now)
        positions, velocities = self._swarm.state()
        known = np.flatnonzero(np.isfinite(positions[:, 0]))
        if len(known):
            ids = [self._swarm.ids[k] for k in known]
            uncontrolled = ~self._swarm.within(Phase.FLYING)[known]
            self._state.publish(
                state_message(
                    self.header(now), ids, positions[known], velocities[known], uncontrolled
                )
            )
        self._plans.report()

    def _take_plan(self, ids: list[str], plan: Plan, landing: bool, stamp: int) -> None:
        self._swarm.offer(ids, plan, landing, self.now(), stamp)

    def _on_state(self, message: Any) -> None:
        """Drones that other nodes fly must be kept clear of at lift-off too."""
        if not set(message.ids) <= set(self._swarm.ids):
            self._swarm.traffic.note_state(*read_state(message), self.now())

    def _on_base_station(self, message: Any) -> None:
        keep_out = mast(read_base_station(message).position, self.scenario.limits.mast_clearance_m)
        if keep_out not in self._swarm.rules.zones:  # new zones need a new spatial index
            zones = Zones((keep_out, *self._site_zones))
            self._swarm.rules = replace(self._swarm.rules, zones=zones)

    def _arm_if_ready(self) -> None:
        if not self._swarm.has_armed:
            with suppress(ArmingRefusedError):  # diagnostics say why
                self._swarm.arm()


def main() -> int:
    return run(Px4Bridge)
