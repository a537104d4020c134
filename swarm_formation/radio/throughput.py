"""What a real radio makes of an SINR."""

from dataclasses import dataclass

import numpy as np

from swarm_formation.arrays import FloatArray


@dataclass(frozen=True)
class Modem:
    """The attenuated and truncated Shannon bound of 3GPP TR 36.942, with its uplink's numbers.

    Attributes:
        efficiency: The share of Shannon's rate that the radio reaches.
        min_sinr: Under this linear SINR there is no link.
        max_sinr: Above this one the radio has no faster modulation.
    """

    efficiency: float = 0.4
    min_sinr: float = 10.0**-1.0
    max_sinr: float = 10.0**2.2

    def throughput(self, sinr: FloatArray) -> FloatArray:
        """Efficiency × log2(1 + SINR) within the range, in bit/s/Hz, for any shape."""
        rates = np.log2(1.0 + np.minimum(sinr, self.max_sinr))
        return np.where(sinr < self.min_sinr, 0.0, self.efficiency * rates)
