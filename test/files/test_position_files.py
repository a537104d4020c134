"""Position files as people save them give the clean file's answer, or the line and the cause."""

import codecs
import csv

import numpy as np
import pytest

from swarm_formation import InputError, read_positions, write_positions
from swarm_formation.files.output import write_atomically
from swarm_formation.files.positions import track_lines
from swarm_formation.scenario.parameters.site import SiteParameters

CLEAN = "id,x,y,z\n007,100,-9.5,0\nZoë,1200.5,6.125,30\nno,70,3.75,45.5\n"
IDS = ["007", "Zoë", "no"]
POSITIONS = [[100, -9.5, 0], [1200.5, 6.125, 30], [70, 3.75, 45.5]]
GERMAN = CLEAN.replace(",", ";").replace(".", ",")
SITE = SiteParameters(47.0, 8.0, 400.0)

SAVED = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16": CLEAN.encode("utf-16"),
    "UTF-16, big-endian": codecs.BOM_UTF16_BE + CLEAN.encode("utf-16-be"),
    "UTF-16, unmarked": CLEAN.encode("utf-16-le"),
    "UTF-32": CLEAN.encode("utf-32"),
    "Windows-1252": CLEAN.encode("cp1252"),
    "a title in another code page": "Позиции\n".encode("cp1251") + CLEAN.encode("cp1252"),
    "CRLF": CLEAN.replace("\n", "\r\n"),
    "CR": CLEAN.replace("\n", "\r"),
    "exponent": CLEAN.replace("100", "1E+02"),
    "typeset minus": CLEAN.replace("-", "−"),
    "semicolons and decimal commas": GERMAN,
    "separator hint": "sep=;\n" + GERMAN,
    "grouped thousands": GERMAN.replace("1200", "1.200"),
    "quoted decimal commas": '"' + GERMAN.replace(";", '","').replace("\n", '"\n"')[:-1],
    "tabs and decimal commas": GERMAN.replace(";", "\t"),
    "aligned by spaces": CLEAN.replace(",", "   "),
    "spaces around cells": CLEAN.replace(",", " , "),
    "title": 'Show "B; x, y and z,,,\n\n' + CLEAN,
    "units and case": CLEAN.replace("id,x,y,z", "Drone ID,X (m),y_m,Z [m]"),
    "other words": CLEAN.replace("id,x,y,z", "Name,East,North,Up"),
    "commented header": "# " + CLEAN,
    "comments": "# id,x,y,z\n" + CLEAN + "#old,1,2,3\n# it's \"done\n",
    "empty rows": CLEAN.replace("\n", "\n,,,\n \n"),
    "trailing separators": CLEAN.replace("\n", ",,\n"),
    "repeated header": CLEAN.replace("no,", "id,x,y,z\nno,"),
    "a survey export": (
        "Point name,Easting,Northing,Elevation,X,Y,Z,Antenna height\n"
        "007,,,,100,-9.5,0,2\nZoë,,,,1200.5,6.125,30,2\nno,,,,70,3.75,45.5,2"
    ),
    "one time of a track": CLEAN.replace("\n", ",4.5\n").replace("z,4.5", "z,t"),
    "a title like Crazyswarm2's key": "robots: 3\n" + CLEAN,
    "Crazyswarm2": (
        "fileversion: 3\nrobots:\n"
        "  007:\n    enabled: true\n    uri: radio://0/80/2M/E7\n"
        "    initial_position: [100, -9.5, 0]\n"
        "  spare: {enabled: False}\n"
        "  Zoë: {enabled: yes, initial_position: [1200.5, 6.125, 30], type: cf21}\n"
        "  no: {initial_position: [70, 3.75, 45.5]}\n"
        "robot_types:\n  cf21: {big_quad: false}\n"
    ),
    "order and extra columns": (
        'z,name,Y,id,x,x_error\n0,"a,\nb",-9.5,007,100,1\n30,,6.125,Zoë,1200.5\n45.5,c,3.75,no,70,'
    ),
}

