"""The plan follower, the built-in multirotors and the tracker of their reports."""

import numpy as np
import pytest

from swarm_formation.flight.plan import Plan
from swarm_formation.scenario.build.simulation import conditions
from swarm_formation.scenario.scenario import Scenario
from swarm_formation.supervision.tracker import Tracker
from swarm_formation.vehicles.follower import PlanFollower
from swarm_formation.vehicles.multirotor import Conditions, Multirotors
from swarm_formation.vehicles.simulation import SimulatedSwarm

HERE = np.array([[0.0, 0, 30], [0, 20, 30]])


def eastward(starts, metres=40.0, seconds=10.0):
    return Plan(
        np.tile([0.0, seconds], (len(starts), 1)),
        np.stack([starts, starts + np.array([metres, 0, 0])], axis=1),
        np.zeros((len(starts), 2, 3)),
        np.full(len(starts), 2),
    )


def test_a_drone_that_a_plan_does_not_name_keeps_its_own():
    follower = PlanFollower(["a", "b"])
    follower.offer(["b", "other", "a"], eastward(HERE[[1, 0, 0]]), False, 0.0, HERE)
    halfway = follower.setpoints(5.0, HERE).positions
    follower.offer(["a"], Plan.hover(halfway[:1]), False, 5.0, halfway)
    assert follower.setpoints(99.0, HERE).positions.round(9).tolist() == [[20, 0, 30], [40, 20, 30]]


def test_a_late_plan_is_refused_whole():
    follower = PlanFollower(["a", "b"])
    late = Plan.stack([Plan.hover(HERE[:1] + 1.0), eastward(HERE[1:])])
    with pytest.raises(ValueError, match="would jump b by 20"):
        follower.offer(["a", "b"], late, False, 5.0, HERE)
    assert np.array_equal(follower.setpoints(6.0, HERE + 0.3).positions, HERE)


def test_setpoints_carry_on_when_the_clock_jumps_back():
    follower = PlanFollower(["a", "b"])
    follower.offer(["a", "b"], eastward(HERE), False, 0.0, HERE)
    before = follower.setpoints(5.0, HERE)
    assert follower.setpoints(1.0, HERE).positions == pytest.approx(before.positions)
    assert follower.setpoints(6.0, HERE).positions[:, 0] == pytest.approx(40.0)


def fly(conditions, plan, seed=0):
    vehicles, track = Multirotors(HERE, conditions, seed), []
    for time in np.arange(0.0, 15.0, 0.05):
        vehicles.step(plan.sample(time), 0.05)
        track.append(vehicles.positions.copy())
    return np.array(track)


def test_multirotors_track_a_plan_in_seeded_gusts():
    plan, windy = eastward(HERE), Conditions(7.0, 0.15, 1.0, 0.0)
    track = fly(windy, plan)
    planned = [plan.sample(time + 0.05).positions for time in np.arange(0.0, 15.0, 0.05)]
    assert 0.02 < np.linalg.norm(track - planned, axis=2).max() < 0.4
    assert np.array_equal(track, fly(windy, plan))
    assert not np.array_equal(track, fly(windy, plan, seed=1))


def test_multirotors_cannot_exceed_their_thrust():
    track = fly(Conditions(3.0, 0.15, 0.0, 0.0), eastward(HERE, seconds=1.0))
    accelerations = np.linalg.norm(np.diff(track, 2, axis=0), axis=2) / 0.05**2
    assert 2.0 < accelerations[:15].max() <= 3.0


def test_a_drifting_fix_moves_the_drone_and_not_its_report():
    hover = Plan.hover(np.tile([0.0, 0.0, 30.0], (400, 1))).sample(0.0)
    vehicles = Multirotors(hover.positions, Conditions(7.0, 0.15, 0.0, 0.0, 0.5), seed=0)
    offsets = []
    for _ in range(240):
        vehicles.step(hover, 0.05)
        offsets.append(vehicles.positions - hover.positions)
    assert offsets[-1].std(axis=0) == pytest.approx([0.5] * 3, rel=0.15)
    assert (offsets[-1] - offsets[-21]).std() < 0.15
    assert (vehicles.measured_positions - hover.positions).std() < 0.15


