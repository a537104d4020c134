"""How fast a crowd spreads out. Drones on pads 3 m apart cannot be 10 m apart at once."""

from dataclasses import dataclass

import numpy as np
from scipy.spatial import cKDTree

from swarm_formation.arrays import FloatArray, IntArray
from swarm_formation.flight.rules import FlightRules
from swarm_formation.flight.straight import ACCEL_SHARE

# Spreading gets a share of what the aircraft can do, since they also have somewhere to go.
_SPEED_SHARE = 1.0 / 2.0
_ACCEL_SHARE = ACCEL_SHARE / 6.0
# From rest, the first chord goes only a sixth of the way to the first free control point, so what
# it lacks counts six times over. So does the last.
END_CHORD_GAIN = 6.0


@dataclass(frozen=True)
class Opening:
    """How the gaps that are short at one end of a flight open: by `depth` metres in `seconds`."""

    depth: float
    seconds: float

    @classmethod
    def around(cls, positions: FloatArray, others: FloatArray, rules: FlightRules) -> "Opening":
        """A pace that drones at `positions` can keep, among `others` that we do not fly."""
        separation, spare = rules.separation, rules.margin + rules.cushion
        everyone = separation.scaled(np.concatenate([positions, others]))
        nearest = cKDTree(everyone).query(everyone[: len(positions)], k=2)[0][:, 1]
        gaps = np.maximum(separation.radius + spare - nearest, 0.0)
        from_zones = spare - rules.zones.nearest(positions, spare)[0].min()
        depth = float(max(gaps.max(), from_zones, rules.cushion))
        # A square of K drones that each need a gap g grows by g √K, half of it on either side.
        to_edge = max(float(np.linalg.norm(gaps)) / 2.0 / separation.scale[0], depth)
        accelerating = np.sqrt(2.0 * to_edge / (_ACCEL_SHARE * rules.max_accel))
        return cls(depth, max(accelerating, to_edge / (_SPEED_SHARE * rules.max_speed)))

    def stretched(self, factor: float) -> "Opening":
        return Opening(self.depth, self.seconds * factor)

    def after(self, elapsed: FloatArray) -> FloatArray:
        """Metres gained after these seconds. Gaps speed up for half the time, then grow evenly."""
        share = np.clip(elapsed / self.seconds, 0.0, None)
        return self.depth * np.where(share < 0.5, 4.0 * share**2, 4.0 * share - 1.0) / 3.0


@dataclass(frozen=True, eq=False)
class Allowance:
    """How much more clearance than at the start, and than at the end, each sample can have.

    Attributes:
        chords: How many chords the flight has. Later samples follow obstacles that still move.
    """

    chords: int
    since_start: FloatArray
    before_end: FloatArray

    def needed(self, full: float, at_ends: FloatArray, samples: IntArray) -> FloatArray:
        """The clearance to ask for, given that at the start and at the end, shape (2, N)."""
        opened = at_ends[0] + self.since_start[samples]
        return np.minimum(np.minimum(opened, at_ends[1] + self.before_end[samples]), full)

    def weights(self, rules: FlightRules) -> FloatArray:
        """What a shortfall on each chord counts for.

        Targets are often exactly a margin from each other or from a zone. Just before them there
        is no room for a cushion, so a shortfall there counts for more.
        """
        cushion = rules.cushion
        return cushion / np.clip(self.before_end[:-1], cushion / END_CHORD_GAIN, cushion)
