"""`base_station`: publishes the array from its parameters, again whenever one is set."""

from typing import Any

from swarm_formation.nodes.common import topics
from swarm_formation.nodes.common.base import OK, ScenarioNode, run
from swarm_formation.nodes.common.convert import base_station_message
from swarm_formation.scenario.build.radio import antenna_array
from swarm_formation.scenario.scenario import Scenario


class BaseStationNode(ScenarioNode):
    PARAMETERS = ("base_station",)

    def __init__(self, **options: Any) -> None:
        super().__init__("base_station", **options)
        self._publisher = self.publisher(topics.BASE_STATION)
        self._publish()

    def on_scenario_changed(self, previous: Scenario) -> None:
        self._publish()

    def status(self) -> tuple[bytes, str, dict[str, object]]:
        station = self.scenario.base_station
        size = f"{station.columns} x {station.rows}"
        return OK, f"serving: {size} array, heading {station.heading_deg:g} deg", {}

    def _publish(self) -> None:
        self._publisher.publish(base_station_message(self.header(), antenna_array(self.scenario)))


def main() -> int:
    return run(BaseStationNode)
