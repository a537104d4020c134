"""An array or work areas that move steadily are followed without a stop."""

from dataclasses import replace

import numpy as np
import pytest
from closed_loop import ClosedLoop, small_scenario

from swarm_formation.radio.array import boresight_rotation
from swarm_formation.supervision.following.motion import Tolerances, Tracks

COMPACT = {"limits__min_range_m": 40, "limits__min_altitude_m": 12, "limits__min_separation_m": 5}


def drive(loop, velocity, turn_dps=0.0, noise_m=0.0, noise_deg=0.0):
    """Move the array from now on, and report its pose with noise."""
    start, began, rng = loop.array, loop.now, np.random.default_rng(0)
    station = loop.scenario.base_station

    def pose(position, heading_deg):
        rotation = boresight_rotation(*np.radians([heading_deg, station.tilt_deg]))
        return replace(start, position=position, rotation=rotation)

    def move(now):
        position = start.position + (now - began) * np.array(velocity)
        heading = station.heading_deg + (now - began) * turn_dps
        loop.array = pose(position, heading)
        heard = pose(position + rng.normal(0, noise_m, 3), heading + rng.normal(0, noise_deg))
        loop.planner.set_array(heard, now)

    loop.each_step[:] = [move]
    return loop


def watch(loop, seconds, measure):
    """Run on, and return a measure at each step. The planner must not leave its state meanwhile."""
    said = len(loop.statuses)
    values = np.array([measure(loop.run(0.1)) for _ in range(round(10 * seconds))])
    assert loop.statuses[said:] == []
    return values


@pytest.mark.parametrize(("velocity", "turn_dps"), [([3, 0, 0], 0), ([0, -2, 0], 1)])
def test_a_noisy_array_on_a_vehicle_is_followed_from_the_ground(velocity, turn_dps):
    loop = drive(ClosedLoop(small_scenario(**COMPACT)), velocity, turn_dps, 0.5, 0.5).run(35.0)
    assert loop.planner.status() == ("flying", "following, as the array moves", 0)
    rates, slowest = watch(loop, 8.0, lambda it: (it.links().sum_rate, it.speeds.min())).T
    assert rates.min() > 0.98 * loop.planner.targets.upper_bound
    assert slowest.min() > 0.5
    assert loop.closest >= 5.0
    assert loop.worst_velocity_step < 1e-6


def test_a_standing_array_with_noise_moves_nobody():
    loop = drive(ClosedLoop(small_scenario(**COMPACT)), [0, 0, 0], 0, 0.5, 0.5).settle()
    plans = loop.plans_sent
    watch(loop, 30.0, lambda _: 0)
    assert loop.plans_sent == plans


def test_following_ends_at_rest_when_the_array_stops_jumps_or_a_hold_is_called():
    loop = drive(ClosedLoop(small_scenario(**COMPACT)).settle(), [0, 2, 0]).run(8.0)
    assert loop.command("hold")[0]
    assert loop.run(3.0).speeds.max() < 0.5
    loop.command("resume")
    assert "following" in loop.run(8.0).planner.status().reason

    loop.array = replace(loop.array, position=loop.array.position + np.array([0, 10, 0]))
    assert drive(loop, [0, 2, 0]).run(0.1).planner.status()[:2] == ("planning", "the array changed")
    loop.run(8.0).each_step.clear()
    assert not loop.settle().broken_limits()
    assert loop.closest >= 5.0


def test_a_flight_to_meet_an_array_that_then_stops_is_broken_off():
    loop = drive(ClosedLoop(small_scenario(**COMPACT)), [0, 6, 0]).run(4.0)
    assert loop.planner.targets.positions[:, 1].min() > 80.0
    loop.each_step.clear()
    assert not loop.run_until("settled", limit=30.0).broken_limits()


def test_an_array_that_outruns_the_drones_is_reported():
    loop = drive(ClosedLoop(small_scenario(**COMPACT)).settle(), [0, 11, 0]).run(5.0)
    _, reason, severity = loop.planner.status()
    assert "the array outruns it" in reason
    assert "flight.max_speed_mps is 8" in reason
    assert severity == 1


