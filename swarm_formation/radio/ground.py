"""How flat ground reflects a vertically polarised wave."""

import numpy as np
from scipy.constants import epsilon_0

from swarm_formation.arrays import ComplexArray, FloatArray

# ITU-R P.2040, table 3: the permittivity is a f^b and the conductivity c f^d S/m, with f in GHz.
_SOILS = {
    "dry": (3.0, 0.0, 0.00015, 2.52),
    "medium": (15.0, -0.1, 0.035, 1.63),
    "wet": (30.0, -0.4, 0.15, 1.30),
}
_SOIL_BAND_GHZ = (1.0, 10.0)  # where that table holds; beyond it, the values at its ends are used

# Sea water at 20 °C and 35 g/kg, as one Debye relaxation plus the conduction of its salt.
_SEA_STATIC, _SEA_OPTICAL, _SEA_RELAXATION_GHZ, _SEA_SIEMENS_PER_M = 72.0, 5.0, 17.5, 4.8


def permittivity(ground: str, carrier_hz: float) -> complex:
    """The complex relative permittivity of "dry", "medium" or "wet" soil, or of the "sea"."""
    ghz = carrier_hz / 1e9
    if ground == "sea":
        relaxing = (_SEA_STATIC - _SEA_OPTICAL) / (1.0 + 1j * ghz / _SEA_RELAXATION_GHZ)
        dielectric, conductivity = _SEA_OPTICAL + relaxing, _SEA_SIEMENS_PER_M
    else:
        (a, b, c, d), ghz = _SOILS[ground], float(np.clip(ghz, *_SOIL_BAND_GHZ))
        dielectric, conductivity = a * ghz**b, c * ghz**d
    return complex(dielectric - 1j * conductivity / (2.0 * np.pi * carrier_hz * epsilon_0))


def reflection(ground: str, carrier_hz: float, sines: FloatArray) -> ComplexArray:
    """Fresnel's coefficient, (ε s − √(ε − 1 + s²)) / (ε s + √(ε − 1 + s²)).

    Args:
        sines: The sine s of the angle between the wave and the ground.
    """
    epsilon = permittivity(ground, carrier_hz)
    root = np.sqrt(epsilon - 1.0 + sines**2)
    return (epsilon * sines - root) / (epsilon * sines + root)