REFUSED = {
    "": "line 1: no header",
    "a,1,2,3\n": "line 1: no header",
    "title\nid,x,y,z\n": "line 2: no drone",
    "id,x,y\na,1,2\n": "line 1: no column is called z",
    "id,x,y,Alt\na,1,2,3\n": "line 1: no column is called z; is 'Alt' in metres above the ground?",
    "id,x,X,y,z\na,1,1,2,3\n": "line 1: 2 columns are called x",
    "id,x (ft),y,z\na,1,2,3\n": "line 1: the column 'x (ft)' must be in metres",
    "id,x,y,z\n\na,1,2\n": "line 3: z is ''",
    "id,x,y,z\na,nan,2,3\n": "line 2: x is 'nan'",
    "id,x,y,z\na,1,1e999,3\n": "line 2: y is inf",
    "id,x,y,z\na,1,5,2,5,3,5\n": "line 2: 7 cells",
    'id,x,y,z\na,"1,250",2,3\n': "line 2: x is '1,250', which could be 1.25 or 1250",
    "id;x;y;z\na;2,5;0;0\nb;1.250;0;0\n": "line 3: x is '1.250', which could be 1.25 or 1250",
    "id;x;y;z\na;2.5;0;0\nb;1,250;0;0\n": "line 3: x is '1,250', which could be",
    "id,x,y,z\na,1,2,3\na,4,5,6\n": "line 3: this row has the name 'a', which is repeated",
    "id,x,y,z\n,1,2,3\n": "line 2: this row has the name '', which is empty",
    'id,x,y,z\n"a,1,2,3\nb,4,5,6\n': "line 2",
    "id,x,y,z\na,1,2,3\nTotal,1,2,3\n": "line 3: 'Total' is hardly a drone",
    "id,x,y,z\nДрон,1,2,3\n".encode("cp1251"): "line 2: this row has the name",
    "id,lat,lon,alt\na,47,8,400\n": "line 1: latitude, longitude and height need the site",
    "0,1,2,3,255,0,0\n250,1,2,4,255,0,0\n": "line 1: no header; which column is which?",
    "a,1,2,3,0.5,0,0\n": "line 1: no header",
    "a,1,2,3,0,0,9\na,1,2,3,0,0,9\n": "line 2: this row has the name 'a', which is repeated",
    "hw_id,pos_id,x,y\n3,3,10,70\n": "line 1: no column is called id; which way does x point?",
    "id,north,east,down\na,1,2,-3\n": "which way does x point?",
    "id,x,y,-z\na,1,2,3\n": "no column is called z",
    "Name,Easting,Northing,Elevation\na,691000,5334000,520\n": "where is the site's origin",
    "id,x,y,z\na,1,2,3\nb,2,4,8\nMean,1.5,3,5.5\n": "line 4: 'Mean' is hardly a drone",
    '"id","x","y","z"\n"a",1,2,3\n"Sum",1,2,3\n': "line 3: 'Sum' is hardly a drone",
    "Name,X,Y,Z,Time (s)\na,1,2,3,0\na,1,2,4,1\n": "line 1: this is a track",
    "robots:\n  a: {enabled: false}": "line 1: no robot is enabled",
    "robots:\n  a: {enabled: true}": "line 2: robots.a needs initial_position",
    "robots:\n  a: {initial_position: [1, 2]}": "line 2: robots.a.initial_position must be [x, y",
    "robots:\n  a: {initial_position: [1, 2, z]}": "line 2: z is 'z'",
    "robots:\n  a: {enabled: maybe}": "line 2: robots.a.enabled must be true or false",
    "robots:\n  a: {enabled: true}\n  a: {enabled: true}": "robots.a.enabled is given twice",
    b"PK\x03\x04\x00": "is a workbook",
    b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR": "is not text",
}


@pytest.fixture
def saved(tmp_path):
    def save(content):
        path = tmp_path / "drones.csv"
        path.write_bytes(content.encode() if isinstance(content, str) else content)
        return path

    return save


@pytest.mark.parametrize("form", SAVED)
def test_gives_the_clean_answer(saved, form):
    ids, positions = read_positions(saved(SAVED[form]))
    assert (ids, positions.tolist()) == (IDS, POSITIONS)


@pytest.mark.parametrize("content", REFUSED)
def test_names_the_file_the_line_and_the_cause(saved, content):
    with pytest.raises(InputError, match=r"drones\.csv") as caught:
        read_positions(saved(content))
    assert REFUSED[content] in str(caught.value)


@pytest.mark.parametrize("content", ["id;x;y;z\na;1,250;2;3", "id,x,y,z\na,1.250,2,3"])
def test_three_decimals_follow_the_separator(saved, content):
    assert read_positions(saved(content))[1].tolist() == [[1.25, 2, 3]]


def test_size_limits(saved):
    rows = [f"d{k},{k},0,0\n" for k in range(1025)]
    assert len(read_positions(saved("id,x,y,z\n" + "".join(rows[:-1])))[0]) == 1024
    with pytest.raises(InputError, match="line 1026: a swarm has at most 1024"):
        read_positions(saved("id,x,y,z\n" + "".join(rows)))
    with pytest.raises(InputError, match="over 1 MiB"):
        read_positions(saved("x" * 2**21))


def test_geographic_positions_are_measured_from_the_site(saved):
    file = saved("Name;Latitude (°);Lon;Alt (m)\nnorth;47,001;8;430\neast;47;8,001;400,5\n")
    ids, positions = read_positions(file, SITE)
    step = 6_371_000 * np.radians(0.001)
    assert ids == ["north", "east"]
    expected = [[0, step, 30], [step * np.cos(np.radians(47)), 0, 0.5]]
    np.testing.assert_allclose(positions, expected, atol=1e-3)


def test_swapped_latitude_and_longitude_are_noticed(saved):
    with pytest.raises(InputError, match=r"line 2: .* not swapped"):
        read_positions(saved("id,lat,lon,height\na,8,47,400\n"), SITE)


def test_a_survey_export_is_read_by_the_columns_that_have_values(saved):
    header = "Name,Easting,Northing,Elevation,Longitude,Latitude,Ellipsoidal height,Base latitude\n"
    _, positions = read_positions(saved(header + "pad,,,,8,47.001,400.5,46"), SITE)
    np.testing.assert_allclose(positions, [[0, 111.19, 0.5]], atol=0.01)
    _, positions = read_positions(saved(header + "pad,1,2,400.5,8,47,448.5,46"), SITE)
    assert positions[0, 2] == pytest.approx(0.5)  # site.height_m is above sea level


