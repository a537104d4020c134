"""Drones with a job: work areas, the throughput objective, and following."""

import math
from dataclasses import replace

import numpy as np
import pytest

from benchmarks.formation_cases import job_problem, reference_problem
from swarm_formation.formation.limits import InfeasibleError, violations
from swarm_formation.formation.objective import (
    broken_limits,
    objective_rate,
    objective_value,
    predicted_links,
)
from swarm_formation.formation.problem import METHODS, OBJECTIVES
from swarm_formation.formation.solve import follow, solve
from swarm_formation.formation.work_areas import WorkArea
from swarm_formation.geometry.shapes import Box
from swarm_formation.radio.array import boresight_rotation


def tied(areas, count=None, objective="tin", **limits):
    """The default mast, with (centre, radius) or None for each of the first drones."""
    problem = reference_problem("mast_32", objective, swarm={"count": count or len(areas)})
    balls = [area and WorkArea(f"work_areas.uav{k}", *area) for k, area in enumerate(areas)]
    balls += [None] * (len(problem.powers) - len(areas))
    return replace(problem, limits=replace(problem.limits, work_areas=balls, **limits))


MIXED = [((200, 0, 60), 20), None, ((230, 5, 60), 20), ((150, -90, 25), 12), None]


@pytest.mark.parametrize(
    ("method", "objective"),
    [*((method, "tin") for method in METHODS), *(("fast", each) for each in OBJECTIVES[1:])],
)
def test_tied_and_free_drones_mix_and_the_margin_shrinks_the_ball(method, objective):
    problem = tied(MIXED, objective=objective, margin=2.0)
    positions = solve(problem, method).positions
    assert not broken_limits(problem, positions)
    for position, area in zip(positions, MIXED, strict=True):
        assert not area or math.dist(position, area[0]) < area[1] - 1.999


def test_an_area_smaller_than_the_margin_holds_its_drone_at_the_centre():
    positions = solve(tied([((200, 0, 60), 1)], 3, margin=2.0)).positions
    assert positions[0] == pytest.approx([200, 0, 60], abs=1e-3)


def test_a_drone_outside_its_area_is_named():
    problem = tied(MIXED[:2])
    [found] = violations(np.array([[200.0, 23, 60], [90, 0, 60]]), problem.array, problem.limits)
    assert (found.limit, found.drones, found.excess) == ("work_areas.uav0", (0,), pytest.approx(3))


def test_only_drones_with_one_power_and_one_area_may_swap():
    problem = tied([MIXED[0], None, MIXED[2], MIXED[0], None, None])
    groups = replace(problem, powers=problem.powers * [1, 1, 1, 1, 1, 2]).groups.tolist()
    assert [groups.index(group) for group in groups] == [0, 1, 2, 0, 1, 5]


@pytest.mark.parametrize(
    ("areas", "limits", "words"),
    [
        ([None, ((200, 0, 150), 20)], {}, "work_areas.uav1 limits.max_altitude_m"),
        ([((-200, 0, 60), 50)], {}, "work_areas.uav0 limits.max_azimuth_deg"),
        ([((200, 0, 60), 2), ((203, 0, 60), 2)], {}, "uav0 uav1 limits.min_separation_m"),
        ([((300, 280, 60), 9), ((300, -280, 60), 9)], {}, "uav0 uav1 limits.max_separation_m"),
        ([((200, 0, 60), 5.5)] * 4, {}, "work_areas.uav limits.min_separation_m"),
        (
            [((200, 0, 28), 6)],
            {"zones": [Box("buildings.mill", (150, -50, 29), (250, 50, 70))]},
            "work_areas.uav0",
        ),
    ],
)
def test_an_impossible_area_is_named(areas, limits, words):
    with pytest.raises(InfeasibleError) as error:
        solve(tied(areas, **limits))
    assert all(word in str(error.value) for word in words.split())


def test_an_area_that_only_just_reaches_the_sector_is_used():
    problem = tied([((100 * math.cos(1.4), 100 * math.sin(1.4), 35), 36)], 2)
    assert not broken_limits(problem, solve(problem).positions)


def test_a_survey_gains_over_its_centres():
    problem = job_problem("survey")
    positions = solve(problem).positions
    centres = problem.at_centres(positions)
    assert np.array_equal(centres, problem.limits.work_areas.centres)
    assert objective_value(problem, positions) > 2.0 * objective_value(problem, centres)


def test_throughput_gives_all_48_the_top_rate_and_then_the_most_in_hand():
    problem = reference_problem("mast_32", "throughput", swarm={"count": 48})
    positions = solve(problem).positions
    assert objective_value(problem, positions) == pytest.approx(48 * 0.4 * math.log2(1 + 10**2.2))
    assert predicted_links(problem, positions).sinr_db.min() > 28.0


def test_throughput_gives_up_on_drones_so_that_others_reach_a_link():
    problem = reference_problem("ula90_24", "throughput", link={"sinr_range_db": [10, 15]})
    assert np.count_nonzero(predicted_links(problem, solve(problem).positions).sinr_db > 14.9) >= 15


def test_where_no_drone_can_have_a_link_the_worst_comes_nearest():
    changes = {"swarm": {"count": 6}, "link": {"reference_snr_db": -50}}
    problem = reference_problem("mast_32", "throughput", **changes)
    worst = predicted_links(problem, solve(problem).positions).sinr.min()
    assert worst == pytest.approx(problem.powers[0] * 64 / 50**2, rel=0.01)


@pytest.mark.parametrize("objective", ["tin", "throughput"])
def test_following_keeps_the_rate_and_each_drones_slot(objective):
    problem = reference_problem("mast_32", objective, swarm={"count": 20})
    slots = solve(problem).positions
    standing, array = objective_rate(problem, slots), problem.array
    for step in range(1, 11):
        turn = boresight_rotation(math.radians(step / 2), 0.0) @ array.rotation
        pose = replace(array, position=array.position + np.array([step, 0, 0]), rotation=turn)
        problem = replace(problem, array=pose)
        before, slots = slots, follow(problem, slots).positions
        assert np.linalg.norm(slots - before, axis=1).max() < 8.0
    assert objective_rate(problem, slots) > 0.99 * standing


def test_following_leaves_a_settled_formation_alone():
    problem = tied(MIXED)
    slots = solve(problem).positions
    assert follow(problem, slots).positions == pytest.approx(slots, abs=2e-3)
