"""Planning and scoring formations from Python. The commands print these results."""

import math
from collections.abc import Iterable
from dataclasses import dataclass, field
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from swarm_formation.api.summary import json_object, link_scores
from swarm_formation.arrays import FloatArray
from swarm_formation.files.errors import InputError
from swarm_formation.files.names import default_ids
from swarm_formation.flight.plan import Plan
from swarm_formation.formation.limits import sinr_violations, violations
from swarm_formation.formation.objective import predicted_links
from swarm_formation.formation.position_error import rate_under_error
from swarm_formation.formation.problem import Problem
from swarm_formation.radio.links import upper_bound
from swarm_formation.scenario.advice import near_field_warning, planning_warnings
from swarm_formation.scenario.build.limits import flight_rules
from swarm_formation.scenario.build.problem import formation_problem
from swarm_formation.scenario.build.radio import antenna_array
from swarm_formation.scenario.parameters.declare import MAX_DISTANCE_M, MAX_DRONES
from swarm_formation.scenario.scenario import Scenario
from swarm_formation.scenario.start import (
    check_off_array,
    check_start,
    start_positions,
    with_drones,
    with_start,
)


@dataclass(frozen=True, eq=False, kw_only=True)
class Evaluation:
    """What a formation delivers. The attributes have the names of the commands' JSON keys.

    Attributes:
        positions_m: World positions in the order of `ids`, shape (K, 3).
        sinr_db: Behind `link.receiver`, shape (K,). The sum rate follows from these.
        sum_rate_mbps: This and the others in Mbit/s are None without `link.bandwidth_mhz`.
        mean_rate_bps_hz: The mean sum rate, or for "sic" the mean sum capacity, under
            `planner.position_error_m`; None without one. `p5_rate_bps_hz` is its 5th percentile.
        violations: A sentence for each broken limit, which begins with its key.
    """

    ids: list[str] = field(repr=False)
    positions_m: FloatArray = field(repr=False)
    sinr_db: FloatArray = field(repr=False)
    sum_rate_bps_hz: float
    sum_capacity_bps_hz: float
    upper_bound_bps_hz: float
    sum_rate_mbps: float | None = None
    sum_capacity_mbps: float | None = None
    upper_bound_mbps: float | None = None
    rates_mbps: FloatArray | None = field(default=None, repr=False)
    mean_rate_bps_hz: float | None = None
    p5_rate_bps_hz: float | None = None
    violations: list[str]
    warnings: list[str]

    def to_dict(self) -> dict[str, Any]:
        """The JSON object that the command prints."""
        return json_object(vars(self))


@dataclass(frozen=True, eq=False, kw_only=True)
class PlanResult(Evaluation):
    """A planned formation, and the flight to it if there is one.

    Attributes:
        solve_time_s: Spent on the formation alone.
        history: The objective by iteration, in bit/s/Hz, or in dB for "max_min".
        flight_time_s: None without a flight.
    """

    solve_time_s: float
    history: list[float] = field(repr=False)
    flight_time_s: float | None = None
    _flight: Plan | None = field(default=None, repr=False)

    def positions_at(self, time_s: float) -> FloatArray:
        """Where the drones are `time_s` into the flight, shape (K, 3). After it, they hover."""
        if self._flight is None:
            raise InputError("this plan has no flight; call plan with a start, or with fly=True")
        return self._flight.sample(time_s).positions


def evaluate(
    scenario: Scenario, positions: ArrayLike, ids: Iterable[str] | None = None
) -> Evaluation:
    """Score any positions, and name the limits that they break. The margin is not a limit.

    Args:
        positions: World positions in metres, shape (K, 3). K need not be `swarm.count`.
        ids: Their names; by default the scenario's.

    Raises:
        InputError: The positions are malformed, or one is at the array.
    """
    points = _as_points(positions, "positions")
    scenario = with_drones(scenario, _names(scenario, len(points)) if ids is None else ids)
    if len(scenario.ids) != len(points) or not scenario.swarm.ids:
        raise InputError(f"there are {len(points)} positions, but {len(scenario.swarm.ids)} ids")
    check_off_array(scenario, scenario.ids, points)
    problem = formation_problem(scenario, antenna_array(scenario), scenario.ids)
    return Evaluation(**_scores(scenario, problem, points))


