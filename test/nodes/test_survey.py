"""Work areas that sweep along lanes, sent over DDS to the real nodes."""

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from builtin_interfaces.msg import Time
from closed_loop import small_scenario
from rosgraph_msgs.msg import Clock
from scipy.spatial.distance import pdist
from std_msgs.msg import Header
from swarm_formation.msg import PlannerStatus, WorkAreas

from swarm_formation.nodes.common import convert, topics

RADIUS_M, SPEED_MPS, SWEEP_S = 15.0, 2.0, 30.0
STARTS = np.array(
    [[90.0 + 40 * row, 35.0 * lane - 70, 50.0] for row in range(3) for lane in range(4)]
)
STEP_S = 0.05


def centres(elapsed):
    return STARTS + np.array([0.0, SPEED_MPS * max(elapsed, 0.0), 0.0])


def seconds(message):
    return message.header.stamp.sec + 1e-9 * message.header.stamp.nanosec


class Survey:
    """Publishes the areas, and a clock that waits for the nodes, so that load changes nothing."""

    def __init__(self, ros, ids):
        self.ros, self.ids, self.now, self.began = ros, ids, 0.0, np.inf
        self.truth, self.statuses = ros.record(topics.TRUTH), ros.record(topics.STATUS)
        self._areas = ros.publisher(topics.WORK_AREAS)
        self._clock = ros.node.create_publisher(Clock, "clock", 1)

    def tick(self):
        self.now += STEP_S
        sec, nanosec = divmod(round(1e9 * self.now), 10**9)
        header = Header(stamp=Time(sec=sec, nanosec=nanosec), frame_id="map")
        self._clock.publish(Clock(clock=header.stamp))
        places = convert.columns(centres(self.now - self.began))
        self._areas.publish(
            WorkAreas(header=header, ids=self.ids, radius=[RADIUS_M] * 12, **places)
        )
        self.ros.spin(0.01)

    def caught_up(self):
        heard = self.truth and self.statuses
        return (
            heard
            and min(seconds(self.truth[-1]), seconds(self.statuses[-1]) + 0.5) > self.now - 0.3
        )

    def run_until(self, condition):
        def step():
            if not self.caught_up():
                self.ros.spin(0.25)
            self.tick()
            return condition()

        self.ros.wait(step, timeout=300)


def test_twelve_drones_stay_in_areas_that_sweep_along_lanes(ros):
    scenario = small_scenario(swarm__count=12, swarm__start_m=STARTS.ravel())
    for name in "base_station", "formation_planner", "swarm_simulator":
        ros.start(name, scenario, "-r", "/clock:=clock", use_sim_time=True)
    survey = Survey(ros, list(scenario.ids))

    def settled_in_the_areas():
        if not (survey.caught_up() and survey.statuses[-1].state == PlannerStatus.SETTLED):
            return False
        positions = convert.read_state(survey.truth[-1])[1]
        return np.linalg.norm(positions - STARTS, axis=1).max() < RADIUS_M

    survey.run_until(settled_in_the_areas)
    survey.began = survey.now
    survey.run_until(lambda: survey.now > survey.began + SWEEP_S)

    flown = [message for message in survey.truth if seconds(message) > survey.began]
    elapsed = np.array([*map(seconds, flown)]) - survey.began
    track = np.array([convert.read_state(message)[1] for message in flown])
    assert elapsed[-1] > SWEEP_S - 1.0
    assert np.linalg.norm(track - [*map(centres, elapsed)], axis=2).max() < RADIUS_M
    assert min(pdist(positions).min() for positions in track) >= 10.0
    under_way = [status for status in survey.statuses if seconds(status) > survey.began + 4.0]
    assert {status.state for status in under_way} == {PlannerStatus.FLYING}
    assert all(status.reason.startswith("following") for status in under_way)
