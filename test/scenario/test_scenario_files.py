"""Scenario files as people save them give the clean file's answer, or the line and the cause."""

import math
from contextlib import suppress
from textwrap import indent

import numpy as np
import pytest

from swarm_formation import InputError, Scenario, load_scenario
from swarm_formation.nodes.common.ros_values import parameter_file
from swarm_formation.scenario.loading import read_values

CLEAN = """\
base_station:
  position_m: [0.0, 0.0, 25.5]  # 10° up
  carrier_ghz: 2.5
limits:
  max_range_m: 100.0
  min_altitude_m: -.inf
planner:
  robust: true
swarm:
  ids: ["007", "no", "1e3", "null", "Zoë"]
"""
EXPECTED = Scenario().updated(
    {
        "base_station.position_m": [0, 0, 25.5],
        "base_station.carrier_ghz": 2.5,
        "limits.max_range_m": 100,
        "limits.min_altitude_m": -math.inf,
        "planner.robust": True,
        "swarm.ids": ["007", "no", "1e3", "null", "Zoë"],
    }
)
WRAPPED = "/**:\n  ros__parameters:\n    use_sim_time: true\n" + indent(CLEAN, "    ")

SAVED = {
    "wrapped": WRAPPED,
    "under a node's name": "swarm:\n" + indent(WRAPPED.replace("/**", "base_station"), "  "),
    "as our own parameter file": parameter_file(EXPECTED, use_sim_time=True),
    "byte-order mark": WRAPPED.encode("utf-8-sig"),
    "UTF-16": WRAPPED.encode("utf-16"),
    "Windows-1252": WRAPPED.encode("cp1252"),
    "CRLF": WRAPPED.replace("\n", "\r\n"),
    "tabs": WRAPPED.replace("  ", "\t").replace(": ", ":\t"),
    "no-break spaces": WRAPPED.replace(" ", "\xa0"),
    "mixed list": CLEAN.replace("0.0, 0.0", "0, 0"),
    "exponent": CLEAN.replace("100.0", "1e2"),
    "decimal comma": CLEAN.replace("2.5", "2,5"),
    "quoted number": CLEAN.replace("2.5", '"2.5"'),
    "bare names": CLEAN.replace('"', ""),
    "yes": CLEAN.replace("true", "Yes"),
    "a section twice": CLEAN.replace("  min_alt", "limits:\n  min_alt"),
    "a value twice": CLEAN + "limits.max_range_m: 100\n",
    "empty sections": CLEAN + "link:\nevents: {}\n",
    "beside other packages' nodes": WRAPPED
    + "/**/camera:\n  ros__parameters: {fps: 30, limits: {exposure: 4}}\n"
    + "/mavros/**:\n  ros__parameters: {frame_id: map}\n",
    "under a renamed node": WRAPPED.replace("/**", "/field/boss"),
    "two namespaces that agree": WRAPPED.replace("/**", "/a/**") + WRAPPED.replace("/**", "/b/**"),
    "as ros2 param dump writes it": WRAPPED.replace("/**", "/formation_planner")
    + "    link: {bandwidth_mhz: null, power_offsets_db: null, tx_power_dbm: None}\n"
    + "    site: {fence_file: null, height_m: 'null'}\n"
    + "    qos_overrides: {/parameter_events: {publisher: {depth: 1000}}}\n",
    "document marks": f"---\n{CLEAN}---\n",
}

