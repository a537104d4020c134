import math

import numpy as np
import pytest

from swarm_formation.formation.limits import Limits, violations
from swarm_formation.geometry.shapes import Box, Capsule, Cylinder
from swarm_formation.radio.array import AntennaArray, boresight_rotation

ARRAY = AntennaArray(
    8, position=np.array([0.0, 0, 25]), rotation=boresight_rotation(math.pi / 2, 0)
)
SHED = Box("no_fly_zones.shed", (-5, 95, 0), (5, 105, 30))
LIMITS = Limits(max_separation=100, max_range=150, min_altitude=10, max_altitude=90, zones=(SHED,))


@pytest.mark.parametrize(
    ("second", "limit", "excess"),
    [
        ([0, 47, 25], "limits.min_range_m", 3),
        ([0, 152, 25], "limits.max_range_m", 2),
        ([60, 0, 25], "limits.max_azimuth_deg", 60 * math.pi / 6),
        ([0, 0, 85], "limits.max_elevation_deg", 60 * math.pi / 6),
        ([0, 60, 9], "limits.min_altitude_m", 1),
        ([0, 60, 94], "limits.max_altitude_m", 4),
        ([0, 66, 25], "limits.min_separation_m", 4),
        ([101, 60, 25], "limits.max_separation_m", 1),
        ([3, 100, 25], "no_fly_zones.shed", 2),
    ],
)
def test_each_broken_limit_is_named_with_its_excess(second, limit, excess):
    [found] = violations(np.array([[0.0, 60, 25], second]), ARRAY, LIMITS)
    assert (found.limit, found.excess, found.drones[-1]) == (limit, pytest.approx(excess), 1)


def test_the_margin_leaves_room_for_an_error_of_that_size():
    limits = Limits(min_altitude=10, max_altitude=90, margin=2.0, min_separation=0, zones=(SHED,))
    rng = np.random.default_rng(0)
    points = rng.uniform([-100, 0, 0], [100, 120, 100], (1500, 1, 3))
    inside = [point for point in points if not violations(point, ARRAY, limits.tightened())]
    assert len(inside) > 300
    for point in inside:
        error = rng.normal(size=3)
        assert not violations(point + 2.0 * error / np.linalg.norm(error), ARRAY, limits)


def test_a_flat_formation_stays_flat_with_a_margin():
    flat = Limits(max_elevation=0.0, min_altitude=40, max_altitude=41, margin=1.0).tightened()
    assert (flat.max_elevation, flat.min_altitude, flat.max_altitude) == (0.0, 40.5, 40.5)


@pytest.mark.parametrize(
    ("zone", "point", "distance"),
    [
        (Box("", (0, 0, 0), (4, 4, 4)), (7, 8, 2), 5),
        (Cylinder("", (1, 1), 2, 0, 5), (6, 1, 9), 5),
        (Capsule("", (0, 0, 0), (0, 0, 5), 2), (3, 0, 9), 3),
        (Capsule("", (1, 1, 1), (1, 1, 1), 2), (1, 1, 1), -2),
    ],
)
def test_zone_distances_and_their_gradients(zone, point, distance):
    assert zone.distance(np.array([point], dtype=float))[0] == pytest.approx(distance)
    points = np.random.default_rng(1).uniform(-3, 8, (300, 3))
    here, gradients = zone.distance(points)
    slopes = [(zone.distance(points + step)[0] - here) / 1e-7 for step in 1e-7 * np.eye(3)]
    assert gradients == pytest.approx(np.transpose(slopes), abs=1e-4)


def test_a_stacked_pair_breaks_the_vertical_separation():
    limits = Limits(min_separation=4, min_vertical_separation=12)
    assert not violations(np.array([[0.0, 60, 25], [4, 60, 25], [0, 60, 37]]), ARRAY, limits)
    [found] = violations(np.array([[0.0, 60, 25], [0, 60, 34]]), ARRAY, limits)
    assert (found.limit, found.excess) == ("limits.min_vertical_separation_m", pytest.approx(3))


def test_the_margin_grows_the_separation_in_every_direction():
    separation = (
        Limits(min_separation=4, min_vertical_separation=12, margin=1).tightened().separation
    )
    assert separation.horizontal >= 5
    assert separation.vertical >= 13


def test_a_building_in_pieces_is_one_violation():
    wings = [Box("buildings.hall", (x, 55, 0), (x + 30, 65, 40)) for x in (-25, -5)]
    [found] = violations(np.array([[0.0, 60, 25], [15, 56, 25]]), ARRAY, Limits(zones=wings))
    assert (found.limit, found.drones, found.count) == ("buildings.hall", (0,), 2)
