"""The channel file of `plan --out`, which docs/commands.md describes."""

import io
from collections.abc import Sequence

import numpy as np

from swarm_formation.arrays import ComplexArray, FloatArray
from swarm_formation.radio.array import AntennaArray, centred_indices

VERSION = 1


def channel_file(
    array: AntennaArray, ids: Sequence[str], positions: FloatArray, channel: ComplexArray
) -> bytes:
    """A NumPy archive of H, shape (M, K), and of where its drones and antennas are."""
    up, across = np.meshgrid(
        centred_indices(array.rows), centred_indices(array.columns), indexing="ij"
    )
    antennas = np.column_stack([np.zeros(array.antennas), across.ravel(), up.ravel()])
    content = io.BytesIO()
    np.savez(
        content,
        version=VERSION,
        channel=channel,
        ids=np.array(ids, dtype=np.str_),
        positions_m=positions,
        antennas_m=array.to_world(antennas * array.spacing * array.wavelength),
        carrier_hz=array.carrier_hz,
    )
    return content.getvalue()
