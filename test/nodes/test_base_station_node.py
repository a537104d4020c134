import numpy as np
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from swarm_formation.nodes.base_station import BaseStationNode
from swarm_formation.nodes.common import convert, topics
from swarm_formation.radio.element import peak_gain
from swarm_formation.scenario.scenario import Scenario
from swarm_formation.supervision.errors import BadMessageError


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


def test_moves_the_array_and_goes_on_from_where_it_is_when_told_to_stop(make_node, ros):
    motion = {"base_station.velocity_mps": [3.0, 0.0, 0.0], "base_station.turn_rate_dps": 2.0}
    node = make_node(BaseStationNode, values=motion)
    heard = ros.record(topics.BASE_STATION)
    ros.wait(lambda: len(heard) > 4)
    for message in heard:
        array, seconds = convert.read_base_station(message), node.seconds(message.header.stamp)
        assert array.position == pytest.approx([3.0 * seconds, 0, 25], abs=1e-6)
        assert np.degrees(np.arctan2(*array.rotation[1::-1, 0])) == pytest.approx(2.0 * seconds)

    node.set_values({"base_station.velocity_mps": [0, 0, 0], "base_station.turn_rate_dps": 0})
    stopped = node.now()
    node.set_values({"base_station.rows": 2})
    ros.wait(lambda: heard[-1].rows == 2)
    assert seconds * 3.0 <= heard[-1].pose.position.x <= stopped * 3.0
    node.set_values({"base_station.position_m": [0, 7, 25]})
    ros.wait(lambda: heard[-1].pose.position.y == 7)
    assert heard[-1].pose.position.x == 0


def test_a_pattern_file_travels_as_text_and_a_message_cannot_name_one(make_node, ros, tmp_path):
    table = "".join(f"{angle} {min(angle, 360 - angle) / 9:.2f}\n" for angle in range(360))
    panel = tmp_path / "panel.msi"
    panel.write_text(f"GAIN 15 dBi\nHORIZONTAL 360\n{table}VERTICAL 360\n{table}")
    node = make_node(BaseStationNode, values={"base_station.element_pattern": str(panel)})
    heard = ros.record(topics.BASE_STATION)
    message = ros.wait(lambda: heard)[0]
    assert peak_gain(convert.read_base_station(message).element_pattern) == pytest.approx(10**1.5)
    for text, cause in (str(panel), "or the text of"), ("GAIN 15\nHORIZONTAL 2\n", "pattern: "):
        message.element_pattern = text
        with pytest.raises(BadMessageError, match=cause):
            convert.read_base_station(message)
    refusal = node.set_values({"base_station.element_pattern": str(tmp_path / "gone.msi")})
    assert "file that exists" in refusal.reason
