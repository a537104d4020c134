"""The planner's status, action, memory and worker, with the node in the test's own process."""

import math
import os
import signal
import time

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from action_msgs.msg import GoalStatus
from rclpy.action import ActionClient
from swarm_formation.action import Fly
from swarm_formation.msg import PlannerStatus

from swarm_formation.nodes.base_station import BaseStationNode
from swarm_formation.nodes.channel_emulator import ChannelEmulator
from swarm_formation.nodes.common import convert, topics, worker
from swarm_formation.nodes.formation_planner import FormationPlanner
from swarm_formation.nodes.swarm_simulator import SwarmSimulator
from swarm_formation.supervision.errors import JobLostError

# Two drones that hover a short hop from their work areas.
HOP = {
    "swarm.count": 2,
    "swarm.timeout_s": 10.0,
    "swarm.start_m": [60.0, -10.0, 35.0, 60.0, 10.0, 35.0],
    "work_areas.uav0.center_m": [62.0, -10.0, 35.0],
    "work_areas.uav0.radius_m": 0.5,
    "work_areas.uav1.center_m": [62.0, 10.0, 35.0],
    "work_areas.uav1.radius_m": 0.5,
    "link.bandwidth_mhz": 20.0,
}


def latest_status(ros):
    """A function that waits for a state on swarm/status, and returns that message."""
    heard = []
    ros.subscribe(topics.STATUS, heard.append)

    def wait_for(state, words=""):
        heard.clear()
        return ros.wait(lambda: [m for m in heard if m.state == state and words in m.reason])[0]

    return wait_for


def answer(ros, future):
    ros.wait(future.done)
    return future.result()


def test_the_action_flies_with_feedback_and_cancelling_holds(ros, make_node):
    wait_for = latest_status(ros)
    for kind in FormationPlanner, SwarmSimulator, BaseStationNode, ChannelEmulator:
        make_node(kind, values=HOP | {"planner.autostart": False})
    client, feedback = ActionClient(ros.node, Fly, "formation_planner/fly"), []
    wait_for(PlannerStatus.HOLDING)
    ros.wait(client.server_is_ready)

    def send(goal):
        return answer(ros, client.send_goal_async(Fly.Goal(goal=goal), feedback.append))

    assert not send(7).accepted
    ended = answer(ros, send(Fly.Goal.FORMATION).get_result_async())
    status = ended.result.status
    assert (ended.status, status.state) == (GoalStatus.STATUS_SUCCEEDED, PlannerStatus.SETTLED)
    assert any(each.feedback.status.seconds_to_arrival > 0.0 for each in feedback)
    assert (status.closest_pair, status.seconds_to_arrival) == (["uav0", "uav1"], 0.0)
    assert status.closest_distance_m == pytest.approx(20.0, abs=2.0)
    assert status.throughput_bps_hz == pytest.approx(2 * 0.4 * math.log2(1 + 10**2.2))
    assert status.throughput_mbps == pytest.approx(20.0 * status.throughput_bps_hz)

    replaced, landing = send(Fly.Goal.LAND), send(Fly.Goal.LAND)
    assert answer(ros, replaced.get_result_async()).status == GoalStatus.STATUS_ABORTED
    landing.cancel_goal_async()
    ended = answer(ros, landing.get_result_async())
    assert (ended.status, ended.result.status.state) == (GoalStatus.STATUS_CANCELED, 4)
    client.destroy()


def test_areas_come_on_the_topic_and_an_error_in_a_callback_is_named(ros, make_node, monkeypatch):
    wait_for = latest_status(ros)
    planner, *_ = (
        make_node(k, values=HOP) for k in (FormationPlanner, SwarmSimulator, BaseStationNode)
    )
    publisher = planner.publisher(topics.WORK_AREAS)
    wait_for(PlannerStatus.FLYING)
    too_low = ["uav1"], np.array([[60.0, 10.0, 5.0]]), np.array([1.0])
    publisher.publish(convert.work_areas_message(planner.header(), *too_low))
    assert wait_for(PlannerStatus.REFUSED, "work_areas.uav1").level == PlannerStatus.ERROR

    monkeypatch.setattr(planner.tracker, "update", lambda *_: int("ten"))
    status = wait_for(PlannerStatus.HOLDING, "internal error: ValueError: invalid literal")
    assert status.level == PlannerStatus.ERROR


def poll_until_lost(jobs, job):
    deadline = time.monotonic() + 60.0
    while time.monotonic() < deadline:
        assert jobs.poll(job) is None
        time.sleep(0.02)


@pytest.mark.parametrize(
    ("sent", "words"), [(signal.SIGKILL, "died"), (signal.SIGSTOP, "no sign of life")]
)
def test_a_worker_that_dies_or_freezes_is_reported(monkeypatch, sent, words):
    monkeypatch.setattr(worker, "MUTE_S", 0.3)
    monkeypatch.setattr(worker, "STARTING_S", 0.3)
    jobs = worker.Worker()
    os.kill(jobs._child.process.pid, sent)
    with pytest.raises(JobLostError, match=words):
        poll_until_lost(jobs, bytes(10**7))  # more than the socket takes without a reader
    jobs.close()
