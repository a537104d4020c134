"""The quality of every drone's uplink."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from swarm_formation.arrays import FloatArray, Gram
from swarm_formation.radio.array import SPEED_OF_LIGHT, AntennaArray
from swarm_formation.radio.element import peak_gain
from swarm_formation.radio.propagation import FREE_SPACE, Propagation
from swarm_formation.radio.receivers import LINEAR_RECEIVERS, lmmse_sinr_and_sic_rates
from swarm_formation.radio.throughput import Modem

THERMAL_NOISE_DBM_PER_HZ = -174.0
LOWEST_SINR_DB = -200.0  # stands for none at all, and keeps JSON and plots finite


@dataclass(frozen=True, eq=False)
class Links:
    """Each drone's linear SINR and its rate under SIC, shape (K,). Rates are in bit/s/Hz.

    Attributes:
        draws: The links under each draw of the paths' phases, if these are their mean. `sinr` is
            then the steady SINR that would give the mean rate.
    """

    sinr: FloatArray
    sic_rates: FloatArray
    draws: tuple["Links", ...] = ()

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

    @property
    def sinr_draws(self) -> FloatArray:
        """Linear SINR under each draw, shape (S, K). With one path S is 1."""
        return np.array([draw.sinr for draw in self.draws or (self,)])

    @property
    def sinr_p5_db(self) -> FloatArray:
        """The SINR that each drone exceeds under 95% of the phases."""
        return np.percentile([draw.sinr_db for draw in self.draws or (self,)], 5.0, axis=0)

    @property
    def sum_rate_p5(self) -> float:
        return float(np.percentile([draw.sum_rate for draw in self.draws or (self,)], 5.0))

    @property
    def sum_capacity_p5(self) -> float:
        return float(np.percentile([draw.sum_capacity for draw in self.draws or (self,)], 5.0))

    def throughput(self, modem: Modem) -> FloatArray:
        """What each drone's real radio carries, in bit/s/Hz, shape (K,)."""
        return modem.throughput(self.sinr_draws).mean(axis=0)


def mean_links(draws: Sequence[Links]) -> Links:
    """The links whose rates are the means of these."""
    if len(draws) == 1:
        return draws[0]
    sinr = np.expm1(np.log1p([draw.sinr for draw in draws]).mean(axis=0))
    return Links(sinr, np.mean([draw.sic_rates for draw in draws], axis=0), tuple(draws))


def measure_links(gram: Gram, receiver: str = "lmmse") -> Links:
    """The links of a channel with Gram matrix HᴴH, behind the named linear receiver."""
    sinr, rates = lmmse_sinr_and_sic_rates(gram)
    return Links(sinr if receiver == "lmmse" else LINEAR_RECEIVERS[receiver](gram), rates)


def upper_bound(
    array: AntennaArray, powers: FloatArray, min_range: float, propagation: Propagation = FREE_SPACE
) -> float:
    """Σ log2(1 + ρ_k M): every drone alone, at the minimum range and both antennas' peak gain.

    Where there are several paths, all are taken to arrive at full strength and in phase.
    """
    gain = peak_gain(array.element_pattern) * propagation.peak_gain
    best_snr = powers * gain * array.antennas / min_range**2
    return float(np.log2(1.0 + best_snr).sum())


def budget_snr_db(
    tx_power_dbm: float, bandwidth_hz: float, noise_figure_db: float, carrier_hz: float
) -> float:
    """The SNR at one isotropic antenna 1 m from a drone, in free space."""
    path_loss_db = 20.0 * np.log10(4.0 * np.pi * carrier_hz / SPEED_OF_LIGHT)
    noise_dbm = THERMAL_NOISE_DBM_PER_HZ + 10.0 * np.log10(bandwidth_hz) + noise_figure_db
    return float(tx_power_dbm - path_loss_db - noise_dbm)