def test_a_holding_swarm_yields_to_the_mast():
    starts = [[30, 0, 15], [45, 1, 20], [45, 12, 20]]
    scenario = small_scenario(
        swarm__count=3, swarm__start_m=np.ravel(starts), planner__autostart=False
    )
    loop = drive(ClosedLoop(scenario), [3, 0, 0])

    def from_mast(loop):
        offsets = loop.positions - loop.array.position
        return np.hypot(np.hypot(*offsets.T[:2]), np.maximum(offsets[:, 2], 0.0)).min()

    assert watch(loop.run(1.5), 20.0, from_mast).min() >= scenario.limits.mast_clearance_m
    assert loop.closest >= 10.0


def survey(time):
    """Twelve areas in a grid, which sweep lanes of 40 m at 2 m/s and turn back sharply."""
    lane, along = divmod(2.0 * time, 50.0)
    ahead = min(along, 40.0) if lane % 2 == 0 else 40.0 - min(along, 40.0)
    grid = [[90 + 30 * row, 30 * column - 50, 50] for row in range(3) for column in range(4)]
    return np.add(grid, [ahead, 10.0 * lane + max(along - 40.0, 0.0), 0.0])


def test_work_areas_are_followed_along_survey_lanes():
    loop = ClosedLoop(small_scenario(swarm__count=12, swarm__start_m=survey(0.0).ravel()))
    ids, radii = loop.swarm.ids, np.full(12, 15.0)
    began = np.inf
    loop.each_step.append(
        lambda now: loop.planner.set_work_areas(ids, survey(max(now - began, 0.0)), radii, now)
    )
    began = loop.settle().now

    def outside(loop):
        return np.linalg.norm(loop.positions - survey(loop.now - began), axis=1).max() - 15.0

    assert max(outside(loop.run(0.1)) for _ in range(40)) < 0.0
    assert watch(loop, 48.0, outside).max() < 0.0
    assert loop.planner.status().reason == "following, as the work areas move"
    assert loop.closest >= 10.0


def test_the_topic_replaces_only_the_areas_that_it_names():
    areas = {"uav0": [70, -30, 40], "uav1": [70, 30, 40]}
    keys = {f"work_areas__{name}__center_m": centre for name, centre in areas.items()}
    keys |= {f"work_areas__{name}__radius_m": 4 for name in areas}
    loop = ClosedLoop(small_scenario(swarm__count=3, **keys))

    def distances():
        return np.linalg.norm(loop.settle().positions[:2] - [*areas.values()], axis=1)

    assert distances().max() < 4.0
    areas["uav1"] = [70, -15, 40]
    loop.planner.set_work_areas(
        ["uav1"], np.array([areas["uav1"]], float), np.array([4.0]), loop.now
    )
    assert distances().max() < 4.0
    assert loop.said("the work area of uav1 changed")
    loop.planner.set_work_areas(["uav0"], np.zeros((1, 3)), np.array([np.inf]), loop.now)
    assert distances()[0] > 10.0


@pytest.mark.parametrize("rate_hz", [1, 10, 50])
def test_a_velocity_is_found_in_noise_and_a_jump_is_not_taken_for_one(rate_hz):
    tracks, rng = Tracks(Tolerances(0.05, 2.0, 0.02)), np.random.default_rng(1)
    velocities, both = np.array([[3.0, -1.0, 0.0], [0.0, 0.0, 0.0]]), np.arange(2)
    tracks.add(np.zeros((2, 3)), 0.0)
    times = np.arange(1, 20 * rate_hz + 1) / rate_hz
    jumps = [
        tracks.observe(both, t * velocities + rng.normal(0, 0.5, (2, 3)), t, 8.0) for t in times
    ]
    assert not np.any(jumps[4 + rate_hz // 2 :])
    values, rates, _ = tracks.estimate(20.0)
    assert values == pytest.approx(20.0 * velocities, abs=1.0)
    assert rates[0] == pytest.approx(velocities[0], abs=0.3)
    assert not rates[1].any()
    assert not tracks.estimate(23.0).rates.any()  # the stream has ended
    assert tracks.observe(both, 20.0 * velocities + 25.0, 20.0 + 1 / rate_hz, 8.0).all()


def test_a_burst_of_changes_is_no_stream():
    tracks, only = Tracks(Tolerances(0.05, 2.0, 0.02)), np.array([0])
    tracks.add(np.zeros((1, 3)), 1.0)
    for east in 9.0, -7.0, 8.0, 7.0, 6.5:
        assert tracks.observe(only, np.array([[east, 0.0, 0.0]]), 1.0, 8.0).all()
    assert tracks.estimate(1.0).values.tolist() == [[6.5, 0.0, 0.0]]
