"""The channel in free space, where HᴴH is real and costs little however large the array is."""

import numpy as np

from swarm_formation.arrays import FloatArray, Gram
from swarm_formation.formation.fast.gram import XYZ, Channel, GramModel, PullBack, Waves
from swarm_formation.radio.array import AntennaArray
from swarm_formation.radio.propagation import FreeSpace


class DirectChannel(Channel, GramModel):
    """One straight path from each drone. It is its own model, exact everywhere."""

    def __init__(self, array: AntennaArray, powers: FloatArray, space: FreeSpace) -> None:
        self._array, self._amplitudes, self._space = array, np.sqrt(powers), space
        self._isotropic = space.is_isotropic(array)

    def around(self, local: FloatArray) -> GramModel:
        return self

    def gram(self, local: FloatArray) -> Gram:
        return self.differentiable_gram(local)[0]

    def responses(self, points: FloatArray) -> Gram:
        return self._waves(points, 1.0)[0].joined()[None]

    def differentiable_gram(self, local: FloatArray) -> tuple[Gram, PullBack]:
        waves, directions, nearness = self._waves(local, self._amplitudes)
        kernels = [side @ side.swapaxes(1, 2).copy() for side in waves.sides]

        def pull_back(by_gram: Gram) -> FloatArray:
            by_kernel = by_gram[:, 0].real
            weights = [by_kernel * k for k in kernels[::-1]] if len(kernels) > 1 else [by_kernel]
            by_sides = [w @ side for w, side in zip(weights, waves.sides, strict=True)]
            gradient, by_level = waves.pull_back(by_sides)
            gradient -= ((gradient * directions) @ XYZ + by_level)[..., None] * directions
            if not self._isotropic:
                by_gain = self._space.log_gain_gradient(self._array, directions)
                gradient += 0.5 * by_level[..., None] * by_gain
            return gradient * (2.0 * nearness)[..., None]

        return (kernels[0] * kernels[1] if len(kernels) > 1 else kernels[0])[:, None], pull_back

    def _waves(
        self, local: FloatArray, amplitudes: FloatArray | float
    ) -> tuple[Waves, FloatArray, FloatArray]:
        """The waves from these points, their directions, and 1 / their ranges."""
        nearness = 1.0 / np.sqrt((local * local) @ XYZ)
        directions, heard = local * nearness[..., None], amplitudes * nearness
        if not self._isotropic:
            heard *= np.sqrt(self._space.gains(self._array, directions))
        return Waves(self._array, directions, heard), directions, nearness
