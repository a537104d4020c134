"""Where the drones begin."""

import math
from collections.abc import Sequence

import numpy as np

from swarm_formation.radio.array import boresight_rotation
from swarm_formation.radio.types import FloatArray
from swarm_formation.scenario.errors import InputError
from swarm_formation.scenario.model import antenna_array, flight_rules
from swarm_formation.scenario.scenario import Scenario


def with_start(scenario: Scenario, ids: Sequence[str], positions: FloatArray) -> Scenario:
    """The scenario with these drones, starting here."""
    return scenario.updated({"swarm.ids": ids, "swarm.start_m": positions.ravel()})


def start_positions(scenario: Scenario) -> FloatArray:
    """The scenario's start, or else a grid of pads before the array, shape (K, 3)."""
    if scenario.swarm.start_m:
        return np.array(scenario.swarm.start_m).reshape(-1, 3)
    array, count = antenna_array(scenario), scenario.swarm.count
    rules = flight_rules(scenario, array)
    pitch = max(rules.min_separation + 2.0 * rules.margin, 1.0) + 1.0
    width = math.ceil(math.sqrt(count))
    rows, columns = np.divmod(np.arange(100 * count + 1000), width)
    ahead = 0.6 * scenario.limits.min_range_m + pitch * rows
    grid = np.column_stack([ahead, pitch * (columns - (width - 1) / 2.0), np.zeros(len(rows))])
    heading = boresight_rotation(math.radians(scenario.base_station.heading_deg), 0.0)
    pads = grid @ heading.T + array.position * [1.0, 1.0, 0.0]
    for zone in rules.zones:
        pads = pads[zone.distance(pads)[0] > rules.margin + 1.0]
    if len(pads) < count:
        raise InputError("no_fly_zones cover the ground before the array; give a start file")
    return pads[:count]
