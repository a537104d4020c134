"""The part of a node that listens to the swarm and the array: the planner's and the emulator's."""

from typing import Any

from swarm_formation.msg import BaseStation, SwarmState
from swarm_formation.nodes.common import topics
from swarm_formation.nodes.common.base import ScenarioNode
from swarm_formation.nodes.common.convert import read_base_station, read_state
from swarm_formation.radio.array import AntennaArray
from swarm_formation.scenario.advice import near_field_warning
from swarm_formation.scenario.parameters.declare import MAX_DRONES
from swarm_formation.supervision.errors import BadMessageError
from swarm_formation.supervision.tracker import Snapshot, Tracker


class ListeningNode(ScenarioNode):
    """Keeps the last good array and the last good state of each drone."""

    def __init__(self, name: str, **options: Any) -> None:
        super().__init__(name, **options)
        self.array: AntennaArray | None = None
        self._array_stamp = 0.0
        self._tracker = Tracker(self.scenario.swarm.timeout_s, MAX_DRONES)
        self.subscribe(topics.BASE_STATION, self._on_base_station)
        self.subscribe(topics.STATE, self._on_state)

    def on_array(self, array: AntennaArray) -> None:
        """Override: `self.array` is new."""

    def swarm(self, now: float) -> Snapshot:
        self._tracker.timeout = self.scenario.swarm.timeout_s
        return self._tracker.swarm(now)

    def advice(self, swarm: Snapshot) -> list[str]:
        """Warnings about how the swarm and the array fit the parameters."""
        scenario, warnings = self.scenario, []
        if self.array and (near := near_field_warning(self.array, scenario.limits.min_range_m)):
            warnings.append(near)
        if scenario.link.power_offsets_db and (unknown := set(swarm.ids) - set(scenario.ids)):
            warnings.append(f"{min(unknown)} is not in swarm.ids, so it has no power offset")
        return warnings

    def _on_base_station(self, message: BaseStation) -> None:
        array = read_base_station(message)
        # It is latched, so an old stamp is fine, and so is none. The clock may have jumped back.
        stamp = message.header.stamp
        if stamp.sec or stamp.nanosec:
            if self.array and self.seconds(stamp) < self._array_stamp <= self.now():
                raise BadMessageError("its stamp is out of order")
            self._array_stamp = self.seconds(stamp)
        self.array, self._tracker.array_position = array, array.position
        self.on_array(array)

    def _on_state(self, message: SwarmState) -> None:
        self._tracker.update(*read_state(message), self.seconds(message.header.stamp), self.now())
