"""The paper's method and its random swarm."""

import math
from dataclasses import replace

import cvxpy
import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.optimize import minimize
from scipy.spatial.distance import pdist
from scipy.stats import kstest

from benchmarks.reference import REFERENCES
from swarm_formation.formation.limits import InfeasibleError
from swarm_formation.formation.objective import broken_limits, objective_value, predicted_links
from swarm_formation.formation.paper import alternate, solve_paper
from swarm_formation.formation.paper.directions import Codebook, Interference, greedy_directions
from swarm_formation.formation.paper.ranges import optimise_ranges
from swarm_formation.formation.paper.surrogates import Pairs, TinSurrogate
from swarm_formation.formation.random_swarm import random_formation
from swarm_formation.radio.channel import plane_wave_channel
from swarm_formation.radio.links import upper_bound
from swarm_formation.scenario.build.problem import formation_problem
from swarm_formation.scenario.build.radio import antenna_array

FREE = {"limits.min_separation_m": 0, "limits.max_separation_m": math.inf}
AWKWARD = {
    "one drone": {"swarm.count": 1},
    "one antenna": {"base_station.columns": 1, "base_station.rows": 1, "swarm.count": 3},
    "turned": {"base_station.heading_deg": 200, "base_station.tilt_deg": 70},
    "unequal": {"link.power_offsets_db": [-20, 0, 10, 0, 3, -3]},
    "panel": {"base_station.element_pattern": "tr38901"},
    "all round": {"limits.max_azimuth_deg": 180, "limits.max_elevation_deg": 90},
    "no limits": {**FREE, "limits.max_range_m": math.inf},
    "one range": {"limits.max_range_m": 50},
    "one ray": {"limits.max_azimuth_deg": 0, "limits.max_elevation_deg": 0},
    "high floor": {"limits.min_altitude_m": 100},
    "one altitude": {"limits.min_altitude_m": 60, "limits.max_altitude_m": 60},
    "huddled": {"limits.max_separation_m": 25},
    "huddled far out": {
        "limits.min_range_m": 1e5,
        "limits.max_range_m": math.inf,
        "limits.max_altitude_m": math.inf,
        "limits.max_separation_m": 40,
    },
    "zone": {"no_fly_zones.hall.center_m": [40, 0], "no_fly_zones.hall.radius_m": 45},
    "loud": {"link.reference_snr_db": 100},
    "faint": {"link.reference_snr_db": -60},
}


def problem_of(name, changes=(), objective="tin"):
    scenario = REFERENCES[name].scenario.updated({**dict(changes), "planner.objective": objective})
    return formation_problem(scenario, antenna_array(scenario), scenario.ids)


def awkward(name, objective="tin"):
    small = {"base_station.columns": 4, "base_station.rows": 2, "swarm.count": 6}
    return problem_of("mast_32", small | AWKWARD[name], objective)


def bound(problem):
    return upper_bound(problem.array, problem.powers, problem.limits.min_range)


@pytest.mark.parametrize("name", [*AWKWARD, *REFERENCES])
def test_random_swarms_keep_the_limits(name):
    problem = awkward(name) if name in AWKWARD else problem_of(name)
    for seed in range(3):
        positions = random_formation(problem, np.random.default_rng(seed))
        assert positions.shape == (len(problem.powers), 3)
        assert not broken_limits(problem, positions)


def test_a_random_swarm_follows_its_seed():
    problem = problem_of("mast_32")
    first, again, other = (random_formation(problem, np.random.default_rng(s)) for s in (1, 1, 2))
    assert_array_equal(first, again)
    assert not np.allclose(first, other)


def test_without_separation_angles_are_uniform_at_the_minimum_range():
    problem = problem_of("upa60_41", {**FREE, "swarm.count": 1024})
    ranges, *angles = problem.array.to_polar(random_formation(problem, np.random.default_rng(0)))
    assert_allclose(ranges, 50.0)
    for angle in angles:
        assert kstest(np.degrees(angle), "uniform", (-60, 120)).pvalue > 0.01


