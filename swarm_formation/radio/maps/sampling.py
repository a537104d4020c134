"""Where to trace: on shells around the array, at even angles, since shadows widen with range."""

import math
from dataclasses import dataclass, replace

import numpy as np

from swarm_formation.arrays import BoolArray, FloatArray
from swarm_formation.radio.array import AntennaArray, directions

_GOLDEN_ANGLE = math.pi * (3.0 - math.sqrt(5.0))
_LOWEST_M = 0.5  # a point on the ground itself would be neither above it nor below
_COARSEST, _FINEST = 0.5, 0.01  # radians: the beam of a small array, and a drone at 100 m
_ROUNDS = 3  # of correcting the spacing; each brings the count several times nearer
_APPROACH_SHARE = 0.15  # drones only pass through, so a few points will do
_APPROACH_FROM = 0.25  # of the least range; the default pads begin at 0.6


@dataclass(frozen=True)
class MapRegion:
    """Where a formation may be: ranges and angles from the array, and altitudes."""

    min_range: float
    max_range: float
    max_elevation: float
    max_azimuth: float
    min_altitude: float
    max_altitude: float


def sample_points(array: AntennaArray, region: MapRegion, count: int) -> FloatArray:
    """About `count` points: most in and just around the region, and some on the way up to it."""
    points, spacing = _about(array, region, (1.0 - _APPROACH_SHARE) * count)
    approach = replace(
        region,
        min_range=_APPROACH_FROM * region.min_range,
        max_elevation=math.pi / 2.0,
        max_azimuth=max(region.max_azimuth, math.pi / 2.0),
        min_altitude=0.0,
    )
    sparse = _about(array, approach, _APPROACH_SHARE * count)[0]
    return np.vstack([points, sparse[~_inside(array, region, spacing, sparse)]])


def _about(array: AntennaArray, region: MapRegion, count: float) -> tuple[FloatArray, float]:
    """About `count` points of a region, and the angle between them."""
    spacing = _COARSEST / 4.0
    for _ in range(_ROUNDS):
        found = max(len(_shells(array, region, spacing)), 1)
        spacing = min(max(spacing * (found / count) ** (1.0 / 3.0), _FINEST), _COARSEST)
    return _shells(array, region, spacing), spacing


def _shells(array: AntennaArray, region: MapRegion, spacing: float) -> FloatArray:
    """Fibonacci spheres, each turned against the last, cut to the region."""
    steps = np.arange(math.ceil(4.0 * math.pi / spacing**2))
    elevations = np.arcsin(2.0 * (steps + 0.5) / len(steps) - 1.0)
    count = math.ceil(math.log(region.max_range / region.min_range) / spacing) + 2
    shells = []
    for shell in range(count):
        radius = region.min_range * math.exp((shell - 0.5) * spacing)
        points = array.position + radius * directions(elevations, _GOLDEN_ANGLE * steps + shell)
        shells.append(points[_inside(array, region, spacing, points)])
    return np.vstack(shells)


def _inside(
    array: AntennaArray, region: MapRegion, spacing: float, points: FloatArray
) -> BoolArray:
    """Whether points are in the region, or within one spacing of it."""
    ranges, elevations, azimuths = array.to_polar(points)
    altitudes, slack = points[:, 2], spacing * ranges
    return (
        (ranges > region.min_range - slack)
        & (np.abs(elevations) < region.max_elevation + spacing)
        & ((np.abs(azimuths) - region.max_azimuth) * np.cos(elevations) < spacing)
        & (altitudes > np.maximum(region.min_altitude - slack, _LOWEST_M))
        & (altitudes < region.max_altitude + slack)
    )
