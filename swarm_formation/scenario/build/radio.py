"""From a scenario to the array, the drones' powers and the channel."""

import math
import os
from collections.abc import Sequence
from functools import lru_cache, partial

import numpy as np

from swarm_formation.arrays import FloatArray
from swarm_formation.files.errors import InputError
from swarm_formation.files.text import MAX_FILE_BYTES, read_text
from swarm_formation.geometry.zones import Zones
from swarm_formation.radio.array import AntennaArray, boresight_rotation
from swarm_formation.radio.built_in import BuiltIn
from swarm_formation.radio.element import ELEMENT_PATTERNS
from swarm_formation.radio.emulation import ChannelModel, RicianFading
from swarm_formation.radio.links import budget_snr_db
from swarm_formation.radio.maps.channel_map import ChannelMap
from swarm_formation.radio.maps.sampling import MapRegion
from swarm_formation.radio.msi import PatternError, parse_msi
from swarm_formation.radio.propagation import FreeSpace, Propagation
from swarm_formation.radio.throughput import Modem
from swarm_formation.scenario.build.site import buildings, site_map
from swarm_formation.scenario.kept_files import file_content
from swarm_formation.scenario.scenario import Scenario

_PATTERN_KEY = "base_station.element_pattern"
_NEAREST_MAPPED_M = 10.0  # points crowd toward the array, so a map needs a least range
_MAPPED_RANGES = 100.0  # and a greatest: this many times the least, where a drone is 40 dB weaker


def antenna_array(scenario: Scenario, time: float = 0.0) -> AntennaArray:
    """The array, `time` seconds after it began to move and turn from the scenario's pose."""
    station = scenario.base_station
    heading_deg = station.heading_deg + time * station.turn_rate_dps
    given = station.element_pattern
    pattern = file_content(scenario, _PATTERN_KEY, given, partial(element_pattern, given))
    return AntennaArray(
        columns=station.columns,
        rows=station.rows,
        spacing=station.spacing_wavelengths,
        carrier_hz=station.carrier_ghz * 1e9,
        position=np.array(station.position_m) + time * np.array(station.velocity_mps),
        rotation=boresight_rotation(math.radians(heading_deg), math.radians(station.tilt_deg)),
        element_pattern=pattern,
    )


def element_pattern(given: str) -> str:
    """The pattern as `AntennaArray` holds it, from its name, an MSI Planet file or such text."""
    if given.lower() in ELEMENT_PATTERNS:
        return given.lower()
    is_text = "\n" in given and len(given) <= MAX_FILE_BYTES
    if not (is_text or os.path.isfile(given)):  # noqa: PTH113 (Path raises for a long name)
        raise InputError(
            f"{_PATTERN_KEY} is {given!r:.200}, but must be one of "
            f"{', '.join(ELEMENT_PATTERNS)}, or an MSI Planet file that exists",
            _PATTERN_KEY,
        )
    try:
        return _pattern_text(given if is_text else read_text(given))
    except PatternError as error:
        source = _PATTERN_KEY if is_text else f"{_PATTERN_KEY}: {given}"
        raise InputError(f"{source}: {error}", _PATTERN_KEY) from None


def drone_powers(scenario: Scenario, array: AntennaArray, ids: Sequence[str]) -> FloatArray:
    """Each drone's linear SNR at 1 m. A drone that the scenario does not name has no offset."""
    link = scenario.link
    if link.tx_power_dbm is None or link.bandwidth_mhz is None:
        snr_db = link.reference_snr_db + 20.0 * math.log10(link.reference_range_m)
    else:
        snr_db = budget_snr_db(
            link.tx_power_dbm, link.bandwidth_mhz * 1e6, link.noise_figure_db, array.carrier_hz
        )
    offsets = dict(zip(scenario.ids, link.power_offsets_db, strict=False))
    return 10.0 ** ((snr_db + np.array([offsets.get(name, 0.0) for name in ids])) / 10.0)


def propagation(scenario: Scenario, array: AntennaArray) -> Propagation:
    """How the drones' signals reach this array. A channel map of another array is refused."""
    model = site_propagation(scenario)
    if misfit := model.misfit(array):
        raise InputError(misfit, "site.map_file")
    return model


def site_propagation(scenario: Scenario) -> Propagation:
    """The same, for a node that has yet to hear of the array and so must ask `misfit` itself."""
    antenna, ground = scenario.link.drone_antenna, scenario.site.ground
    if file := site_map(scenario):
        return ChannelMap(file.recording, file.digest, drone_antenna=antenna)
    if (solid := buildings(scenario)) or ground != "none":
        return _built_in(solid, ground, antenna)
    return FreeSpace(drone_antenna=antenna)


def propagation_warnings(
    model: Propagation, array: AntennaArray, positions: FloatArray, ids: Sequence[str]
) -> list[str]:
    """Why the links of these drones may not be what the model says."""
    warnings = [warning] if (warning := model.warning(array)) else []
    if len(outside := np.flatnonzero(~model.covers(positions))):
        others = f" and {len(outside) - 1} more are" if len(outside) > 1 else " is"
        warnings.append(
            f"{ids[outside[0]]}{others} outside the region of site.map_file, where reflections "
            "are not known"
        )
    return warnings


def map_region(scenario: Scenario) -> MapRegion:
    """The region that a channel map must cover."""
    limits = scenario.limits
    nearest = max(limits.min_range_m, _NEAREST_MAPPED_M)
    return MapRegion(
        nearest,
        min(max(limits.max_range_m, nearest), _MAPPED_RANGES * nearest),
        math.radians(min(limits.max_elevation_deg, 90.0)),
        math.radians(min(limits.max_azimuth_deg, 180.0)),
        limits.min_altitude_m,
        limits.max_altitude_m,
    )


def modem(scenario: Scenario) -> Modem:
    lowest, highest = (10.0 ** (sinr_db / 10.0) for sinr_db in scenario.link.sinr_range_db)
    return Modem(scenario.link.efficiency, lowest, highest)


def channel_model(scenario: Scenario) -> ChannelModel:
    emulator, fading = scenario.emulator, None
    if math.isfinite(emulator.rician_k_db):
        k_factor = 10.0 ** (emulator.rician_k_db / 10.0)
        fading = RicianFading(k_factor, emulator.coherence_time_s, emulator.seed)
    return ChannelModel(emulator.wavefront == "spherical", fading, scenario.link.receiver)


@lru_cache(maxsize=4)
def _pattern_text(text: str) -> str:
    return parse_msi(text).text()


@lru_cache(maxsize=4)  # each keeps the table of its walls, which a town takes a while to make
def _built_in(solid: Zones, ground: str, antenna: str) -> BuiltIn:
    return BuiltIn(solid, ground, drone_antenna=antenna)