def test_a_random_swarm_of_the_largest_size():
    problem = problem_of("mast_32", {"swarm.count": 1024})
    assert not broken_limits(problem, random_formation(problem, np.random.default_rng(0)))


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        ({"limits.max_range_m": 51}, "limits.min_separation_m"),
        ({"limits.max_separation_m": 15}, "limits.max_separation_m"),
        ({"limits.min_altitude_m": 5, "limits.max_range_m": 60}, "limits.min_altitude_m"),
        ({"limits.min_sinr_db": 50}, "limits.min_sinr_db"),
    ],
)
def test_both_methods_name_the_limit_in_their_way(changes, key):
    problem = problem_of("ula60_16", changes)
    with pytest.raises(InfeasibleError, match=key):
        random_formation(problem, np.random.default_rng(0))
    with pytest.raises(InfeasibleError, match=key):
        solve_paper(problem)


def test_rank_one_updates_agree_with_the_receivers():
    problem = awkward("panel")
    codebook, rng = Codebook(problem.array, problem.limits), np.random.default_rng(0)
    entries, ranges = rng.choice(len(codebook.gains), 12), rng.uniform(50, 200, 12)
    positions = problem.array.to_world(ranges[:, None] * codebook.directions[entries])
    powers = 1e6 * rng.uniform(0.2, 5, 12)
    interference = Interference(codebook, problem.array.antennas, 12)
    for k, snr in enumerate(powers / ranges**2):
        links = predicted_links(replace(problem, powers=powers[: k + 1]), positions[: k + 1])
        assert_allclose(interference.own_sinr(snr, entries[[k]]), links.sinr[-1])
        assert_allclose(interference.sum_rate(snr, entries[[k]]) / math.log(2), links.sum_rate)
        interference.add(snr, entries[k])


def test_a_drone_with_no_direction_left_moves_outward():
    problem = problem_of("ula60_16")  # at most 11 fit at the minimum range
    positions = greedy_directions(problem, Codebook(problem.array, problem.limits), np.full(16, 50))
    ranges = problem.array.to_polar(positions)[0]
    assert not broken_limits(problem, positions)
    assert ranges[0] == pytest.approx(50)
    assert ranges[-1] > 50


def test_the_tin_surrogate_uses_the_lmmse_beamformers():
    problem = problem_of("ula90_24")
    start = random_formation(problem, np.random.default_rng(0))
    channel = plane_wave_channel(problem.array, start, problem.powers)
    beams = np.linalg.solve(np.eye(16) + channel @ channel.conj().T, channel)
    scales = np.linspace(1, 2, 24)
    received = np.abs(beams.conj().T @ (channel / scales)) ** 2
    rest = received.sum(axis=1) - received.diagonal() + (np.abs(beams) ** 2).sum(axis=0)
    none = Pairs(start, np.zeros(276, dtype=bool), 0.0)
    surrogate = TinSurrogate((channel.conj().T @ channel).real, none, none)
    assert_allclose(surrogate.objective(scales), np.log2(1 + received.diagonal() / rest).sum())


@pytest.mark.parametrize("objective", ["sic", "tin"])
@pytest.mark.parametrize(
    ("azimuths", "ranges", "changes"),
    [
        ([-14.4775, -7.1808, 0, 7.1808], [60, 75, 62, 80], {}),
        # Directions more than a right angle apart.
        ([-48.5904, 48.5904], [80, 95], {"limits.min_separation_m": 120}),
        ([-48.5904, 0, 48.5904], [52, 120, 55], {"limits.min_separation_m": 70}),
        # A zone holds one drone back, and cohesion with it the other.
        (
            [0, 30],
            [125, 120],
            {
                "limits.max_separation_m": 67,
                "no_fly_zones.hall.center_m": [100, 0],
                "no_fly_zones.hall.radius_m": 10,
            },
        ),
    ],
)
def test_ranges_end_at_a_local_optimum(objective, azimuths, ranges, changes):
    problem = problem_of("ula60_13", {**changes, "swarm.count": len(ranges)}, objective)
    limits = problem.limits

    def at(ranges):
        return problem.array.from_polar(
            np.array(ranges), np.zeros(len(ranges)), np.radians(azimuths)
        )

    def room(ranges):
        gaps = pdist(at(ranges))
        zones = [zone.distance(at(ranges))[0] for zone in limits.zones]
        return np.concatenate([gaps - limits.min_separation, limits.max_separation - gaps, *zones])

    assert not broken_limits(problem, at(ranges))
    found = optimise_ranges(problem, at(ranges))
    assert not broken_limits(problem, found)
    assert objective_value(problem, found) > objective_value(problem, at(ranges)) + 0.1
    polished = minimize(
        lambda ranges: -objective_value(problem, at(ranges)),
        problem.array.to_polar(found)[0],
        bounds=[(50, 500)] * len(ranges),
        constraints={"type": "ineq", "fun": room},
    )
    assert objective_value(problem, found) == pytest.approx(-polished.fun, rel=1e-3)


