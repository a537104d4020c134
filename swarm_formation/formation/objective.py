"""The one definition of what a formation is worth, whichever method found it.

An objective values the drones' rates, ln(1 + SINR) in nats. They have shape (..., S, K): K drones
under S draws of the paths' phases, with S = 1 in free space. To add one, write a subclass of
`Objective`, and give it a name in `objective_of` and in `problem.OBJECTIVES`.
"""

import math
from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from swarm_formation.arrays import BoolArray, FloatArray
from swarm_formation.formation.limits import Violation, sinr_violations, violations
from swarm_formation.formation.problem import Problem
from swarm_formation.radio.links import LOWEST_SINR_DB, Links
from swarm_formation.radio.prediction import predict_links
from swarm_formation.radio.throughput import Modem

_LOWEST_SINR = 10.0 ** (LOWEST_SINR_DB / 10.0)


@dataclass(frozen=True)
class Objective(ABC):
    """What a set of rates is worth, and its slope.

    Attributes:
        cancels: The rates are those under successive cancellation, not behind an LMMSE receiver.
        fair: It is decided by the worst drone, so it never pays to give one up.
        has_corners: `smooth` only nears the objective, as its sharpness grows.
        saturates: A drone's rate counts only up to a top, so formations can tie.
    """

    cancels: ClassVar[bool] = False
    fair: ClassVar[bool] = False
    has_corners: ClassVar[bool] = False
    saturates: ClassVar[bool] = False

    @abstractmethod
    def worth(self, rates: FloatArray) -> FloatArray:
        """The objective in bit/s/Hz, so that a share of it means something. Shape (...)."""

    @abstractmethod
    def smooth(self, rates: FloatArray, sharpness: float) -> tuple[FloatArray, FloatArray]:
        """What a descent maximises in its place, at about one for each nat of each drone.

        Args:
            sharpness: Corners are rounded over about 1 / this many nats.

        Returns:
            The value, shape (...), and its derivative by each rate.
        """

    def bound(self, alone: FloatArray, antennas: int) -> float:
        """No `worth` exceeds this, given the best rate that each drone could have, shape (K,)."""
        return float(self.worth(alone[None]))

    def reported(self, worth: float) -> float:
        """A worth in the unit that users see."""
        return worth

    @property
    def tie_break(self) -> "Objective":
        """What to maximise among formations that are worth the same."""
        return self

    def worth_of(self, links: Links) -> float:
        """The `worth` of predicted or measured links."""
        rates = links.sic_rates[None] * math.log(2) if self.cancels else np.log1p(links.sinr_draws)
        return float(self.worth(rates))


class SumRate(Objective):
    """Σ log2(1 + SINR) behind an LMMSE receiver, which treats interference as noise."""

    def worth(self, rates: FloatArray) -> FloatArray:
        return _total(rates) / math.log(2.0)

    def smooth(self, rates: FloatArray, sharpness: float) -> tuple[FloatArray, FloatArray]:
        return _total(rates), np.full(rates.shape, 1.0 / rates.shape[-2])


class SumCapacity(SumRate):
    """log2 det(I + HᴴH), which the rates under successive cancellation add up to."""

    cancels = True


class MaxMin(Objective):
    """The worst drone's mean rate, which users see as an SINR in dB."""

    fair = has_corners = True

    def worth(self, rates: FloatArray) -> FloatArray:
        return _mean(rates).min(axis=-1) / math.log(2.0)

    def smooth(self, rates: FloatArray, sharpness: float) -> tuple[FloatArray, FloatArray]:
        """K times a soft minimum of ln SINR, which keeps its slope however faint the drones are."""
        draws, count = rates.shape[-2:]
        levels, by_rate = log_sinr(_mean(rates))
        worst = levels.min(axis=-1, keepdims=True)
        terms = np.exp(sharpness * (worst - levels))
        mean = terms.sum(axis=-1, keepdims=True) / count
        slopes = np.repeat((terms * by_rate / (draws * mean))[..., None, :], draws, axis=-2)
        return count * (worst - np.log(mean) / sharpness)[..., 0], slopes

    def bound(self, alone: FloatArray, antennas: int) -> float:
        """Σ SINR / (1 + SINR) is also less than the number of antennas."""
        shared = -math.log2(1.0 - antennas / len(alone)) if len(alone) > antennas else math.inf
        return min(super().bound(alone, antennas), shared)

    def reported(self, worth: float) -> float:
        return 10.0 * math.log10(max(math.expm1(worth * math.log(2.0)), _LOWEST_SINR))