REFUSED = {
    "limits:\n  min_rnage_m: 5": "line 2: limits.min_rnage_m is not a parameter; did you mean "
    "limits.min_range_m?",
    "flight:\n  margin_m: 1": "did you mean limits.margin_m?",
    "limits: 5": "line 1: limits is not a parameter, but a section",
    "swarm:\n  count: 4\n  count: 5": "line 3: swarm.count has another value on line 2",
    "swarm:\n  count: 2.5": "line 2: swarm.count is 2.5, but must be a whole number from 1 to 1024",
    "swarm:\n  count: 1025": "from 1 to 1024",
    "base_station:\n  rows: 65": "from 1 to 64",
    "swarm:\n  count:": "line 2: swarm.count has no value",
    "swarm:\n  ids: [a, b, a]": "line 2: swarm.ids has the name 'a', which is repeated",
    "limits:\n  max_range_m: .nan": "line 2: limits.max_range_m is '.nan'",
    "limits:\n  max_range_m: 1,000": "no thousands separator",
    "\nlimits:\n  min_range_m: 600": "line 3: limits.min_range_m (600) is above limits.max_range_m",
    "base_station:\n  position_m: [0, 0, 25,5]": "line 2: base_station.position_m has 4 values",
    "base_station:\n  position_m: [0, x, 1]": "item 2 of base_station.position_m is 'x'",
    "planner:\n  method: paper\n  objective: max_min": "line 3: planner.objective is max_min",
    "planner:\n  method: fats": "did you mean fast?",
    "no_fly_zones:\n  barn:\n    radius_m: 5": "line 3: no_fly_zones.barn: give min_m and max_m",
    "no_fly_zones:\n  - radius_m: 5": "line 2: a list holds plain values",
    "limits:\n  margin_m:1": "line 1: limits is not a parameter, but a section",
    "limits:\n  margin_m: [1\nswarm: 2": "line 3: not valid YAML",
    "limits:\n  margin_m: 1\n\tmin_range_m: 9": "line 3: the file indents with both tabs and",
    "id,x,y,z\na,1,2,3": "line 1: expected `key: value`",
    "/**:\n  ros_parameters:\n    swarm: {count: 1}": "line 3: parameters go below",
    "/red/**:\n  ros__parameters: {swarm.count: 2}\n"
    "blue:\n  base_station:\n    ros__parameters: {base_station.rows: 2}": "line 5: this is for "
    "the namespace /blue, but line 2 is for /red",
    "formation_planer:\n  ros__parameters: {swarm.cuont: 2}": "did you mean swarm.count?",
    "robots:\n  cf1: {enabled: true}": "give it to --start",
    "\nwork_areas:\n  a: {radius_m: 3}": "line 3: work_areas.a: give both",
    "limits:\n  fence_m: [11.5, 48.1, 11.503, 48.1, 11.503, 48.1021]": "line 2: limits.fence_m has "
    "11.5, 48.1, which look like degrees",
    "buildings:\n  b: {min_m: [11.5001, 48.1, 0], max_m: [11.5004, 48.1003, 9]}": "like degrees",
    "a: &a {b: *a}": "too deeply nested",
    "a: " + "[" * 900: "nested too deeply",
    "swarm:\n  count: 1\n  start_m: [0, 0, 25]": "line 3: uav0 is at the array",
    "events:\n  gust:\n    push: [uav32]": "line 3: events.gust: the swarm has no drone 'uav32'",
    "events:\n  turn:\n    set: [base_station.heading=5]": "did you mean base_station.heading_deg",
    "events:\n  swap:\n    set: [base_station.element_pattern=no.msi]": "line 3: events.swap.set",
    "events:\n  grow:\n    set: [swarm.count=5]": "swarm.count cannot change",
    "events:\n  b: {at_s: 2, set: [limits.min_range_m=90]}\n"
    "  a: {at_s: 1, set: [limits.max_range_m=80]}": "line 2: events.b.set: limits.min_range_m (90)",
}


@pytest.fixture
def saved(tmp_path):
    def save(content, name="site.yaml"):
        (tmp_path / name).write_bytes(content.encode() if isinstance(content, str) else content)
        return tmp_path / name

    return save


@pytest.mark.parametrize("form", SAVED)
def test_gives_the_clean_answer(saved, form):
    assert load_scenario(saved(SAVED[form])) == EXPECTED


@pytest.mark.parametrize("content", REFUSED, ids=lambda content: content[:50])
def test_names_the_file_the_line_and_the_cause(saved, content):
    with pytest.raises(InputError, match=r"site\.yaml") as caught:
        load_scenario(saved(content))
    assert REFUSED[content] in str(caught.value)


@pytest.mark.parametrize(
    ("key", "setting"),
    [
        ("base_station.position_m", "base_station: {position_m: [48.1005, 11.5, 25]}"),
        ("swarm.start_m", "swarm: {count: 1, start_m: [11.501, 48.1, 0]}"),
        ("fleet.origins_m", "fleet: {origins_m: [11.501, 48.1, 0]}"),
        ("limits.fence_m", "limits: {fence_m: [11.49, 48.09, 11.512, 48.09, 11.5, 48.11]}"),
        ("no_fly_zones.a.center_m", "no_fly_zones.a: {center_m: [48.101, 11.5], radius_m: 9}"),
        (
            "buildings.a.polygon_m",
            "buildings.a: {polygon_m: [11.5, 48.1, 11.502, 48.1, 11.5, 48.102]}",
        ),
        (
            "buildings.a.min_m",
            "buildings.a: {min_m: [11.501, 48.1, 0], max_m: [11.502, 48.102, 9]}",
        ),
        (
            "work_areas.uav0.center_m",
            "work_areas.uav0: {center_m: [48.101, 11.5, 50], radius_m: 9}",
        ),
    ],
)
def test_the_sites_degrees_are_refused_in_any_key_for_metres(saved, key, setting):
    with pytest.raises(InputError, match=r"line 2: .* the site's own coordinates") as caught:
        load_scenario(saved("site: {latitude_deg: 48.1, longitude_deg: 11.5}\n" + setting))
    assert caught.value.key == key


