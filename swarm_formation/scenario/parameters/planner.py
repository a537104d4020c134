"""The parameters of the swarm and its planner."""

from dataclasses import dataclass
from math import inf

from swarm_formation.files.errors import InputError
from swarm_formation.files.names import check_names
from swarm_formation.files.sizes import MAX_DISTANCE_M, MAX_DRONES
from swarm_formation.formation.problem import METHODS, OBJECTIVES
from swarm_formation.scenario.parameters.declare import (
    COORDINATE,
    LENGTH,
    SEED,
    parameter,
)


@dataclass(frozen=True)
class SwarmParameters:
    """The drones. The planner node serves whichever drones it hears, listed here or not."""

    count: int = parameter(32, "The number of drones.", minimum=1, maximum=MAX_DRONES, fixed=True)
    ids: tuple[str, ...] = parameter(
        (), "Their names; empty for uav0, uav1, and so on. Sets the count.", fixed=True
    )
    start_m: tuple[float, ...] = parameter(
        (),
        "x, y and z of each drone's start, in one list; empty for a grid of pads before the "
        "array. A start file sets this, the ids and the count.",
        fixed=True,
        **COORDINATE,
    )
    timeout_s: float = parameter(
        1.0, "A drone that sends nothing for this long is silent.", positive=True
    )

    def __post_init__(self) -> None:
        if self.ids and len(self.ids) != self.count:
            raise InputError(f"swarm.count is {self.count}, but swarm.ids names {len(self.ids)}")
        check_names(self.ids, "swarm.ids")
        if len(self.start_m) not in (0, 3 * self.count):
            raise InputError(
                f"swarm.start_m has {len(self.start_m)} numbers, but {self.count} drones need "
                f"{3 * self.count}"
            )


@dataclass(frozen=True)
class PlannerParameters:
    """How the formation is chosen."""

    objective: str = parameter(
        "tin",
        "LMMSE sum rate (tin), sum capacity (sic), the worst LMMSE SINR (max_min), or what real "
        "radios carry (throughput).",
        choices=OBJECTIVES,
    )
    method: str = parameter(
        "fast",
        "Our optimiser, the paper's method, or a random formation within the limits.",
        choices=METHODS,
    )
    seed: int = parameter(0, "The same seed and input give the same formation.", **SEED)
    time_budget_s: float = parameter(
        inf,
        "The search ends after this time, with the best formation that it has found.",
        positive=True,
        unlimited=inf,
    )
    position_error_m: float = parameter(
        0.0,
        "The standard deviation of each drone's position on each axis. `plan` then also reports "
        "the mean rate and its 5th percentile.",
        **LENGTH,
    )
    robust: bool = parameter(False, "Maximise the mean rate under position_error_m.")
    autostart: bool = parameter(
        True, "Fly into formation at once; otherwise hold until `~/resume`.", fixed=True
    )
    min_gain: float = parameter(
        0.005,
        "A swarm in a valid formation moves only to gain this share of the objective.",
        minimum=0,
        maximum=1,
    )
    stray_m: float = parameter(
        3.0, "A drone this far from its path has strayed.", positive=True, maximum=MAX_DISTANCE_M
    )
    lead_s: float = parameter(
        0.5, "Time allowed for a new plan to reach the vehicles.", minimum=0.05, maximum=10
    )
