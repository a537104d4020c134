"""Wire frames of the site, for RViz and the report.

Each is an array of line segments, shape (N, 2, 3).
"""

import numpy as np

from swarm_formation.arrays import FloatArray
from swarm_formation.formation.limits import Limits
from swarm_formation.geometry.shapes import Box, Cylinder, Zone
from swarm_formation.radio.array import AntennaArray


def site_outlines(array: AntennaArray, limits: Limits) -> dict[str, FloatArray]:
    """The mast, boresight, allowed region and no-fly zones, by those names."""
    tip = array.to_world(np.array([0.3 * limits.min_range, 0.0, 0.0]))
    highest = min(limits.max_altitude, array.position[2] + 1.3 * limits.min_range)
    zones = [_zone_outline(zone, highest) for zone in limits.zones]
    return {
        "mast": np.array([[array.position * [1, 1, 0], array.position]]),
        "boresight": np.array([[array.position, tip]]),
        "region": _region_outline(array, limits),
        "no_fly_zones": np.concatenate([np.zeros((0, 2, 3)), *zones]),
    }


def _region_outline(array: AntennaArray, limits: Limits) -> FloatArray:
    """A net over the region's near face, where formations sit, cut to the altitude limits."""
    across, along = np.meshgrid(np.linspace(-1, 1, 7), np.linspace(-1, 1, 25), indexing="ij")
    elevations = limits.max_elevation * np.vstack([across, along])
    azimuths = limits.max_azimuth * np.vstack([along, across])
    lines = array.from_polar(np.full_like(azimuths, limits.min_range), elevations, azimuths)
    segments = polyline_segments(lines)
    altitudes = segments[:, :, 2].mean(axis=1)
    return segments[(limits.min_altitude <= altitudes) & (altitudes <= limits.max_altitude)]


def _zone_outline(zone: Zone, highest: float) -> FloatArray:
    """The edges of a box or a cylinder, from the ground up to `highest` at most."""
    if isinstance(zone, Box):
        (west, south, bottom), (east, north, top) = zone.low, zone.high
        ring = np.array([[west, south], [east, south], [east, north], [west, north], [west, south]])
    elif isinstance(zone, Cylinder):
        turn = np.linspace(0.0, 2.0 * np.pi, 17)
        ring = np.array(zone.centre) + zone.radius * np.column_stack([np.cos(turn), np.sin(turn)])
        bottom, top = zone.bottom, zone.top
    else:
        return np.zeros((0, 2, 3))
    heights = max(bottom, 0.0), max(min(top, highest), bottom)
    rings = np.stack([np.column_stack([ring, np.full(len(ring), z)]) for z in heights])
    return np.concatenate([polyline_segments(rings), rings.swapaxes(0, 1)])


def polyline_segments(lines: FloatArray) -> FloatArray:
    """The segments of polylines of shape (L, N, 3)."""
    return np.stack([lines[:, :-1], lines[:, 1:]], axis=2).reshape(-1, 2, 3)