@pytest.mark.parametrize("objective", ["sic", "tin"])
@pytest.mark.parametrize("name", ["ula90_16", "ula60_13", "upa60_41"])
def test_it_comes_near_the_best_known(name, objective):
    problem = problem_of(name, objective=objective)
    solution = solve_paper(problem)
    assert not broken_limits(problem, solution.positions)
    assert solution.history[-1] == objective_value(problem, solution.positions)
    assert 0.99 * getattr(REFERENCES[name], objective) < solution.history[-1] <= bound(problem)


@pytest.mark.parametrize("objective", ["sic", "tin"])
def test_without_separation_it_finds_orthogonal_directions(objective):
    problem = problem_of("ula90_16", FREE, objective)
    assert solve_paper(problem).history[-1] == pytest.approx(bound(problem), rel=1e-4)


def test_it_keeps_the_best_iterate_when_a_round_loses():
    problem = problem_of("ula90_16")
    values = [value for _, value in alternate(problem)]
    assert values[-1] < max(values) - 1
    assert_allclose(solve_paper(problem).history, np.maximum.accumulate(values))


@pytest.mark.parametrize("objective", ["sic", "tin"])
@pytest.mark.parametrize("name", AWKWARD)
def test_every_iterate_keeps_the_limits(name, objective):
    problem = awkward(name, objective)
    iterates = list(alternate(problem))
    assert len(iterates) >= 2
    for positions, value in iterates:
        assert not broken_limits(problem, positions)
        assert 0 < value <= bound(problem) * (1 + 1e-9)


@pytest.mark.parametrize("objective", ["sic", "tin"])
@pytest.mark.parametrize("fault", ["raises", "no answer", "wrong answer"])
def test_it_survives_a_failed_solve(monkeypatch, objective, fault):
    def fail(program, **_):
        if fault == "raises":
            raise cvxpy.SolverError
        if fault == "wrong answer":  # everyone at the minimum range, whatever the separation
            for variable in program.variables():
                variable.value = np.full(variable.shape, 0.0 if objective == "sic" else 1e3)

    monkeypatch.setattr(cvxpy.Problem, "solve", fail)
    problem = problem_of("ula60_13", objective=objective)
    solution = solve_paper(problem)
    assert not broken_limits(problem, solution.positions)
    assert solution.history[1] == pytest.approx(solution.history[0])


def test_with_no_time_it_still_returns_a_formation():
    problem = problem_of("upa60_64", objective="sic")
    solution = solve_paper(problem, time_budget=0.0)
    assert not broken_limits(problem, solution.positions)
    assert len(set(np.round(solution.history, 6))) == 1


def test_only_iterates_above_the_sinr_floor_count():
    problem = problem_of("ula60_13", {"limits.min_sinr_db": 35})
    solution = solve_paper(problem)
    assert predicted_links(problem, solution.positions).sinr_db.min() >= 35
    assert len(solution.history) < len(list(alternate(problem)))


@pytest.mark.parametrize(
    ("changes", "key"),
    [
        ({"objective": "max_min"}, "planner.objective"),
        ({"position_error": 0.5}, "planner.robust"),
        ({"objective": "sic", "powers": np.ones(193)}, "swarm.count"),
    ],
)
def test_it_refuses_what_it_cannot_do(changes, key):
    with pytest.raises(ValueError, match=f"{key}.*planner.method fast"):
        solve_paper(replace(problem_of("ula60_13"), **changes))
