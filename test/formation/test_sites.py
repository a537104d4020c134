"""Planning among buildings, fences and reflections."""

import sys
from dataclasses import dataclass, replace

import numpy as np
import pytest

from benchmarks.formation_cases import reference_problem, site_problem
from swarm_formation.formation.limits import InfeasibleError
from swarm_formation.formation.objective import (
    broken_limits,
    objective_rate,
    objective_value,
    predicted_links,
)
from swarm_formation.formation.paper_scope import INSTALL_LINE
from swarm_formation.formation.position_error import rate_under_error
from swarm_formation.formation.problem import METHODS, OBJECTIVES
from swarm_formation.formation.solve import follow, solve
from swarm_formation.formation.work_areas import WorkArea
from swarm_formation.geometry.shapes import Fence
from swarm_formation.radio.propagation import FREE_SPACE, Paths, Propagation


@dataclass(frozen=True)
class Mirror(Propagation):
    """Sharp shadows, as in a ray tracer: a slit of sight, and a wall that serves the north."""

    def paths(self, array, positions):
        images = positions * [1, -1, 1]
        direct, reflected = (FREE_SPACE.paths(array, each) for each in (positions, images))
        bearings = (positions[:, 1] / positions[:, 0])[:, None]
        gains = [direct.gains * (abs(bearings) < 0.05), 0.7 * reflected.gains * (bearings > 0.3)]
        return Paths(np.hstack(gains), np.hstack([direct.directions, reflected.directions]))

    def covers(self, positions):
        return positions[:, 0] < 150.0


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_every_objective_keeps_out_of_a_towers_shadow(objective):
    problem = site_problem("tower", objective, count=8)
    solution = solve(problem, time_budget=0.0 if objective == "throughput" else np.inf)
    assert not broken_limits(problem, solution.positions)
    assert solution.history[-1] == objective_value(problem, solution.positions)
    assert predicted_links(problem, solution.positions).sinr_db.min() > 35.0


def test_a_swarm_too_large_for_exchanges_also_starts_in_sight():
    problem = site_problem("tower", count=130, base_station={"columns": 20, "rows": 20})
    assert predicted_links(problem, solve(problem, time_budget=0.0).positions).sinr_db.min() > 30.0


def test_a_blind_formation_is_mended_from_where_it_stands():
    problem = site_problem("tower", count=12)
    blind = solve(replace(problem, propagation=FREE_SPACE)).positions
    blind[0] = [90.0, 0.0, 40.0]
    assert predicted_links(problem, blind).sinr_db.min() < 25.0
    mended = solve(problem, warm_start=blind).positions
    assert predicted_links(problem, mended).sinr_db.min() > 35.0
    assert objective_rate(problem, follow(problem, mended).positions) == pytest.approx(
        objective_rate(problem, mended), rel=5e-3
    )


def test_a_following_drone_backs_away_from_a_shadow_that_nears():
    problem = site_problem("tower", count=1)
    slots = np.array([[90.0, 25.0, 40.0]])  # just in sight past the tower's north side
    for north in np.arange(0.0, -3.0, -0.2):
        array = replace(problem.array, position=np.array([0.0, north, 15.0]))
        moved = replace(problem, array=array, limits=replace(problem.limits, min_range=96.0))
        slots = follow(moved, slots).positions
        assert predicted_links(moved, slots).sinr_db[0] > 37.0


def test_reflections_serve_drones_and_all_stay_off_the_edges():
    problem = replace(reference_problem("mast_32", swarm={"count": 10}), propagation=Mirror())
    positions = solve(problem).positions
    assert np.count_nonzero(positions[:, 1] > 0.3 * positions[:, 0]) >= 4
    for drift in (-0.5, 0.5):
        assert predicted_links(problem, positions + np.array([0, drift, 0])).sinr_db.min() > 30.0


def test_a_tied_drone_leaves_the_shadow_in_its_area():
    problem = site_problem("tower", count=3)
    areas = [WorkArea("work_areas.uav0", (150.0, 30.0, 50.0), 25.0), None, None]
    problem = replace(problem, limits=replace(problem.limits, work_areas=areas))
    positions = solve(problem).positions
    at_centre, planned = (
        predicted_links(problem, each).sinr_db[0]
        for each in (problem.at_centres(positions), positions)
    )
    assert planned > at_centre + 15.0


def test_an_area_off_the_map_is_named():
    problem = replace(reference_problem("mast_32", swarm={"count": 2}), propagation=Mirror())
    areas = [None, WorkArea("work_areas.uav1", (250.0, 0.0, 50.0), 25.0)]
    with pytest.raises(InfeasibleError, match=r"work_areas\.uav1.*site\.map_file"):
        solve(replace(problem, limits=replace(problem.limits, work_areas=areas)))


def test_a_floor_holds_for_the_predicted_mean():
    problem = site_problem("tower", count=6, limits={"min_sinr_db": 38})
    assert predicted_links(problem, solve(problem).positions).sinr_db.min() >= 37.999


@pytest.mark.parametrize("method", METHODS)
def test_every_method_stays_inside_a_concave_fence(method):
    hook = ((30, -40), (90, -40), (90, 40), (75, 40), (75, -20), (30, -20))
    problem = site_problem("tower", count=6)
    zones = (*problem.limits.zones, Fence("limits.fence_m", (hook,)))
    problem = replace(problem, limits=replace(problem.limits, zones=zones, margin=1.0))
    x, y, _ = solve(problem, method, time_budget=0.3).positions.T
    assert np.all((x < 89.001) & (abs(y) < 39.001) & ((x > 75.0) | (y < -20.0)))


def test_a_dipole_keeps_the_drones_low():
    plain, dipole = (
        reference_problem("mast_32", "max_min", swarm={"count": 20}, link={"drone_antenna": each})
        for each in ("isotropic", "dipole")
    )
    blind, aware = (objective_value(dipole, solve(each).positions) for each in (plain, dipole))
    assert aware > blind + 1.0


def test_the_phases_spread_the_rate_even_without_an_error():
    problem = site_problem("field", count=32)
    positions = solve(problem, "random").positions
    mean, low = rate_under_error(problem, positions, 0.0, 0)
    assert low < mean == pytest.approx(objective_value(problem, positions), rel=0.01)


def test_without_cvxpy_the_papers_method_says_what_to_install(monkeypatch):
    monkeypatch.setitem(sys.modules, "cvxpy", None)
    with pytest.raises(ValueError, match="needs cvxpy") as error:
        solve(reference_problem("ula60_13"), "paper")
    assert INSTALL_LINE in str(error.value)
