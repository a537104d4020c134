"""The lift-off keeps the rules whenever each vehicle leaves the ground, or arming is refused."""

from dataclasses import replace

import numpy as np
import pytest

from swarm_formation.flight.check.checker import check_plan
from swarm_formation.flight.plan import Plan
from swarm_formation.flight.rules import FlightRules
from swarm_formation.geometry.shapes import Box, Fence
from swarm_formation.vehicles.px4.lift_off import hazards, lift_off
from swarm_formation.vehicles.px4.offboard import Phase
from swarm_formation.vehicles.px4.traffic import Traffic

RULES = FlightRules(min_separation=2.0, max_speed=5.0, max_climb=2.0, max_accel=2.0)
DOWNWASH = replace(RULES, min_vertical_separation=6.0)
PAD = [0.0, 0.0, 0.0]


def found(starts, rules=RULES, traffic=None):
    lift = lift_off(np.array(starts, dtype=float), 1.5, rules, 100.0)
    return hazards("abc"[: len(starts)], lift, rules, traffic or Traffic())


def other(position, velocity=(0.0, 0.0, 0.0), uncontrolled=True):
    traffic = Traffic()
    traffic.note_state(["x"], np.array([position]), np.array([velocity]), [uncontrolled], 100.0)
    return traffic


@pytest.mark.parametrize("slow", [{}, {"max_climb": 0.2}, {"max_accel": 0.1}, {"max_speed": 0.3}])
@pytest.mark.parametrize("height", [0.5, 5.0])
def test_the_climb_keeps_the_limits_on_motion(slow, height):
    rules = replace(RULES, **slow)
    assert not check_plan(lift_off(np.zeros((1, 3)), height, rules, 7.0), rules)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"ceiling": 1.2}, "would break limits.max_altitude_m"),
        ({"zones": [Box("roof", (-1, -1, 0.5), (1, 1, 0.7))]}, "would break roof"),
        ({"zones": [Box("eave", (1, -1, 2), (5, 1, 3), clearance=2)]}, "would break eave"),
        ({"zones": [Box("yard", (-1, -1, -99), (1, 1, 99))]}, "where yard allows no drone"),
        ({"zones": [Fence("fence", (((5, 5), (9, 5), (9, 9)),))]}, "where fence allows no drone"),
    ],
)
def test_the_ceiling_and_the_zones_bind_it(change, reason):
    assert reason in found([PAD], replace(RULES, **change))["a"]


def test_a_pad_within_a_walls_clearance_may_be_left_straight_up():
    assert not found([PAD], replace(RULES, zones=[Box("w", (2, -9, -99), (5, 9, 9), clearance=5)]))


def test_pads_that_are_safe_only_in_step_are_refused():
    terrace = np.array([PAD, [1.5, 0.0, 1.5]])
    assert not check_plan(lift_off(terrace, 1.5, RULES, 0.0), RULES)
    assert "would break limits.min_separation_m near b" in found(terrace)["a"]


def test_a_drone_overhead_counts_with_its_downwash():
    overhead = other([0.5, 0.0, 7.0])
    assert not found([PAD], RULES, overhead)
    assert "limits.min_vertical_separation_m near x" in found([PAD], DOWNWASH, overhead)["a"]


@pytest.mark.parametrize(("height", "safe"), [(3.4, False), (3.6, True)])
def test_a_drone_that_will_pass_overhead_counts_by_its_velocity_or_its_plan(height, safe):
    drifting = other([-10.0, 0.0, height], [4.0, 0.0, 0.0])
    planned = other([-10.0, 0.0, height], uncontrolled=False)
    path = np.array([[[-10.0, 0.0, height], [10.0, 0.0, height]]])
    planned.note_plan(["x"], Plan.in_step(np.array([110.0, 130.0]), path, 0 * path))
    verdict = {} if safe else {"a": "x is about to pass too near its lift-off"}
    assert found([PAD], RULES, drifting) == found([PAD], RULES, planned) == verdict


@pytest.mark.parametrize("rules", [RULES, DOWNWASH])
def test_the_verdict_is_that_of_trying_every_pair_of_heights(rules):
    random, heights, verdicts = np.random.default_rng(0), np.linspace(0, 1.5, 31), []
    steps = np.outer(heights[:, None] - heights, [0.0, 0.0, 1.0])
    for _ in range(60):
        pads = random.uniform(0, [3, 3, 6], (2, 3))
        distances = rules.separation.distance(pads[0] - pads[1] + steps)
        shortfall = min(distances[0], rules.separation.radius) - distances.min()
        if not 0 < shortfall < 0.01:
            verdicts.append(bool(found(pads, rules)))
            assert verdicts[-1] == (shortfall > 0)
    assert 5 < sum(verdicts) < len(verdicts) - 5


def test_a_drone_that_comes_overhead_during_the_start_calls_it_off(bench):
    bench.arm()
    bench.until(lambda: bench.phases == [Phase.ARMING] * 3)
    above = bench.truth[:1] + np.array([0.0, 0.0, 5.0])
    bench.swarm.traffic.note_state(["x"], above, 0 * above, [True], bench.time)
    bench.until(lambda: bench.phases == [Phase.IDLE] * 3)
    assert "near x" in bench.swarm.start.failures["a"]
    assert not bench.truth[:, 2].any()
    assert not any(autopilot.armed for autopilot in bench.autopilots)


@pytest.mark.parametrize(("drift", "lifts_off"), [(0.15, True), (0.6, False)])
def test_noise_in_a_height_does_not_call_the_start_off_on_close_pads(make_bench, drift, lifts_off):
    pads = np.array([[20.0, y, 0.0] for y in (-3.0, 0.0, 3.0)])  # the separation is 4 m
    bench = make_bench(pads=pads, places=pads)
    bench.arm()
    bench.autopilots[1].refuses_arming = True  # so that the start waits for it
    bench.until(lambda: bench.swarm.vehicles[0].telemetry.status.armed)
    bench.autopilots[0].drift(np.array([0.0, 0.0, -drift]))
    bench.run(0.3)
    bench.autopilots[1].refuses_arming = False
    bench.until(lambda: not bench.swarm.start.under_way)
    assert (bench.phases == [Phase.FLYING] * 3) == lifts_off
    assert ("would break limits.min_separation_m" in str(bench.swarm.start.failures)) != lifts_off
