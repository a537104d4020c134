"""Notices what calls for a new plan: who came, who went, and who is not where they should be."""

from collections.abc import Sequence
from dataclasses import dataclass, field

import numpy as np

from swarm_formation.supervision.mission import Mission
from swarm_formation.supervision.monitor import Debounce, closing_pairs, tracking_errors
from swarm_formation.supervision.schedule import Schedule
from swarm_formation.supervision.tracker import Snapshot

GATHER_S = 1.0  # newcomers wait this long for further ones, so that one plan serves them all
STRAY_S = 0.3
CLOSING_S = 0.15


@dataclass(frozen=True)
class Sightings:
    """What is new or amiss at one moment."""

    joined: list[str] = field(default_factory=list)
    silent: list[str] = field(default_factory=list)
    taken_over: list[str] = field(default_factory=list)
    strays: list[str] = field(default_factory=list)
    closing: list[tuple[str, str]] = field(default_factory=list)


class Lookout:
    """Compares the measured swarm with the schedule, and filters out noise and blips."""

    def __init__(self) -> None:
        self._newcomers: Debounce[str] = Debounce(GATHER_S)
        self._contact: Debounce[bool] = Debounce(GATHER_S)
        self._strays: Debounce[str] = Debounce(STRAY_S)
        self._closing: Debounce[tuple[str, str]] = Debounce(CLOSING_S)

    def look(self, mission: Mission, schedule: Schedule, swarm: Snapshot, now: float) -> Sightings:
        members = set(schedule.ids)
        following = swarm.heard & ~swarm.uncontrolled
        newcomers = [name for name in swarm.named(following) if name not in members]
        gathered = self._newcomers.update(now, newcomers) == newcomers
        # When all fall silent the link is down, not the drones. Give each time to be heard again.
        in_contact = self._contact.update(now, [True] if swarm.heard.any() else [])
        silent = swarm.named(~swarm.heard) if in_contact else []

        rows = swarm.indices(schedule.ids)
        watched = following[rows]
        ids = [name for name, is_watched in zip(schedule.ids, watched, strict=True) if is_watched]
        rows, plan = rows[watched], schedule.plan.select(watched)
        positions, velocities = swarm.present_positions[rows], swarm.velocities[rows]
        errors = tracking_errors(plan, now, positions, velocities, swarm.ages[rows])
        strays = np.flatnonzero(errors > mission.stray_distance)
        # An old report is no evidence of where a drone is heading now.
        recent = np.flatnonzero(swarm.ages[rows] < 0.5)
        pairs = closing_pairs(
            plan.select(recent), now, positions[recent], velocities[recent], mission.rules
        )
        return Sightings(
            joined=newcomers if gathered else [],
            silent=[name for name in silent if name in members],
            taken_over=[name for name in swarm.named(swarm.uncontrolled) if name in members],
            strays=self._strays.update(now, (ids[k] for k in strays)),
            closing=self._closing.update(now, ((ids[j], ids[k]) for j, k in recent[pairs])),
        )


def listed(ids: Sequence[str]) -> str:
    """A few names for a message."""
    return ", ".join(ids) if len(ids) <= 3 else f"{ids[0]} and {len(ids) - 1} more"
