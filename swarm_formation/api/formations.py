"""Planning and scoring formations from Python. The commands print these results."""

import math
from collections.abc import Iterable
from typing import Any

from numpy.typing import ArrayLike

from swarm_formation.api.results import Evaluation, PlanResult
from swarm_formation.api.summary import centre_scores, link_scores
from swarm_formation.arrays import FloatArray
from swarm_formation.files.errors import InputError
from swarm_formation.files.names import default_ids
from swarm_formation.files.points import as_names, as_points, id_column
from swarm_formation.flight.links import deepest_dip
from swarm_formation.flight.plan import Plan
from swarm_formation.formation.limits import sinr_violations, violations
from swarm_formation.formation.objective import predicted_links
from swarm_formation.formation.paper_scope import require_cvxpy
from swarm_formation.formation.position_error import rate_under_error
from swarm_formation.formation.problem import Problem
from swarm_formation.radio.links import Links, upper_bound
from swarm_formation.scenario.advice import (
    degrees_warning,
    dip_warning,
    planning_warnings,
    scenario_warnings,
)
from swarm_formation.scenario.build.limits import flight_rules
from swarm_formation.scenario.build.problem import formation_problem
from swarm_formation.scenario.build.radio import antenna_array
from swarm_formation.scenario.scenario import Scenario, check_is_scenario
from swarm_formation.scenario.start import (
    check_off_array,
    check_start,
    start_positions,
    with_drones,
    with_start,
)
from swarm_formation.scenario.work import check_work_areas


def evaluate(
    scenario: Scenario, positions: ArrayLike, ids: Iterable[str] | None = None
) -> Evaluation:
    """Score any positions, and name the limits that they break. The margin is not a limit.

    Args:
        positions: World positions in metres, shape (K, 3), or a data frame with the columns of a
            position file. K need not be `swarm.count`.
        ids: Their names; by default the data frame's, or else the scenario's.

    Raises:
        InputError: The positions are malformed, or one is at the array.
    """
    check_is_scenario(scenario)
    points = as_points(positions, "positions", scenario.site)
    scenario = with_drones(scenario, _names(scenario, positions, len(points), ids))
    check_off_array(scenario, scenario.ids, points)
    problem = formation_problem(scenario, antenna_array(scenario), scenario.ids)
    scores = _scores(scenario, problem, points)
    scores["warnings"] += filter(None, [degrees_warning(points)])
    return Evaluation(**scores)


def plan(scenario: Scenario, start: ArrayLike | None = None, *, fly: bool = False) -> PlanResult:
    """The best formation found within the scenario's limits and, from a start, the flight to it.

    Args:
        start: Positions as `evaluate` takes them, in place of the scenario's start, if it has one.
        fly: Plan a flight without a start too, from a grid of pads before the array.

    Raises:
        InfeasibleError: No formation or no flight was found. It names the limits in conflict.
        InputError: The start is malformed.
    """
    from swarm_formation.formation.solve import solve  # `evaluate` starts sooner without it

    check_is_scenario(scenario)
    if start is not None:
        points = as_points(start, "start", scenario.site)
        scenario = with_start(scenario, _names(scenario, start, len(points)), points)
    check_start(scenario)
    check_work_areas(scenario)
    planner, flown = scenario.planner, fly or bool(scenario.swarm.start_m)
    if planner.method == "paper":
        check_cvxpy()
    starts = start_positions(scenario) if flown else None
    problem = formation_problem(scenario, antenna_array(scenario), scenario.ids, flown)
    solution = solve(problem, planner.method, planner.seed, time_budget=planner.time_budget_s)

    positions, flight = solution.positions, None
    if starts is not None:
        positions, flight = _fly(scenario, problem, starts, positions)
    scores = _scores(scenario, problem, positions)
    scores["warnings"] += planning_warnings(scenario, scores["sinr_db"], flown)
    if flight is not None:
        dip = deepest_dip(problem, flight, scenario.link.receiver)
        scores |= {"flight_time_s": flight.end_time, "flight_worst_sinr_db": dip.sinr_db}
        scores["warnings"] += filter(None, [dip_warning(scenario, *dip, scenario.ids)])
    return PlanResult(
        **scores,
        solve_time_s=solution.solve_time,
        history=[float(value) for value in solution.history if math.isfinite(value)],
        _flight=flight,
    )


def check_cvxpy() -> None:
    """Refuse the paper's method where its solver is missing, as it is after `rosdep install`."""
    try:
        require_cvxpy()
    except ValueError as error:  # the maths lie below `InputError`
        raise InputError(str(error), key="planner.method") from None


def _names(
    scenario: Scenario, positions: ArrayLike, count: int, ids: Iterable[str] | None = None
) -> list[str]:
    names = id_column(positions) if ids is None else ids
    if names is None:
        names = scenario.ids if count == scenario.swarm.count else default_ids(count)
    return as_names(names, count)


def _fly(
    scenario: Scenario, problem: Problem, starts: FloatArray, targets: FloatArray
) -> tuple[FloatArray, Plan]:
    """Each drone's slot in the formation, and the flight there, which begins at time 0."""
    from swarm_formation.flight.routing.route import plan_flight

    rules = flight_rules(scenario, problem.array)
    flight = plan_flight(starts, targets, rules, groups=problem.groups, ids=scenario.ids)
    return targets[flight.slots], flight.plan


def _scores(scenario: Scenario, problem: Problem, positions: FloatArray) -> dict[str, Any]:
    """The attributes of an `Evaluation`."""
    array, limits, receiver = problem.array, problem.limits, scenario.link.receiver
    links = predicted_links(problem, positions, receiver)
    bound = upper_bound(array, problem.powers, limits.min_range, problem.propagation)
    lmmse = links if receiver == "lmmse" else predicted_links(problem, positions)
    broken = violations(positions, array, limits) + sinr_violations(lmmse.sinr, limits)
    return {
        **link_scores(scenario, scenario.ids, positions, links, bound),
        **centre_scores(problem, positions, links, receiver),
        **_spread(scenario, problem, positions, links),
        "violations": [each.describe(scenario.ids) for each in broken],
        "warnings": scenario_warnings(scenario, array, scenario.ids, positions),
        "_radio": (array, problem.powers, problem.propagation),
    }


def _spread(
    scenario: Scenario, problem: Problem, positions: FloatArray, links: Links
) -> dict[str, Any]:
    """The means and 5th percentiles over whatever is left to chance."""
    planner, spread = scenario.planner, {}
    if links.draws:
        spread["p5_sinr_db"] = links.sinr_p5_db
    if planner.position_error_m > 0.0:
        mean, p5 = rate_under_error(
            problem, positions, planner.position_error_m, planner.seed, scenario.link.receiver
        )
    elif not links.draws:
        return spread
    elif planner.objective == "sic":
        mean, p5 = links.sum_capacity, links.sum_capacity_p5
    else:
        mean, p5 = links.sum_rate, links.sum_rate_p5
    return {**spread, "mean_rate_bps_hz": mean, "p5_rate_bps_hz": p5}
