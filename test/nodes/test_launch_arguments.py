"""What `count:=` and `set:=` mean, which needs no ROS."""

from pathlib import Path

import pytest

from swarm_formation import InputError
from swarm_formation.nodes.launching.arguments import (
    chosen_scenario,
    split_settings,
    with_every_set,
)

EXAMPLES = Path(__file__).parents[2] / "config"


def chosen(overrides=None, **arguments):
    defaults = {"scenario": "mast.yaml", "start": "", "count": "", "set": ""}
    return chosen_scenario(defaults | arguments, overrides or {}, EXAMPLES)


@pytest.mark.parametrize(
    ("text", "settings"),
    [
        ("", []),
        ("a.b=1 c.d:=2", ["a.b=1", "c.d:=2"]),
        ("a.b=1,c.d=2; e.f = 3;", ["a.b=1", "c.d=2", "e.f = 3"]),
        ("a.b=0, 0, 30 c.d=[1, 2]", ["a.b=0, 0, 30", "c.d=[1, 2]"]),
        ("events.x.set=[a.b=1, c.d=2] e.f='g h=i'", ["events.x.set=[a.b=1, c.d=2]", "e.f='g h=i'"]),
    ],
)
def test_settings_are_split_only_before_a_key(text, settings):
    assert split_settings(text) == settings


def test_count_and_set_change_the_scenario_but_not_a_launch_files_own_choice():
    settings = "swarm.count=3 base_station.position_m=0,0,30.5 px4.arm=true"
    scenario = chosen({"px4.arm": False}, count="8", set=settings)
    assert len(scenario.ids) == 8
    assert scenario.base_station.position_m == (0, 0, 30.5)
    assert not scenario.px4.arm


def test_a_repeated_set_adds_up_unless_an_including_file_gave_its_own():
    command_line = ["set:=a.b=1", "count:=3", "set:=c.d=2"]
    assert with_every_set({"set": "c.d=2"}, command_line)["set"] == "a.b=1 c.d=2"
    assert with_every_set({"set": "e.f=3"}, command_line)["set"] == "e.f=3"


def test_bad_arguments_are_named(tmp_path):
    (tmp_path / "pads.csv").write_text("id,x,y,z\na,60,0,0\nb,60,20,0\n")
    for arguments, cause in [
        ({"count": "many"}, "swarm.count is 'many'"),
        ({"set": "limits.margin=1"}, "did you mean limits.margin_m"),
        ({"set": "limits.margin_m"}, "key=value"),
        ({"count": "3", "start": str(tmp_path / "pads.csv")}, "names 2 drones"),
    ]:
        with pytest.raises(InputError, match=cause):
            chosen(**arguments)
