import math
import sys

import pytest
import yaml

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from rcl_interfaces.srv import SetParameters
from rclpy.parameter import Parameter, parameter_dict_from_yaml_file

from swarm_formation import InputError
from swarm_formation.nodes.common.base import ScenarioNode
from swarm_formation.scenario.scenario import GROUPS, SECTIONS

SHED = {"no_fly_zones.shed.center_m": [50.0, 5.0], "no_fly_zones.shed.radius_m": 4.0}


class Everything(ScenarioNode):
    PARAMETERS = (*SECTIONS, *GROUPS)
    TAKES_OFF = True
    changes = 0

    def on_scenario_changed(self, previous):
        self.changes += 1


class Bystander(ScenarioNode):
    PARAMETERS = ("limits",)


@pytest.fixture
def from_files(make_node, tmp_path, monkeypatch):
    def make(kind, *texts, name="pilot"):
        arguments = []
        for number, text in enumerate(texts):
            (tmp_path / f"{number}.yaml").write_text(text)
            arguments += ["--params-file", str(tmp_path / f"{number}.yaml")]
        monkeypatch.setattr(sys, "argv", ["node", "--ros-args", *arguments])
        return make_node(kind, name, ros_arguments=arguments)

    return make


def section(name, keys="limits: {max_altitude_m: 70.0}"):
    return f"{name}:\n  ros__parameters:\n    {keys}\n"


def dump(node):
    """What `ros2 param dump` writes."""
    values = {key: p.value for key, p in node.get_parameters_by_prefix("").items()}
    return yaml.safe_dump({"/**": {"ros__parameters": values}})


def test_descriptors_give_the_ranges(make_node):
    node = make_node(Everything, "pilot")
    (rows,) = node.describe_parameter("base_station.rows").integer_range
    assert (rows.from_value, rows.to_value) == (1, 64)
    (altitude,) = node.describe_parameter("limits.max_altitude_m").floating_point_range
    assert altitude.to_value == math.inf  # which means no limit, and so must be in range


def test_a_refusal_gives_our_reason_and_is_logged_as_a_warning(make_node, ros, capfd):
    node = make_node(Everything, "pilot")
    result = ros.set_parameter("pilot", "base_station.rows", 65)
    assert not result.successful
    assert "from 1 to 64" in result.reason
    (line,) = (line for line in capfd.readouterr().err.splitlines() if "rows is 65" in line)
    assert line.startswith("[WARN]")
    assert node.get_parameter("base_station.rows").value == 8
    assert not node.changes


def test_a_key_can_be_set_and_unset_and_keeps_its_descriptor(make_node, ros):
    node = make_node(Everything, "pilot")
    assert ros.set_parameter("pilot", "link.bandwidth_mhz", "2e1").successful
    assert node.get_parameter("link.bandwidth_mhz").value == 20.0
    assert node.scenario.link.bandwidth_mhz == 20.0
    assert ros.set_parameter("pilot", "link.bandwidth_mhz", "null").successful
    assert node.scenario.link.bandwidth_mhz is None
    assert node.describe_parameter("link.bandwidth_mhz").description


def test_a_dump_serves_as_a_parameter_file(make_node, from_files):
    first = make_node(Everything, "first", values=SHED | {"limits.margin_m": 2})
    assert "null" in dump(first)
    assert from_files(Everything, dump(first)).scenario == first.scenario


def test_a_dump_loads_into_another_node_as_one_change(make_node, ros, tmp_path):
    far = {"limits.min_range_m": 900.0, "limits.max_range_m": 2000.0}
    first, second = make_node(Everything, "first", values=SHED | far), make_node(Everything, "b")
    (tmp_path / "dump.yaml").write_text(dump(first))
    loaded = parameter_dict_from_yaml_file(str(tmp_path / "dump.yaml"), use_wildcard=True)
    request = SetParameters.Request(parameters=list(loaded.values()))
    results = ros.call("b/set_parameters", SetParameters, request).results
    assert [result.reason for result in results if not result.successful] == []
    assert (second.scenario, second.changes) == (first.scenario, 1)
    assert second.describe_parameter("no_fly_zones.shed.radius_m").description


def test_one_bad_value_among_several_spoils_only_itself_unless_atomic(make_node):
    node = make_node(Everything, "pilot")
    both = [Parameter("limits.margin_m", value=2), Parameter("swarm.count", value=5)]
    assert not node.set_parameters_atomically(both).successful
    assert not node.changes
    assert [result.successful for result in node.set_parameters(both)] == [True, False]


@pytest.mark.parametrize(
    "texts",
    [
        [section("pilot")],  # which is /pilot, outside the namespace
        [section("/other/*")],
        [section("pilot") + section("/**", "use_sim_time: false")],
        [section("pilot"), section("/**", "limits: {max_altitude_m: 90.0}")],
        [section("mavros", "fcu_url: none")],
        [""],
        [section("/**", "{}")],
    ],
)
def test_a_node_whose_file_gave_it_no_key_does_not_take_off(from_files, texts):
    with pytest.raises(InputError, match=r"0\.yaml gave /test_\w+/pilot no key"):
        from_files(Everything, *texts)


def test_a_node_that_flies_nothing_only_warns(from_files, ros):
    from_files(Bystander, section("pilot"))
    ros.wait_for_status("pilot", "no key, because its keys are for /pilot")


def test_a_section_may_match_by_name_or_wildcard_beside_other_files(from_files, ros):
    for name in "/**", "/**/pilot", "/*/pilot", f"{ros.namespace}/pilot":
        node = from_files(Everything, section("mavros", "fcu_url: none"), section(name))
        assert node.scenario.limits.max_altitude_m == 70.0
    assert from_files(Everything, section("/**", "use_sim_time: false")).parameter_warning is None


def test_a_path_begins_at_its_parameter_file(from_files, tmp_path):
    origin = "latitude_deg: 47.0, longitude_deg: 8.0, height_m: 0.0"
    node = from_files(Bystander, section("/**", f"site: {{fence_file: field.kml, {origin}}}"))
    assert node.scenario.site.fence_file == str(tmp_path.resolve() / "field.kml")
