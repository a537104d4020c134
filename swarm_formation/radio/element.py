"""How strongly one antenna element hears each direction."""

import numpy as np

from swarm_formation.arrays import FloatArray

ELEMENT_PATTERNS = ("isotropic", "tr38901")

# 3GPP TR 38.901, table 7.3-1.
_PEAK_DBI = 8.0
_BEAMWIDTH = np.radians(65.0)
_MAX_ATTENUATION_DB = 30.0


def element_gain(pattern: str, elevations: FloatArray, azimuths: FloatArray) -> FloatArray:
    """Linear power gain of one element, for angles in the array's frame.

    TR 38.901 loses 12 (angle / 65°)² dB in each plane from 8 dBi, and 30 dB at most.
    """
    if pattern == "isotropic":
        return np.ones_like(elevations)
    attenuation_db = np.minimum(_parabola_db(elevations, azimuths), _MAX_ATTENUATION_DB)
    return 10.0 ** ((_PEAK_DBI - attenuation_db) / 10.0)


def log_gain_slopes(
    pattern: str, elevations: FloatArray, azimuths: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The derivatives of ln(element gain) by elevation and by azimuth."""
    sloped = (pattern != "isotropic") & (_parabola_db(elevations, azimuths) < _MAX_ATTENUATION_DB)
    curvature = -2.4 * np.log(10.0) / _BEAMWIDTH**2 * sloped
    return curvature * elevations, curvature * azimuths


def peak_gain(pattern: str) -> float:
    """The element's linear gain on boresight."""
    return 1.0 if pattern == "isotropic" else 10.0 ** (_PEAK_DBI / 10.0)


def _parabola_db(elevations: FloatArray, azimuths: FloatArray) -> FloatArray:
    return 12.0 * (elevations**2 + azimuths**2) / _BEAMWIDTH**2