@dataclass(frozen=True, eq=False)
class MaxMinAmong(MaxMin):
    """`MaxMin` of the `served` drones, shape (K,). The others count only as interference."""

    served: BoolArray

    def worth(self, rates: FloatArray) -> FloatArray:
        return super().worth(rates[..., self.served])

    def smooth(self, rates: FloatArray, sharpness: float) -> tuple[FloatArray, FloatArray]:
        slopes = np.zeros(rates.shape)
        value, slopes[..., self.served] = super().smooth(rates[..., self.served], sharpness)
        return value, slopes


@dataclass(frozen=True)
class Throughput(Objective):
    """What real radios carry in all. Among ties, the worst drone gets the most in hand."""

    modem: Modem
    has_corners = saturates = True

    def worth(self, rates: FloatArray) -> FloatArray:
        return _total(self.modem.throughput(np.expm1(rates)))

    def smooth(self, rates: FloatArray, sharpness: float) -> tuple[FloatArray, FloatArray]:
        """A soft minimum of each rate and the top rate, times a soft step at the lowest SINR."""
        top, (levels, by_rate) = math.log1p(self.modem.max_sinr), log_sinr(rates)
        # The soft minimum is shifted to be 0 at a rate of 0.
        rest = np.logaddexp(0.0, sharpness * (top - rates))
        capped = (np.logaddexp(0.0, sharpness * top) - rest) / sharpness
        linked = 0.5 + 0.5 * np.tanh(0.5 * sharpness * (levels - math.log(self.modem.min_sinr)))
        slopes = linked * (sharpness * capped * (1.0 - linked) * by_rate - np.expm1(-rest))
        return _total(capped * linked), slopes / rates.shape[-2]

    @property
    def tie_break(self) -> Objective:
        return MaxMin()


def objective_of(problem: Problem) -> Objective:
    """The objective that a problem names."""
    return {
        "tin": SumRate(),
        "sic": SumCapacity(),
        "max_min": MaxMin(),
        "throughput": Throughput(problem.modem),
    }[problem.objective]


def objective_rate(problem: Problem, positions: FloatArray) -> float:
    """The objective at exactly these world positions, always in bit/s/Hz: compare by this."""
    return objective_of(problem).worth_of(predicted_links(problem, positions))


def objective_value(problem: Problem, positions: FloatArray) -> float:
    """The objective at exactly these world positions: bit/s/Hz, or dB for "max_min"."""
    return objective_of(problem).reported(objective_rate(problem, positions))


def predicted_links(problem: Problem, positions: FloatArray, receiver: str = "lmmse") -> Links:
    """The links under the planner's model: plane waves, no fading, and the mean over phases."""
    return predict_links(problem.array, positions, problem.powers, problem.propagation, receiver)


def broken_limits(problem: Problem, positions: FloatArray) -> list[Violation]:
    """The limits on position that a formation breaks or, if there are none, the floor on SINR."""
    broken = violations(positions, problem.array, problem.limits)
    if broken or problem.limits.min_sinr == 0.0:
        return broken
    return sinr_violations(predicted_links(problem, positions).sinr, problem.limits)


def log_sinr(rates: FloatArray) -> tuple[FloatArray, FloatArray]:
    """ln SINR, and its derivative by the rate."""
    sinr = np.maximum(np.expm1(rates), _LOWEST_SINR)
    return np.log(sinr), 1.0 + 1.0 / sinr


def _mean(values: FloatArray) -> FloatArray:
    """Each drone's mean over the draws."""
    return values.sum(axis=-2) / values.shape[-2]


def _total(values: FloatArray) -> FloatArray:
    """The sum over the drones of the mean over the draws."""
    return values.sum(axis=(-2, -1)) / values.shape[-2]
