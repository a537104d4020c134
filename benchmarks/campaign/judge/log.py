"""What really happened in one mission. It is all that the judge knows."""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Flags = NDArray[np.bool_]

STEP_S = 0.1  # between two rows of a log, and two steps of the planner


def rows(seconds: float) -> int:
    return round(seconds / STEP_S)


class Finding(NamedTuple):
    """A broken promise: which one, at what time, and the facts."""

    kind: str
    time: float
    text: str
    drones: tuple[int, ...] = ()


class Disturbance(NamedTuple):
    """A pilot, a push or a newcomer: the only things that can excuse a lost separation.

    Attributes:
        start, end: The rows between which the drone moves in a way that no planner chose.
    """

    kind: str
    drone: int
    start: int
    end: int


class Volume(NamedTuple):
    """A space to keep out of, between two rows.

    Attributes:
        depth: How far positions of shape (T, K, 3) are inside it; negative outside.
        moves: It may come at drones that stand still, as the mast of a driven array does.
    """

    name: str
    depth: Callable[[Floats], Floats]
    start: int = 0
    end: int | None = None
    moves: bool = False


class Said(NamedTuple):
    """The planner's status. A planner that is not running is "down"."""

    state: str
    reason: str
    is_error: bool = False


@dataclass
class Log:
    """Each array has one row for each step, shape (T, K) or (T, K, 3).

    Attributes:
        positions: The truth. NaN until a newcomer appears.
        controlled: The drone exists, and no pilot has it.
        heard: Its report reached a running planner.
        reachable: A plan that is sent now would reach it in time.
        pads: Where each drone stood on the ground when it appeared; NaN for one in the air.
        settings: Each row at which the parameters changed, and all of them from then on.
        commands: Each row at which the planner took the command "hold", "resume" or "land".
        targets: The planner's last formation, shape (K, 3); NaN for drones that are not in it.
        areas: The centre and radius of each drone's last work area, shape (K, 4); NaN for none.
        troubles: The drones that had a fault or missed a plan, and what else is amiss at the end,
            by the word that a true reason would use.
        story: The row and a description of every fault and every plan.
        crash: An unexpected exception in the planner.
        ended: Whether the swarm came to rest before the time was up.
    """

    ids: list[str]
    positions: Floats
    velocities: Floats
    controlled: Flags
    heard: Flags
    reachable: Flags
    said: list[Said]
    pads: Floats
    targets: Floats
    settings: list[tuple[int, dict[str, Any]]]
    commands: list[tuple[int, str]] = field(default_factory=list)
    disturbances: list[Disturbance] = field(default_factory=list)
    volumes: list[Volume] = field(default_factory=list)
    troubles: set[str] = field(default_factory=set)
    story: list[tuple[int, str]] = field(default_factory=list)
    areas: Floats = field(default_factory=lambda: np.full((1, 4), np.nan))
    crash: str = ""
    ended: bool = True

    def setting(self, key: str, row: int | None = None) -> Any:
        """A parameter's value at a row, or at the end."""
        return [values for since, values in self.settings if row is None or since <= row][-1][key]

    def order(self, row: int | None = None) -> str:
        """What the operator last asked for by a row, or by the end."""
        given = [name for since, name in self.commands if row is None or since <= row]
        return given[-1] if given else "resume"

    def highest(self, key: str) -> float:
        return max(values[key] for _, values in self.settings)

    @property
    def stopping_rows(self) -> int:
        """How long a drone at full speed takes to rest, from the moment that a stop is sent."""
        braking = self.highest("flight.max_speed_mps") / self.setting("flight.max_accel_mps2")
        return rows(self.setting("planner.lead_s") + braking)
