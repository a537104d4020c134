"""Distances against Shapely's, and bounds on curves against dense sampling."""

import pickle

import numpy as np
import pytest
import shapely

from swarm_formation.geometry import prisms
from swarm_formation.geometry.polygons import convex_rings, polygon_of, rings_of
from swarm_formation.geometry.separation import Separation
from swarm_formation.geometry.shapes import Box, Capsule, Cylinder, Extrusion, Fence
from swarm_formation.geometry.zones import Zones


def star(rng, corners=14):
    """A concave polygon with a hole."""
    turns = np.linspace(0.0, 2.0 * np.pi, corners, endpoint=False)
    points = rng.uniform(12.0, 40.0, corners) * np.exp(1j * turns)
    outline = shapely.Polygon(np.column_stack([points.real, points.imag]))
    return outline.difference(shapely.box(-4.0, -3.0, 5.0, 2.0))


def all_shapes(rng):
    return Zones(
        [
            Box("box", (-10.0, -5.0, 2.0), (8.0, 20.0, 15.0), clearance=2.0),
            Cylinder("cylinder", (3.0, 4.0), 6.0, 0.0, 20.0),
            Capsule("mast", (1.0, 1.0, 0.0), (1.0, 1.0, 25.0), 5.0),
            Extrusion("house", rings_of(star(rng)), 0.0, 18.0, clearance=1.0),
            Extrusion("wall", (((-20.0, 0.0), (20.0, 7.0)),), 0.0, 18.0),
            Fence("fence", rings_of(star(rng))),
        ]
    )


@pytest.mark.parametrize("corners", [14, 1999])
@pytest.mark.parametrize("seed", range(5))
def test_distances_agree_with_shapely(seed, corners):
    rng = np.random.default_rng(seed)
    area, points = star(rng, corners), rng.uniform([-50, -50, -5], [50, 50, 30], (2000, 3))
    flat = shapely.points(points[:, :2])
    aside = shapely.distance(area.boundary, flat) * np.where(shapely.within(flat, area), -1, 1)
    beyond = np.abs(points[:, 2] - 9.0) - 9.0
    outside = np.hypot(aside.clip(0), beyond.clip(0))
    expected = np.where(outside > 0, outside, np.maximum(aside, beyond))
    house = Extrusion("house", rings_of(area), 0.0, 18.0, clearance=5.0)
    assert house.distance(points)[0] == pytest.approx(expected - 5.0, abs=1e-9)
    assert Fence("fence", rings_of(area)).distance(points)[0] == pytest.approx(-aside, abs=1e-9)


def test_the_gradient_is_the_slope_of_the_distance():
    rng = np.random.default_rng(0)
    points = rng.uniform(-45, 45, (500, 3))
    for zone in all_shapes(rng):
        distances, away = zone.distance(points)
        assert np.linalg.norm(away, axis=1) == pytest.approx(1.0)
        assert zone.distance(points + 1e-6 * away)[0] - distances == pytest.approx(1e-6, rel=1e-3)


def test_on_a_surface_the_gradient_leads_away():
    square = rings_of(shapely.box(0, 0, 10, 10))
    point = np.array([[10.0, 5.0, 5.0]])
    assert Extrusion("house", square, 0, 20).distance(point)[1][0] == pytest.approx([1, 0, 0])
    assert Fence("fence", square).distance(point)[1][0] == pytest.approx([-1, 0, 0])


@pytest.mark.parametrize("size", [0.01, 1.0, 30.0])
def test_no_point_of_a_curve_is_below_its_bound(size):
    rng = np.random.default_rng(1)
    zones = all_shapes(rng)
    curves = rng.uniform(-45, 45, (1200, 1, 3)) + rng.normal(size=(1200, 4, 3)) * size
    which, u = rng.integers(len(zones), size=len(curves)), np.linspace(0, 1, 41)[:, None]
    basis = [1, 3, 3, 1] * u ** np.arange(4) * (1 - u) ** np.arange(4)[::-1]
    points = np.einsum("sp,npd->nsd", basis, curves)
    sampled = zones.table.distance(which.repeat(41), points.reshape(-1, 3))[0].reshape(-1, 41)
    values, lowest = zones.table.curve_bounds(which, curves, points[:, 20])
    assert values == pytest.approx(sampled[:, 20])
    assert np.all(lowest <= sampled.min(axis=1) + 1e-9)
    assert np.all(lowest >= values - 12.0 * size)


@pytest.mark.parametrize("size", [0.01, 3.0, 100.0])
def test_skipping_the_far_edges_of_a_long_outline_changes_nothing(monkeypatch, size):
    rng = np.random.default_rng(4)
    rings = rings_of(shapely.segmentize(star(rng), 0.4))
    table = Zones([*all_shapes(rng), Fence("long", rings), Extrusion("long", rings, 0, 9)]).table
    curves = rng.uniform(-45, 45, (600, 1, 3)) + rng.normal(size=(600, 4, 3)) * size
    curves[:100, :, 1] = np.array(rings[0])[:100, 1:]  # their rays run through corners
    arguments = rng.integers(3, 8, size=600), curves, curves.mean(axis=1)
    found = table.curve_bounds(*arguments)
    monkeypatch.setattr(prisms, "_LONG_OUTLINE", np.inf)
    np.testing.assert_allclose(found, table.curve_bounds(*arguments), rtol=0.0, atol=1e-12)


@pytest.mark.parametrize("corners", [6, 14, 200])
def test_convex_parts_fill_a_polygon(corners):
    area = star(np.random.default_rng(corners), corners)
    pieces = [shapely.Polygon(ring) for ring in convex_rings(area)]
    assert sum(piece.area for piece in pieces) == pytest.approx(area.area, abs=1e-3)
    assert shapely.union_all(pieces).symmetric_difference(area).area < 1e-3
    assert polygon_of(rings_of(area)).equals(area)


@pytest.mark.parametrize("count", [0, 5, 200])
def test_the_index_finds_the_nearest_zone(count):
    rng = np.random.default_rng(2)
    towers = [Cylinder("t", tuple(rng.uniform(-300, 300, 2)), 4.0, 0, 30) for _ in range(count)]
    zones = pickle.loads(pickle.dumps(Zones(towers + list(all_shapes(rng))[: count // 2])))
    points = rng.uniform([-300, -300, 0], [300, 300, 60], (400, 3)) * [[0.1], [1.0]][count > 5]
    each = np.array([np.full(400, 20.0), *(zone.distance(points)[0] for zone in zones)])
    distances, _, which = zones.nearest(points, 20.0)
    assert distances == pytest.approx(each.min(axis=0))
    assert each[which + 1, np.arange(400)] == pytest.approx(distances)


@pytest.mark.parametrize("vertical", [None, 1.0, 6.0])
def test_the_separation_is_an_ellipsoid(vertical):
    separation, half_axes = Separation(2.0, vertical), np.array([2.0, 2.0, vertical or 2.0])
    offsets = np.random.default_rng(3).uniform(-6, 6, (5000, 3))
    inside = ((offsets / half_axes) ** 2).sum(axis=1) < 1.0
    assert np.array_equal(separation.distance(offsets) < separation.radius, inside)
    assert np.all(separation.around("drone", (0, 0, 0)).distance(offsets[inside])[0] < 0.0)
    grown = separation.grown(0.5)
    assert grown.radius == pytest.approx(separation.radius + 0.5)
    assert grown.scale == pytest.approx(separation.scale)
