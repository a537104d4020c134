"""The built-in propagation: the direct path and the ground's reflection, among buildings."""

from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from swarm_formation.arrays import BoolArray, ComplexArray, FloatArray
from swarm_formation.geometry.zones import Zones
from swarm_formation.radio.array import AntennaArray
from swarm_formation.radio.ground import reflection
from swarm_formation.radio.knife_edge import Blocks, knife_edge_gain
from swarm_formation.radio.propagation import Paths, Propagation, directions_and_ranges

_ON_SURFACE_M = 0.01  # an array no deeper than this is on a wall or a roof
_JUST_ABOVE_M = 0.01  # where to ask whether a building stands on a spot of ground


@dataclass(frozen=True)
class BuiltIn(Propagation):
    """The direct path in column 0 and, if there is a ground, its reflection in column 1.

    Buildings weaken and bend both, but reflect nothing.

    Attributes:
        buildings: Solid shapes, without clearance.
        ground: "none", or a ground that `ground.permittivity` knows.
    """

    buildings: Zones = field(default_factory=Zones)
    ground: str = "none"

    def paths(self, array: AntennaArray, positions: FloatArray) -> Paths:
        found = [self._ray(array, positions)]
        if self.ground != "none":
            images = np.column_stack([positions[:, :2], -np.abs(positions[:, 2])])
            gains, arrivals, sines = self._ray(array, images)
            gains *= reflection(self.ground, array.carrier_hz, np.abs(sines))
            found.append((gains * self._reaches_ground(array, images), arrivals, sines))
        gains, arrivals, sines = (np.stack(part, axis=1) for part in zip(*found, strict=True))
        return self._with_antennas(array, gains, arrivals, sines)

    @property
    def peak_gain(self) -> float:
        """A reflection is no stronger than free space, so it at most doubles the field."""
        return super().peak_gain * (1.0 if self.ground == "none" else 4.0)

    def warning(self, array: AntennaArray) -> str | None:
        if self.ground != "none" and array.position[2] <= 0.0:
            return (
                "the array is not above the ground, so site.ground reflects nothing; give its "
                "height as the third number of base_station.position_m"
            )
        depths, _, zones = self.buildings.nearest(array.position[None], 0.0)
        if depths[0] > -_ON_SURFACE_M:
            return None
        return (
            f"the array is {-depths[0]:.1f} m inside {self.buildings[zones[0]].name}, which blocks "
            "it; put base_station.position_m above the roof or outside the wall"
        )

    @cached_property
    def _blocks(self) -> Blocks:
        return Blocks(self.buildings)

    def _ray(
        self, array: AntennaArray, ends: FloatArray
    ) -> tuple[ComplexArray, FloatArray, FloatArray]:
        """Each ray's gain, its direction at the array, and the sine of its elevation."""
        arrivals, lengths = directions_and_ranges(ends - array.position)
        sines, phases = arrivals[:, 2], -2.0 * np.pi * lengths / array.wavelength
        gains = np.exp(1j * phases, dtype=np.complex128) / lengths
        if self.buildings:
            v, bent = self._blocks.obstruction(array.position, ends, array.wavelength)
            # The way round an edge is longer by v²/4 wavelengths.
            gains *= knife_edge_gain(v) * np.exp(-0.5j * np.pi * np.maximum(v, 0.0) ** 2)
            arrivals = directions_and_ranges(bent)[0]
        return gains, arrivals, sines

    def _reaches_ground(self, array: AntennaArray, images: FloatArray) -> BoolArray:
        """Whether the ray to each mirror image meets open ground, and not a building's site."""
        height = array.position[2]
        if height <= 0.0 or not self.buildings:
            return np.full(len(images), height > 0.0)
        shares = height / (height - images[:, 2:])
        spots = array.position + shares * (images - array.position)
        spots[:, 2] = _JUST_ABOVE_M
        return self.buildings.nearest(spots, 0.0)[0] >= 0.0
