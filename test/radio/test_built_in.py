"""The direct path and the ground's reflection among buildings."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.special import fresnel

from swarm_formation import Scenario
from swarm_formation.geometry.shapes import Box, Cylinder, Extrusion
from swarm_formation.geometry.zones import Zones
from swarm_formation.radio.array import AntennaArray
from swarm_formation.radio.built_in import BuiltIn
from swarm_formation.radio.channel import plane_wave_channel
from swarm_formation.radio.ground import permittivity
from swarm_formation.radio.links import measure_links, upper_bound
from swarm_formation.radio.prediction import predict_links, worst_sinr_along
from swarm_formation.radio.propagation import FREE_SPACE
from swarm_formation.scenario.build.radio import antenna_array, propagation, propagation_warnings

ARRAY = AntennaArray(4, 4, position=np.array([0.0, 0.0, 20.0]))
TOWER = Box("tower", (40, -10, -1), (50, 10, 60))
COURTYARD = (
    ((-30, -30), (30, -30), (30, 30), (-30, 30)),
    ((-20, -20), (-20, 20), (20, 20), (20, -20)),
)


def loss_db(buildings, points, ground="none", array=ARRAY):
    """Each path's loss beyond what it would have with no buildings."""
    points = np.array(points, dtype=float)
    among, without = (
        np.abs(BuiltIn(Zones(zones), ground).paths(array, points).gains)
        for zones in (buildings, ())
    )
    return -20 * np.log10(np.maximum(among / without, 1e-10))


def test_a_thin_wall_loses_what_the_fresnel_integral_says():
    wall = Box("wall", (100, -900, -1), (100.01, 900, 20))
    heights = np.linspace(10, 21.4, 30)
    v = (20 - heights) / 2 * np.sqrt(2 / ARRAY.wavelength * (2 / 100))
    sine, cosine = fresnel(v)
    exact = -20 * np.log10(np.hypot(1 - cosine - sine, cosine - sine) / 2)
    assert_allclose(loss_db([wall], [(200, 0, z) for z in heights])[:, 0], exact, atol=0.2)


def test_the_easiest_way_round_decides_and_gives_the_direction():
    beside, over = [100.0, 15.0, 20.0], [100.0, 0.0, 115.0]
    paths = BuiltIn(Zones([TOWER])).paths(ARRAY, np.array([beside, over]))
    edges = np.array([[40, 10, 0], [40, 0, 40]])
    assert_allclose(paths.directions[:, 0], edges / np.linalg.norm(edges, axis=1)[:, None])
    assert np.all(loss_db([TOWER], [beside, over]) > 15)


@pytest.mark.parametrize("shape", [TOWER, Cylinder("silo", (45, 0), 10, -1, 60)])
@pytest.mark.parametrize("move", [(0, 40, 0), (0, 0, 120)])
def test_the_loss_fades_out_of_a_shadow_without_a_jump(shape, move):
    losses = loss_db([shape], [100, 0, 30] + np.linspace(0, 1, 2000)[:, None] * move)[:, 0]
    assert losses[0] > 25 and losses[-1] == 0
    assert np.abs(np.diff(losses)).max() < 0.3


def test_no_wave_slips_between_buildings_that_touch():
    terrace = [Box("left", (40, 0, -1), (50, 10, 60)), Box("right", (40, -10, -1), (50, 0, 60))]
    points = [(100, y, 20) for y in (-0.1, 0, 0.1)]
    assert_allclose(loss_db(terrace, points), loss_db([TOWER], points))


def test_a_raised_floor_blocks_only_what_pierces_it():
    canopy = Box("canopy", (30, -50, 40), (130, 50, 41))
    under, through, past = loss_db([canopy], [(200, 0, 20), (100, 0, 60), (50, 0, 100)])[:, 0]
    assert under == past == 0 and through > 25


def test_an_array_on_a_wall_sees_out_and_one_inside_is_named():
    house = Box("house", (-10, -10, -1), (0, 10, 30))
    front, back = loss_db([house], [(100, 20, 40), (-100, 0, 20)])[:, 0]
    assert front == 0 and back > 25
    assert BuiltIn(Zones([house])).warning(ARRAY) is None
    around = BuiltIn(Zones([Box("hall", (-10, -10, -1), (2, 10, 30))]))
    (warning,) = propagation_warnings(around, ARRAY, np.ones((1, 3)), ["a"])
    assert "2.0 m inside hall" in warning


def test_a_ground_that_cannot_reflect_is_warned_about():
    assert "site.ground reflects nothing" in BuiltIn(ground="wet").warning(AntennaArray(4, 4))
    assert BuiltIn(ground="wet").warning(ARRAY) is None


