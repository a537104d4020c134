"""The fast method finds good formations, and finds one wherever one exists."""

import math
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.formation_cases import awkward_problem, random_problem, reference_problem
from benchmarks.reference import REFERENCES
from swarm_formation.formation.fast import solve_fast
from swarm_formation.formation.limits import Limits
from swarm_formation.formation.objective import broken_limits, objective_value, predicted_links
from swarm_formation.formation.problem import OBJECTIVES, Problem
from swarm_formation.formation.solve import solve
from swarm_formation.radio.array import AntennaArray
from swarm_formation.radio.links import upper_bound


def solved(problem, **options):
    positions = solve(problem, **options).positions
    assert not broken_limits(problem, positions)
    return objective_value(problem, positions)


@pytest.mark.parametrize("objective", ["sic", "tin"])
@pytest.mark.parametrize("name", REFERENCES)
def test_reaches_the_best_known_value(name, objective):
    assert solved(reference_problem(name, objective)) >= 0.995 * getattr(
        REFERENCES[name], objective
    )


@pytest.mark.parametrize(("objective", "at_least"), [("tin", 557), ("sic", 644), ("max_min", 30.2)])
def test_a_crowded_array_is_served_well_whatever_the_seed(objective, at_least):
    problem = reference_problem("mast_32", objective, swarm={"count": 48})
    values = [solved(problem, seed=seed) for seed in range(3)]
    assert min(values) > max(0.99 * max(values), at_least)


@pytest.mark.parametrize("seed", [6, 9, 11])
def test_room_is_made_for_one_more_drone_at_the_top_rate(seed):
    problem = reference_problem("mast_32", "throughput", swarm={"count": 64})
    assert solved(problem, seed=seed) > 53 * problem.modem.throughput(np.inf)


def test_annealing_frees_the_jams_of_the_sum_capacity():
    problem = reference_problem("mast_32", "sic", swarm={"count": 56}, base_station={"columns": 10})
    assert np.mean([solved(problem, seed=seed) for seed in range(3)]) > 787.8


@pytest.mark.parametrize("name", ["ula90_16", "ula60_13", "upa60_41"])
def test_the_very_first_formation_passes_the_papers_method(name):
    problem = reference_problem(name)
    assert solved(problem, time_budget=0.0) >= solved(problem, method="paper")


@pytest.mark.parametrize(("count", "azimuth"), [(15, 50), (16, 58), (14, 45)])
def test_a_line_array_has_more_than_one_optimum(count, azimuth):
    problem = reference_problem(
        "ula60_16", swarm={"count": count}, limits={"max_azimuth_deg": azimuth}
    )
    longer = objective_value(problem, solve_fast(problem, seed=1, effort=2).positions)
    assert solved(problem) > 0.997 * longer


def test_a_large_swarm_on_a_small_array_still_parks():
    problem = reference_problem("mast_32", swarm={"count": 200})
    assert solved(problem) > 490


def test_parks_the_surplus_in_one_beam():
    problem = reference_problem("ula90_24")
    links = predicted_links(problem, solve(problem).positions)
    assert np.count_nonzero(links.sinr_db > 30) == 15
    assert links.sum_rate > 190


@pytest.mark.parametrize("seed", range(4))
def test_max_min_nears_its_limit(seed):
    assert 2.99 < solved(reference_problem("ula90_24", "max_min"), seed=seed) < 10 * math.log10(2)


@pytest.mark.parametrize(("objective", "floor_db", "at_least"), [("tin", 0, 90), ("sic", 2.9, 150)])
def test_a_floor_is_kept_without_giving_up_the_rate(objective, floor_db, at_least):
    problem = reference_problem("ula90_24", objective, limits={"min_sinr_db": floor_db})
    positions = solve(problem).positions
    assert predicted_links(problem, positions).sinr_db.min() >= floor_db - 1e-3
    assert objective_value(problem, positions) > at_least


@pytest.mark.parametrize("objective", OBJECTIVES)
def test_one_drone_takes_the_panels_boresight(objective):
    panel = {"element_pattern": "tr38901"}
    problem = reference_problem("mast_32", objective, swarm={"count": 1}, base_station=panel)
    bound = upper_bound(problem.array, problem.powers, 50.0)
    rate = predicted_links(problem, solve(problem).positions).sum_rate
    assert rate == pytest.approx(bound, rel=1e-3)


