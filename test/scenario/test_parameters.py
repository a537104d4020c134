"""Declared parameters: settings, defaults, names and the reference page."""

import math
from pathlib import Path

import numpy as np
import pytest

from swarm_formation import InputError, Scenario
from swarm_formation.files.names import check_ros_names
from swarm_formation.scenario.build.radio import antenna_array, drone_powers
from swarm_formation.scenario.parameters.reference import PAGE, reference_page
from swarm_formation.scenario.scenario import parse_setting


@pytest.mark.parametrize(
    ("text", "value"),
    [
        ("limits.margin_m=1e-1", 0.1),
        ("limits.margin_m := 2", 2.0),
        ("limits.max_range_m=inf", math.inf),
        ("limits.max_range_m=100.000", 100.0),
        ("swarm.count=010", 10),
        ("swarm.ids=[007, no, 1e3]", ("007", "no", "1e3")),
        ("swarm.ids=007,'a, b'", ("007", "a, b")),
        ("swarm.ids=", ()),
        ("base_station.position_m=0,0,25.5", (0.0, 0.0, 25.5)),
        ("planner.objective=SIC", "sic"),
        ("planner.robust=off", False),
        ("link.bandwidth_mhz=null", None),
    ],
)
def test_a_setting_takes_its_parameters_type(text, value):
    parsed = parse_setting(text)[1]
    assert (parsed, type(parsed)) == (value, type(value))


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("limits.margin_m", "write it as key=value"),
        ("margin=1", "did you mean limits.margin_m"),
        ("limits.margin_m=.inf", "from 0 to 1000000"),
        ("limits.margin_m=true", "must be a number"),
        ("limits.margin_m=[1]", "must be a number"),
        ("planner.robust=2", "true or false"),
        ("swarm.ids=[a", "cannot be read"),
        ("no_fly_zones.a.b.radius_m=1", "no dot"),
        ("base_station.azimuth_deg=120", "heading_deg, .* 90 - bearing"),
        ("base_station.bearing=120", "heading_deg, .* 90 - bearing"),
        ("base_station.yaw_rad=1", "heading_deg, .* 90 - yaw"),
        ("base_station.downtilt_deg=6", "tilt_deg, .* -downtilt"),
        ("base_station.mechanical_tilt_deg=6", "tilt_deg, .* -downtilt"),
        ("base_station.height_m=30", "third number of base_station.position_m"),
        ("base_station.frequency_mhz=3500", "carrier_ghz, which is in GHz"),
        ("limits.max_altitude_ft=400", "max_altitude_m. It is in metres, so convert"),
        ("limits.azimuth_deg=50", "did you mean limits.max_azimuth_deg"),
    ],
)
def test_a_bad_setting_says_what_would_work(text, cause):
    with pytest.raises(InputError, match=cause):
        parse_setting(text)


def test_every_default_is_valid():
    assert Scenario().updated(dict(Scenario().items())) == Scenario()


def test_numpy_values_are_accepted():
    values = {"swarm.count": np.int64(3), "link.power_offsets_db": np.arange(3, dtype=np.float32)}
    scenario = Scenario().updated(values | {"planner.robust": np.True_})
    assert scenario.link.power_offsets_db == (0.0, 1.0, 2.0)
    assert scenario.planner.robust is True


def test_the_link_budget_follows_friis():
    scenario = Scenario().updated({"link.tx_power_dbm": 20, "link.bandwidth_mhz": 20})
    (snr_at_one_metre,) = drone_powers(scenario, antenna_array(scenario), ["uav0"])
    # 20 dBm, less 43.33 dB of free space at 3.5 GHz, over −174 + 73.01 + 5 dBm of noise.
    assert 10 * np.log10(snr_at_one_metre) == pytest.approx(72.66, abs=0.01)


@pytest.mark.parametrize(
    ("name", "example"), [("007", "uav007"), ("cf-1", "cf_1"), ("a__b", "a_b"), ("a/b", "a_b")]
)
def test_a_name_that_no_topic_can_hold_gets_a_suggestion(name, example):
    check_ros_names(["uav0", example])
    with pytest.raises(InputError, match=f"as in {example}$"):
        check_ros_names(["uav0", name])


def test_the_reference_page_is_current():
    page = (Path(__file__).parents[2] / PAGE).read_text("utf-8")
    assert page == reference_page(), "run: python -m swarm_formation.scenario.parameters.reference"
