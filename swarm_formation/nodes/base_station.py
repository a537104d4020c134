"""`base_station`: publishes the array from its parameters, and moves it if they say so."""

import math
from dataclasses import replace
from typing import Any

from swarm_formation.nodes.common import topics
from swarm_formation.nodes.common.base import OK, ScenarioNode, run
from swarm_formation.nodes.common.convert import base_station_message
from swarm_formation.scenario.build.radio import antenna_array
from swarm_formation.scenario.parameters.radio import BaseStationParameters
from swarm_formation.scenario.scenario import Scenario

_MOVING_PERIOD_S = 0.1  # as a GNSS receiver on a vehicle would report


class BaseStationNode(ScenarioNode):
    """Publishes at the start, whenever a parameter is set, and at 10 Hz while the array moves."""

    PARAMETERS = ("base_station",)

    def __init__(self, **options: Any) -> None:
        super().__init__("base_station", **options)
        self._publisher = self.publisher(topics.BASE_STATION)
        self._timer = self.timer(_MOVING_PERIOD_S, self._publish)
        self._begin_leg(0.0, self.scenario.base_station)

    def check_scenario(self, scenario: Scenario) -> None:
        antenna_array(scenario)  # which reads a new pattern file

    def on_scenario_changed(self, previous: Scenario) -> None:
        """The array goes on from where it has got to, unless its position or heading was set."""
        now, old, new = self.now(), previous.base_station, self.scenario.base_station
        if new.position_m == old.position_m:
            reached = antenna_array(self._leg, now - self._leg_began).position
            new = replace(new, position_m=tuple(reached.tolist()))
        if new.heading_deg == old.heading_deg:
            turned = old.turn_rate_dps * (now - self._leg_began)
            new = replace(new, heading_deg=self._leg.base_station.heading_deg + turned)
        self._begin_leg(now, new)

    def status(self) -> tuple[bytes, str, dict[str, object]]:
        station = self.scenario.base_station
        facts = [f"{station.columns} x {station.rows} array"]
        if station.turn_rate_dps:
            facts.append(f"turning at {station.turn_rate_dps:g} deg/s")
        else:
            facts.append(f"heading {self._leg.base_station.heading_deg:g} deg")
        if speed := math.hypot(*station.velocity_mps):
            facts.append(f"moving at {speed:g} m/s")
        return OK, f"serving: {', '.join(facts)}", {}

    def _begin_leg(self, began: float, station: BaseStationParameters) -> None:
        """Move steadily from the pose that `station` gives."""
        self._leg_began, self._leg = began, replace(self.scenario, base_station=station)
        if station.turn_rate_dps or any(station.velocity_mps):
            self._timer.reset()
        else:
            self._timer.cancel()
        self._publish()

    def _publish(self) -> None:
        now = self.now()
        array = antenna_array(self._leg, now - self._leg_began)
        self._publisher.publish(base_station_message(self.header(now), array))


def main() -> int:
    return run(BaseStationNode)