@pytest.mark.parametrize("spacing", [0.5, 1.0, 3.0])
def test_grating_lobes_are_avoided(spacing):
    problem = reference_problem(
        "ula90_16", base_station={"spacing_wavelengths": spacing}, limits={"min_separation_m": 0}
    )
    assert solved(problem) == pytest.approx(upper_bound(problem.array, problem.powers, 50.0))


def test_max_min_gives_the_weakest_drone_its_best():
    offsets = [0.0] * 5 + [-9.0] + [3.0] * 7
    problem = reference_problem("ula60_13", "max_min", link={"power_offsets_db": offsets})
    assert solved(problem) == pytest.approx(
        10 * math.log10(problem.powers[5] * 16 / 50**2), abs=0.02
    )


@pytest.mark.parametrize("seed", range(6))
def test_random_sites_against_the_paper_and_a_longer_search(seed):
    problem = random_problem(1000 + seed, ("tin", "sic")[seed % 2], most_drones=10)
    ours = solved(problem)
    assert ours >= (1 - 1e-5) * solved(problem, method="paper")
    assert ours >= 0.99 * objective_value(problem, solve_fast(problem, 1, effort=2).positions)


@pytest.mark.parametrize("seed", range(60))
def test_an_awkward_problem_is_solved_not_refused(seed):
    problem, proof = awkward_problem(seed)
    assert not broken_limits(problem, proof)
    assert math.isfinite(solved(problem, time_budget=0.0))


@pytest.mark.parametrize(
    ("name", "count", "limits"),
    [
        ("upa60_41", 4, {"max_separation_m": 10}),  # a tetrahedron
        ("upa60_41", 13, {"max_separation_m": 20}),  # an icosahedron round one drone
        ("ula60_13", 7, {"max_separation_m": 20}),  # a hexagon round one drone
        ("ula60_13", 11, {"max_range_m": 150, "max_azimuth_deg": 0}),  # a queue
        ("ula60_13", 31, {"max_range_m": 50, "max_azimuth_deg": 180}),  # a ring
    ],
)
def test_the_tightest_packings_are_found(name, count, limits):
    problem = reference_problem(name, swarm={"count": count}, limits=limits)
    assert math.isfinite(solved(problem, time_budget=0.0))


@pytest.mark.parametrize("scale", [1e-10, 1e12])
def test_extreme_snr(scale):
    problem = reference_problem("ula60_13")
    problem = replace(problem, powers=scale * problem.powers)
    plain = objective_value(problem, solve(reference_problem("ula60_13")).positions)
    assert solved(problem) >= 0.995 * plain


def test_with_no_limit_on_range_a_parked_drone_falls_silent():
    limits = Limits(
        1.5, math.inf, max_azimuth=math.pi, min_separation=0.15, max_separation=math.inf
    )
    problem = Problem(AntennaArray(4, spacing=2.0), np.full(5, 1e6), limits)
    four_alone = upper_bound(problem.array, problem.powers[:4], limits.min_range)
    assert objective_value(problem, solve(problem).positions) > 0.9999 * four_alone


def test_a_drone_is_parked_far_out_along_a_thin_layer():
    limits = Limits(50, math.inf, max_separation=math.inf, min_altitude=10, max_altitude=13)
    problem = Problem(AntennaArray(2, position=np.array([0, 0, 12.0])), np.full(4, 1e9), limits)
    assert solved(problem) > 0.98 * upper_bound(problem.array, problem.powers[:2], 50.0)


@pytest.mark.parametrize("seed", range(4))
def test_drones_are_parked_where_the_panel_hears_least(seed):
    array = AntennaArray(1, position=np.array([0, 0, 40.0]), element_pattern="tr38901")
    limits = Limits(50, 500, math.pi / 2, math.pi / 6, 5, min_altitude=10, max_altitude=120)
    problem = Problem(array, np.full(3, 1e6), limits)
    assert solved(problem, seed=seed) >= solved(problem, method="paper")
