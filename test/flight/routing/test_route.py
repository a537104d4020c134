from dataclasses import replace

import numpy as np
import pytest
from flight_sampling import MM, assert_safe, dense, gaps
from flight_sites import RULES, UNLIMITED, cubics, fly, measured, points, targets

from benchmarks.flight_cases import KINDS, block, formation, grid, random_case, ring, rules_of
from benchmarks.reference import REFERENCES
from swarm_formation.flight.plan import Plan
from swarm_formation.flight.routing.route import plan_flight
from swarm_formation.flight.straight import cruise_times
from swarm_formation.formation.limits import InfeasibleError
from swarm_formation.geometry.shapes import Box, Cylinder

BEHIND = measured(grid(20, 2.0, (-20, 0)))


def wall(name, x, south, north, thickness=1.0):
    return Box(name, (x, south, -UNLIMITED), (x + thickness, north, UNLIMITED))


def with_zones(*zones):
    return replace(RULES, zones=RULES.zones + zones)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("kind", KINDS)
def test_random_sites_and_starts(kind, seed):
    case = random_case(kind, 6 + 5 * seed, seed)
    plan, slots = plan_flight(case.starts, case.targets, case.rules, case.groups, case.obstacles)
    assert_safe(plan, case.rules, case.obstacles, margin=case.rules.margin)
    np.testing.assert_allclose(plan.final_positions, case.targets[slots], atol=1e-9)
    if case.groups is not None:
        assert np.array_equal(case.groups[slots], case.groups)


