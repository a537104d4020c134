"""Fences and buildings from KML, GeoJSON and QGroundControl plans, through a scenario."""

import json
import math

import numpy as np
import pytest

from swarm_formation import InputError, Scenario, load_scenario
from swarm_formation.files.geographic.buildings import building_height
from swarm_formation.scenario.build.site import buildings, site_warnings, site_zones

LATITUDE, LONGITUDE = -33.5, 151.25
METRES_PER_DEGREE = 6_371_000 * math.pi / 180
# An L with a pond in its long arm.
OUTER = [(0, 0), (200, 0), (200, 60), (60, 60), (60, 150), (0, 150)]
POND = [(100, 20), (120, 20), (120, 40), (100, 40)]
PROBES = np.array([[30, 30, 50], [150, 30, 5], [110, 30, 900], [100, 100, 50], [-7, 80, 50.0]])
CLEARANCES = [30, 30, -10, -40, -7]


def degrees(ring):
    east = METRES_PER_DEGREE * math.cos(math.radians(LATITUDE))
    return [[LONGITUDE + x / east, LATITUDE + y / METRES_PER_DEGREE] for x, y in ring]


def kml(*polygons):
    def ring(side, points):
        text = "\n".join(f"{x}, {y},0" for x, y in degrees([*points, points[0]]))
        return f"<{side}><LinearRing><coordinates>{text}</coordinates></LinearRing></{side}>"

    marks = "".join(
        f"<Placemark><name>Field &amp; pond {k}</name><Polygon>"
        + "".join(ring("innerBoundaryIs", hole) for hole in holes)
        + f"{ring('outerBoundaryIs', outer)}</Polygon></Placemark>\n"
        for k, (outer, *holes) in enumerate(polygons)
    )
    pin = "<Placemark><Point><coordinates>151,-33</coordinates></Point></Placemark>"
    head = '<?xml version="1.0" encoding="UTF-8"?>\n<kml xmlns="http://www.opengis.net/kml/2.2">'
    return f"{head}<Document>{pin}\n{marks}</Document></kml>"


def feature(*rings, **tags):
    geometry = {"type": "Polygon", "coordinates": [degrees(ring) for ring in rings]}
    return {"type": "Feature", "properties": tags, "geometry": geometry}


def geojson(*features):
    return json.dumps({"type": "FeatureCollection", "features": features})


def mission(*polygons, circles=()):
    fence = {
        "polygons": [
            {"inclusion": inside, "polygon": [point[::-1] for point in degrees(ring)]}
            for inside, ring in polygons
        ],
        "circles": [
            {"inclusion": inside, "circle": {"center": degrees([at])[0][::-1], "radius": radius}}
            for inside, at, radius in circles
        ],
    }
    return json.dumps({"fileType": "Plan", "geoFence": fence})


@pytest.fixture
def site(tmp_path):
    def load(text, key="fence_file", encoding="utf-8"):
        (tmp_path / "place").write_text(text, encoding)
        path = tmp_path / "site.yaml"
        path.write_text(
            f"site: {{latitude_deg: {LATITUDE}, longitude_deg: {LONGITUDE}, {key}: place}}"
        )
        return load_scenario(path)

    return load


def clearances(scenario, points):
    return site_zones(scenario).nearest(np.array(points, dtype=float), 1000.0)[0]


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16"])
@pytest.mark.parametrize(
    "text",
    [
        kml([OUTER, POND]),
        geojson(feature(OUTER[::-1], POND)),
        mission((True, OUTER), (False, POND)),
    ],
    ids=["kml", "geojson", "plan"],
)
def test_each_format_gives_the_same_fence(site, text, encoding):
    assert clearances(site(text, encoding=encoding), PROBES) == pytest.approx(CLEARANCES, abs=0.01)


def test_a_scenario_gives_it_too():
    values = {"limits.fence_m": np.ravel(OUTER), "no_fly_zones.pond.polygon_m": np.ravel(POND)}
    assert clearances(Scenario().updated(values), PROBES) == pytest.approx(CLEARANCES)


def test_circles_err_on_the_safe_side(site):
    scenario = site(mission(circles=[(True, (0, 0), 100), (False, (0, 0), 30)]))
    turn = np.linspace(0, 2 * np.pi, 500)
    ring = np.column_stack([np.cos(turn), np.sin(turn), 0 * turn])
    for radius in 30, 100:
        found = clearances(scenario, radius * ring)
        assert found.min() > -0.15 and found.max() < 1e-6


def test_a_plan_with_only_exclusions_keeps_nobody_in(site):
    found = clearances(site(mission((False, POND))), [[110, 30, 50], [620, 30, 50]])
    assert found == pytest.approx([-10, 500], abs=0.05)


def test_a_changed_file_is_read_again(site):
    assert clearances(site(kml([OUTER])), [[110, 30, 9]]) == pytest.approx(30, abs=0.01)
    assert clearances(site(kml([POND])), [[110, 30, 9]]) == pytest.approx(10, abs=0.01)


