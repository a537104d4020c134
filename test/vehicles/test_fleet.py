import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from swarm_formation.flight.plan import Motion, Plan
from swarm_formation.geometry.separation import Separation
from swarm_formation.vehicles.fleet import FleetController
from swarm_formation.vehicles.follower import TOUCHDOWN_MPS
from swarm_formation.vehicles.odometry import FleetOdometry
from swarm_formation.vehicles.placement import PlacementCheck
from swarm_formation.vehicles.velocity_control import MAX_CORRECTION_MPS, VelocityController

IDS = ["a", "b"]
PADS = np.array([[30.0, 0.0, 0.0], [30.0, 10.0, 0.0]])
CONTROLLER = VelocityController()
LEVEL, STILL = np.eye(3), np.zeros((2, 3))


def make_fleet(origins=STILL, pads=None):
    check = PlacementCheck(IDS, origins, pads, Separation(4.0))
    return FleetController(IDS, FleetOdometry(origins, timeout=1.0), check)


def report(fleet, time, positions, velocities=STILL, rotation=LEVEL, stamp=np.nan, drones=(0, 1)):
    for k in drones:
        fleet.odometry.observe(k, time, stamp, positions[k], rotation, rotation.T @ velocities[k])
    return fleet.step(time, CONTROLLER)


def move(starts, offset, seconds=10.0):
    waypoints = np.stack([starts, starts + offset], axis=1)
    return Plan(np.tile([0.0, seconds], (2, 1)), waypoints, 0 * waypoints, np.array([2, 2]))


def test_tilted_lagging_vehicles_with_their_own_origins_track_a_plan():
    rotation = Rotation.from_euler("ZYX", [2.0, 0.3, -0.2]).as_matrix()
    fleet, plan = make_fleet(origins=PADS), move(PADS, [30.0, -20.0, 15.0])
    positions, velocities, step = STILL.copy(), STILL.copy(), 0.01
    fleet.offer(IDS, plan, False, 0.0)
    errors = []
    for time in np.arange(0.0, 14.0, step):
        commands = report(fleet, time, positions, velocities, rotation)
        errors.append(np.abs(positions + PADS - plan.sample(time).positions).max())
        velocities += (commands.body_velocities @ rotation.T - velocities) * step / CONTROLLER.lag
        positions += velocities * step
    assert max(errors) < 0.05
    assert errors[-1] < 1e-3
    assert commands.setpoints.positions == pytest.approx(np.tile([30.0, -20.0, 15.0], (2, 1)))
    assert commands.yaws == pytest.approx([2.0, 2.0])
    assert fleet.status(14.0) == (0, "holding: the plan is flown")


def test_a_distant_drone_returns_gently():
    command = CONTROLLER.command(Motion(PADS, STILL, STILL), PADS + np.array([60.0, 0.0, 80.0]))
    assert command[0] == pytest.approx(MAX_CORRECTION_MPS * np.array([-0.6, 0.0, -0.8]))


def test_wild_first_velocities_are_ignored_but_later_ones_are_not():
    fleet, wild = make_fleet(), np.full((2, 3), 375.0)
    for time in (0.008, 0.028):  # both lie within Gazebo's window of ten steps
        report(fleet, time, PADS, wild, stamp=time)
        positions, velocities = fleet.odometry.estimate(time + 0.02)
        assert positions == pytest.approx(PADS)
        assert not velocities.any()
    report(fleet, 0.3, PADS, STILL + 1.0)
    assert fleet.odometry.estimate(0.3)[1] == pytest.approx(STILL + 1.0)


@pytest.mark.parametrize(("stamp", "age"), [(0.1, 0.5), (0.9, -0.3), (np.nan, 0.1), (1.8e9, 0.1)])
def test_a_position_is_carried_forward_from_its_stamp_if_that_is_on_our_clock(stamp, age):
    fleet = make_fleet()
    report(fleet, 0.0, PADS)
    report(fleet, 0.5, PADS, STILL + 2.0, stamp=stamp)
    assert fleet.odometry.estimate(0.6)[0] == pytest.approx(PADS + 2.0 * age)


def test_a_frozen_stamp_counts_as_silence():
    fleet = make_fleet()
    controlled = [report(fleet, time, PADS, stamp=0.1).controlled.any() for time in (0.1, 1, 1.2)]
    assert controlled == [True, True, False]


def test_a_silent_drone_is_stopped_and_does_not_chase_its_plan_afterwards():
    fleet, plan = make_fleet(), move(PADS, [0.0, 0.0, 20.0])
    report(fleet, 0.0, PADS)
    fleet.offer(IDS, plan, False, 0.0)
    for time in np.arange(0.1, 5.0, 0.1):
        commands = report(fleet, time, *plan.sample(time)[:2], drones=[0])
    assert commands.controlled.tolist() == [True, False]
    assert fleet.status(5.0) == (1, "waiting: no odometry from b")

    commands = report(fleet, 5.0, np.array([plan.sample(5.0).positions[0], PADS[1]]))
    assert commands.controlled.all()
    assert commands.body_velocities[:, 2] == pytest.approx([3.0, 0.0])
    assert fleet.status(5.0) == (0, "holding: no plan for b")


