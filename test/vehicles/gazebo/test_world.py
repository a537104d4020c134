import json
import os
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import shapely
import yaml
from scipy.spatial.transform import Rotation
from shapely.affinity import rotate

from swarm_formation.cli import main
from swarm_formation.vehicles.gazebo.releases import RELEASES, find_release

EXAMPLE = Path(__file__).parents[3] / "config/gazebo.yaml"
START = "id,x,y,z\nno,20,-5,0\nscout_2,20,5,12.5\n"
ZONES = ["no_fly_zones.a<&>.min_m=[40, 10, -5]", "no_fly_zones.a<&>.max_m=[50, 30, .inf]"]

WEDGE = [60, 0, 80, 0, 80, 6, 70, 6, 60, 20]
TOWN = [
    "limits.fence_m=[-50, -60, 120, -60, 120, 60, 30, 40, -50, 60]",
    "no_fly_zones.pond.polygon_m=[30, -40, 40, -40, 35, -30]",
    f"buildings.</model>::x.polygon_m={WEDGE}",
    "buildings.</model>::x.top_m=9",
    "buildings.hall.polygon_m=[60, -30, 68, -24, 65, -20, 57, -26]",
    "buildings.hall.top_m=12",
]


def write(folder, *options, start=START, settings=()):
    (folder / "start.csv").write_text(start)
    options = [*options, "--start", folder / "start.csv", *(f"--set={s}" for s in settings)]
    return main(["world", str(EXAMPLE), "--out", str(folder / "out"), *map(str, options)])


def models(folder):
    world = ElementTree.parse(folder / "out/world.sdf").find("world")
    return {model.get("name"): model for model in world.iter("model")}


def numbers(element, path):
    return [float(word) for word in element.findtext(path).split()]


def test_places_the_swarm_the_array_and_the_zones(tmp_path, capsys):
    assert write(tmp_path, "--json", settings=[*ZONES, "base_station.heading_deg=90"]) == 0
    output = capsys.readouterr()
    assert json.loads(output.out)["ids"] == ["no", "scout_2"]
    assert not output.err
    found = models(tmp_path)
    assert numbers(found["no"], "pose") == [20, -5, 0, 0, 0, 0]
    assert numbers(found["scout_2"], "pose") == [20, 5, 12.5, 0, 0, 0]

    array = numbers(found["base-station"], "link[@name='array']/pose")
    boresight = Rotation.from_euler("xyz", array[3:]).apply([1, 0, 0])
    assert array[:3] == [0, 0, 10]
    assert boresight == pytest.approx([0, np.cos(np.radians(15)), np.sin(np.radians(15))], abs=1e-9)

    tree, box = found["no-fly-zone-1"], found["no-fly-zone-2"]
    assert numbers(tree, "pose")[:3] + numbers(tree, ".//length") == [18, 13, 6, 12]
    assert numbers(box, "pose")[:3] + numbers(box, ".//size") == [45, 20, 100, 10, 20, 200]
    assert box.find(".//collision") is None


def footprints(model, tag):
    """Each box of a model seen from above, with the altitudes of its bottom and its top."""
    origin = numbers(model, "pose")
    for part in model.iter(tag):
        x, y, z, _, _, yaw = np.add(numbers(part, "pose"), origin)
        long, wide, tall = np.divide(numbers(part, ".//size"), 2)
        outline = shapely.box(x - long, y - wide, x + long, y + wide)
        yield rotate(outline, yaw, use_radians=True), z - tall, z + tall


def test_buildings_are_solid_and_fences_and_prisms_are_drawn(tmp_path):
    assert write(tmp_path, settings=TOWN) == 0
    found = models(tmp_path)
    wedge = shapely.Polygon(np.reshape(WEDGE, (-1, 2)))
    parts = list(footprints(found["building-1"], "collision"))
    walls = shapely.union_all([outline for outline, bottom, _ in parts if bottom < 1e-6])
    roof = shapely.union_all([outline for outline, bottom, _ in parts if bottom > 8])
    assert [top for _, _, top in parts] == pytest.approx([9] * len(parts))
    assert walls.buffer(1e-6).contains(wedge.boundary)
    assert roof.buffer(1e-6).contains(wedge.buffer(-1))
    assert wedge.buffer(1).contains(roof | walls)

    [(hall, bottom, top)] = footprints(found["building-2"], "collision")
    assert (hall.area, bottom, top) == pytest.approx((50, 0, 12))
    assert hall.bounds == pytest.approx((57, -30, 68, -20))
    for name, sides in ("fence-1", 5), ("no-fly-zone-2", 3):
        assert len(list(footprints(found[name], "visual"))) == sides
        assert found[name].find(".//collision") is None