BOW_TIE = [(0, 0), (100, 100), (100, 0), (0, 100)]
CIRCLE = [(300 * math.cos(k / 400), 300 * math.sin(k / 400)) for k in range(2500)]
ENTITY = '<?xml version="1.0"?>\n<!DOCTYPE kml [<!ENTITY a "b">]><kml>&a;</kml>'


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (ENTITY, "line 2: .*entities are never expanded"),
        ("<kml>\n<Placemark></kml>", "line 2: it is not valid XML: mismatched tag"),
        ("<kml><NetworkLink/></kml>", "NetworkLink is not followed"),
        (kml([OUTER]).replace("151.25,", "east,"), "'east,-33.5,0' must be longitude"),
        (kml([BOW_TIE]), r"line 3 \('Field & pond 0'\): its outline crosses itself at x = 50.0"),
        (kml([OUTER], [POND]), "pond 1.*lies inside 'Field & pond 0'"),
        (kml(), "has no polygon"),
        (" ", "is empty"),
        ('{"type": "Polygon",\n "coordinates": [[}', "line 2, column 19"),
        ("[" * 100_000, "too deep"),
        ('{"features": []}', "neither GeoJSON"),
        ('{"type": "Polygon", "coordinates": [[1, 2], [3, 4]]}', "each point must be two numbers"),
        ('{"type": "Polygon", "coordinates": [[[5e5, 6e6], [1, 2], [3, NaN]]]}', "in degrees"),
        ('{"type": "Polygon", "coordinates": [[[1, 1], [1, 2], [2, 2]]]}', "km from the site"),
        ('{"type": "Feature", "crs": {"properties": {"name": "EPSG:3857"}}}', "3857.*degrees"),
        (geojson(feature(OUTER), feature(CIRCLE)), "feature 2: a ring has 2500 corners"),
        (geojson(feature(OUTER[:2])), "at least 3 different corners"),
        (mission((True, POND), (False, OUTER)), "leaves no room"),
        (mission(circles=[(True, (0, 0), -4)]), "circle 1: .*radius"),
        (mission((None, OUTER)), "polygon 1: it needs `inclusion`"),
        (mission(), "has no polygon"),
    ],
    ids=lambda value: value[:20],
)
def test_a_bad_fence_gets_its_cause_and_place(site, text, words):
    with pytest.raises(InputError, match=f"place.*{words}"):
        site(text)


def test_a_site_file_needs_the_origin(tmp_path):
    (tmp_path / "fence.kml").write_text(kml([OUTER]))
    with pytest.raises(InputError, match=r"site\.latitude_deg"):
        site_zones(Scenario().updated({"site.fence_file": tmp_path / "fence.kml"}))


@pytest.mark.parametrize(
    ("key", "numbers", "words"),
    [
        ("limits.fence_m", np.ravel(BOW_TIE), "crosses itself at x = 50.0, y = 50.0"),
        ("limits.fence_m", [0, 0, 1, 1, 2, 2], "on one line"),
        ("buildings.hall.polygon_m", [0, 0, 1, 1, 2], "has 5 numbers"),
        ("limits.fence_m", np.ravel(degrees(POND)), "look like degrees"),
        ("buildings.hall.polygon_m", np.ravel(degrees(OUTER)), "look like degrees"),
    ],
)
def test_a_bad_polygon_in_a_scenario_is_refused(key, numbers, words):
    with pytest.raises(InputError, match=words):
        Scenario().updated({key: numbers})


@pytest.mark.parametrize(
    ("tags", "metres"),
    [
        ({"height": 12}, 12),
        ({"height": "12.5 m"}, 12.5),
        ({"height": "12,5m"}, 12.5),
        ({"height": "40 ft"}, 12.192),
        ({"height": "11'4\""}, 3.4544),
        ({"height": "9;14"}, 14),
        ({"height": "20", "building:levels": "2"}, 20),
        ({"height": "tall", "building:levels": "4", "roof:levels": 1}, 15),
        ({"building:levels": 3, "roof:height": "2.5"}, 11.5),
        ({"building:levels": "2-3"}, 9),
        *[({"height": odd}, None) for odd in ("-5", "0", "nan", "3 storeys", "1,250", 1e9, True)],
    ],
)
def test_heights_are_read_as_openstreetmap_gives_them(tags, metres):
    assert building_height(tags) == pytest.approx(metres)


def test_buildings_keep_their_clearance_and_those_without_a_height_are_named(site):
    shed = [(300, 0), (310, 0), (310, 10), (300, 10)]
    scenario = site(
        geojson(
            feature(OUTER, POND, building="yes", height="20 m"),
            feature(shed, building="shed", name="Shed\x00\n"),
            feature([(-900, -900), (900, -900), (0, 900)], leisure="park", name="Park"),
        ),
        "buildings_file",
    )
    over_roof, in_yard, over_shed = [30, 30, 28], [110, 30, 5], [305, 5, 400]
    found = clearances(scenario, [over_roof, in_yard, over_shed])
    assert found == pytest.approx([3, 5, -10], abs=0.01)
    assert [building.prism.top for building in buildings(scenario)] == [20, 20]
    no_height, no_building = site_warnings(scenario)
    assert no_height.endswith("never fly over: 'Shed'") and no_building.endswith("'Park'")


@pytest.mark.parametrize("in_a_file", [True, False])
def test_a_repeated_corner_does_not_hide_that_a_building_is_concave(site, in_a_file):
    ring = [*OUTER[:4], *OUTER[3:]]
    if in_a_file:
        scenario = site(geojson(feature(ring, building="yes")), "buildings_file")
    else:
        scenario = Scenario().updated({"buildings.hall.polygon_m": np.ravel(ring)})
    zones = site_zones(scenario)
    # Along the long arm, 20 m clear of it, and into the short one.
    line = np.array([[[190.0, 80.0, 9.0], [30.0, 80.0, 9.0]]])
    _, lowest = zones.table.curve_bounds(np.array([0]), line, line.mean(axis=1))
    assert lowest[0] < 0.0 and len(zones.convex_parts) == 2
