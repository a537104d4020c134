import numpy as np
import pytest
from scipy.spatial.transform import Rotation

from swarm_formation.flight.plan import Motion, Plan
from swarm_formation.vehicles.fleet import TOUCHDOWN_MPS, FleetPilot
from swarm_formation.vehicles.odometry import FleetOdometry
from swarm_formation.vehicles.velocity_control import MAX_CORRECTION_MPS, VelocityController

IDS = ["a", "b"]
PADS = np.array([[30.0, 0.0, 0.0], [30.0, 10.0, 0.0]])
CONTROLLER = VelocityController()
LEVEL, STILL = np.eye(3), np.zeros((2, 3))


def make_pilot(origins=STILL):
    return FleetPilot(IDS, FleetOdometry(origins, timeout=1.0), min_separation=4.0)


def report(pilot, time, positions, velocities=STILL, rotation=LEVEL, stamp=np.nan, drones=(0, 1)):
    for k in drones:
        pilot.odometry.observe(k, time, stamp, positions[k], rotation, rotation.T @ velocities[k])
    return pilot.step(time, CONTROLLER)


def move(starts, offset, seconds=10.0):
    waypoints = np.stack([starts, starts + offset], axis=1)
    return Plan(np.tile([0.0, seconds], (2, 1)), waypoints, 0 * waypoints, np.array([2, 2]))


def test_tilted_lagging_vehicles_with_their_own_origins_track_a_plan():
    rotation = Rotation.from_euler("ZYX", [2.0, 0.3, -0.2]).as_matrix()
    pilot, plan = make_pilot(origins=PADS), move(PADS, [30.0, -20.0, 15.0])
    positions, velocities, step = STILL.copy(), STILL.copy(), 0.01
    pilot.offer(IDS, plan, False, 0.0)
    errors = []
    for time in np.arange(0.0, 14.0, step):
        commands = report(pilot, time, positions, velocities, rotation)
        errors.append(np.abs(positions + PADS - plan.sample(time).positions).max())
        velocities += (commands.body_velocities @ rotation.T - velocities) * step / CONTROLLER.lag
        positions += velocities * step
    assert max(errors) < 0.05
    assert errors[-1] < 1e-3
    assert commands.setpoints.positions == pytest.approx(np.tile([30.0, -20.0, 15.0], (2, 1)))
    assert commands.yaws == pytest.approx([2.0, 2.0])
    assert pilot.status(14.0) == (0, "holding: the plan is flown")


def test_a_distant_drone_returns_gently():
    command = CONTROLLER.command(Motion(PADS, STILL, STILL), PADS + np.array([60.0, 0.0, 80.0]))
    assert command[0] == pytest.approx(MAX_CORRECTION_MPS * np.array([-0.6, 0.0, -0.8]))


def test_wild_first_velocities_are_ignored_but_later_ones_are_not():
    pilot, wild = make_pilot(), np.full((2, 3), 375.0)
    for time in (0.008, 0.028):  # both lie within Gazebo's window of ten steps
        report(pilot, time, PADS, wild, stamp=time)
        positions, velocities = pilot.odometry.estimate(time + 0.02)
        assert positions == pytest.approx(PADS)
        assert not velocities.any()
    report(pilot, 0.3, PADS, STILL + 1.0)
    assert pilot.odometry.estimate(0.3)[1] == pytest.approx(STILL + 1.0)


@pytest.mark.parametrize(("stamp", "age"), [(0.1, 0.5), (0.9, -0.3), (np.nan, 0.1), (1.8e9, 0.1)])
def test_a_position_is_carried_forward_from_its_stamp_if_that_is_on_our_clock(stamp, age):
    pilot = make_pilot()
    report(pilot, 0.0, PADS)
    report(pilot, 0.5, PADS, STILL + 2.0, stamp=stamp)
    assert pilot.odometry.estimate(0.6)[0] == pytest.approx(PADS + 2.0 * age)


def test_a_frozen_stamp_counts_as_silence():
    pilot = make_pilot()
    controlled = [report(pilot, time, PADS, stamp=0.1).controlled.any() for time in (0.1, 1, 1.2)]
    assert controlled == [True, True, False]


def test_a_silent_drone_is_stopped_and_does_not_chase_its_plan_afterwards():
    pilot, plan = make_pilot(), move(PADS, [0.0, 0.0, 20.0])
    report(pilot, 0.0, PADS)
    pilot.offer(IDS, plan, False, 0.0)
    for time in np.arange(0.1, 5.0, 0.1):
        commands = report(pilot, time, *plan.sample(time)[:2], drones=[0])
    assert commands.controlled.tolist() == [True, False]
    assert pilot.status(5.0) == (1, "waiting: no odometry from b")

    commands = report(pilot, 5.0, np.array([plan.sample(5.0).positions[0], PADS[1]]))
    assert commands.controlled.all()
    assert commands.body_velocities[:, 2] == pytest.approx([3.0, 0.0])
    assert pilot.status(5.0) == (0, "holding: no plan for b")


@pytest.mark.parametrize("time", [20.1, 0.0], ids=["estimator reset", "simulation reset"])
def test_drones_that_leap_hold_where_they_appear(time):
    pilot, aloft = make_pilot(), PADS + np.array([0.0, 0.0, 20.0])
    report(pilot, 20.0, aloft)
    pilot.offer(IDS, Plan.hover(aloft), False, 20.0)
    commands = report(pilot, time, PADS)
    assert commands.setpoints.positions == pytest.approx(PADS)
    assert not commands.body_velocities.any()


def test_drones_that_all_report_zero_are_not_flown():
    pilot = make_pilot()
    report(pilot, 0.0, STILL, drones=[0])
    pilot.offer(IDS[:1], move(STILL, [0.0, 0.0, 20.0]).select([0]), False, 0.0)
    assert not report(pilot, 0.1, STILL + np.array([[0.0], [0.05]])).controlled.any()
    assert pilot.status(0.1) == (2, "halted: a, b report the same place; set fleet.origins_m")


def test_a_landed_drone_is_pressed_onto_the_ground():
    pilot = make_pilot()
    report(pilot, 0.0, PADS)
    pilot.offer(IDS, Plan.hover(PADS), True, 0.0)
    assert report(pilot, 0.1, PADS).body_velocities[0].tolist() == [0.0, 0.0, -TOUCHDOWN_MPS]
    assert pilot.status(0.1) == (0, "landed: the plan is flown")
