"""Whether drones can really be where they say, before they are flown.

Most odometry starts at the vehicle's own zero. Taken as world positions, such reports put every
drone near one point, and a plan that is safe for them makes the real drones collide.
"""

from collections.abc import Sequence

import numpy as np
from scipy.spatial import KDTree

from swarm_formation.arrays import BoolArray, FloatArray, IntArray
from swarm_formation.flight.ground import near_ground
from swarm_formation.geometry.separation import Separation
from swarm_formation.supervision.words import listed

SAME_PLACE_M = 0.5  # two airframes this close would touch
ON_PAD_M = 2.0  # how far a plain satellite fix, or a drone set down by hand, may be off


class PlacementCheck:
    """Compares reported positions with the pads, and with each other.

    Args:
        origins: Where each drone's odometry is taken to be zero, shape (K, 3).
        pads: Where the user says that the drones start, shape (K, 3); None if they do not say.
    """

    def __init__(
        self,
        ids: Sequence[str],
        origins: FloatArray,
        pads: FloatArray | None,
        separation: Separation,
    ) -> None:
        self._ids = np.array(ids, dtype=object)
        self._origins, self._pads, self._separation = origins, pads, separation
        # Where each drone began, if at its zero. One may fly off before the next is switched on.
        self._zero_starts = np.full(origins.shape, np.nan)
        self._has_flown = np.zeros(len(ids), dtype=bool)

    def misplaced(self, positions: FloatArray, unplanned: BoolArray) -> tuple[BoolArray, str]:
        """The drones whose positions cannot be right, and the complaint; empty if there are none.

        Args:
            positions: In the world, shape (K, 3); NaN where unknown.
            unplanned: The drones without a plan. A drone on its plan needs no pad to vouch for it.
        """
        self._has_flown |= ~unplanned
        if not unplanned.any():
            return np.zeros_like(unplanned), ""
        together = np.zeros_like(unplanned)
        together[pairs_within(positions, min(SAME_PLACE_M, self._separation.radius / 2.0))] = True
        at_zero = unplanned & (_sideways(positions - self._origins) <= ON_PAD_M)
        if self._pads is None:
            footprints = np.where(at_zero[:, None], positions * [1.0, 1.0, 0.0], np.nan)
            self._zero_starts[~self._has_flown] = footprints[~self._has_flown]
            too_close = min(ON_PAD_M * 2.0, self._separation.horizontal)
            together[pairs_within(self._zero_starts, too_close)] = True
        if together.any():
            names = listed(self._ids[together].tolist())
            return together, f"{names} report the same place; set fleet.origins_m"
        if self._pads is None:
            return together, ""

        # A drone in the air may have flown anywhere, but hardly to the very zero of its odometry.
        low = near_ground(positions)
        offsets = positions - self._pads
        distances = np.where(low, np.linalg.norm(offsets, axis=1), _sideways(offsets))
        off_pad = unplanned & (low | at_zero) & (distances > _pad_radii(self._pads))
        if not off_pad.any():
            return off_pad, ""
        worst = int(np.argmax(np.where(off_pad, distances, 0.0)))
        return off_pad, (
            f"{self._ids[worst]} reports a place {distances[worst]:.1f} m from its pad; set "
            "fleet.origins_m to where each odometry is zero, or correct swarm.start_m"
        )


def pairs_within(positions: FloatArray, distance: float) -> IntArray:
    """The pairs of drones that are this close, shape (N, 2). A position of NaN is in no pair."""
    known = np.flatnonzero(np.isfinite(positions[:, 0]))
    return known[KDTree(positions[known]).query_pairs(distance, output_type="ndarray")]


def _pad_radii(pads: FloatArray) -> FloatArray:
    """How far from its pad each drone may be: never nearer to another's."""
    return np.minimum(KDTree(pads).query(pads, k=2)[0][:, 1] / 2.0, ON_PAD_M)


def _sideways(offsets: FloatArray) -> FloatArray:
    return np.hypot(offsets[:, 0], offsets[:, 1])
