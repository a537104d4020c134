"""Where the drones that we do not fly may be, now and later."""

from collections.abc import Collection

import numpy as np

from swarm_formation.arrays import FloatArray
from swarm_formation.flight.plan import Plan
from swarm_formation.flight.rules import FlightRules
from swarm_formation.flight.stopping.braking import brake_hard, evenly_accelerating
from swarm_formation.flight.stopping.hazards import Hazards, Mast
from swarm_formation.geometry.segments import norm
from swarm_formation.supervision.sent import Sent, SentPlans
from swarm_formation.supervision.tracker import Snapshot

COAST_S = 3.0  # how long an obstacle may keep its velocity: as long as our own stop takes
JITTER_M = 0.3  # an obstacle counts as hovering until it has moved this far


class Obstacles:
    """Follows the drones that we do not fly, and filters the jitter out of their positions."""

    def __init__(self) -> None:
        self._positions: dict[str, FloatArray] = {}
        self._heard: set[str] = set()

    def update(self, swarm: Snapshot, members: Collection[str]) -> bool:
        """Note where all but the `members` are, and return whether anything is new."""
        previous, self._positions = self._positions, {}
        if len(members) == len(swarm.ids):
            return False
        members, moved = set(members), False
        for name, position in zip(swarm.ids, swarm.present_positions, strict=True):
            if name not in members:
                still = norm(position - previous.get(name, np.inf)) < JITTER_M
                self._positions[name] = previous[name] if still else position
                moved |= not still
        was_heard, self._heard = self._heard, set(swarm.named(swarm.recent)) - members
        return moved or was_heard != self._heard

    def hazards(
        self, swarm: Snapshot, sent: SentPlans, now: float, rules: FlightRules, mast: Mast
    ) -> Hazards:
        """All that the obstacles may do.

        One that may have a plan of ours may fly any of those. One that has none, or is heard to be
        off them, may keep its velocity or brake. Any of them may also turn out to be where it was
        last heard, but if it was moving then, that is doubtful.
        """
        if not self._positions:
            return Hazards(mast=mast)
        here = Sent(list(self._positions), Plan.hover(np.array([*self._positions.values()]), now))
        rows = swarm.indices(here.ids)
        planned = sent.of(self._positions)
        on_plan = {name for each in planned for name in each.ids}
        on_plan &= set(swarm.named(~swarm.recent))
        velocities = swarm.steady_velocities[rows]
        moving = norm(velocities) > 0.0

        free = np.flatnonzero(moving & ~np.isin(here.ids, [*on_plan]))
        names, starts = [here.ids[k] for k in free], swarm.present_positions[rows[free]]
        twice = np.stack([velocities[free]] * 2, axis=1)
        coasting = evenly_accelerating(starts, twice, now, np.full((len(free), 1), COAST_S))
        braking = brake_hard(starts, velocities[free], now, rules)

        parts = [here, Sent(names, coasting), Sent(names, braking), *planned]
        ids = tuple(name for part in parts for name in part.ids)
        doubtful = np.append(moving, np.zeros(len(ids) - len(moving), dtype=bool))
        return Hazards(ids, Plan.stack([part.plan for part in parts]), doubtful, mast, names)