def test_a_building_on_the_way_or_on_the_spot_blocks_the_reflection_alone():
    point = [(200, 0, 60)]  # reflected 50 m out
    for west in (30, 48, 60):
        direct, reflected = loss_db([Box("shed", (west, -9, -1), (west + 4, 9, 12))], point, "wet")[
            0
        ]
        assert direct == 0 and reflected > 15
    assert not loss_db([Box("shed", (120, -9, -1), (124, 9, 12))], point, "wet").any()


@pytest.mark.parametrize("seed", range(3))
def test_shadows_agree_with_marching_along_each_ray(seed):
    rng = np.random.default_rng(seed)
    corners = rng.uniform(-150, 150, (60, 2))
    corners = corners[np.abs(corners).max(axis=1) > 55]
    boxes = [Box("b", (x, y, -1), (x + 20, y + 15, rng.uniform(10, 70))) for x, y in corners]
    town = Zones([*boxes, Extrusion("court", COURTYARD, -1, 22)])
    points = rng.uniform([-200, -200, 1], [200, 200, 100], (150, 3))
    losses = loss_db(town, points, "medium")
    for path, ends in enumerate([points, points * [1, 1, -1]]):
        steps = ARRAY.position + np.linspace(0, 1, 300)[:, None, None] * (ends - ARRAY.position)
        steps[..., 2] = np.abs(steps[..., 2])
        gaps = town.nearest(steps.reshape(-1, 3), 5.0)[0].reshape(300, -1).min(axis=0)
        assert np.all(losses[gaps < -0.01, path] > 6) and np.all(losses[gaps > 3, path] == 0)
        assert np.any(gaps < 0) and (path or np.any(gaps > 3))


def test_the_grounds_have_their_published_constants():
    to_siemens = -2 * np.pi * 3.5e9 * 8.854e-12
    medium = permittivity("medium", 3.5e9)
    assert_allclose([medium.real, medium.imag * to_siemens], [13.2, 0.27], rtol=0.005)
    sizes = [abs(permittivity(ground, 3.5e9)) for ground in ("dry", "medium", "wet", "sea")]
    assert sizes == sorted(sizes)


def test_the_bound_holds_where_the_reflection_adds_in_phase():
    low = AntennaArray(2, position=np.array([0.0, 0.0, 2.0]))
    site, power = BuiltIn(ground="sea", drone_antenna="dipole"), np.array([1e7])
    best = 0.0
    for height in np.linspace(0.1, 12, 60):
        channel = plane_wave_channel(low, np.array([[500, 0, height]]), power, site)
        best = max(best, measure_links(channel.conj().T @ channel).sum_rate)
    assert upper_bound(low, power, 500.0) + 2 < best <= upper_bound(low, power, 500.0, site)


def test_the_prediction_is_the_mean_of_what_hovering_drones_get():
    rng, site, powers = np.random.default_rng(0), BuiltIn(ground="sea"), np.full(6, 1e6)
    points = rng.uniform([150, -100, 20], [250, 100, 40], (6, 3))
    channels = [
        plane_wave_channel(ARRAY, rng.normal(points, 0.5), powers, site) for _ in range(400)
    ]
    rates = [measure_links(h.conj().T @ h).sum_rate for h in channels]
    links = predict_links(ARRAY, points, powers, site)
    assert links.sum_rate == pytest.approx(np.mean(rates), rel=0.015)
    assert 0.01 < np.mean(np.array(rates) < links.sum_rate_p5) < 0.11  # 5% ± 2.5σ of 100 draws
    assert np.all(links.sinr_p5_db < links.sinr_db)


@pytest.mark.parametrize("receiver", ["lmmse", "mrc", "zf"])
def test_an_empty_site_gives_the_links_of_free_space(receiver):
    points = np.random.default_rng(1).uniform([50, -50, 10], [150, 50, 90], (5, 3))
    empty, free = (
        predict_links(ARRAY, points, np.full(5, 1e6), site, receiver)
        for site in (BuiltIn(), FREE_SPACE)
    )
    assert_allclose(empty.sinr, free.sinr)
    assert free.sum_rate_p5 == free.sum_rate


def test_the_worst_link_of_a_flight_is_behind_the_tower():
    passing = np.linspace([100, -60, 30], [100, 60, 30], 21)
    samples = np.stack([np.tile([60.0, 60.0, 80.0], (21, 1)), passing], axis=1)
    worst = worst_sinr_along(ARRAY, samples, np.full(2, 1e6), BuiltIn(Zones([TOWER])))
    assert (worst.sample, worst.drone) == (10, 1) and worst.sinr_db < 0


def test_a_scenario_chooses_its_propagation():
    array = antenna_array(Scenario())
    assert propagation(Scenario(), array) == FREE_SPACE
    shed = {"buildings.shed.min_m": [9, 0, 0], "buildings.shed.max_m": [20, 5, 4]}
    site = propagation(Scenario().updated({**shed, "site.ground": "dry"}), array)
    assert (site.ground, len(site.buildings)) == ("dry", 1)
    assert pickle.loads(pickle.dumps(site)) == site
