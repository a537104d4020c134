"""Fills a `Recording` from what the nodes publish."""

from typing import Any

import numpy as np

from swarm_formation.msg import BaseStation, Formation, PlannerStatus, SwarmLinks, SwarmState
from swarm_formation.nodes.common import convert, topics
from swarm_formation.nodes.common.base import ScenarioNode
from swarm_formation.nodes.swarm_simulator import EVENT_FAILED, EVENTS_PENDING
from swarm_formation.radio.links import Links
from swarm_formation.report.recording import Measurement, Recording
from swarm_formation.scenario.build.radio import antenna_array, modem
from swarm_formation.scenario.events import scripted_scenarios
from swarm_formation.scenario.scenario import Scenario

_STATES = ("waiting", "planning", "flying", "settled", "holding", "landing", "landed", "refused")
STATE_NAMES = {getattr(PlannerStatus, name.upper()): name for name in _STATES}


class Recorder:
    """Listens through `node`, whose clock is the simulated one.

    Attributes:
        status: The planner's latest.
        formation: The planner's latest, once it has found one.
        has_array: Whether the base station has been heard.
        events_pending: Whether a scripted event is still to come, or waits for an answer.
        event_failure: What went wrong with the first event that failed.
    """

    def __init__(self, node: ScenarioNode, scenario: Scenario) -> None:
        self.recording = Recording(scenario, antenna_array(scenario))
        self.status = PlannerStatus(reason="the planner has not spoken yet")
        self.formation: Formation | None = None
        self.has_array = False
        self.events_pending, self.event_failure = bool(scenario.events), ""
        self._node = node
        self._script = list(scripted_scenarios(scenario))
        self._modem = modem(scenario)
        self._links: SwarmLinks | None = None
        node.subscribe(topics.TRUTH, self._on_truth)
        node.subscribe(topics.STATUS, self._on_status)
        node.subscribe(topics.LINKS, self._on_links)
        node.subscribe(topics.FORMATION, self._on_formation)
        node.subscribe(topics.BASE_STATION, self._on_base_station)
        if scenario.events:
            node.subscribe(topics.DIAGNOSTICS, self._on_diagnostics)

    @property
    def now(self) -> float:
        """Seconds from the first true state to the latest."""
        return self.recording.times[-1] if self.recording.times else 0.0

    def measurement(self) -> Measurement | None:
        """The latest links with the latest true positions, unless those links are out of date."""
        message, names = self._links, self.recording.scenario.ids
        if message is None or self._time_of(message) < self.now:
            return None
        drones = [k for k, name in enumerate(names) if name in message.ids]
        ids = [names[k] for k in drones]
        order = [message.ids.index(name) for name in ids]
        sinr = 10.0 ** (np.array(message.sinr_db)[order] / 10.0)
        links = Links(sinr, np.array(message.sic_rate_bps_hz)[order])
        return Measurement(ids, self.recording.track[-1][drones], links, message.upper_bound_bps_hz)

    def _time_of(self, message: Any) -> float:
        """The simulator's first state comes one period after the clock's zero."""
        first = 1.0 / self.recording.scenario.simulator.rate_hz
        return max(round(self._node.seconds(message.header.stamp) - first, 6), 0.0)

    def _on_truth(self, message: SwarmState) -> None:
        recording, now = self.recording, self._time_of(message)
        while self._script and self._script[0][1].at_s <= now:
            name, event, recording.scenario = self._script.pop(0)
            recording.events.append((event.at_s, name))
            self._modem = modem(recording.scenario)
        recording.times.append(now)
        recording.track.append(convert.read_vectors(message, len(message.ids)))
        recording.arrays.append(recording.array)
        recording.min_separations.append(recording.scenario.limits.min_separation_m)

    def _on_status(self, message: PlannerStatus) -> None:
        self.status, log = message, self.recording.log
        said = STATE_NAMES[message.state], message.reason
        if not log or log[-1][1:] != said:
            log.append((self._time_of(message), *said))

    def _on_links(self, message: SwarmLinks) -> None:
        self._links, now = message, self._time_of(message)
        rates = message.sum_rate_bps_hz, message.sum_capacity_bps_hz, message.upper_bound_bps_hz
        self.recording.rates.append((now, *rates))
        sinr_db = np.array(message.sinr_db)
        throughput = self._modem.throughput(10.0 ** (sinr_db / 10.0)).sum()
        self.recording.link_history.append((now, float(throughput), float(sinr_db.min())))

    def _on_formation(self, message: Formation) -> None:
        self.formation = message
        self.recording.predicted_sum_rate = message.sum_rate_bps_hz

    def _on_base_station(self, message: BaseStation) -> None:
        self.recording.array, self.has_array = convert.read_base_station(message), True

    def _on_diagnostics(self, message: Any) -> None:
        values = {item.key: item.value for status in message.status for item in status.values}
        if EVENTS_PENDING in values:
            self.events_pending = values[EVENTS_PENDING] != "0"
            self.event_failure = values.get(EVENT_FAILED, "")
