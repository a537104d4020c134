"""The paper's simulated cases, each solved once however many figures show it."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from swarm_formation.arrays import FloatArray
from swarm_formation.files.errors import InputError
from swarm_formation.formation.objective import predicted_links
from swarm_formation.formation.problem import Problem, Solution
from swarm_formation.formation.random_swarm import random_formation
from swarm_formation.formation.solve import solve
from swarm_formation.radio.links import upper_bound
from swarm_formation.scenario.build.problem import formation_problem
from swarm_formation.scenario.build.radio import antenna_array
from swarm_formation.scenario.scenario import Scenario

# A level array at the origin, with no ground and no mast.
_PAPER = {
    "base_station.position_m": [0, 0, 0],
    "base_station.tilt_deg": 0,
    "link.reference_range_m": 100,
    "link.reference_snr_db": 20,
    "limits.min_range_m": 50,
    "limits.max_range_m": 500,
    "limits.min_separation_m": 10,
    "limits.max_separation_m": 500,
    "limits.min_altitude_m": -math.inf,
    "limits.max_altitude_m": math.inf,
    "limits.mast_clearance_m": 0,
}
SETTABLE = (
    "base_station.spacing_wavelengths",
    "base_station.carrier_ghz",
    "base_station.element_pattern",
    "link.reference_range_m",
    "link.reference_snr_db",
    "link.tx_power_dbm",
    "link.bandwidth_mhz",
    "link.noise_figure_db",
    "limits.min_range_m",
    "limits.max_range_m",
    "limits.min_separation_m",
    "limits.max_separation_m",
    "planner.seed",
    "planner.time_budget_s",
)


@dataclass(frozen=True)
class Case:
    """A 16 × 1 "ULA" with a flat swarm, or an 8 × 8 "UPA" with the same limit on both angles."""

    array: str
    angle_deg: int
    count: int
    separated: bool = True

    @property
    def panel(self) -> str:
        """What sets the case apart in a figure, its count aside."""
        return f"{self.array} {self.angle_deg} deg{'' if self.separated else ' without separation'}"


class Cases:
    """Solves cases on the paper's scenario, as changed by some settings."""

    def __init__(self, settings: Mapping[str, Any]) -> None:
        for key in settings:
            if key not in SETTABLE:
                raise InputError(
                    f"{key} is fixed by the figures or plays no part in them, since they assume "
                    f"free space; you can set {', '.join(SETTABLE)}",
                    key,
                )
        self.scenario = Scenario().updated({**_PAPER, **settings})
        self._solutions: dict[tuple[Case, str, str], Solution] = {}

    def problem(self, case: Case, objective: str = "tin") -> Problem:
        planar = case.array == "UPA"
        scenario = self.scenario.updated(
            {
                "base_station.columns": 8 if planar else 16,
                "base_station.rows": 8 if planar else 1,
                "limits.max_elevation_deg": case.angle_deg if planar else 0,
                "limits.max_azimuth_deg": case.angle_deg,
                "swarm.count": case.count,
                "planner.objective": objective,
            }
        )
        problem = formation_problem(scenario, antenna_array(scenario), scenario.ids)
        if case.separated:
            return problem
        free = replace(problem.limits, min_separation=0.0, max_separation=math.inf)
        return replace(problem, limits=free)

    def solution(self, case: Case, method: str, objective: str = "tin") -> Solution:
        key, planner = (case, method, objective), self.scenario.planner
        if key not in self._solutions:
            self._solutions[key] = solve(
                self.problem(case, objective), method, planner.seed, None, planner.time_budget_s
            )
        return self._solutions[key]

    def upper_bound(self, case: Case) -> float:
        problem = self.problem(case)
        return upper_bound(problem.array, problem.powers, problem.limits.min_range)

    def random_rates(self, case: Case, draws: int) -> dict[str, FloatArray]:
        """Each objective over so many random swarms, in bit/s/Hz."""
        problem, rng = self.problem(case), np.random.default_rng(self.scenario.planner.seed)
        swarms = (predicted_links(problem, random_formation(problem, rng)) for _ in range(draws))
        sic, tin = np.array([(links.sum_capacity, links.sum_rate) for links in swarms]).T
        return {"sic": sic, "tin": tin}
