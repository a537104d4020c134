"""How strongly one antenna element hears each direction.

A pattern is a string: one of `ELEMENT_PATTERNS`, or the text of an MSI Planet file. It travels
whole in the `BaseStation` message, so a node on another computer needs no file.
"""

import math

import numpy as np

from swarm_formation.arrays import FloatArray
from swarm_formation.radio.msi import MsiPattern, parse_msi

ELEMENT_PATTERNS = ("isotropic", "tr38901")

_LOG_PER_DB = math.log(10.0) / 10.0


class Tr38901:
    """3GPP TR 38.901, table 7.3-1: 12 (angle / 65°)² dB of attenuation in each plane."""

    gain_dbi = 8.0
    deepest_db = 30.0
    _CURVATURE = 12.0 / math.radians(65.0) ** 2

    def attenuation_db(self, elevations: FloatArray, azimuths: FloatArray) -> FloatArray:
        return self._CURVATURE * (elevations**2 + azimuths**2)

    def slopes_db(
        self, elevations: FloatArray, azimuths: FloatArray
    ) -> tuple[FloatArray, FloatArray]:
        return 2.0 * self._CURVATURE * elevations, 2.0 * self._CURVATURE * azimuths


def element_gain(pattern: str, elevations: FloatArray, azimuths: FloatArray) -> FloatArray:
    """Linear power gain of one element, for angles in the array's frame."""
    if pattern == "isotropic":
        return np.ones_like(elevations)
    panel = _panel(pattern)
    attenuation_db = np.minimum(panel.attenuation_db(elevations, azimuths), panel.deepest_db)
    return np.exp(_LOG_PER_DB * (panel.gain_dbi - attenuation_db))


def log_gain_slopes(
    pattern: str, elevations: FloatArray, azimuths: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """The derivatives of ln(element gain) by elevation and by azimuth."""
    if pattern == "isotropic":
        return np.zeros_like(elevations), np.zeros_like(azimuths)
    panel = _panel(pattern)
    scale = -_LOG_PER_DB * (panel.attenuation_db(elevations, azimuths) < panel.deepest_db)
    by_elevation, by_azimuth = panel.slopes_db(elevations, azimuths)
    return scale * by_elevation, scale * by_azimuth


def peak_gain(pattern: str) -> float:
    """The linear gain that the element exceeds in no direction."""
    return 1.0 if pattern == "isotropic" else math.exp(_LOG_PER_DB * _panel(pattern).gain_dbi)


def _panel(pattern: str) -> Tr38901 | MsiPattern:
    return Tr38901() if pattern == "tr38901" else parse_msi(pattern)
