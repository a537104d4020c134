"""What happened in one run of the loop."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np
from scipy.spatial import KDTree

from swarm_formation.arrays import FloatArray
from swarm_formation.radio.array import AntennaArray
from swarm_formation.radio.links import Links
from swarm_formation.scenario.scenario import Scenario


@dataclass(frozen=True, eq=False)
class Measurement:
    """The links of the drones that the emulator heard at one time, and where they were."""

    ids: list[str]
    positions: FloatArray
    links: Links
    upper_bound: float


@dataclass(eq=False)
class Recording:
    """A run, filled in as it goes.

    Attributes:
        scenario: The parameters at the end, which events may have changed.
        track: Every drone's true position at each of `times`.
        arrays: The array at each of `times`; `array` is the last.
        min_separations: The limit in force at each of `times`.
        rates: Time, sum rate, sum capacity and upper bound of each measurement.
        link_history: Time, throughput in bit/s/Hz and worst SINR in dB of each measurement.
        log: Time, state and reason of each change of the planner's state.
        events: Time and name of each scripted event.
        in_formation: Whether it ended there, not on hold, on the ground or in failure.
        failure: Why the swarm did not settle, if it did not.
    """

    scenario: Scenario
    array: AntennaArray
    times: list[float] = field(default_factory=list)
    track: list[FloatArray] = field(default_factory=list)
    arrays: list[AntennaArray] = field(default_factory=list)
    min_separations: list[float] = field(default_factory=list)
    rates: list[tuple[float, float, float, float]] = field(default_factory=list)
    link_history: list[tuple[float, float, float]] = field(default_factory=list)
    log: list[tuple[float, str, str]] = field(default_factory=list)
    events: list[tuple[float, str]] = field(default_factory=list)
    final: Measurement | None = None
    predicted_sum_rate: float | None = None
    in_formation: bool = False
    failure: str = ""

    @cached_property
    def closest_approach(self) -> FloatArray:
        """The nearest pair's distance at each time of a finished run; inf for one drone."""
        return np.array([KDTree(at).query(at, k=2)[0][:, 1].min() for at in self.track])