def test_a_drone_inside_a_building_is_refused_but_one_beside_it_is_not(tmp_path, capsys):
    assert write(tmp_path, start=f"{START}beside,58,5,0\n", settings=TOWN) == 0
    assert write(tmp_path, start=f"{START}inside,62,5,0\n", settings=TOWN) == 2
    assert "inside would start inside a building" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "library", "messages", "motor_tag"),
    [
        ([], "gz-sim-", "gz.msgs.", "actuator_number"),
        (["--gazebo", "fortress"], "ignition-gazebo-", "ignition.msgs.", "motorNumber"),
    ],
)
def test_world_and_bridge_agree_on_names(tmp_path, options, library, messages, motor_tag):
    assert write(tmp_path, *options) == 0
    world = ElementTree.parse(tmp_path / "out/world.sdf").find("world")
    assert all(plugin.get("filename").startswith(library) for plugin in world.iter("plugin"))
    assert [tag.text for tag in world.iter(motor_tag)] == list("0123") * 2
    assert world.find(".//uri") is None

    bridge = yaml.safe_load((tmp_path / "out/bridge.yaml").read_text())
    assert all(entry["gz_type_name"].startswith(messages) for entry in bridge)
    routes = {e["ros_topic_name"]: (e["gz_topic_name"], e["direction"]) for e in bridge}
    assert routes.pop("/clock") == (f"/world/{world.get('name')}/clock", "GZ_TO_ROS")
    for name in ("no", "scout_2"):
        control = world.find(f"model[@name='{name}']/plugin[comLinkName]")
        topic = f"/{control.findtext('robotNamespace')}/{control.findtext('commandSubTopic')}"
        assert routes.pop(f"{name}/cmd_vel") == (topic, "ROS_TO_GZ")
        assert routes.pop(f"{name}/odom") == (f"/model/{name}/odometry", "GZ_TO_ROS")
    assert not routes
    assert [output.get("topic") for output in world.iter("output")] == [topic]  # it starts aloft


def sdf_validator():
    for program in filter(shutil.which, ("gz", "ign")):
        if "sdf:" in subprocess.run([program, "--help"], capture_output=True, text=True).stdout:
            return [program, "sdf", "--check"]
    return pytest.skip(
        "sdformat's validator is missing: apt install ignition-tools libsdformat-dev"
    )


@pytest.mark.parametrize("release", RELEASES)
@pytest.mark.parametrize("height", [10, 0])
def test_sdformat_accepts_the_world(tmp_path, release, height):
    validator = sdf_validator()
    settings = [*ZONES, *TOWN, f"base_station.position_m=[0, 0, {height}]"]
    assert write(tmp_path, "--gazebo", release, settings=settings) == 0
    result = subprocess.run(
        [*validator, tmp_path / "out/world.sdf"],
        capture_output=True,
        text=True,
        env=dict(os.environ, HOME=str(tmp_path)),
    )
    assert result.stdout.strip() == "Valid.", result.stderr
    assert "Warning" not in result.stderr


@pytest.mark.parametrize(
    ("row", "complaint"),
    [
        ("a</b>,20,9,0", "cannot be part of a ROS topic"),
        ("world,20,9,0", "reserved by SDF"),
        ("low,20,9,-1", "low would start below the ground"),
        ("twin,20.3,-5,0", "no would start inside another drone"),
        ("near,0.2,0,0", "near would start inside the mast"),
    ],
)
def test_a_swarm_that_cannot_exist_is_refused_and_the_last_world_kept(
    tmp_path, capsys, row, complaint
):
    assert write(tmp_path) == 0
    assert write(tmp_path, start=f"{START}{row}\n") == 2
    assert complaint in capsys.readouterr().err
    assert list(models(tmp_path))[-1] == "scout_2"


@pytest.mark.parametrize(
    "setting",
    [
        "limits.margin_m=0",
        "flight.max_speed_mps=30",
        "flight.max_accel_mps2=9",
        "fleet.origins_m=[1, 0, 0, 2, 0, 0]",
    ],
)
def test_warns_of_settings_that_will_not_fly_well(tmp_path, capsys, setting):
    assert write(tmp_path, settings=[setting]) == 0
    assert f"warning: {setting.partition('=')[0]} is" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("name", "distro", "package"),
    [("auto", None, "jazzy"), ("auto", "humble", "humble"), ("fortress", "jazzy", "humble")],
)
def test_a_missing_gazebo_is_named_with_its_package(tmp_path, monkeypatch, name, distro, package):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(FileNotFoundError, match=f"apt install ros-{package}-ros-gz"):
        find_release(name, distro)
