"""`--work`: which drones a file of work areas ties, and what it refuses."""

from pathlib import Path

import numpy as np
import pytest

AREAS = {"west.1": [120, -30, 60, 12], "east": [160, 35, 50, 6.5]}


def save(areas, header="id,x,y,z,radius"):
    rows = [",".join(map(str, [name, *numbers])) for name, numbers in areas.items()]
    Path("work.csv").write_text("\n".join([header, *rows]))


def distance_from_area(planned, name, area):
    position = planned["positions_m"][planned["ids"].index(name)]
    return np.linalg.norm(np.subtract(position, area[:3])) - area[3]


def test_new_names_are_the_swarm(command):
    save(AREAS, "Name,East,North,Up,Radius (m)")
    done = command("plan site.yaml --work work.csv --json")
    assert done.json["ids"] == list(AREAS) and "swarm.count is 4, but" in done.err
    assert all(distance_from_area(done.json, *each) < 1e-3 for each in AREAS.items())
    assert done.json["gain_over_centers"] > 1


def test_default_names_tie_those_drones_and_leave_the_others_free(command):
    save({"uav2": AREAS["east"]})
    planned = command("plan site.yaml --work work.csv --json").json
    assert len(planned["ids"]) == 4 and distance_from_area(planned, "uav2", AREAS["east"]) < 1e-3


def test_a_drone_flies_to_its_own_area_though_another_is_nearer(command):
    save(AREAS)
    Path("pads.csv").write_text("id,x,y,z\neast,120,-30,0\nwest.1,160,35,0")
    planned = command("plan site.yaml --work work.csv --start pads.csv --json").json
    assert all(distance_from_area(planned, *each) < 1e-3 for each in AREAS.items())


@pytest.mark.parametrize(
    ("rows", "cause"),
    [
        ("id,x,y,z\nuav0,90,0,50", "line 1: no column is called radius"),
        ("id,x,y,z,radius_ft\nuav0,90,0,50,9", "line 1: the column 'radius_ft' must be in metres"),
        ("id,x,y,z,radius\nuav0,90,0,50,-9", "line 2: radius is -9.0, but must be"),
        ("id,x,y,z,radius\nuav0,90,0,50,", "line 2: radius is ''"),
        ("id,x,y,z,radius\nuav0,90,0,50,9\nuva1,90,40,50,9", "line 3: work_areas.uva1: the swarm"),
    ],
)
def test_a_bad_file_names_its_line(command, rows, cause):
    Path("work.csv").write_text(rows)
    done = command("plan site.yaml --work work.csv")
    assert done.status == 2 and f"work.csv, {cause}" in done.err
