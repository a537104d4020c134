"""The part of a node that listens to the swarm and the array: the planner's and the emulator's."""

import math
from dataclasses import replace
from functools import partial
from typing import Any, ClassVar

from swarm_formation.files.sizes import MAX_DRONES
from swarm_formation.msg import BaseStation, SwarmState
from swarm_formation.nodes.common import topics
from swarm_formation.nodes.common.base import ScenarioNode
from swarm_formation.nodes.common.convert import read_base_station, read_state
from swarm_formation.radio.array import AntennaArray
from swarm_formation.scenario.advice import near_field_warning
from swarm_formation.supervision.errors import BadMessageError
from swarm_formation.supervision.tracker import Snapshot, Tracker

_FIRST_ROUND_S = 0.05  # so short that the timer fires as soon as the node spins


class ListeningNode(ScenarioNode):
    """Keeps the last good array and the last good state of each drone.

    Attributes:
        PREFERS_TRUTH: Whether positions on a simulator's `swarm/truth` replace those reported.
        tracker: What the drones report on `swarm/state`.
        array: As last heard.
        array_time: When the array had that pose: its stamp, or else when it came.
    """

    PREFERS_TRUTH: ClassVar[bool] = False

    def __init__(self, name: str, **options: Any) -> None:
        super().__init__(name, **options)
        self.array: AntennaArray | None = None
        self.array_time = self._array_stamp = 0.0
        self.tracker = Tracker(self.scenario.swarm.timeout_s, MAX_DRONES)
        self._truth = Tracker(self.scenario.swarm.timeout_s, MAX_DRONES)
        self._running_since = math.inf
        self._first_round = self.wall_timer(_FIRST_ROUND_S, self._note_running)
        self.subscribe(topics.BASE_STATION, self._on_base_station)
        self.subscribe(topics.STATE, partial(self._on_state, self.tracker))
        if self.PREFERS_TRUTH:
            self.subscribe(topics.TRUTH, partial(self._on_state, self._truth))

    def on_array(self, array: AntennaArray) -> None:
        """Override: `self.array` is new."""

    def swarm(self, now: float) -> Snapshot:
        self.tracker.timeout = self._truth.timeout = self.scenario.swarm.timeout_s
        reported = self.tracker.swarm(now)
        return _corrected(reported, self._truth.swarm(now)) if self.PREFERS_TRUTH else reported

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
        self.array_time = self.seconds(stamp) if stamp.sec or stamp.nanosec else self.now()
        self.array = array
        self.tracker.array_position = self._truth.array_position = array.position
        self.on_array(array)

    def _on_state(self, tracker: Tracker, message: SwarmState) -> None:
        stamp = self.seconds(message.header.stamp)
        if self.has_time and not self._went_stale_at_start(stamp):
            tracker.update(*read_state(message), stamp, self.now())

    def _went_stale_at_start(self, stamp: float) -> bool:
        """Whether a report waited for this node to start, which says nothing about the clocks."""
        self._note_running()
        return 0.0 < stamp < min(self._running_since, self.now() - self.scenario.swarm.timeout_s)

    def _note_running(self) -> None:
        if self.has_time:
            self._running_since = min(self._running_since, self.now())
            self._first_round.cancel()


def _corrected(reported: Snapshot, truth: Snapshot) -> Snapshot:
    """The drones that report, at their true positions wherever those are current."""
    if not reported.ids:
        return truth
    known = sorted(set(truth.named(truth.heard)) & set(reported.ids))
    positions, velocities = reported.positions.copy(), reported.velocities.copy()
    ours, theirs = reported.indices(known), truth.indices(known)
    positions[ours], velocities[ours] = truth.positions[theirs], truth.velocities[theirs]
    return replace(reported, positions=positions, velocities=velocities)
