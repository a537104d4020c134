"""A map that Sionna traced, against what geometry says of the same site."""

import pickle
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from swarm_formation import InputError, Scenario, evaluate, load_scenario, plan
from swarm_formation.radio.maps.channel_map import ChannelMap, RecordedPaths
from swarm_formation.scenario.build.radio import antenna_array, propagation
from swarm_formation.scenario.build.site import buildings, site_zones

FIXTURES = Path(__file__).parents[2] / "fixtures"
DRAWN = load_scenario(FIXTURES / "alley.yaml")
MAPPED = replace(DRAWN, buildings={}).updated({"site.map_file": str(FIXTURES / "alley.npz")})
ARRAY = antenna_array(DRAWN)
MAP = propagation(MAPPED, ARRAY)
WALL_Y = 55.0


def scattered(count, azimuths_deg=(-25, 25)):
    rng = np.random.default_rng(0)
    polar = rng.uniform([70, -0.03, azimuths_deg[0]], [110, 0.13, azimuths_deg[1]], (count, 3)).T
    return ARRAY.from_polar(polar[0], polar[1], np.radians(polar[2]))


def gain_from(paths, images):
    """The gain of the path that the array sees come from each image, or 0."""
    offsets = ARRAY.to_local(images)
    expected = offsets / np.linalg.norm(offsets, axis=1, keepdims=True)
    return (
        paths.gains * (np.linalg.norm(paths.directions - expected[:, None], axis=2) < 1e-4)
    ).sum(1)


@pytest.mark.parametrize("antenna", ["isotropic", "dipole"])
def test_between_points_the_direct_path_and_the_ground_s_are_the_built_in_ones(antenna):
    points, change = scattered(100, (-25, -19)), {"link.drone_antenna": antenna}
    mapped, built_in = (
        propagation(each.updated(change), ARRAY).paths(ARRAY, points) for each in (MAPPED, DRAWN)
    )
    assert_allclose(gain_from(mapped, points), built_in.gains[:, 0], rtol=1e-6)
    errors = np.abs(gain_from(mapped, points * [1, 1, -1]) - built_in.gains[:, 1])
    assert np.percentile(errors / np.abs(built_in.gains[:, 0]), 90) < 0.05


def test_the_wall_reflects_into_the_tower_s_shadow():
    points = scattered(50, (-8, 8))
    paths, images = MAP.paths(ARRAY, points), points * [1, -1, 1] + [0, 2 * WALL_Y, 0]
    assert not paths.gains[:, 0].any()
    strengths = np.abs(gain_from(paths, images)) * np.linalg.norm(images - ARRAY.position, axis=1)
    assert 0.4 < np.median(strengths) < 0.55  # concrete, at about 40° from the normal
    assert evaluate(MAPPED.updated({"swarm.count": 1}), points[:1]).sinr_db[0] > 15


def test_the_direct_path_ends_just_short_of_the_true_shadow():
    sides = np.linspace(-21, -19, 401)  # the tower's corner hides y > −20
    points = np.column_stack([np.full(401, 100.0), sides, np.full(401, 30.0)])
    strengths = np.abs(MAP.paths(ARRAY, points).gains[:, 0])
    assert not strengths[sides > -20].any()
    assert_allclose(strengths[sides < -20.7], 1 / 103.7, rtol=0.01)


def test_no_path_jumps_or_changes_its_column():
    strengths = np.abs(MAP.paths(ARRAY, np.linspace([90, -35, 25], [80, 35, 40], 7000)).gains)
    assert np.abs(np.diff(strengths, axis=0)).max() < 0.1 * strengths.max()


def test_the_paths_never_add_up_to_more_than_the_peak_gain():
    points = np.random.default_rng(1).uniform([-50, -80, 0], [150, 80, 80], (3000, 3))
    ranges = np.linalg.norm(points - ARRAY.position, axis=1)
    sums = np.abs(MAP.paths(ARRAY, points).gains).sum(axis=1) * ranges
    assert 1 < sums.max() ** 2 <= MAP.peak_gain


def test_outside_its_region_it_says_so_and_keeps_the_direct_path():
    assert MAP.covers(scattered(500)).all()
    far = np.array([[200.0, -200.0, 80.0], [90.0, 30.0, 30.0]])
    result = evaluate(MAPPED.updated({"swarm.count": 2}), far)
    assert any("uav0 is outside the region of site.map_file" in text for text in result.warnings)
    assert np.count_nonzero(MAP.paths(ARRAY, far).gains[0]) == 1


def test_the_ground_does_not_hide_a_drone_on_its_pad():
    assert abs(MAP.paths(ARRAY, np.array([[40.0, -30.0, 0.0]])).gains[0, 0]) > 1 / 52


@pytest.mark.parametrize(
    ("key", "value", "cause"),
    [("position_m", [0, 0, 13], r"at \(0.0, 0.0, 12.0\)"), ("carrier_ghz", 3.7, "of 3.5 GHz")],
)
def test_a_map_of_another_array_is_refused(key, value, cause):
    with pytest.raises(InputError, match=cause):
        plan(MAPPED.updated({f"base_station.{key}": value}))


def test_another_heading_size_or_pattern_fits():
    other = MAPPED.updated({"base_station.heading_deg": 20, "base_station.columns": 2})
    assert propagation(other, antenna_array(other)) == MAP == pickle.loads(pickle.dumps(MAP))


def test_its_obstacles_hold_the_buildings_closely_and_bind_the_plan():
    points = np.random.default_rng(2).uniform([20, -20, 1], [60, 70, 70], (2000, 3))
    true = buildings(DRAWN).nearest(points, 99.0)[0] - MAPPED.limits.building_clearance_m
    slack = true - site_zones(MAPPED).nearest(points, 99.0)[0]
    assert slack.min() >= -1e-9 and slack.max() < 0.7


@pytest.mark.parametrize("receiver", ["lmmse", "mrc", "zf"])
def test_a_drone_with_no_path_has_no_link_and_harms_no_other(receiver):
    scenario = MAPPED.updated({"link.receiver": receiver, "swarm.count": 2})
    hidden = [[400.0, 0.0, 30.0], [400.0, 10.0, 30.0]]
    assert evaluate(scenario, hidden).sum_rate_bps_hz == pytest.approx(0, abs=1e-9)
    first, second = evaluate(scenario, [hidden[0], [90.0, -40.0, 30.0]]).sinr_db
    assert first < -100 and second > 25


def test_a_measured_map_needs_neither_mirrors_nor_sight():
    array, rng = antenna_array(Scenario()), np.random.default_rng(3)
    points = np.mgrid[80:121:4, -20:21:4, 30:51:4].reshape(3, -1).T.astype(float)
    offsets = np.stack([points, points * [1, 1, -1]], axis=1) - array.position
    lengths = np.linalg.norm(offsets, axis=2)
    gains = [0.8, 0.3] / lengths * np.exp(2j * np.pi * rng.random(lengths.shape))
    labels, units = np.tile([0, 7], (len(points), 1)), offsets / lengths[..., None]
    measured = ChannelMap(
        RecordedPaths(array.position, 3.5e9, points, labels, gains, lengths, units)
    )

    inside, outside = [101.0, 3.0, 41.0], [200.0, 0.0, 40.0]
    paths = measured.paths(array, np.array([inside, outside]))
    true = array.to_local(np.array([inside, [101.0, 3.0, -41.0]]))
    ranges = np.linalg.norm(true, axis=1)
    assert_allclose(np.abs(paths.gains), [[0.8, 0.3] / ranges, [0, 0]], rtol=0.01)
    assert_allclose(paths.directions[0], true / ranges[:, None], atol=0.01)
