"""Each fault, against the planner's decisions and the built-in vehicles."""

import numpy as np
import pytest
from closed_loop import ClosedLoop, small_scenario

from benchmarks.mishaps import SITE, random_events
from swarm_formation.flight.plan import Plan
from swarm_formation.scenario.build.simulation import apply_event, script
from swarm_formation.scenario.scenario import Scenario, parse_setting
from swarm_formation.supervision.jobs import Outcome


@pytest.fixture
def loop():
    loop = ClosedLoop(small_scenario())
    yield loop
    assert loop.closest >= 10.0


def test_flies_into_formation_and_then_does_not_wander(loop):
    loop.settle()
    assert not loop.broken_limits()
    assert loop.positions == pytest.approx(loop.planner.targets.positions, abs=0.5)
    loop.run(120.0)
    assert (loop.jobs, loop.plans_sent, loop.state) == (1, 2, "settled")


@pytest.mark.parametrize("margin", [0.0, 1.0])
def test_noise_alone_causes_no_replan(margin):
    scenario = small_scenario(
        swarm__count=20,
        limits__margin_m=margin,
        simulator__position_noise_m=0.1,
        simulator__gust_mps=2.0,
    )
    loop = ClosedLoop(scenario).settle().run(40.0)
    assert loop.jobs == 1


def test_a_small_gain_causes_no_reshuffle(loop):
    before = loop.settle().planner.targets.positions
    loop.set({"limits.min_range_m": 49.5})
    loop.settle()
    assert loop.jobs == 2
    assert np.array_equal(loop.planner.targets.positions, before)
    loop.set({"limits.min_range_m": 40.0})
    assert loop.array.to_polar(loop.settle().positions)[0].mean() < 45.0


@pytest.mark.parametrize(
    "change",
    [
        {"base_station.heading_deg": 120},
        {"base_station.position_m": [-30, 40, 35]},
        {"base_station.columns": 16, "base_station.rows": 1},
        {"limits.min_separation_m": 20},
        {"limits.max_altitude_m": 40},
        {"flight.max_speed_mps": 2, "flight.max_climb_mps": 1, "flight.max_accel_mps2": 1},
    ],
    ids=lambda change: next(iter(change)),
)
def test_a_change_in_mid_flight_is_flown_smoothly(loop, change):
    loop.mid_flight().set(change)
    loop.settle()
    assert not loop.broken_limits()
    assert loop.worst_velocity_step < 1e-6
    assert not loop.said("strayed")


def test_impossible_limits_leave_the_swarm_hovering_until_they_are_mended(loop):
    loop.mid_flight().set({"limits.min_altitude_m": 110, "limits.max_range_m": 60})
    loop.run_until("refused").run(5.0)
    assert loop.said("limits.min_altitude_m")
    assert np.abs(loop.swarm.vehicles.velocities).max() < 0.5
    loop.set({"limits.min_altitude_m": 30})
    assert not loop.settle().broken_limits()


def test_a_plan_that_fails_the_check_is_never_sent(loop):
    loop.settle().command("resume")
    loop.step()
    job, revision = loop.planner.job, loop.schedule.revision
    starts = job.departure.positions
    to_one_point = Plan(
        np.tile([0.0, 100.0], (6, 1)) + job.departure.time,
        np.stack([starts, np.tile(starts[0], (6, 1))], axis=1),
        np.zeros((6, 2, 3)),
        np.full(6, 2),
    )
    loop.planner.finish(job, Outcome(to_one_point))
    assert loop.schedule.revision == revision
    assert loop.state == "refused"
    assert "limits.min_separation_m" in loop.planner.status().reason


def test_a_drone_joins_in_flight(loop):
    loop.swarm.silence(["uav2"])
    loop.mid_flight().swarm.join(["uav2"])
    loop.settle()
    assert loop.said("uav2 joined")
    assert len(loop.planner.targets.ids) == 6
    assert not loop.broken_limits()


def test_a_silent_drone_times_out_alone_and_stays_an_obstacle(loop):
    last_heard = loop.mid_flight().positions[1].copy()
    destination = loop.planner.targets.positions[1]
    loop.swarm.silence(["uav1"])
    loop.settle().set({"base_station.heading_deg": 25})
    loop.settle()
    targets = loop.planner.targets
    assert loop.said("uav1 fell silent")
    assert targets.ids == ["uav0", "uav2", "uav3", "uav4", "uav5"]
    for obstacle in last_heard, destination:
        assert np.linalg.norm(targets.positions - obstacle, axis=1).min() >= 10.0
    loop.swarm.join(["uav1"])
    assert len(loop.settle().planner.targets.ids) == 6


def test_a_drone_that_a_pilot_takes_is_left_alone(loop):
    where = loop.settle().positions[4].copy()
    loop.swarm.take_over(["uav4"])
    loop.run(1.0).set({"base_station.heading_deg": -40})
    loop.settle()
    assert "uav4" not in loop.schedule.ids
    assert loop.positions[4] == pytest.approx(where, abs=0.7)


def test_a_stray_drone_is_named_and_brought_back(loop):
    highest = int(loop.settle().positions[:, 2].argmax())
    loop.swarm.push([f"uav{highest}"], [0, 0, 7])
    loop.settle()
    assert loop.said(f"holding: uav{highest} strayed")
    assert loop.positions == pytest.approx(loop.planner.targets.positions, abs=0.5)


