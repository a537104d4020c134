"""What a plan must keep clear of apart from the site: drones that we do not fly, and the mast."""

from collections.abc import Collection, Sequence
from dataclasses import dataclass, field, replace
from typing import cast

import numpy as np

from swarm_formation.arrays import BoolArray, FloatArray, IntArray
from swarm_formation.flight.check.breach import Breach
from swarm_formation.flight.check.checker import check_moving_zone, check_plan
from swarm_formation.flight.plan import Plan
from swarm_formation.flight.rules import FlightRules
from swarm_formation.geometry.shapes import Extrusion, Ring, Zone, mast

# How far ahead a moving mast is taken to keep its velocity. It leaves a drone time to step aside
# twice over, and a vehicle's course says little beyond it.
MAST_HORIZON_S = 10.0


@dataclass(frozen=True, eq=False)
class Mast:
    """The keep-out around the mast, which may stand on a vehicle.

    Attributes:
        top: The array's position at `time`, shape (3,).
    """

    top: FloatArray
    clearance: float
    velocity: FloatArray = field(default_factory=lambda: np.zeros(3))
    time: float = 0.0

    @property
    def moves(self) -> bool:
        return bool(self.velocity.any())

    def tops(self, times: FloatArray) -> FloatArray:
        """The array's position at each time, shape (T, 3)."""
        return self.top + (times - self.time)[:, None] * self.velocity

    def zone(self, start: float, end: float) -> Zone:
        """All the space that it takes up between two times."""
        first, last = self.tops(np.array([start, end]))
        standing = mast(first, self.clearance)
        if np.array_equal(first[:2], last[:2]):
            return standing
        wall = cast(Ring, (tuple(first[:2].tolist()), tuple(last[:2].tolist())))
        height = float(max(first[2], last[2]))
        return Extrusion(standing.name, (wall,), 0.0, height, clearance=self.clearance)

    def breaches(self, plan: Plan, since: float, margin: float = 0.0) -> list[Breach]:
        """The exact check of a plan against the mast."""
        until = (since if self.moves else max(since, plan.end_time)) + MAST_HORIZON_S
        return check_moving_zone(plan, self.zone(since, since), self.velocity, since, until, margin)


@dataclass(frozen=True, eq=False)
class Hazards:
    """Everything that moves, or may move, without our say.

    Attributes:
        ids: Whose each row of `obstacles` is. A drone has one row for each thing that it may do.
        doubtful: The rows that are possible but unlikely, such as a silent drone that stopped dead
            where it was last heard. A stop clears them only if that costs nothing else.
        erratic: The drones that move and may turn any way. A stop does not end nearer to the
            doubtful row of one than it began, if that costs nothing else.
    """

    ids: tuple[str, ...] = ()
    obstacles: Plan = field(default_factory=lambda: Plan.hover(np.zeros((0, 3))))
    doubtful: BoolArray = field(default_factory=lambda: np.zeros(0, dtype=bool))
    mast: Mast | None = None
    erratic: Collection[str] = ()

    def likely(self) -> "Hazards":
        """The same without the doubtful rows."""
        return self._only(np.flatnonzero(~self.doubtful))

    def without(self, ids: Collection[str]) -> "Hazards":
        """The same without the rows of these drones."""
        return self._only(np.flatnonzero([name not in ids for name in self.ids]))

    def plus(self, ids: Sequence[str], plan: Plan) -> "Hazards":
        """The same with more rows, which are likely."""
        obstacles = Plan.stack([self.obstacles, plan])
        doubtful = np.append(self.doubtful, np.zeros(len(ids), dtype=bool))
        return replace(self, ids=(*self.ids, *ids), obstacles=obstacles, doubtful=doubtful)

    def breaches(self, plan: Plan, rules: FlightRules, since: float) -> list[Breach]:
        """The exact check of a plan against the rules and all of these."""
        found = check_plan(plan, rules, self.obstacles, since)
        return found + self.mast.breaches(plan, since) if self.mast and len(plan) else found

    def _only(self, rows: IntArray) -> "Hazards":
        ids, doubtful = tuple(self.ids[row] for row in rows), self.doubtful[rows]
        return replace(self, ids=ids, obstacles=self.obstacles.select(rows), doubtful=doubtful)
