import numpy as np
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from swarm_formation.nodes.common import convert, topics
from swarm_formation.scenario.scenario import Scenario


def test_publishes_its_parameters_and_refuses_bad_ones(ros):
    ros.start("base_station", Scenario().updated({"base_station.columns": 4}))
    heard = ros.record(topics.BASE_STATION)
    ros.wait(lambda: heard)
    assert (heard[0].columns, heard[0].rows, heard[0].pose.position.z) == (4, 8, 25.0)

    assert ros.set_parameter("base_station", "base_station.heading_deg", 90).successful
    ros.wait(lambda: len(heard) == 2)
    boresight = convert.read_base_station(heard[1]).rotation[:, 0]
    assert boresight == pytest.approx([0, np.cos(np.radians(10)), np.sin(np.radians(10))])

    for key, value, reason in [
        ("base_station.columns", 65, "1 to 64"),
        ("base_station.tilt_deg", float("nan"), "must be a number"),
        ("base_station.colums", 4, "did you mean base_station.columns"),
        ("limits.margin_m", 1.0, "cannot be set on a running base_station"),
    ]:
        result = ros.set_parameter("base_station", key, value)
        assert not result.successful
        assert reason in result.reason
    assert len(heard) == 2
