"""Where a formation may be, and the one check of whether it is."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace

import numpy as np
from scipy.spatial.distance import pdist

from swarm_formation.arrays import BoolArray, FloatArray, IntArray
from swarm_formation.formation.work_areas import DroneAreas
from swarm_formation.geometry.separation import Separation
from swarm_formation.geometry.shapes import mast
from swarm_formation.geometry.zones import Zones
from swarm_formation.radio.array import AntennaArray

TOLERANCE_M = 1e-3


class InfeasibleError(Exception):
    """No formation or flight was found within the limits. The message names those in conflict."""


@dataclass(frozen=True)
class Limits:
    """The limits on a formation, in metres and radians.

    Range and angles are measured in the array's frame, altitude in the world.

    Attributes:
        min_sinr: A linear floor on every drone's LMMSE SINR; 0 for none.
        margin: Planned clearance beyond every limit on position; see `tightened`.
        zone_clearance: How far to stay from each of `zones`.
        work_areas: One entry for each drone, or none at all.
    """

    min_range: float = 50.0
    max_range: float = 500.0
    max_elevation: float = math.radians(60.0)
    max_azimuth: float = math.radians(60.0)
    min_separation: float = 10.0
    max_separation: float = 500.0
    min_altitude: float = -math.inf
    max_altitude: float = math.inf
    mast_clearance: float = 0.0
    min_sinr: float = 0.0
    margin: float = 0.0
    zones: Zones = field(default_factory=Zones)
    zone_clearance: float = 0.0
    min_vertical_separation: float | None = None
    work_areas: DroneAreas = field(default_factory=DroneAreas)

    def __post_init__(self) -> None:
        object.__setattr__(self, "zones", Zones(self.zones))
        object.__setattr__(self, "work_areas", DroneAreas(self.work_areas))

    @property
    def separation(self) -> Separation:
        return Separation(self.min_separation, self.min_vertical_separation)

    def tightened(self) -> "Limits":
        """The limits to plan within: each moved inward by the margin, which is then spent.

        An interval narrower than two margins shrinks to its middle.
        """
        margin = self.margin
        if margin == 0.0:
            return self
        min_range, max_range = _narrow(self.min_range, self.max_range, margin)
        min_altitude, max_altitude = _narrow(self.min_altitude, self.max_altitude, margin)
        elevation = _narrow_angle(self.max_elevation, math.pi / 2, margin, min_range)
        # Lines of equal azimuth converge towards the poles. Past 60° of elevation, following
        # them would give away the whole sector.
        nearest_axis = min_range * max(math.cos(elevation), 0.5)
        separation = self.separation.grown(margin)
        return replace(
            self,
            min_range=min_range,
            max_range=max_range,
            max_elevation=elevation,
            max_azimuth=_narrow_angle(self.max_azimuth, math.pi, margin, nearest_axis),
            min_separation=separation.horizontal,
            min_vertical_separation=separation.vertical,
            max_separation=self.max_separation - margin,
            min_altitude=min_altitude,
            max_altitude=max_altitude,
            mast_clearance=self.mast_clearance + margin,
            zone_clearance=self.zone_clearance + margin,
            work_areas=self.work_areas.shrunk(margin),
            margin=0.0,
        )

    def allows_pair(self, offsets: FloatArray) -> BoolArray:
        """Whether two drones may be at each of these world offsets, shape (..., 3)."""
        separation, together = self.separation, np.linalg.norm(offsets, axis=-1)
        return (separation.distance(offsets) >= separation.radius) & (
            together <= self.max_separation
        )

    def keep_outs(self, array: AntennaArray) -> list[tuple[Zones, float]]:
        """The mast, and the zones if there are any, each with the distance to keep from them."""
        pole = Zones([mast(array.position, self.mast_clearance)])
        return [(pole, 0.0), (self.zones, self.zone_clearance)] if self.zones else [(pole, 0.0)]


@dataclass(frozen=True)
class Violation:
    """One broken limit: its scenario key, the worst drone or pair, and how many break it."""

    limit: str
    drones: tuple[int, ...]
    excess: float
    count: int = 1
    unit: str = "m"

    def describe(self, ids: Sequence[str] | None = None) -> str:
        """The violation in words. A formation whose slots have no drones yet has no `ids`."""
        who = f" at {' and '.join(ids[k] for k in self.drones)}" if ids else ""
        others = f" (worst of {self.count})" if self.count > 1 else ""
        return f"{self.limit} is broken by {self.excess:.3g} {self.unit}{who}{others}"


def violations(
    positions: FloatArray, array: AntennaArray, limits: Limits, tolerance: float = TOLERANCE_M
) -> list[Violation]:
    """The limits on position that a formation breaks by more than `tolerance` metres.

    The margin is not applied; pass `limits.tightened()` to include it.
    """
    found = [
        Violation(key, (int(excess.argmax()),), float(excess.max()), broken)
        for key, excess in drone_excesses(positions, array, limits)
        if (broken := int(np.count_nonzero(~(excess <= tolerance))))
    ]
    if areas := limits.work_areas:
        found += [
            Violation(area.name, (drone,), excess)
            for drone, excess in enumerate(areas.excess(positions).tolist())
            if (area := areas[drone]) and not excess <= tolerance
        ]
    return found + _pair_violations(positions, limits, tolerance)


def _pair_violations(positions: FloatArray, limits: Limits, tolerance: float) -> list[Violation]:
    def worst_pair(excess: FloatArray) -> tuple[int, ...]:
        return tuple(int(side[excess.argmax()]) for side in np.triu_indices(len(positions), 1))

    found, separation = [], limits.separation
    excess = separation.radius - pdist(separation.scaled(positions))
    if broken := int(np.count_nonzero(~(excess <= tolerance))):
        first, second = pair = worst_pair(excess)
        offset = positions[first] - positions[second]
        # In metres of the world, along the line between the two.
        scaled = separation.distance(offset)
        metres = excess.max() * (np.linalg.norm(offset) / scaled if scaled else 1.0)
        found.append(Violation(separation.key(offset), pair, float(metres), broken))
    excess = pdist(positions) - limits.max_separation
    if broken := int(np.count_nonzero(~(excess <= tolerance))):
        key = "limits.max_separation_m"
        found.append(Violation(key, worst_pair(excess), float(excess.max()), broken))
    return found


def drone_excesses(
    positions: FloatArray, array: AntennaArray, limits: Limits
) -> Iterator[tuple[str, FloatArray]]:
    """For each limit that binds every drone alike, how many metres each position is beyond it.

    A zone counts only for the points that are near it, and gives the others −∞. Zones that share
    a name, such as the pieces of a building, count as one.

    Args:
        positions: Any number of points in the world, shape (N, 3).
    """
    ranges, elevations, azimuths = array.to_polar(positions)
    from_axis = ranges * np.cos(elevations)
    yield "limits.min_range_m", limits.min_range - ranges
    yield "limits.max_range_m", ranges - limits.max_range
    yield "limits.max_elevation_deg", ranges * (np.abs(elevations) - limits.max_elevation)
    yield "limits.max_azimuth_deg", from_axis * (np.abs(azimuths) - limits.max_azimuth)
    yield "limits.min_altitude_m", limits.min_altitude - positions[:, 2]
    yield "limits.max_altitude_m", positions[:, 2] - limits.max_altitude
    # The mast is measured only where it may matter, since most formations are far from it.
    from_mast = np.hypot(*(positions - array.position)[:, :2].T).min(initial=math.inf)
    if limits.zones or not from_mast > limits.mast_clearance + TOLERANCE_M:
        for zones, clearance in limits.keep_outs(array):
            rows, which = zones.near(positions, positions, clearance + TOLERANCE_M)
            depths = clearance - zones.table.distance(which, positions[rows])[0]
            yield from _by_name(zones, which, rows, depths, len(positions))


def _by_name(
    zones: Zones, which: IntArray, rows: IntArray, depths: FloatArray, points: int
) -> Iterator[tuple[str, FloatArray]]:
    pairs: dict[str, list[int]] = {}
    for pair, zone in sorted(enumerate(which.tolist()), key=lambda entry: entry[1]):
        pairs.setdefault(zones[zone].name, []).append(pair)
    for name, chosen in pairs.items():
        excess = np.full(points, -np.inf)
        np.maximum.at(excess, rows[chosen], depths[chosen])
        yield name, excess


def beyond_limits(positions: FloatArray, array: AntennaArray, limits: Limits) -> FloatArray:
    """How many metres each point is beyond the worst of `drone_excesses`, shape (N,)."""
    worst = np.full(len(positions), -np.inf)
    for _, excess in drone_excesses(positions, array, limits):
        np.maximum(worst, excess, out=worst)
    return worst


def sinr_violations(sinr: FloatArray, limits: Limits) -> list[Violation]:
    """The floor on linear SINR, if some drone is more than 0.001 dB under it."""
    if limits.min_sinr == 0.0:
        return []
    shortfall = 10.0 * np.log10(limits.min_sinr / np.maximum(sinr, 1e-20))
    broken = int(np.count_nonzero(shortfall > 1e-3))
    worst = int(shortfall.argmax())
    violation = Violation("limits.min_sinr_db", (worst,), float(shortfall[worst]), broken, "dB")
    return [violation] if broken else []


def _narrow(low: float, high: float, margin: float) -> tuple[float, float]:
    step = min(margin, (high - low) / 2.0)
    return low + step, high - step


def _narrow_angle(limit: float, unlimited: float, margin: float, radius: float) -> float:
    if limit >= unlimited:
        return limit
    return max(limit - math.asin(min(margin / radius, 1.0)), 0.0)
