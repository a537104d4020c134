"""How strongly a drone's own antenna sends in each direction.

Both functions take the sine of the direction's elevation in the world. The antenna stays vertical.
"""

import numpy as np

from swarm_formation.arrays import FloatArray

# The peak gain of each antenna. A half-wave dipole has 2.15 dBi.
DRONE_ANTENNAS = {"isotropic": 1.0, "dipole": 1.641}

_STEEPEST_SINE = 1.0 - 1e-6  # fills the null at about −57 dBi, so that its logarithm is finite


def drone_gain(antenna: str, sines: FloatArray) -> FloatArray:
    """Linear power gain: 1, or for a half-wave dipole, 1.641 cos²(π s / 2) / (1 − s²)."""
    if antenna == "isotropic":
        return np.ones_like(sines)
    sines = np.clip(sines, -_STEEPEST_SINE, _STEEPEST_SINE)
    return DRONE_ANTENNAS[antenna] * np.cos(np.pi / 2.0 * sines) ** 2 / (1.0 - sines**2)


def dipole_log_slope(sines: FloatArray) -> FloatArray:
    """The derivative of ln(a dipole's gain) by the sine."""
    sines = np.where(np.abs(sines) < _STEEPEST_SINE, sines, 0.0)
    return 2.0 * sines / (1.0 - sines**2) - np.pi * np.tan(np.pi / 2.0 * sines)
