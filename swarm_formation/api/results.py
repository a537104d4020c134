"""What `evaluate` and `plan` return."""

from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from swarm_formation.api.summary import json_object
from swarm_formation.arrays import ComplexArray, FloatArray
from swarm_formation.files.errors import InputError
from swarm_formation.flight.plan import Plan
from swarm_formation.radio.array import AntennaArray
from swarm_formation.radio.channel import plane_wave_channel
from swarm_formation.radio.propagation import Propagation


@dataclass(frozen=True, eq=False, kw_only=True)
class Evaluation:
    """What a formation delivers. The attributes have the names of the commands' JSON keys.

    Where the channel has several paths, rates are means over their phases.

    Attributes:
        positions_m: World positions in the order of `ids`, shape (K, 3).
        sinr_db: Behind `link.receiver`, shape (K,). The sum rate follows from these.
        throughput_bps_hz: What real radios carry in all, by `link.efficiency` and
            `link.sinr_range_db`.
        sum_rate_mbps: This and the others in Mbit/s are None without `link.bandwidth_mhz`.
        mean_rate_bps_hz: The mean sum rate, or for "sic" the mean sum capacity, over
            `planner.position_error_m` and the paths' phases; None with neither.
            `p5_rate_bps_hz` is its 5th percentile.
        p5_sinr_db: Each drone's 5th percentile over the paths' phases; None with one path.
        gain_over_centers: The sum rate over `centers_sum_rate_bps_hz`, which is that with each
            drone at the centre of its work area, if it has one. None without work areas.
        violations: A sentence for each broken limit, which begins with its key.
    """

    ids: list[str] = field(repr=False)
    positions_m: FloatArray = field(repr=False)
    sinr_db: FloatArray = field(repr=False)
    sum_rate_bps_hz: float
    sum_capacity_bps_hz: float
    upper_bound_bps_hz: float
    throughput_bps_hz: float
    sum_rate_mbps: float | None = None
    sum_capacity_mbps: float | None = None
    upper_bound_mbps: float | None = None
    throughput_mbps: float | None = None
    rates_mbps: FloatArray | None = field(default=None, repr=False)
    mean_rate_bps_hz: float | None = None
    p5_rate_bps_hz: float | None = None
    p5_sinr_db: FloatArray | None = field(default=None, repr=False)
    centers_sum_rate_bps_hz: float | None = None
    centers_throughput_bps_hz: float | None = None
    gain_over_centers: float | None = None
    violations: list[str]
    warnings: list[str]
    _radio: tuple[AntennaArray, FloatArray, Propagation] = field(repr=False)

    @cached_property
    def channel(self) -> ComplexArray:
        """The channel matrix H for noise of power 1, shape (antennas, K). It is not in the JSON.

        Antennas are numbered row by row. Several paths add with the phases that their lengths
        give at exactly these positions.
        """
        array, powers, propagation = self._radio
        return plane_wave_channel(array, self.positions_m, powers, propagation)

    def to_dict(self) -> dict[str, Any]:
        """The JSON object that the command prints."""
        return json_object({key: value for key, value in vars(self).items() if key != "channel"})


@dataclass(frozen=True, eq=False, kw_only=True)
class PlanResult(Evaluation):
    """A planned formation, and the flight to it if there is one.

    Attributes:
        solve_time_s: Spent on the formation alone.
        history: The objective by iteration, in bit/s/Hz, or in dB for "max_min".
        flight_time_s: None without a flight.
        flight_worst_sinr_db: The lowest SINR of any drone on the way; None without a flight.
    """

    solve_time_s: float
    history: list[float] = field(repr=False)
    flight_time_s: float | None = None
    flight_worst_sinr_db: float | None = None
    _flight: Plan | None = field(default=None, repr=False)

    def positions_at(self, time_s: float) -> FloatArray:
        """Where the drones are `time_s` into the flight, shape (K, 3). After it, they hover."""
        if self._flight is None:
            raise InputError("this plan has no flight; call plan with a start, or with fly=True")
        return self._flight.sample(time_s).positions
