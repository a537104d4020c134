"""Where every drone is and where it is going, whichever bridge flies it."""

from collections.abc import Collection, Sequence
from typing import NamedTuple

import numpy as np

from swarm_formation.arrays import BoolArray, FloatArray
from swarm_formation.flight.plan import Plan
from swarm_formation.supervision.tracker import AT_REST_MPS
from swarm_formation.vehicles.px4.telemetry import FRESH_S


class _Sighting(NamedTuple):
    time: float
    position: FloatArray
    velocity: FloatArray
    uncontrolled: bool


class Traffic:
    """The last sighting and the last plan of each drone. A silent drone is never forgotten."""

    def __init__(self) -> None:
        self._sightings: dict[str, _Sighting] = {}
        self._plans: dict[str, tuple[Plan, int]] = {}

    def note_state(
        self,
        ids: Sequence[str],
        positions: FloatArray,
        velocities: FloatArray,
        uncontrolled: BoolArray,
        time: float,
    ) -> None:
        """Take in the drones whose position is known."""
        for k in np.flatnonzero(np.isfinite(positions).all(axis=1)).tolist():
            self._sightings[ids[k]] = _Sighting(time, positions[k], velocities[k], uncontrolled[k])

    def note_plan(self, ids: Sequence[str], plan: Plan) -> None:
        self._plans |= {name: (plan, row) for row, name in enumerate(ids)}

    def positions(self) -> dict[str, FloatArray]:
        return {name: seen.position for name, seen in self._sightings.items()}

    def flights(self, ignored: Collection[str], time: float, horizon: float) -> dict[str, Plan]:
        """The way ahead of each drone that moves: its plan, or its velocity for `horizon` s."""
        flights = {}
        for name, seen in self._sightings.items():
            if name in ignored:
                continue
            plan, row = self._plans.get(name, (None, 0))
            if plan is not None and not seen.uncontrolled and plan.times[row, -1] > time:
                flights[name] = plan.select(np.array([row]))
            elif time - seen.time <= FRESH_S and np.linalg.norm(seen.velocity) > AT_REST_MPS:
                ahead = np.array([0.0, horizon])
                path = seen.position + np.outer(ahead, seen.velocity)
                velocities = np.tile(seen.velocity, (1, 2, 1))
                flights[name] = Plan.in_step(time + ahead, path[None], velocities)
        return flights
