"""From a scenario to the array, the drones' powers and the channel."""

import math
from collections.abc import Sequence

import numpy as np

from swarm_formation.arrays import FloatArray
from swarm_formation.radio.array import AntennaArray, boresight_rotation
from swarm_formation.radio.emulation import ChannelModel, RicianFading
from swarm_formation.radio.links import budget_snr_db
from swarm_formation.radio.propagation import FreeSpace, Propagation
from swarm_formation.radio.throughput import Modem
from swarm_formation.scenario.scenario import Scenario


def antenna_array(scenario: Scenario, time: float = 0.0) -> AntennaArray:
    """The array, `time` seconds after it began to move and turn from the scenario's pose."""
    station = scenario.base_station
    heading_deg = station.heading_deg + time * station.turn_rate_dps
    return AntennaArray(
        columns=station.columns,
        rows=station.rows,
        spacing=station.spacing_wavelengths,
        carrier_hz=station.carrier_ghz * 1e9,
        position=np.array(station.position_m) + time * np.array(station.velocity_mps),
        rotation=boresight_rotation(math.radians(heading_deg), math.radians(station.tilt_deg)),
        element_pattern=station.element_pattern,
    )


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
    """How the drones' signals reach this array."""
    return FreeSpace(drone_antenna=scenario.link.drone_antenna)


def modem(scenario: Scenario) -> Modem:
    lowest, highest = (10.0 ** (sinr_db / 10.0) for sinr_db in scenario.link.sinr_range_db)
    return Modem(scenario.link.efficiency, lowest, highest)


def channel_model(scenario: Scenario) -> ChannelModel:
    emulator, fading = scenario.emulator, None
    if math.isfinite(emulator.rician_k_db):
        k_factor = 10.0 ** (emulator.rician_k_db / 10.0)
        fading = RicianFading(k_factor, emulator.coherence_time_s, emulator.seed)
    return ChannelModel(emulator.wavefront == "spherical", fading, scenario.link.receiver)
