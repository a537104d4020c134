"""The reference scenarios, with the best value that a long multi-start search found for each."""

from math import inf
from typing import NamedTuple

from swarm_formation.scenario.scenario import Scenario


class Reference(NamedTuple):
    """A scenario and its best known sum capacity and sum rate, in bit/s/Hz."""

    scenario: Scenario
    sic: float
    tin: float


def _free_space(
    columns: int,
    rows: int,
    elevation: float,
    azimuth: float,
    count: int,
    max_separation: float = 500,
) -> Scenario:
    """The paper's setting: a level array at the origin, and no ground."""
    return Scenario().updated(
        {
            "base_station.position_m": [0, 0, 0],
            "base_station.tilt_deg": 0,
            "base_station.columns": columns,
            "base_station.rows": rows,
            "limits.max_elevation_deg": elevation,
            "limits.max_azimuth_deg": azimuth,
            "limits.max_separation_m": max_separation,
            "limits.min_altitude_m": -inf,
            "limits.max_altitude_m": inf,
            "swarm.count": count,
        }
    )


REFERENCES = {
    "ula90_16": Reference(_free_space(16, 1, 0, 90, 16), 200.266, 200.128),
    "ula60_13": Reference(_free_space(16, 1, 0, 60, 13), 163.01, 162.899),
    "ula60_14": Reference(_free_space(16, 1, 0, 60, 14), 175.242, 175.155),
    "ula60_16": Reference(_free_space(16, 1, 0, 60, 16), 196.312, 187.895),
    "ula90_24": Reference(_free_space(16, 1, 0, 90, 24), 208.412, 191.212),
    "upa60_41": Reference(_free_space(8, 8, 60, 60, 41), 600.4, 600.4),
    "upa60_64": Reference(_free_space(8, 8, 60, 60, 64), 899.622, 831.385),
    "ula60_16_3d": Reference(_free_space(16, 1, 30, 60, 16), 199.197, 190.919),
    "upa60_45": Reference(_free_space(8, 8, 60, 60, 45), 658.976, 658.976),
    "upa90_47": Reference(_free_space(8, 8, 90, 90, 47), 688.263, 688.263),
    "upa60_24_tight": Reference(_free_space(8, 8, 60, 60, 24, max_separation=50), 345.764, 336.158),
    "mast_32": Reference(Scenario(), 467.952, 467.212),
    "upa16_160": Reference(_free_space(16, 16, 60, 60, 160), 2630.655, 2623.319),
}