def test_new_conditions_need_no_file_of_the_site(tmp_path):
    values = {"site.fence_file": str(tmp_path / "gone.kml"), "simulator.gust_mps": 3}
    assert conditions(Scenario().updated(values)) == Conditions(7.0, 0.15, 3.0, 0.02)


def test_noise_reaches_the_controller():
    track = fly(Conditions(7.0, 0.15, 0.0, 0.5), Plan.hover(HERE))
    assert 0.03 < (track - HERE).std() < 0.5


def test_a_landing_ends_on_the_ground_whatever_the_height_error():
    swarm = SimulatedSwarm(["a", "b"], HERE / 5, Conditions(7.0, 0.15, 1.0, 0.02, 0.4), seed=3)
    ends = np.stack([HERE / 5, HERE / 5 * [1, 1, 0]], axis=1)
    swarm.advance(0.0)
    swarm.offer(["a", "b"], Plan.in_step(np.array([0.0, 8.0]), ends, 0 * ends), landing=True)
    for time in range(1, 10):
        swarm.advance(time)
    down = swarm.vehicles.positions.copy()
    swarm.advance(12.0)
    assert not down[:, 2].any()
    assert np.array_equal(swarm.vehicles.positions, down)


@pytest.mark.parametrize(("returns", "ends_at"), [(1, 40.0), (4, 0.0)])
def test_a_drone_that_is_heard_again_gets_the_plan_it_missed_unless_that_jumps(returns, ends_at):
    swarm = SimulatedSwarm(["a", "b"], HERE, Conditions(7.0, 0.15, 0.0, 0.0), seed=0)
    swarm.advance(0.0)
    swarm.silence(["b"])
    swarm.offer(["a", "b"], eastward(HERE), landing=False)
    for time in range(1, 14):
        swarm.advance(time)
        if time == returns:
            swarm.join(["b"])
    assert swarm.vehicles.positions[:, 0] == pytest.approx([40.0, ends_at], abs=0.05)


def report(tracker, ids, positions, stamp, now=None):
    positions, now = np.array(positions, dtype=float), stamp if now is None else now
    tracker.update(ids, positions, 0 * positions, np.zeros(len(ids), bool), stamp, now)


def test_publishers_are_merged_and_each_drone_times_out_alone():
    tracker = Tracker(1.0, 8)
    report(tracker, ["a"], HERE[:1], 0.0)
    report(tracker, ["b"], HERE[1:], 0.8)
    swarm = tracker.swarm(1.5)
    assert (swarm.ids, swarm.heard.tolist()) == (("a", "b"), [False, True])
    assert np.array_equal(swarm.positions, HERE)


@pytest.mark.parametrize(
    ("ids", "positions", "stamp", "cause"),
    [
        (["a"], [[1, 1, 1]], 8.0, "stale by 2.0 s"),
        (["a"], [[1, 1, 1]], 50.0, "in the future"),
        (["c", "a"], [[2, 2, 2], [1, 1, 1]], 9.5, "out of order for a"),
        (["c"], HERE[1:], 10.0, "c and b are at the same point"),
        (["a"], [[0, 0, 25]], 10.0, "a is at the array"),
        (["c", "d"], [[2, 2, 2], [1, 1, 1]], 10.0, "limit of 3 drones"),
    ],
)
def test_a_bad_report_changes_nothing(ids, positions, stamp, cause):
    tracker = Tracker(1.0, 3)
    tracker.array_position = np.array([0.0, 0, 25])
    report(tracker, ["a", "b"], HERE, 10.0)
    with pytest.raises(ValueError, match=cause):
        report(tracker, ids, positions, stamp, now=10.0)
    assert np.array_equal(tracker.swarm(10.0).positions, HERE)
