"""The bag is written with rosbags, and read back with the MCAP project's own reader."""

import json

import numpy as np
import pytest
import yaml

pytest.importorskip("rclpy", reason="ROS 2 is not installed")
pytest.importorskip("rosbags", reason="the extra `bag` is not installed")
pytest.importorskip("mcap_ros2", reason="mcap-ros2-support is not installed")

from mcap.reader import make_reader
from mcap_ros2.decoder import DecoderFactory
from std_msgs.msg import Header
from visualization_msgs.msg import Marker

from swarm_formation.nodes.common import convert, topics
from swarm_formation.nodes.sim.bag import BagRecorder, definition_file


def test_every_topic_reads_back_with_the_type_that_ros_knows(make_node, ros, tmp_path):
    recorder = make_node(BagRecorder, tmp_path / "bag")
    positions = np.array([[1.5, 2.5, 3.5]])
    messages = {topic.name: topic.type() for topic in topics.RECORDED}
    messages["swarm/state"] = convert.state_message(Header(), ["é"], positions, -positions)
    messages["swarm/status"].worst_sinr_db = 12.5
    messages["swarm/markers"].markers = [Marker(text="a name")]
    for topic in topics.RECORDED:
        publisher = ros.publisher(topic)
        ros.wait(publisher.get_subscription_count)
        publisher.publish(messages[topic.name])
    ros.wait(lambda: all(recorder._writer.counts.values()))
    recorder.save()

    with (tmp_path / "bag/bag.mcap").open("rb") as file:
        reader = make_reader(file, validate_crcs=True, decoder_factories=[DecoderFactory()])
        read = {channel.topic: m for _, channel, _, m in reader.iter_decoded_messages()}
    assert set(read) == {"/" + name.lstrip("/") for name in messages}
    assert (read["/swarm/state"].ids, read["/swarm/state"].vz) == (["é"], [-3.5])
    assert read["/swarm/status"].worst_sinr_db == 12.5
    assert read["/swarm/markers"].markers[0].text == "a name"

    metadata = yaml.safe_load((tmp_path / "bag/metadata.yaml").read_text())
    for entry in metadata["rosbag2_bagfile_information"]["topics_with_message_count"]:
        definition = definition_file(entry["topic_metadata"]["type"])
        described = json.loads(definition.with_suffix(".json").read_text())
        own_hash = described["type_hashes"][0]["hash_string"]
        assert entry["topic_metadata"]["type_description_hash"] == own_hash


def test_an_earlier_bag_stays_until_the_new_one_is_saved(make_node, tmp_path):
    out = tmp_path / "out"
    (out / "bag").mkdir(parents=True)
    (out / "bag/bag.mcap").write_text("earlier")
    make_node(BagRecorder, out / "bag").discard()
    assert (out / "bag/bag.mcap").read_text() == "earlier"
    make_node(BagRecorder, out / "bag").save()
    assert (out / "bag/bag.mcap").read_bytes().startswith(b"\x89MCAP")
    assert [path.name for path in out.iterdir()] == ["bag"]
