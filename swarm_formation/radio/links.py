"""The quality of every drone's uplink."""

from dataclasses import dataclass

import numpy as np

from swarm_formation.arrays import FloatArray, Gram
from swarm_formation.radio.array import SPEED_OF_LIGHT, AntennaArray
from swarm_formation.radio.element import peak_gain
from swarm_formation.radio.receivers import LINEAR_RECEIVERS, lmmse_sinr_and_sic_rates

THERMAL_NOISE_DBM_PER_HZ = -174.0
LOWEST_SINR_DB = -200.0  # stands for none at all, and keeps JSON and plots finite


@dataclass(frozen=True, eq=False)
class Links:
    """Each drone's linear SINR and its rate under SIC, shape (K,). Rates are in bit/s/Hz."""

    sinr: FloatArray
    sic_rates: FloatArray

    @property
    def sinr_db(self) -> FloatArray:
        return 10.0 * np.log10(np.maximum(self.sinr, 10.0 ** (LOWEST_SINR_DB / 10.0)))

    @property
    def rates(self) -> FloatArray:
        return np.log2(1.0 + self.sinr)

    @property
    def sum_rate(self) -> float:
        return float(self.rates.sum())

    @property
    def sum_capacity(self) -> float:
        return float(self.sic_rates.sum())


def measure_links(gram: Gram, receiver: str = "lmmse") -> Links:
    """The links of a channel with Gram matrix HᴴH, behind the named linear receiver."""
    sinr, rates = lmmse_sinr_and_sic_rates(gram)
    return Links(sinr if receiver == "lmmse" else LINEAR_RECEIVERS[receiver](gram), rates)


def upper_bound(array: AntennaArray, powers: FloatArray, min_range: float) -> float:
    """Σ log2(1 + ρ_k M): every drone alone, at the minimum range and the element's peak gain."""
    best_snr = powers * peak_gain(array.element_pattern) * array.antennas / min_range**2
    return float(np.log2(1.0 + best_snr).sum())


def budget_snr_db(
    tx_power_dbm: float, bandwidth_hz: float, noise_figure_db: float, carrier_hz: float
) -> float:
    """The SNR at one isotropic antenna 1 m from a drone, in free space."""
    path_loss_db = 20.0 * np.log10(4.0 * np.pi * carrier_hz / SPEED_OF_LIGHT)
    noise_dbm = THERMAL_NOISE_DBM_PER_HZ + 10.0 * np.log10(bandwidth_hz) + noise_figure_db
    return float(tx_power_dbm - path_loss_db - noise_dbm)