@pytest.mark.parametrize(
    ("text", "key"),
    [
        ("limits: {margin_m: 1, max_range_m: 20, max_azimuth_deg: 9}", "limits.max_range_m"),
        ("link: {tx_power_dbm: 20, receiver: lmmse}", "link.tx_power_dbm"),
        ("swarm: {count: zero}", "swarm.count"),
    ],
)
def test_an_error_carries_the_key_at_fault(saved, text, key):
    with pytest.raises(InputError) as caught:
        load_scenario(saved(text))
    assert caught.value.key == key


def test_paths_begin_at_the_file_that_names_them(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("HOME", str(tmp_path / "home"))
    (tmp_path / "sites").mkdir()
    (tmp_path / "sites/a.yaml").write_text("site: {fence_file: f.kml, map_file: ~/m.npz}")
    values = read_values("sites/a.yaml").updated({"site.buildings_file": "b.geojson"}).values
    expected = ["sites/f.kml", "home/m.npz", "b.geojson"]
    assert list(values.values()) == [str(tmp_path.resolve() / name) for name in expected]


def test_a_bad_site_file_is_refused_on_loading(saved):
    with pytest.raises(InputError, match=r"cannot read .*absent\.kml"):
        load_scenario(saved("site: {latitude_deg: 1, longitude_deg: 2, fence_file: absent.kml}"))


def test_a_decimal_comma_is_doubted_until_it_is_replaced(saved):
    scenario = load_scenario(saved("flight:\n  max_speed_mps: 4,5"))
    assert "line 2: flight.max_speed_mps has 4,5, read as the one number 4.5" in str(
        scenario.doubts
    )
    assert scenario.updated({"swarm.count": 2}).doubts
    assert not scenario.updated({"flight.max_speed_mps": 4}).doubts


def test_anchors_share_values(saved):
    text = (
        "no_fly_zones:\n  a: &a {center_m: [90, 0], radius_m: 5}\n  b: {<<: *a, center_m: [0, 9]}"
    )
    zone = load_scenario(saved(text)).no_fly_zones["b"]
    assert (zone.center_m, zone.radius_m) == ((0, 9), 5)


def test_aliases_cannot_expand_without_end(saved):
    text = "k0: &k0 [1]\n" + "".join(f"k{n + 1}: &k{n + 1} [{f'*k{n},' * 9}]\n" for n in range(12))
    with pytest.raises(InputError, match="too large"):
        load_scenario(saved(text))


def test_the_file_need_only_make_sense_with_its_overrides(saved):
    file = saved("limits: {min_range_m: 600}\nswarm: {count: 9}")
    scenario = load_scenario(file, {"limits.max_range_m": 700, "swarm.ids": ["a", "b"]})
    assert (scenario.limits.min_range_m, scenario.swarm.count) == (600, 2)


def test_offsets_and_events_are_for_the_drones_of_the_start_file(saved):
    file = saved("link: {power_offsets_db: [1, 2]}\nevents: {lost: {silence: [b]}}")
    scenario = load_scenario(file, start=saved("id,x,y,z\na,9,0,0\nb,9,5,0", "start.csv"))
    assert (scenario.ids, scenario.link.power_offsets_db) == (("a", "b"), (1, 2))
    assert scenario.swarm.start_m == (9, 0, 0, 9, 5, 0)


def test_an_offset_stays_with_its_name(saved):
    file = saved("link: {power_offsets_db: [1, 2, 3]}\nswarm: {ids: [a, b, c]}")
    scenario = load_scenario(file, start=saved("id,x,y,z\nc,9,0,0\na,9,5,0", "start.csv"))
    assert scenario.link.power_offsets_db == (3, 1)
    with pytest.raises(InputError, match="none for 'd'"):
        load_scenario(file, start=saved("id,x,y,z\nc,9,0,0\na,9,5,0\nd,9,9,0", "start.csv"))


@pytest.mark.parametrize(
    ("row", "cause"),
    [
        ("b,9,0,0", "a and b start at one point"),
        ("b,0,0,25", "b is at the array"),
        ("b,9,9,-30", "b starts 30 m under the ground"),
    ],
)
def test_an_impossible_start_names_its_line(saved, row, cause):
    with pytest.raises(InputError, match=rf"start\.csv, line 4: {cause}"):
        load_scenario(saved(""), start=saved(f"id,x,y,z\na,9,0,0\n\n{row}", "start.csv"))


def test_damaged_files_never_crash(saved):
    rng = np.random.default_rng(2)
    pieces, loaded = [*":-[]{}&*!|>?'\"#%,\n\t\x07", "", "<<: "], 0
    for _ in range(300):
        text = list(WRAPPED)
        text[rng.integers(len(text))] = pieces[rng.integers(len(pieces))]
        with suppress(InputError):
            loaded += isinstance(load_scenario(saved("".join(text))), Scenario)
    assert 0 < loaded < 300