def test_drones_that_never_follow_end_in_a_hold_until_resumed(loop):
    loop.sends_receipts, loop.swarm.offer = False, lambda *_: None
    loop.run(60.0)
    assert loop.planner.status().severity == 2
    assert loop.said("again and again")
    assert loop.jobs == 3
    del loop.swarm.offer
    loop.command("resume")
    assert not loop.settle().broken_limits()


def test_the_monitor_holds_the_swarm_before_separation_is_lost():
    loop = ClosedLoop(small_scenario(swarm__count=2, planner__stray_m=50))
    loop.mid_flight()
    toward = loop.positions[1] - loop.positions[0]
    loop.swarm.push(["uav0"], 0.9 * toward)
    while not loop.said("about to lose their separation"):
        loop.step()
        assert loop.closest >= 10.0
    assert loop.state == "holding"
    assert loop.schedule.plan.end_time < loop.now + 5.0


def test_a_rate_below_the_prediction_is_replanned_once_and_then_reported(loop):
    loop.settle()
    loop.scenario = loop.scenario.updated({"link.reference_snr_db": 5})  # the planner is not told
    loop.run(60.0)
    assert loop.said("planning: the measured rate is")
    assert "replanning did not help" in loop.planner.status().reason
    assert (loop.state, loop.jobs) == ("holding", 2)
    loop.scenario = loop.scenario.updated({"link.reference_snr_db": 20})
    loop.run_until("settled")


def test_hold_resume_and_land(loop):
    pads = loop.positions.copy()
    loop.mid_flight().command("hold")
    held = loop.run(5.0).positions.copy()
    loop.set({"base_station.heading_deg": 10})
    assert loop.run(10.0).positions == pytest.approx(held, abs=0.6)
    loop.command("resume")
    loop.run(4.0).command("land")
    loop.run_until("landed").run(3.0)
    assert loop.positions[:, 2].max() < 0.05
    assert np.linalg.norm(loop.positions[:, None] - pads, axis=2).min(axis=1).max() < 0.3
    loop.set({"base_station.heading_deg": 50})
    assert loop.run(10.0).positions[:, 2].max() < 0.05
    assert loop.worst_velocity_step < 1e-6
    loop.command("resume")
    assert not loop.settle().broken_limits()


def test_a_restarted_planner_takes_over_in_flight_and_keeps_a_good_formation(loop):
    loop.mid_flight().restart_planner()
    before = loop.settle().positions.copy()
    assert not loop.broken_limits()
    loop.restart_planner()
    assert loop.settle().positions == pytest.approx(before, abs=1.0)


def test_a_cut_link_changes_nothing(loop):
    loop.mid_flight().link_up = False
    loop.run(5.0).link_up = True
    loop.settle()
    assert loop.said("every drone is silent")
    assert (loop.jobs, loop.plans_sent) == (1, 2)


def test_a_plan_that_is_lost_in_a_cut_is_refused_and_made_again(loop):
    loop.mid_flight().link_up = False
    loop.command("hold")
    loop.run(5.0).link_up = True
    loop.deliver()
    loop.run(8.0).command("resume")
    assert loop.plans_refused
    assert not loop.settle().broken_limits()


def test_the_clock_jumps_back_in_flight(loop):
    loop.mid_flight().now -= 8.0
    loop.settle()
    assert not loop.broken_limits()
    assert loop.jobs == 1


def test_unequal_powers_keep_their_own_slots():
    loop = ClosedLoop(small_scenario(link__power_offsets_db=[-10, 0, 0, 10, 0, 5])).settle()
    sinr_db = loop.planner.targets.links.sinr_db
    assert sinr_db - sinr_db[1] == pytest.approx([-10, 0, 0, 10, 0, 5], abs=1.0)
    assert loop.closest >= 10.0


@pytest.mark.parametrize("seed", range(2))
def test_random_events_never_cost_the_separation(seed):
    site = Scenario().updated(SITE | {"swarm.count": 8})
    loop = ClosedLoop(site)
    for _, event in script(site.updated(random_events(site.ids, 330.0, seed))):
        apply_event(loop.run(event.at_s - loop.now).swarm, event)
        if event.set:
            loop.set(dict(map(parse_setting, event.set)))
        if event.call:
            loop.command(event.call)
    assert not loop.settle().broken_limits()
    assert loop.closest >= 10.0


def test_drones_that_stay_on_close_pads_are_called_strays():
    pads = [[80 + 3 * (k // 3), 3 * (k % 3), 0] for k in range(6)]
    loop = ClosedLoop(small_scenario(swarm__start_m=np.ravel(pads)))
    loop.sends_receipts, loop.swarm.offer = False, lambda *_: None
    loop.run(40.0)
    assert loop.said("strayed")
    assert not loop.said("separation")


def test_a_newcomer_that_cannot_be_stopped_does_not_keep_the_rest_from_holding(loop):
    loop.mid_flight()
    diving = np.array([[-200.0, 0, 1]]), np.array([[0.0, 0, -8]]), np.zeros(1, bool)
    for _ in range(60):
        loop.planner.tracker.update(["diver"], *diving, loop.now, loop.now)
        loop.step()
    assert loop.said("no stop keeps every limit: the ground is broken")
    assert loop.planner.status().severity == 2
    assert np.abs(loop.swarm.vehicles.velocities).max() < 0.5
