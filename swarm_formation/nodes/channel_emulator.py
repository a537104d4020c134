"""`channel_emulator`: each drone's SINR, from where the drones really are."""

from typing import Any

import numpy as np

from swarm_formation.msg import ChannelMatrix, SwarmLinks
from swarm_formation.nodes.common import topics
from swarm_formation.nodes.common.base import ERROR, OK, WARN, run
from swarm_formation.nodes.common.convert import floats
from swarm_formation.nodes.common.listener import ListeningNode
from swarm_formation.radio.array import AntennaArray
from swarm_formation.radio.links import upper_bound
from swarm_formation.scenario.build.radio import (
    channel_model,
    drone_powers,
    propagation_warnings,
    site_propagation,
)
from swarm_formation.scenario.scenario import Scenario
from swarm_formation.supervision.tracker import Snapshot
from swarm_formation.supervision.words import listed


class ChannelEmulator(ListeningNode):
    PARAMETERS = ("emulator", "link", "swarm", "site", "buildings", "limits.min_range_m")
    PREFERS_TRUTH = True

    def __init__(self, **options: Any) -> None:
        super().__init__("channel_emulator", **options)
        self._model = channel_model(self.scenario)
        self._propagation = site_propagation(self.scenario)
        self._links = self.publisher(topics.LINKS)
        self._channel = self.publisher(topics.CHANNEL)
        self._timer = self.timer(1.0 / self.scenario.emulator.rate_hz, self.update)
        self._sum_rate = 0.0

    def on_scenario_changed(self, previous: Scenario) -> None:
        self._model = channel_model(self.scenario)
        self._propagation = site_propagation(self.scenario)
        self._timer.timer_period_ns = round(1e9 / self.scenario.emulator.rate_hz)
        self._timer.reset()

    def status(self) -> tuple[bytes, str, dict[str, object]]:
        swarm = self.swarm(self.now())
        if self.array is None:
            return WARN, "waiting: no array on base_station yet", {}
        if not swarm.heard.any():
            return WARN, "waiting: no drone is heard on swarm/state", {}
        if reason := self._cannot_measure(self.array, swarm):
            return ERROR, f"not measuring: {reason}", {}
        warnings = self.advice(swarm) + propagation_warnings(
            self._propagation, self.array, swarm.positions[swarm.heard], swarm.named(swarm.heard)
        )
        if silent := swarm.named(~swarm.heard):
            warnings.append(f"silent: {listed(silent)}")
        headline = "; ".join([f"measuring: {swarm.heard.sum()} drones", *warnings])
        return WARN if warnings else OK, headline, {"sum rate (bit/s/Hz)": f"{self._sum_rate:.2f}"}

    def update(self) -> None:
        """Measure and publish every heard drone's link."""
        now, array = self.now(), self.array
        swarm = self.swarm(now)
        if array is None or not swarm.heard.any() or self._cannot_measure(array, swarm):
            return
        ids, drones = swarm.named(swarm.heard), np.flatnonzero(swarm.heard)
        powers = drone_powers(self.scenario, array, ids)
        wants_channel = self._channel.get_subscription_count() > 0
        links, channel = self._model.measure(
            array, swarm.positions[drones], powers, drones, now, wants_channel, self._propagation
        )

        bound = upper_bound(array, powers, self.scenario.limits.min_range_m, self._propagation)
        header, bandwidth = self.header(now), self.scenario.link.bandwidth_mhz
        self._sum_rate = links.sum_rate
        self._links.publish(
            SwarmLinks(
                header=header,
                ids=ids,
                sinr_db=floats(links.sinr_db),
                rate_bps_hz=floats(links.rates),
                sic_rate_bps_hz=floats(links.sic_rates),
                rate_mbps=floats(links.rates * bandwidth) if bandwidth else [],
                sum_rate_bps_hz=self._sum_rate,
                sum_capacity_bps_hz=links.sum_capacity,
                upper_bound_bps_hz=bound,
                sum_rate_mbps=self._sum_rate * (bandwidth or 0.0),
            )
        )
        if wants_channel and channel is not None:
            parts = {"real": floats(channel.real), "imag": floats(channel.imag)}
            self._channel.publish(
                ChannelMatrix(header=header, ids=ids, antennas=array.antennas, **parts)
            )

    def _cannot_measure(self, array: AntennaArray, swarm: Snapshot) -> str | None:
        """Why there is no channel just now, as can happen when the array moves."""
        ranges = np.linalg.norm(swarm.positions - array.position, axis=1)
        if at_array := swarm.named(swarm.heard & (ranges == 0.0)):
            return f"{at_array[0]} is at the array's centre, where it has no direction"
        return self._propagation.misfit(array)


def main() -> int:
    return run(ChannelEmulator)
