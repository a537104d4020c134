"""The parts of making a map: its points, its obstacles, and the child process."""

import json
import sys
from importlib.util import find_spec
from pathlib import Path

import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose

from swarm_formation import Scenario
from swarm_formation.cli import main
from swarm_formation.radio.maps import tracer
from swarm_formation.radio.maps.making import record
from swarm_formation.radio.maps.obstacles import GROUND_M, scene_obstacles
from swarm_formation.radio.maps.sampling import sample_points
from swarm_formation.radio.maps.sionna_child import SceneError
from swarm_formation.scenario.build.radio import antenna_array, map_region

SITE = str(Path(__file__).parents[2] / "fixtures" / "alley.yaml")
ARRAY = antenna_array(Scenario())
needs_sionna = pytest.mark.skipif(not find_spec("sionna"), reason="Sionna RT is not installed")


@pytest.mark.parametrize(
    "limits",
    [
        {},
        {"min_altitude_m": 60, "max_altitude_m": 60},
        {"min_range_m": 1, "max_range_m": np.inf, "max_azimuth_deg": 180},
        {"min_range_m": 80, "max_range_m": 80, "max_elevation_deg": 0, "max_azimuth_deg": 0},
    ],
)
def test_a_region_gets_about_as_many_points_as_were_asked_for(limits):
    scenario = Scenario().updated({f"limits.{key}": value for key, value in limits.items()})
    points = sample_points(ARRAY, map_region(scenario), 3000)
    assert 9 <= len(points) < 3600 and points[:, 2].min() > 0
    assert len(points) > 2400 or limits.get("max_azimuth_deg") == 0


@pytest.mark.parametrize("seed", range(3))
def test_obstacles_hold_every_surface(seed):
    rng = np.random.default_rng(seed)
    triangles = rng.uniform([-90, -90, 0], [90, 90, 40], (40, 1, 3)) + rng.normal(0, 9, (40, 3, 3))
    triangles[::3, 2, :2] = triangles[::3, 1, :2]  # walls
    triangles[0, :, :2] = triangles[0, 0, :2]  # a pole
    obstacles = scene_obstacles(triangles, np.array([-60, -60]), np.array([60, 60]))
    shares = np.vstack([np.eye(3), rng.dirichlet([0.3] * 3, 50)])
    x, y, z = (shares @ triangles).reshape(-1, 3).T
    tops = np.max([top * shapely.intersects_xy(shape, x, y) for shape, top in obstacles], axis=0)
    assert np.all((tops >= z - 1e-9) | (z <= GROUND_M))


def test_a_pitched_roof_is_one_shape_and_the_ground_is_none():
    eaves = np.array([[0, 0, 9], [20, 0, 9], [20, 10, 9], [0, 10, 9]])
    roof = [[eaves[k], eaves[k - 1], [10, 5, 14]] for k in range(4)]
    ground = [[[-99, -99, 0], [99, -99, 0], [0, 99, 0]]]
    ((footprint, top),) = scene_obstacles(np.array(roof + ground, float), -np.inf, np.inf)
    assert top == 14 and 200 < footprint.area < 235
    assert scene_obstacles(np.array(ground, float), -np.inf, np.inf) == []


def test_paths_off_one_wall_share_a_label_and_a_mirror():
    points = np.array([[50.0, 0, 25], [80.0, 0, 25]])
    point, bounces = np.array([0, 0, 1, 1]), np.array([0, 1, 1, 0])
    vertices = np.zeros((4, 2, 3))
    vertices[1:3, 0] = [[25, 30, 25], [40, 30, 25]]
    lengths, *geometry = tracer.unfold(ARRAY.position, vertices, bounces, points[point])
    assert_allclose(lengths, [50, np.hypot(50, 60), 100, 80])
    gains = 0.5**bounces / lengths
    traced = tracer.Traced(None, None, points, point, gains, lengths, *geometry)
    recording = record(ARRAY, traced, None)
    assert recording.labels.tolist() == [[0, 1], [0, 1]]
    assert_allclose(recording.mirrors, [np.eye(3), np.diag([1, -1, 1])], atol=1e-12)


@pytest.mark.parametrize(
    ("program", "error", "words"),
    [
        ("print('LLVM ERROR', flush=True); os.kill(os.getpid(), 9)", OSError, "signal 9: LLVM ERR"),
        ("print('refused: no shapes')", SceneError, "^no shapes$"),
    ],
)
def test_a_child_that_dies_becomes_a_message(program, error, words):
    told = []
    command = [sys.executable, "-c", f"import os; print('traced 1 2'); {program}"]
    with pytest.raises(error, match=words):
        tracer.run_child(command, lambda *counts: told.append(counts))
    assert told == [(1, 2)]


@pytest.mark.skipif(bool(find_spec("sionna")), reason="Sionna RT is installed")
def test_without_sionna_the_command_says_what_to_install(tmp_path, capsys):
    out = tmp_path / "new.npz"
    named = ["--set", f"site.map_file={out}"]
    assert main(["map", SITE, "--scene", "munich", "--out", str(out), *named]) != 0
    assert "raytracing" in capsys.readouterr().err and not out.exists()


@needs_sionna
def test_the_command_traces_a_scene_that_then_plans(tmp_path, capsys):
    out = ["--out", str(tmp_path / "canyon.npz"), "--points", "100", "--json"]
    assert main(["map", SITE, "--scene", "simple_street_canyon", *out]) == 0
    result = json.loads(capsys.readouterr().out)
    assert result["obstacles"] == 6 and 0 < result["points_in_sight"] < result["points"]
    assert main(["plan", SITE, "--set", f"site.map_file={result['map']}"]) == 0


@needs_sionna
def test_an_unknown_scene_is_refused_with_those_that_exist(tmp_path, capsys):
    assert main(["map", SITE, "--scene", "atlantis", "--out", str(tmp_path / "a.npz")]) == 2
    assert "florence" in capsys.readouterr().err