@pytest.mark.parametrize("row", ["8.0031,47.0012", "46.998,7.999"])
def test_the_sites_degrees_are_not_taken_for_metres(saved, row):
    with pytest.raises(InputError, match=r"line 2: .* the site's own coordinates in degrees"):
        read_positions(saved(f"id,x,y,z\na,{row},30\n"), SITE)


def test_metres_may_happen_to_equal_the_sites_degrees(saved):
    assert read_positions(saved("id,x,y,z\na,47.05,8,0\n"), SITE)[1].tolist() == [[47.05, 8, 0]]


@pytest.mark.parametrize("separator", [",", ";", "\t"])
def test_a_skybrush_formation_needs_no_header(saved, separator):
    text = "x,70,-4.5,0,0,128,255\nDrone 2,70,8,12,255,255,255\n".replace(",", separator)
    ids, positions = read_positions(saved(text))
    assert (ids, positions.tolist()) == (["x", "Drone 2"], [[70, -4.5, 0], [70, 8, 12]])


@pytest.mark.parametrize("steps", [2, 600, 9000])
def test_a_track_of_any_length_is_named_as_one(tmp_path, steps):
    write_atomically(
        tmp_path / "t.csv", track_lines(IDS, range(steps), [np.array(POSITIONS)] * steps)
    )
    with pytest.raises(InputError, match="line 1: this is a track"):
        read_positions(tmp_path / "t.csv")


def test_a_last_drone_may_be_called_like_a_row_of_totals(tmp_path, saved):
    line = [[60, -10, 40], [60, 10, 40], [60, 0, 40]]
    write_positions(tmp_path / "out.csv", ["a", "b", "mean"], line)
    assert read_positions(tmp_path / "out.csv")[0] == ["a", "b", "mean"]
    assert read_positions(saved("id,x,y,z\na,60,5,0\ntotal,60,25,0"))[0] == ["a", "total"]


@pytest.mark.parametrize(
    ("ids", "positions", "cause"),
    [
        (["a"], [[1, np.nan, 3]], "has nan"),
        (["a"], [[1j, 2, 3]], "must be numbers"),
        (["a", "a"], [[1, 2, 3]] * 2, "repeated"),
        ([" a"], [[1, 2, 3]], "begins or ends with a space"),
        ([None], [[1, 2, 3]], "must be text"),
        ("ab", [[1, 2, 3]] * 2, "must be a list"),
        (["a"], [[1, 2, 3]] * 2, "2 positions, but 1 ids"),
        ([], [], "must be .K, 3."),
    ],
)
def test_nothing_is_written_that_would_not_read_back(tmp_path, ids, positions, cause):
    with pytest.raises(InputError, match=cause):
        write_positions(tmp_path / "out.csv", ids, positions)
    assert not list(tmp_path.iterdir())


def test_lists_numbers_as_names_and_the_home_folder(tmp_path, monkeypatch):
    monkeypatch.setenv("HOME", str(tmp_path))
    write_positions("~/pads.csv", range(3), POSITIONS)
    ids, positions = read_positions("~/pads.csv")
    assert (ids, positions.tolist()) == (["0", "1", "2"], POSITIONS)
    assert (tmp_path / "pads.csv").exists()


def test_any_name_reads_back_and_none_is_a_formula(tmp_path):
    ids = ["=1+1", "+a", "-b", "@c", "'=d", "'e", "#f", "#1", 'g,"h"', "i;j", "1e3", "007", "雲"]
    positions = np.random.default_rng(0).normal(0, 100, (len(ids), 3))
    write_positions(tmp_path / "out.csv", ids, positions)
    read_ids, read = read_positions(tmp_path / "out.csv")
    assert (read_ids, read.tolist()) == (ids, positions.tolist())

    lines = track_lines(ids, [0.0, 0.1 + 0.05], [positions, positions + 1])
    write_atomically(tmp_path / "track.csv", lines)
    rows = list(csv.DictReader((tmp_path / "track.csv").read_text("utf-8").splitlines()))
    assert [row["t"] for row in rows] == ["0.0"] * len(ids) + ["0.15"] * len(ids)
    assert not any(row["id"][0] in "=+-@" for row in rows)


def test_damaged_files_never_crash(saved):
    rng = np.random.default_rng(1)
    pieces = [*(bytes([byte]) for byte in b',;\t"\n\r#. -e\x00\xff9'), b""]
    outcomes = set()
    for _ in range(400):
        data = bytearray(CLEAN.encode())
        for place in rng.integers(len(data), size=2):
            data[place : place + 1] = pieces[rng.integers(len(pieces))]
        try:
            ids, positions = read_positions(saved(bytes(data)))
            outcomes.add(positions.shape == (len(ids), 3) and bool(np.isfinite(positions).all()))
        except InputError:
            outcomes.add("refused")
    assert outcomes == {True, "refused"}