@pytest.mark.parametrize("ceiling", [120.0, 55.0])
@pytest.mark.parametrize(
    "pads",
    [grid(32, 3.0, (80, 0)), grid(32, 2.0, (-20, 0)), grid(32, 2.5, (20, 0), 32), ring(32, 2.0)],
    ids=["grid", "behind the mast", "row", "ring"],
)
def test_take_off_from_dense_pads(pads, ceiling):
    rules, starts = replace(RULES, ceiling=ceiling), measured(pads)
    plan = fly(starts, targets(32, ceiling), rules)
    assert_safe(plan, rules, margin=rules.margin)
    flown, _ = dense(plan)

    apart = gaps(flown)
    widest = np.minimum(np.maximum.accumulate(apart), rules.min_separation)
    assert np.all(apart >= widest - MM), "a close pair closed again"
    assert apart[2 * len(apart) // 3].min() >= rules.min_separation, "they spread late"

    sideways = np.linalg.norm(flown.positions[..., :2] - starts[:, :2], axis=2)
    assert flown.positions[sideways > 1e-6, 2].min() > 1.8
    assert np.linalg.norm(flown.accelerations, axis=2).max() < 0.85 * rules.max_accel
    assert np.abs(np.diff(flown.accelerations, axis=0)).max() < 0.25 * rules.max_accel
    assert plan.counts.max() < 50


def test_flights_are_short():
    ratios = []
    for centre in (80, 0), (-30, 0), (0, 60), (150, -50), (40, 0):
        starts = grid(20, 3.0, centre)
        plan = fly(starts, targets())
        ratios.append(plan.end_time / cruise_times(plan.final_positions - starts, RULES).max())
    assert np.median(ratios) < 2.0


def test_160_drones():
    plan = fly(measured(grid(160, 3.0, (-40, 0))), block(160, RULES))
    assert_safe(plan, RULES, margin=RULES.margin, step=0.25)


@pytest.mark.parametrize(
    "zones",
    [
        [wall("thin", -10, -300, 300, thickness=0.1)],
        [wall("south", -10, -UNLIMITED, 30), wall("north", -10, 35, UNLIMITED)],
        [Box("roof", (-50.0, -30.0, 4.0), (-8.0, 30.0, 10.0))],
        [Cylinder("tower", (10.0, 0.0), 12.0, -UNLIMITED, UNLIMITED)],
        [Cylinder("over the pads", (-20.0, 0.0), 10.0, -UNLIMITED, UNLIMITED)],
    ],
    ids=["long thin wall", "gap for one", "roof", "tower", "starting inside"],
)
def test_zones_in_the_way(zones):
    rules = with_zones(*zones)
    assert_safe(fly(BEHIND, targets(), rules), rules, margin=rules.margin)


@pytest.mark.parametrize(("count", "ceiling"), [(27, 60.0), (9, 30.0)], ids=["cube", "flat"])
def test_a_packed_block_is_shuffled_with_no_swaps_allowed(count, ceiling):
    rules = replace(RULES, margin=0.0, ceiling=ceiling)
    ends = block(count, rules)
    starts = np.random.default_rng(0).permutation(ends)
    plan = fly(starts, ends, rules, groups=np.arange(len(ends)))
    np.testing.assert_allclose(plan.final_positions, ends)
    assert_safe(plan, rules)


def test_one_joins_from_behind_a_wall_of_drones_that_keep_still():
    ends = np.vstack([grid(25, 11.0, (60, 0))[:, [2, 1, 0]] + [60, 0, 0], [75, 0, 60]])
    starts = np.vstack([ends[:-1], [20, 0, 0]])
    plan = fly(starts, ends)
    assert plan.counts[:-1].max() == 1
    assert_safe(plan, RULES, margin=RULES.margin)


def test_a_block_opens_for_a_drone_whose_place_is_inside():
    ends = block(27, RULES)
    starts = np.where(np.arange(27)[:, None] == 13, [20, 0, 0], ends)
    assert_safe(fly(starts, ends, groups=np.arange(27)), RULES, margin=RULES.margin)


def test_the_margin_is_given_up_for_a_gap_that_has_no_room_for_it():
    rules = with_zones(wall("south", -10, -UNLIMITED, 30), wall("north", -10, 31.5, UNLIMITED))
    assert_safe(fly(BEHIND[:2], targets()[:2], rules), rules, step=0.02)


def test_obstacles_are_on_the_same_clock():
    clock, starts, ends = 1.8e9, points([30, -40, 40]), points([30, 40, 40])
    alone = fly(starts, ends, start_time=clock)
    crossing = cubics([clock, alone.end_time], [[[60, 0, 40], [0, 0, 40]]])
    plan = fly(starts, ends, obstacles=crossing, start_time=clock)
    assert plan.start_time == clock
    assert_safe(plan, RULES, crossing, margin=RULES.margin)


def test_waits_for_an_obstacle_that_will_pass_over_the_target():
    late = cubics([20, 50], [[[60, -50, 40], [60, 50, 40]]])
    plan = fly(points([30, 0, 40]), points([60, 0, 40]), obstacles=late)
    assert_safe(plan, RULES, late)


def test_the_papers_flat_formation_on_the_ground():
    scenario = REFERENCES["ula60_13"].scenario
    rules, ends = rules_of(scenario), formation(scenario)
    plan = fly(grid(13, 3.0, (-20, 0)), ends, rules)
    assert_safe(plan, rules)
    flown, _ = dense(plan)
    low = flown.positions[..., 2] < 1.9
    assert np.abs(flown.velocities[low, :2]).max() < 1e-9


def test_a_drone_overhead_makes_way_for_a_take_off():
    plan = fly(points([50, 0, 0], [50, 0, 11]), targets()[:2])
    assert_safe(plan, RULES, margin=RULES.margin)
    flown, _ = dense(plan)
    assert np.abs(flown.velocities[flown.positions[:, 0, 2] < 1.9, 0, :2]).max() < 1e-9


def test_a_drone_under_an_obstacle_is_not_dragged_out_along_the_ground():
    overhead = Plan.hover(points([50, 0, 9]))
    with pytest.raises(InfeasibleError, match=r"min_separation_m is broken by .* at ours and kite"):
        plan_flight(points([50, 0, 0]), targets()[:1], RULES, None, overhead, ids=["ours", "kite"])


def test_drones_on_their_targets_stay():
    plan = fly(targets()[::-1], targets(), start_time=7.0)
    assert (plan.start_time, plan.end_time) == (7.0, 7.0)
    assert len(fly(np.zeros((0, 3)), np.zeros((0, 3)))) == 0


def test_noise_around_the_targets_moves_nobody_far():
    plan = fly(measured(targets()), targets())
    assert np.abs(dense(plan)[0].positions - targets()).max() < 0.2


@pytest.mark.parametrize(
    "change",
    [
        {"min_separation": 0.0, "margin": 0.0},
        {"max_speed": 1000.0, "max_climb": 1000.0, "max_accel": 1000.0},
        {"max_speed": 2.0, "max_climb": 0.5, "max_accel": 0.2},
        {"ceiling": np.inf, "floor": 0.0, "zones": ()},
    ],
)
def test_extreme_rules(change):
    rules = replace(RULES, **change)
    plan = fly(BEHIND, targets(), rules)
    assert_safe(plan, rules, step=plan.end_time / 1000)


def test_the_same_input_gives_the_same_plan():
    assert np.array_equal(fly(BEHIND, targets()).positions, fly(BEHIND, targets()).positions)


@pytest.mark.parametrize(
    ("ends", "zones", "message"),
    [
        ([[60, 0, 40], [60, 4, 40]], [], "limits.min_separation_m is broken by 6 m at a and b"),
        ([[60, 0, 40], [60, 20, 130]], [], "limits.max_altitude_m is broken by 10 m at b"),
        ([[60, 0, -5], [60, 20, 40]], [], "the ground is broken by 5 m at a"),
        (
            [[60, 0, 40], [60, 20, 40]],
            [wall("fence", 45, -UNLIMITED, UNLIMITED)],
            "fence is broken",
        ),
    ],
)
def test_the_impossible_is_refused_by_key_and_name(ends, zones, message):
    starts = points([30, 0, 0], [30, 20, 0])
    with pytest.raises(InfeasibleError, match=message):
        plan_flight(starts, points(*ends), with_zones(*zones), ids=["a", "b"])


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"starts": points([0, np.nan, 0])}, r"starts\[0\] is \[0.0, nan, 0.0\]"),
        ({"targets": np.zeros((2, 3))}, r"targets has shape \(2, 3\); it must be \(1, 3\)"),
        ({"groups": [1, 2]}, r"groups has shape \(2,\)"),
    ],
)
def test_bad_input_is_named(arguments, message):
    good = {"starts": points([30, 0, 0]), "targets": points([60, 0, 40]), "rules": RULES}
    with pytest.raises(ValueError, match=message):
        plan_flight(**good | arguments)