def plan(scenario: Scenario, start: ArrayLike | None = None, *, fly: bool = False) -> PlanResult:
    """The best formation found within the scenario's limits and, from a start, the flight to it.

    Args:
        start: World positions, shape (K, 3), in place of the scenario's start, if it has one.
        fly: Plan a flight without a start too, from a grid of pads before the array.

    Raises:
        InfeasibleError: No formation or no flight was found. It names the limits in conflict.
        InputError: The start is malformed.
    """
    from swarm_formation.formation.solve import solve  # `evaluate` starts sooner without it

    if start is not None:
        points = _as_points(start, "start")
        scenario = with_start(scenario, _names(scenario, len(points)), points)
    check_start(scenario)
    flown = fly or bool(scenario.swarm.start_m)
    starts = start_positions(scenario) if flown else None
    problem = formation_problem(scenario, antenna_array(scenario), scenario.ids, flown)
    planner = scenario.planner
    solution = solve(problem, planner.method, planner.seed, time_budget=planner.time_budget_s)

    positions, flight = solution.positions, None
    if starts is not None:
        positions, flight = _fly(scenario, problem, starts, positions)
    scores = _scores(scenario, problem, positions)
    scores["warnings"] += planning_warnings(scenario, scores["sinr_db"], flown)
    return PlanResult(
        **scores,
        solve_time_s=solution.solve_time,
        history=[float(value) for value in solution.history if math.isfinite(value)],
        flight_time_s=None if flight is None else flight.end_time,
        _flight=flight,
    )


def _fly(
    scenario: Scenario, problem: Problem, starts: FloatArray, targets: FloatArray
) -> tuple[FloatArray, Plan]:
    """Each drone's place in the formation, and the flight there, which begins at time 0."""
    from swarm_formation.flight.routing.route import plan_flight

    rules = flight_rules(scenario, problem.array)
    flight = plan_flight(starts, targets, rules, groups=problem.powers, ids=scenario.ids)
    return targets[flight.slots], flight.plan


def _scores(scenario: Scenario, problem: Problem, positions: FloatArray) -> dict[str, Any]:
    """The attributes of an `Evaluation`."""
    link, planner, min_range = scenario.link, scenario.planner, problem.limits.min_range
    links = predicted_links(problem, positions, link.receiver)
    bound = upper_bound(problem.array, problem.powers, min_range)
    scores = link_scores(scenario.ids, positions, links, bound, link.bandwidth_mhz)
    if planner.position_error_m > 0.0:
        scores["mean_rate_bps_hz"], scores["p5_rate_bps_hz"] = rate_under_error(
            problem, positions, planner.position_error_m, planner.seed, link.receiver
        )
    broken = violations(positions, problem.array, problem.limits)
    lmmse = links if link.receiver == "lmmse" else predicted_links(problem, positions)
    broken += sinr_violations(lmmse.sinr, problem.limits)
    near_field = near_field_warning(problem.array, min_range)
    return scores | {
        "violations": [each.describe(scenario.ids) for each in broken],
        "warnings": [near_field] if near_field else [],
    }


def _names(scenario: Scenario, count: int) -> tuple[str, ...]:
    return scenario.ids if count == scenario.swarm.count else default_ids(count)


def _as_points(values: ArrayLike, name: str) -> FloatArray:
    try:
        points = np.array(values, dtype=np.float64)
    except (TypeError, ValueError):
        raise InputError(f"{name} must be numbers, x, y and z for each drone") from None
    if points.shape[1:] != (3,) or not 1 <= len(points) <= MAX_DRONES:
        raise InputError(
            f"{name} has shape {points.shape}, but must be (K, 3), for 1 to {MAX_DRONES} drones"
        )
    for drone, axis in np.argwhere(~(np.abs(points) <= MAX_DISTANCE_M)):
        raise InputError(
            f"{name}[{drone}] has {points[drone, axis]}, but must be within ±{MAX_DISTANCE_M:.0f} m"
        )
    return points
