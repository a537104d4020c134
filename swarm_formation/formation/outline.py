"""Wire frames of the site, for RViz and the report.

Each is an array of line segments, shape (N, 2, 3).
"""

from collections.abc import Iterable

import numpy as np

from swarm_formation.arrays import FloatArray
from swarm_formation.formation.limits import Limits
from swarm_formation.geometry.shapes import Zone
from swarm_formation.radio.array import AntennaArray

# What a zone is drawn as, by the scenario key that its name begins with.
_KINDS = {
    "fence": ("limits.fence_m", "site.fence_file"),
    "buildings": ("buildings.", "site.buildings_file", "site.map_file"),
}
_CIRCLE_SIDES = 16
_TALLEST_M = 1000.0  # a top above this stands for none
_BORESIGHT_SHARE = 0.3  # of the minimum range: long enough to see, and clear of the drones
_DRAWN_HEIGHT_SHARE = 1.3  # of that range above the array: a zone with no top ends over the swarm


def site_outlines(array: AntennaArray, limits: Limits) -> dict[str, FloatArray]:
    """The "mast", "boresight", allowed "region", "no_fly_zones", "fence" and "buildings"."""
    tip = array.to_world(np.array([_BORESIGHT_SHARE * limits.min_range, 0.0, 0.0]))
    highest = min(limits.max_altitude, array.position[2] + _DRAWN_HEIGHT_SHARE * limits.min_range)
    return {
        "mast": np.array([[array.position * [1, 1, 0], array.position]]),
        "boresight": np.array([[array.position, tip]]),
        "region": _region_outline(array, limits),
        **{
            kind: np.concatenate([np.zeros((0, 2, 3)), *(_wire_frame(z, highest) for z in zones)])
            for kind, zones in zones_by_kind(limits.zones).items()
        },
    }


def zones_by_kind(zones: Iterable[Zone]) -> dict[str, list[Zone]]:
    """The "no_fly_zones", the "fence" and the "buildings" among some zones."""
    found: dict[str, list[Zone]] = {kind: [] for kind in ("no_fly_zones", *_KINDS)}
    for zone in zones:
        kinds = (kind for kind, keys in _KINDS.items() if zone.name.startswith(keys))
        found[next(kinds, "no_fly_zones")].append(zone)
    return found


def footprint(zone: Zone) -> FloatArray:
    """The edges of a zone seen from above, without its clearance, shape (E, 2, 2)."""
    prism = zone.prism
    if len(prism.edges) > 1:
        return prism.edges
    turn = np.linspace(0.0, 2.0 * np.pi, _CIRCLE_SIDES + 1)
    ring = prism.edges[0, 0] + prism.radius * np.column_stack([np.cos(turn), np.sin(turn)])
    return np.stack([ring[:-1], ring[1:]], axis=1)


def polyline_segments(lines: FloatArray) -> FloatArray:
    """The segments of polylines of shape (L, N, 3)."""
    return np.stack([lines[:, :-1], lines[:, 1:]], axis=2).reshape(-1, 2, 3)


def _region_outline(array: AntennaArray, limits: Limits) -> FloatArray:
    """A net over the region's near face, where formations sit, cut to the altitude limits."""
    across, along = np.meshgrid(np.linspace(-1, 1, 7), np.linspace(-1, 1, 25), indexing="ij")
    elevations = limits.max_elevation * np.vstack([across, along])
    azimuths = limits.max_azimuth * np.vstack([along, across])
    lines = array.from_polar(np.full_like(azimuths, limits.min_range), elevations, azimuths)
    segments = polyline_segments(lines)
    altitudes = segments[:, :, 2].mean(axis=1)
    return segments[(limits.min_altitude <= altitudes) & (altitudes <= limits.max_altitude)]


def _wire_frame(zone: Zone, highest: float) -> FloatArray:
    """A zone's edges above the ground. One with no top of its own is drawn up to `highest`."""
    prism, edges = zone.prism, footprint(zone)
    bottom = max(prism.bottom, 0.0)
    top = max(prism.top if prism.top < _TALLEST_M else highest, bottom)
    low, high = (np.dstack([edges, np.full(edges.shape[:2], z)]) for z in (bottom, top))
    return np.concatenate([low, high, np.stack([low[:, 0], high[:, 0]], axis=1)])
