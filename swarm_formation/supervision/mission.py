"""Everything that the running planner is told, apart from what moves."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

from swarm_formation.flight.rules import FlightRules
from swarm_formation.formation.problem import Problem


@dataclass(frozen=True)
class SearchSettings:
    """How to look for a formation, and when to move to it.

    Attributes:
        min_gain: The share of the objective for which a valid formation is left.
        receiver: The linear receiver whose rates are predicted.
    """

    method: str
    seed: int
    time_budget: float
    min_gain: float
    receiver: str


@dataclass(frozen=True, eq=False)
class Mission:
    """The site and the settings.

    Attributes:
        problem: The formation problem for a list of drones.
        rules: Without the mast, which may move; `mast_clearance` is kept from wherever it is.
        stray_distance: How far from its path a drone may be, in metres.
        lead: Seconds between publishing a plan and its first change to anyone's motion.
        refusal: Why no formation can be planned, such as a map of another array; or empty.
            `problem` must then not be called.
    """

    problem: Callable[[Sequence[str]], Problem]
    search: SearchSettings
    rules: FlightRules
    mast_clearance: float
    stray_distance: float
    lead: float
    refusal: str = ""
