"""The pads of a swarm that has no start."""

import numpy as np
import pytest
import shapely
from scipy.spatial.distance import pdist

from swarm_formation import InputError, Scenario
from swarm_formation.scenario.build.limits import flight_rules
from swarm_formation.scenario.build.radio import antenna_array
from swarm_formation.scenario.start import start_positions


def test_default_pads_are_on_the_ground_and_clear_of_zones():
    zone = {"no_fly_zones.hut.center_m": [0, 45], "no_fly_zones.hut.radius_m": 20}
    scenario = Scenario().updated(zone | {"base_station.heading_deg": 90})
    pads = start_positions(scenario)
    assert pads.shape == (32, 3)
    assert np.all(pads[:, 2] == 0) and np.all(pads[:, 1] > 0)
    for keep_out in flight_rules(scenario, antenna_array(scenario)).zones:
        assert keep_out.distance(pads)[0].min() > 0


def test_open_ground_gives_a_square_before_the_array():
    pads = start_positions(Scenario().updated({"swarm.count": 4}))
    assert pads.tolist() == [[30, -5.5, 0], [30, 5.5, 0], [41, -5.5, 0], [41, 5.5, 0]]


@pytest.mark.parametrize(
    "fence",
    [
        [-400, 300, -250, 300, -250, 345, -400, 345],  # far behind the array
        [60, -90, 200, -90, 200, 90, 170, 90, 170, -60, 60, -60],  # an L
        [0, 20, 900, 20, 900, 25, 0, 25],  # a lane, narrower than the pads are apart
    ],
)
def test_pads_are_inside_the_fence(fence):
    pads = start_positions(Scenario().updated({"limits.fence_m": fence, "limits.margin_m": 0.5}))
    inside = shapely.Polygon(np.reshape(fence, (-1, 2))).buffer(-0.5)
    assert len(pads) == 32 and shapely.contains_xy(inside, *pads.T[:2]).all()
    assert pdist(pads).min() >= 11


def test_pads_find_the_streets_of_a_town():
    corners = 37.0 * np.mgrid[-15:15, -15:15].reshape(2, -1).T + 9.0
    values = {}
    for k, (x, y) in enumerate(corners):
        values |= {f"buildings.{k}.min_m": [x, y, 0], f"buildings.{k}.max_m": [x + 22, y + 22, 15]}
    pads = start_positions(Scenario().updated(values))
    town = shapely.union_all(shapely.box(*corners.T, *(corners + 22).T))
    assert shapely.distance(town, shapely.points(pads[:, :2])).min() > 5
    assert pdist(pads).min() >= 10 and pdist(pads).max() < 250


def test_too_little_ground_is_refused_with_what_is_in_the_way():
    scenario = Scenario().updated({"limits.fence_m": [50, 0, 80, 0, 80, 30, 50, 30]})
    with pytest.raises(InputError, match=r"limits\.fence_m leaves room on the ground for 9 pads"):
        start_positions(scenario)