@pytest.mark.parametrize("backwards", [False, True])
def test_a_stack_from_the_ground_to_the_ceiling_is_reached_and_left(backwards):
    rules = replace(RULES, margin=0.0, floor=0.0, ceiling=16.0)
    ends = [grid(3, 12.0, (30, 0)), points((80, 0, 0), (86, 0, 8), (80, 0, 16))]
    starts, stack = ends[::-1] if backwards else ends
    plan = fly(starts, stack, rules)
    assert_safe(plan, rules)
    flown, _ = dense(plan)
    from_an_end = np.linalg.norm(
        flown.positions - np.stack([starts, plan.final_positions])[:, None], axis=3
    )
    assert flown.positions[from_an_end.min(axis=0) > 8.0, 2].min() > 1.0


def test_tied_drones_keep_their_targets_while_the_free_ones_swap():
    ends = targets()
    starts = np.roll(ends, 1, axis=0)
    tied = np.arange(len(ends)) % 4 == 0
    plan, slots = plan_flight(starts, ends, RULES, np.where(tied, np.arange(len(ends)), -1))
    assert_safe(plan, RULES, margin=RULES.margin)
    assert np.array_equal(slots[tied], np.flatnonzero(tied))
    assert not np.array_equal(slots[~tied], np.flatnonzero(~tied))
