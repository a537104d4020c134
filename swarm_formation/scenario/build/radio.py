"""From a scenario to the array, the drones' powers and the channel."""

import math
from collections.abc import Sequence

import numpy as np

from swarm_formation.arrays import FloatArray
from swarm_formation.radio.array import AntennaArray, boresight_rotation
from swarm_formation.radio.emulation import ChannelModel, RicianFading
from swarm_formation.radio.links import budget_snr_db
from swarm_formation.scenario.scenario import Scenario


def antenna_array(scenario: Scenario) -> AntennaArray:
    station = scenario.base_station
    return AntennaArray(
        columns=station.columns,
        rows=station.rows,
        spacing=station.spacing_wavelengths,
        carrier_hz=station.carrier_ghz * 1e9,
        position=np.array(station.position_m),
        rotation=boresight_rotation(
            math.radians(station.heading_deg), math.radians(station.tilt_deg)
        ),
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


def channel_model(scenario: Scenario) -> ChannelModel:
    emulator, fading = scenario.emulator, None
    if math.isfinite(emulator.rician_k_db):
        k_factor = 10.0 ** (emulator.rician_k_db / 10.0)
        fading = RicianFading(k_factor, emulator.coherence_time_s, emulator.seed)
    return ChannelModel(emulator.wavefront == "spherical", fading, scenario.link.receiver)
