"""Takes vehicles from the ground to a hover in lockstep."""

from collections.abc import Callable, Mapping
from itertools import pairwise

from swarm_formation.vehicles.px4.offboard import Offboard, Phase

_STAGES = (Phase.STREAMING, Phase.SWITCHING, Phase.ARMING, Phase.LIFTING, Phase.FLYING)
_NEXT = dict(pairwise(_STAGES))
_LATE_HOVER_S = 11.0  # how long after the planned climb a vehicle may still reach its hover


class Start:
    """One attempt. No vehicle enters a stage before all have finished the one before.

    So no motor turns until all are in offboard mode with their checks passed, and none lifts off
    until all are armed. Until then, one failure calls the start off for all.

    Args:
        objections: The vehicles that must not go on, and why. It is asked before each stage.

    Attributes:
        vehicles: Those that still take part, by name.
        stage: Their phase. IDLE or DISARMING means that the start was called off.
        failures: Who caused that, and why.
    """

    def __init__(
        self,
        vehicles: Mapping[str, Offboard],
        objections: Callable[[], dict[str, str]],
        time: float,
    ) -> None:
        self.vehicles = dict(vehicles)
        self.failures: dict[str, str] = {}
        self._objections = objections
        self._enter(Phase.STREAMING, time)

    @property
    def under_way(self) -> bool:
        return self.stage in _NEXT

    @property
    def on_ground(self) -> bool:
        """Whether it is under way, and can still be called off."""
        return self.under_way and self.stage is not Phase.LIFTING

    def advance(self, time: float) -> None:
        """Go one stage towards the lift-off if all are ready for it, or call the start off."""
        failures = {
            name: vehicle.fault
            for name, vehicle in self.vehicles.items()
            if vehicle.phase is not self.stage
        }
        if not failures and not all(vehicle.confirmed for vehicle in self.vehicles.values()):
            return
        if failures := failures or self._objections():
            self.call_off(failures, time)
        else:
            self._enter(_NEXT[self.stage], time)

    def call_off(self, failures: dict[str, str], time: float) -> None:
        """Leave every vehicle on the ground, and disarm those that may have armed."""
        self.failures = failures
        self._drop_failed()
        self._enter(Phase.DISARMING if self.stage is Phase.ARMING else Phase.IDLE, time)
        for name, vehicle in self.vehicles.items():
            vehicle.fault = failures.get(name, "")

    def await_hover(self, hovering: Mapping[str, bool], climb_s: float, time: float) -> None:
        """Land any vehicle that is late. Once the rest hover, they follow plans."""
        for name, vehicle in self.vehicles.items():
            late = vehicle.phase is self.stage and time - vehicle.since > climb_s + _LATE_HOVER_S
            if late and not hovering[name]:
                vehicle.enter(Phase.LANDING, time, "it did not reach its hover")
        self._drop_failed()
        if all(hovering[name] for name in self.vehicles):
            self._enter(Phase.FLYING, time)

    def _drop_failed(self) -> None:
        self.vehicles = {name: v for name, v in self.vehicles.items() if v.phase is self.stage}

    def _enter(self, stage: Phase, time: float) -> None:
        self.stage = stage
        for vehicle in self.vehicles.values():
            vehicle.enter(stage, time)
