"""What the paper's theorems say about a scenario, with no optimisation. They assume free space."""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from swarm_formation.api.formations import evaluate
from swarm_formation.api.summary import json_object
from swarm_formation.arrays import FloatArray
from swarm_formation.formation.limits import TOLERANCE_M
from swarm_formation.radio.array import directions
from swarm_formation.radio.element import peak_gain
from swarm_formation.radio.links import upper_bound
from swarm_formation.radio.orthogonal import (
    Sector,
    asymptotic_count,
    broadside_directions,
    count_bounds,
    interference_pattern,
    largest_directions,
)
from swarm_formation.radio.propagation import FreeSpace, directions_and_ranges
from swarm_formation.scenario.build.limits import formation_limits
from swarm_formation.scenario.build.radio import antenna_array, drone_powers, site_propagation
from swarm_formation.scenario.scenario import Scenario, check_is_scenario

_ORTHOGONAL = 1e-8  # |aᴴa|² / M²: about what a millimetre's error leaves
_PEAK_GAIN_SHARE = 1.0 - 1e-6


@dataclass(frozen=True, eq=False, kw_only=True)
class Bounds:
    """The closed forms for an array in free space, within its limits on angle and range.

    The limits on separation and altitude and the zones play no part. Directions are in the array's
    frame, as elevation and azimuth. Capacities have a drone of the reference power at the minimum
    range in every direction of a set. The attributes have the names of the command's JSON keys.

    Attributes:
        orthogonal_directions: The most mutually orthogonal directions there are; `directions_deg`
            lists them, shape (N, 2), and `capacity_bps_hz` is what they carry.
        orthogonal_directions_paper: The same for the paper's set, which is anchored at boresight.
            Its capacity is that of Lemma 3.
        upper_bound_bps_hz: For the scenario's own drones, under SIC and TIN (Theorems 1 and 3).
            It is reached if each has an orthogonal direction (Theorem 4).
        directions_asymptote: The size of the paper's set on a large array (Lemma 4), and
            `capacity_asymptote_bps_hz` its capacity (Lemma 5). These and the two bounds on that
            size (Theorem 5) assume many rows of directions, and are None with only one.
        warnings: Says so if the scenario's site is not free space.
    """

    orthogonal_directions_paper: int
    orthogonal_directions: int
    directions_paper_deg: FloatArray = field(repr=False)
    directions_deg: FloatArray = field(repr=False)
    capacity_paper_bps_hz: float
    capacity_bps_hz: float
    upper_bound_bps_hz: float
    directions_lower_bound: float | None = None
    directions_upper_bound: float | None = None
    directions_asymptote: float | None = None
    capacity_asymptote_bps_hz: float | None = None
    warnings: list[str] = field(default_factory=list)

    def to_dict(self) -> dict[str, Any]:
        """The JSON object that the command prints."""
        return json_object(vars(self))


@dataclass(frozen=True, kw_only=True)
class Optimality:
    """A formation against the condition of Theorems 1 and 3, which assume free space.

    Attributes:
        holds: The formation keeps the limits, every drone is as strong as it can be, and their
            channels are orthogonal. It is then optimal for both SIC and TIN (Lemmas 1 and 2).
            A formation that fails may still be the best there is. It never holds on a site that is
            not free space, and `warnings` then says so.
        worst_interference: The largest |a_jᴴa_k|² / M² of any two drones.
        range_excess_m: How far the farthest drone is beyond the minimum range.
        gap_bps_hz: The upper bound less the sum capacity: the most that any formation can add.
    """

    holds: bool
    worst_interference: float
    range_excess_m: float
    gap_bps_hz: float
    warnings: list[str] = field(default_factory=list, hash=False)


def bounds(scenario: Scenario) -> Bounds:
    """The orthogonal directions of the scenario's array, their number and their capacity.

    These are for free space, whatever buildings, ground or map the scenario has.
    """
    check_is_scenario(scenario)
    space = FreeSpace(drone_antenna=scenario.link.drone_antenna)
    array, limits = antenna_array(scenario), formation_limits(scenario)
    sector = Sector(limits.max_elevation, limits.max_azimuth)
    paper, largest = broadside_directions(array, sector), largest_directions(array, sector)
    plain = scenario.updated({"link.power_offsets_db": ()})
    snr = drone_powers(plain, array, plain.ids)[0] * array.antennas / limits.min_range**2

    def capacity(angles: FloatArray) -> float:
        return float(np.log2(1.0 + snr * space.gains(array, directions(*angles.T))).sum())

    planar: dict[str, float] = {}
    if np.ptp(paper[:, 0]) > 0.0:
        lower, upper = count_bounds(array, sector)
        asymptote = asymptotic_count(array, sector)
        planar = {
            "directions_lower_bound": lower,
            "directions_upper_bound": upper,
            "directions_asymptote": asymptote,
            "capacity_asymptote_bps_hz": asymptote * capacity(paper) / len(paper),
        }
    powers = drone_powers(scenario, array, scenario.ids)
    return Bounds(
        orthogonal_directions_paper=len(paper),
        orthogonal_directions=len(largest),
        directions_paper_deg=_degrees(paper),
        directions_deg=_degrees(largest),
        capacity_paper_bps_hz=capacity(paper),
        capacity_bps_hz=capacity(largest),
        upper_bound_bps_hz=upper_bound(array, powers, limits.min_range, space),
        warnings=_site_warnings(scenario),
        **planar,
    )


def optimality(scenario: Scenario, positions: ArrayLike) -> Optimality:
    """Test world positions, shape (K, 3), for the paper's sufficient condition of optimality.

    Raises:
        InputError: The positions are malformed, or one is at the array.
    """
    scores, array = evaluate(scenario, positions), antenna_array(scenario)
    towards, ranges = directions_and_ranges(array.to_local(scores.positions_m))
    excess = float(ranges.max()) - scenario.limits.min_range_m
    worst = float(np.triu(interference_pattern(array, scores.positions_m), 1).max())
    space = FreeSpace(drone_antenna=scenario.link.drone_antenna)
    gains = space.gains(array, towards) / (peak_gain(array.element_pattern) * space.peak_gain)
    strongest = excess <= TOLERANCE_M and bool(gains.min() >= _PEAK_GAIN_SHARE)
    warnings = _site_warnings(scenario)
    return Optimality(
        holds=strongest and worst <= _ORTHOGONAL and not scores.violations and not warnings,
        worst_interference=worst,
        range_excess_m=excess,
        gap_bps_hz=scores.upper_bound_bps_hz - scores.sum_capacity_bps_hz,
        warnings=warnings,
    )


def _site_warnings(scenario: Scenario) -> list[str]:
    if isinstance(site_propagation(scenario), FreeSpace):
        return []
    return [
        "the paper's closed forms assume free space, so they leave out this site's buildings, "
        "ground and channel map; `plan` and `evaluate` take them into account"
    ]


def _degrees(angles: FloatArray) -> FloatArray:
    """Rounded, so that a direction on a limit reads as that limit, and with no −0."""
    return np.degrees(angles).round(12) + 0.0
