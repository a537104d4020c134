"""The emulator on a site, over real topics."""

from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from swarm_formation.nodes.channel_emulator import ChannelEmulator
from swarm_formation.nodes.common import convert, topics
from swarm_formation.radio.array import AntennaArray

ARRAY = AntennaArray(4, 4, position=np.array([0.0, 0.0, 12.0]))
TOWER = {"buildings.tower.min_m": [30.0, -6.0, 0.0], "buildings.tower.max_m": [40.0, 6.0, 50.0]}
IN_SIGHT, HIDDEN = [90.0, -35.0, 25.0], [90.0, 0.0, 25.0]


class Site:
    """An emulator, and one drone whose place on each topic the test chooses."""

    def __init__(self, make_node, ros, values):
        self.ros, self.node = ros, make_node(ChannelEmulator, values=values)
        self.links, self.places = ros.record(topics.LINKS), {topics.STATE.name: IN_SIGHT}
        self.publishers = {
            topic.name: ros.publisher(topic)
            for topic in (topics.STATE, topics.TRUTH, topics.BASE_STATION)
        }
        self.move_array(ARRAY.position)
        ros.node.create_timer(0.05, self.report)

    def move_array(self, position):
        array = replace(ARRAY, position=np.array(position, float))
        message = convert.base_station_message(self.node.header(), array)
        self.publishers[topics.BASE_STATION.name].publish(message)

    def report(self):
        for topic, place in self.places.items():
            state = convert.state_message(
                self.node.header(), ["a"], np.array([place]), np.zeros((1, 3))
            )
            self.publishers[topic].publish(state)

    def wait_for_sinr(self, low, high):
        self.links.clear()
        self.ros.wait(lambda: self.links and low < self.links[-1].sinr_db[0] < high, 30)

    def wait_for_status(self, text):
        self.ros.wait(lambda: text in self.node.status()[1], 30)


def test_a_drone_that_is_truly_behind_a_tower_loses_its_link_until_the_array_moves(make_node, ros):
    site = Site(make_node, ros, TOWER)
    site.wait_for_sinr(30, 35)
    site.places[topics.TRUTH.name] = HIDDEN
    site.wait_for_sinr(-10, 8)
    site.move_array([0, 30, 12])
    site.wait_for_sinr(30, 35)
    site.move_array(HIDDEN)
    site.wait_for_status("not measuring: a is at the array's centre")


def test_a_map_serves_by_reflection_and_is_not_used_beyond_what_it_knows(make_node, ros):
    recorded = Path(__file__).parents[1] / "fixtures" / "alley.npz"
    site = Site(make_node, ros, {"site.map_file": str(recorded)})
    site.places[topics.STATE.name] = HIDDEN
    site.wait_for_sinr(15, 28)
    site.places[topics.STATE.name] = [200.0, -200.0, 25.0]
    site.wait_for_status("a is outside the region of site.map_file")
    site.move_array([0, 5, 12])
    site.wait_for_status("not measuring: site.map_file is for an array at")
