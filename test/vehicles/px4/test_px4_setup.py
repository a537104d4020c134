"""PX4's parameters, and the programs that the launch file starts."""

import pytest

from swarm_formation.files.errors import InputError
from swarm_formation.nodes.px4 import programs as px4_programs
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


def test_each_missing_program_is_named_with_how_to_get_it(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    checkout, scenario = tmp_path / "PX4", Scenario()
    with pytest.raises(InputError, match="needs MicroXRCEAgent"):
        px4_programs.agent()
    with pytest.raises(InputError, match="git clone --recursive"):
        px4_programs.sitl_instances(checkout, scenario, False)
    binary = checkout / "build/px4_sitl_default/bin/px4"
    binary.parent.mkdir(parents=True)
    with pytest.raises(InputError, match="run `make px4_sitl`"):
        px4_programs.sitl_instances(checkout, scenario, False)
    binary.touch(0o755)
    with pytest.raises(InputError, match="`gz` is not on the PATH"):
        px4_programs.sitl_instances(checkout, scenario, False)

    (tmp_path / "gz").touch(0o755)
    (tmp_path / "MicroXRCEAgent").touch(0o755)
    assert px4_programs.agent().command[1:] == ["udp4", "-p", "8888"]
    two = {"swarm.count": 2, "swarm.start_m": [1, 2, 0, 3, 4, 0], "px4.system_ids": [1, 5]}
    first, second = px4_programs.sitl_instances(checkout, scenario.updated(two), True)
    assert second.command == [str(binary), "-d", "-i", "4"]
    assert second.environment == first.environment | {
        "PX4_GZ_MODEL_POSE": "3.000,4.000",
        "PX4_GZ_STANDALONE": "1",
    }


def test_a_simulation_stays_on_this_computer_and_on_its_pads():
    field = {"px4.address": "192.0.2.1", "site.latitude_deg": 47, "site.longitude_deg": 8}
    scenario = px4_programs.simulated(Scenario().updated(field))
    pads, site = px4_setup.pads_and_site(scenario)
    assert (scenario.px4.address, site, pads.shape) == ("127.0.0.1", None, (32, 3))
