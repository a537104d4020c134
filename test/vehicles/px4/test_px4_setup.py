"""PX4's parameters, and what the bridge needs of a scenario."""

import pytest

from swarm_formation.files.errors import InputError
from swarm_formation.nodes.px4 import setup as px4_setup
from swarm_formation.scenario.scenario import Scenario


def test_the_defaults_are_those_of_px4s_simulator_on_loopback():
    px4 = Scenario().px4
    assert (px4.address, px4.arm) == ("127.0.0.1", False)
    assert px4.system_ids_of(3) == (1, 2, 3)
    assert px4.namespaces_of(3) == ("", "/px4_1", "/px4_2")
    assert px4.ports_of(12) == tuple(range(14540, 14550))
    px4 = Scenario().updated({"px4.system_ids": [3, 40]}).px4
    assert (px4.namespaces_of(2), px4.ports_of(2)) == (("/px4_2", "/px4_39"), (14542, 14549))


@pytest.mark.parametrize(
    ("values", "reason"),
    [
        ({"px4.system_ids": [4, 4]}, "system_ids has 4 twice"),
        ({"px4.system_ids": [0, 1]}, "from 1 to 250"),
        ({"px4.system_ids": [1, 2, 3]}, "has 3 values, but swarm.count is 2"),
        ({"px4.namespaces": ["a", "/a/"]}, "namespaces has 'a' twice"),
        ({"px4.namespaces": ["a", "uav-2"]}, "has 'uav-2', but a ROS name"),
        ({"px4.namespaces": ["a"]}, "has 1 values"),
        ({"px4.address": ""}, "px4.address is empty"),
        ({"swarm.count": 300}, "PX4 has 250 system ids"),
    ],
)
def test_bad_addressing_is_named(values, reason):
    with pytest.raises(InputError, match=reason):
        px4_setup.check_link(Scenario().updated({"swarm.count": 2} | values))


@pytest.mark.parametrize(("link", "remedy"), [("dds", "PX4/px4_msgs"), ("mavlink", "pip install")])
def test_a_missing_library_is_named_with_how_to_get_it(monkeypatch, link, remedy):
    monkeypatch.setattr(px4_setup, "find_spec", lambda _: None)
    with pytest.raises(InputError, match=remedy):
        px4_setup.check_link(Scenario().updated({"px4.link": link}))


def test_vehicles_are_never_assumed_to_stand_on_the_default_pads():
    with pytest.raises(InputError, match=r"list their pads in swarm\.start_m"):
        px4_setup.pads_and_site(Scenario())
    with pytest.raises(InputError, match="longitude_deg"):
        px4_setup.pads_and_site(Scenario().updated({"site.latitude_deg": 47}))
