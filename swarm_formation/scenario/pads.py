"""Pads for a swarm that has no start: a square grid on open ground, before the array if it can."""

import itertools
import math
from collections.abc import Iterator

import numpy as np

from swarm_formation.arrays import FloatArray
from swarm_formation.files.errors import InputError
from swarm_formation.formation.limits import TOLERANCE_M
from swarm_formation.geometry.zones import Zones
from swarm_formation.radio.array import boresight_rotation
from swarm_formation.scenario.build.limits import flight_rules
from swarm_formation.scenario.build.radio import antenna_array
from swarm_formation.scenario.build.site import fences
from swarm_formation.scenario.scenario import Scenario

_SPARE_M = 1.0  # beyond the separation and every clearance, for a drone that is set down by hand
_AHEAD = 0.6  # the first row's share of the minimum range: near the formation, but not under it
_SPARE_ROWS = 10  # how much longer zones may make the block, before pads go beside it too
_CORNER_STEPS = 4  # a step away from one edge of a fence may end too near the next
_REACHES = (8, 32, 128, 256)  # in pads to each side; the last is 3 km at the default separation
_SHIFTS = (0.0, 1.0 / 3.0, 2.0 / 3.0)  # in pads: in a tight fence, a shifted grid may hold more


def default_pads(scenario: Scenario) -> FloatArray:
    """A pad for each drone, clear of all zones and of the other pads, shape (K, 3).

    Raises:
        InputError: The site has too little open ground.
    """
    array, count = antenna_array(scenario), scenario.swarm.count
    rules = flight_rules(scenario, array)
    zones, clearance = Zones(rules.zones), rules.margin + _SPARE_M
    pitch = max(rules.separation.grown(2.0 * rules.margin).horizontal, 1.0) + _SPARE_M
    heading = boresight_rotation(math.radians(scenario.base_station.heading_deg), 0.0)
    ahead = array.position * [1.0, 1.0, 0.0] + _AHEAD * scenario.limits.min_range_m * heading[:, 0]
    centre = _within(fences(scenario), ahead, clearance + TOLERANCE_M)
    steps = pitch * heading[:, :2].T

    most, in_the_way = 0, ""
    for cells in _grids(count):
        pads = centre + cells @ steps
        blocking = zones.nearest(pads, clearance)[2]
        if len(clear := pads[blocking < 0]) >= count:
            return clear[:count]
        most = max(most, len(clear))
        in_the_way = zones[int(np.bincount(blocking[blocking >= 0]).argmax())].name
    raise InputError(
        f"{in_the_way} leaves room on the ground for {most} pads {pitch:g} m apart, but there are "
        f"{count} drones; give a start file, or use fewer drones"
    )


def _within(fences: Zones, point: FloatArray, clearance: float) -> FloatArray:
    """A point on the ground that is near this one, and `clearance` inside the fences."""
    for _ in range(_CORNER_STEPS):
        distance, away, _zone = fences.nearest(point[None], clearance)
        point = point + (clearance - distance[0]) * away[0] * [1.0, 1.0, 0.0]
    return point


def _grids(count: int) -> Iterator[FloatArray]:
    """Ever wider sets of cells, each with its best cell first: (ahead, left), in pads."""
    width = math.ceil(math.sqrt(count))
    rows, columns = np.divmod(np.arange(width * (width + _SPARE_ROWS)), width)
    yield np.column_stack([rows, columns - (width - 1) / 2.0])
    for reach in _REACHES:
        if reach >= width:
            yield _nearest_first(reach)
    for shift in itertools.product(_SHIFTS, repeat=2):
        yield _nearest_first(max(width, _REACHES[1])) + shift


def _nearest_first(reach: int) -> FloatArray:
    cells = np.mgrid[-reach : reach + 1, -reach : reach + 1].reshape(2, -1).T
    return cells[np.argsort(np.hypot(*cells.T), kind="stable")].astype(np.float64)