@pytest.mark.parametrize("time", [20.1, 0.0], ids=["estimator reset", "simulation reset"])
def test_drones_that_leap_hold_where_they_appear(time):
    fleet, aloft = make_fleet(), PADS + np.array([0.0, 0.0, 20.0])
    report(fleet, 20.0, aloft)
    fleet.offer(IDS, Plan.hover(aloft), False, 20.0)
    commands = report(fleet, time, PADS)
    assert commands.setpoints.positions == pytest.approx(PADS)
    assert not commands.body_velocities.any()


def test_drones_that_all_report_zero_are_not_flown():
    fleet = make_fleet()
    report(fleet, 0.0, STILL, drones=[0])
    fleet.offer(IDS[:1], move(STILL, [0.0, 0.0, 20.0]).select([0]), False, 0.0)
    assert not report(fleet, 0.1, STILL + np.array([[0.0], [0.05]])).controlled.any()
    assert fleet.status(0.1) == (2, "halted: a, b report the same place; set fleet.origins_m")


def test_a_landed_drone_is_pressed_onto_the_ground():
    fleet = make_fleet()
    report(fleet, 0.0, PADS)
    fleet.offer(IDS, Plan.hover(PADS), True, 0.0)
    assert report(fleet, 0.1, PADS).body_velocities[0].tolist() == [0.0, 0.0, -TOUCHDOWN_MPS]
    assert fleet.status(0.1) == (0, "landed: the plan is flown")


DRIFTED = np.array([[0.4, 0.3, 0.0], [-0.3, -0.4, 0.0]])
UP = np.array([0.0, 0.0, 3.0])


@pytest.mark.parametrize(
    ("origins", "pads", "reported"),
    [
        pytest.param(STILL, PADS, DRIFTED, id="own zeros"),
        pytest.param(STILL, PADS, DRIFTED + UP, id="own zeros, taken off by hand"),
        pytest.param(STILL, None, DRIFTED, id="own zeros, no pads"),
        pytest.param(STILL, None, DRIFTED + np.outer([1, 3], UP), id="own zeros at two heights"),
        pytest.param(STILL, PADS - PADS[0], DRIFTED, id="one pad is the world's origin"),
        pytest.param(STILL, PADS, [PADS[0], DRIFTED[1]], id="one own zero"),
        pytest.param(PADS[::-1], PADS, DRIFTED, id="origins swapped"),
        pytest.param(PADS, PADS, PADS, id="origins added to world positions"),
        pytest.param(STILL, PADS, PADS - 2 * UP, id="another height datum"),
    ],
)
def test_nothing_moves_while_reports_contradict_the_pads(origins, pads, reported):
    fleet = make_fleet(origins, pads)
    assert not report(fleet, 0.0, np.array(reported)).controlled.any()
    with pytest.raises(ValueError, match="halted"):
        fleet.offer(IDS, move(origins + reported, UP), False, 0.0)
    assert not report(fleet, 0.1, np.array(reported)).controlled.any()
    severity, text = fleet.status(0.1)
    assert (severity, "fleet.origins_m" in text) == (2, True)


@pytest.mark.parametrize(
    ("origins", "pads", "reported"),
    [
        pytest.param(PADS, PADS, DRIFTED, id="own zeros with their origins"),
        pytest.param(STILL, PADS, PADS + DRIFTED, id="world frame"),
        pytest.param(STILL, PADS, 2 * PADS + UP, id="restarted in flight"),
        pytest.param(STILL, None, PADS / 10, id="close pads that were not listed"),
        pytest.param(STILL, 2 * DRIFTED, 2 * DRIFTED, id="close pads around the origin"),
    ],
)
def test_reports_that_fit_are_flown(origins, pads, reported):
    assert report(make_fleet(origins, pads), 0.0, reported).controlled.all()


def test_own_zeros_are_caught_when_one_drone_has_left_before_the_other_is_heard():
    fleet, plan = make_fleet(), move(DRIFTED, [20.0, 0.0, 10.0])
    report(fleet, 0.0, DRIFTED, drones=[0])
    fleet.offer(IDS[:1], plan.select([0]), False, 0.0)
    for time in np.arange(0.1, 5.0, 0.1):
        assert report(fleet, time, *plan.sample(time)[:2], drones=[0]).controlled[0]
    both = np.array([plan.sample(5.0).positions[0], DRIFTED[1]])
    for time in 5.0, 5.1, 5.2:
        assert not report(fleet, time, both).controlled.any()
    assert "fleet.origins_m" in fleet.status(5.2)[1]


def test_a_finished_landing_explains_drones_beside_their_pads():
    fleet, beside = make_fleet(pads=PADS), PADS + np.array([9.0, 0.0, 0.0])
    assert not report(fleet, 5.0, beside).controlled.any()
    fleet.offer(IDS, Plan.hover(beside), True, 5.0)
    assert report(fleet, 5.1, beside).controlled.all()
