"""Where to trace: on shells around the array, at even angles, since shadows widen with range."""

import math
from dataclasses import dataclass, replace

import numpy as np

from swarm_formation.arrays import BoolArray, FloatArray
from swarm_formation.radio.array import AntennaArray, directions

_GOLDEN_ANGLE = math.pi * (3.0 - math.sqrt(5.0))
_LOWEST_M = 0.5  # a point on the ground itself would be neither above it nor below
_COARSEST, _FINEST = 0.25, 0.005  # radians: the width of a small array's beam, and of a drone
_ROUNDS = 3  # of correcting the spacing; each brings the count several times nearer
_APPROACH_COARSER = 3.0  # drones only pass through, so it gets a 27th of the density
_APPROACH_FROM = 0.25  # of the least range; the default pads begin at 0.6


@dataclass(frozen=True)
class Region:
    """Where a formation may be: ranges and angles from the array, and altitudes."""

    min_range: float
    max_range: float
    max_elevation: float
    max_azimuth: float
    min_altitude: float
    max_altitude: float


def sample_points(array: AntennaArray, region: Region, count: int) -> FloatArray:
    """About `count` points in and just around the region, and a few on the way up to it."""
    spacing = _COARSEST / 2.0
    for _ in range(_ROUNDS):
        found = max(len(_shells(array, region, spacing)), 1)
        spacing = min(max(spacing * (found / count) ** (1.0 / 3.0), _FINEST), _COARSEST)
    coarse = min(_APPROACH_COARSER * spacing, _COARSEST)
    below = replace(region, max_elevation=math.pi / 2.0, min_altitude=0.0)
    within = replace(
        below,
        min_range=_APPROACH_FROM * region.min_range,
        max_range=region.min_range,
        max_azimuth=math.pi,
    )
    below = replace(below, min_range=region.min_range * math.exp(2.0 * coarse))
    approach = np.vstack([_shells(array, part, coarse) for part in (within, below)])
    approach = approach[~_inside(array, region, spacing, approach)]
    return np.vstack([_shells(array, region, spacing), approach])


def _shells(array: AntennaArray, region: Region, spacing: float) -> FloatArray:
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


def _inside(array: AntennaArray, region: Region, spacing: float, points: FloatArray) -> BoolArray:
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
