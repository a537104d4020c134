"""The file of a channel map, as another tracer would write it."""

import io
import zipfile

import numpy as np
import pytest
import shapely
from numpy.testing import assert_allclose

from swarm_formation import InputError
from swarm_formation.files.channel_map import read_map, write_map
from swarm_formation.radio.array import AntennaArray
from swarm_formation.radio.maps.channel_map import ChannelMap
from swarm_formation.radio.maps.obstacles import Solid

POINTS = np.mgrid[50:71:10, -10:11:10, 20:41:10].reshape(3, -1).T
LENGTHS = np.linalg.norm(POINTS, axis=1, keepdims=True)
YARD = [(0, 20), (0, 50), (30, 50), (30, 20), (10, 30), (20, 30), (20, 40), (10, 40)]
PLAIN = {
    "version": 1,
    "array_position_m": [0, 0, 0],
    "carrier_hz": 3.5e9,
    "points_m": POINTS,
    "path_labels": np.tile([0, -1], (27, 1)),
    "path_gains": [1, np.nan] / LENGTHS,
    "path_lengths_m": [1, np.nan] * LENGTHS,
    "path_directions": np.stack([POINTS / LENGTHS, 0 * POINTS], axis=1),
    "obstacle_tops_m": [12],
    "obstacle_rings": [[0, 4], [0, 4]],
    "obstacle_corners_m": YARD,
}


def saved(tmp_path, **changes):
    arrays = {name: value for name, value in {**PLAIN, **changes}.items() if value is not None}
    np.savez(tmp_path / "map.npz", **arrays)
    return tmp_path / "map.npz"


def test_a_plain_file_reads_and_writes_back(tmp_path):
    first = read_map(saved(tmp_path, notes="a word for people"))
    in_wall, in_yard = first.obstacles[0].distance(np.array([[5.0, 35, 1], [15.0, 35, 1]]))[0]
    assert (in_wall, in_yard) == (-5, 5)
    yard = Solid(shapely.Polygon(YARD[:4], [YARD[4:]]), 12.0)
    write_map(tmp_path / "again.npz", first.recording, [yard])
    second = read_map(tmp_path / "again.npz")
    assert second.obstacles == first.obstacles and second.digest != first.digest
    assert_allclose(second.recording.gains, first.recording.gains, rtol=1e-6)
    write_map(tmp_path / "again.npz", first.recording, [])
    assert not read_map(tmp_path / "again.npz").obstacles


@pytest.mark.parametrize(
    ("changes", "cause"),
    [
        ({"version": 2}, "version 2; this reads 1"),
        ({"version": None}, "no channel map"),
        ({"obstacle_tops_m": None}, "no obstacle_tops_m"),
        ({"points_m": np.array([print], dtype=object)}, "points_m holds object"),
        (
            {"points_m": POINTS[:20]},
            r"path_labels has the shape \(27, 2\), but must have \(20, P\)",
        ),
        ({"points_m": POINTS * np.nan}, r"points_m\[0, 0\] must be finite"),
        ({"points_m": POINTS * 0 + 50}, "points_m has 1 different points"),
        ({"path_labels": np.zeros((27, 2))}, "path_labels holds float64"),
        ({"path_labels": np.zeros((27, 2), int)}, "gives label 0 twice"),
        ({"path_gains": np.full((27, 2), -60)}, r"path_gains\[0, 0\] must be near 1 / length"),
        ({"path_lengths_m": np.full((27, 2), 2e-7)}, r"path_lengths_m\[0, 0\] must be at least"),
        ({"path_directions": np.ones((27, 2, 3))}, "a unit vector"),
        ({"mirrors": np.ones((1, 3, 3))}, "orthogonal"),
        ({"sight_m": [[1, 2], [3, np.nan]]}, r"sight_m\[1, 1\]"),
        ({"obstacle_rings": [[0, 4], [1, 4]]}, "in order"),
        ({"obstacle_rings": [[0, 4], [0, 3]]}, "every one of the corners"),
        ({"obstacle_corners_m": [YARD[1], YARD[0], *YARD[2:]]}, "obstacle 0 is no polygon"),
    ],
)
def test_a_bad_map_gets_its_cause(tmp_path, changes, cause):
    with pytest.raises(InputError, match=f"site.map_file: .*map.npz: .*{cause}"):
        read_map(saved(tmp_path, **changes))


def test_a_map_with_no_path_at_all_is_dark(tmp_path):
    empty = {name: values[:, :0] for name, values in PLAIN.items() if name.startswith("path_")}
    dark = ChannelMap(read_map(saved(tmp_path, **empty)).recording)
    assert not dark.paths(AntennaArray(2), POINTS + 1.0).gains.any()


def test_a_huge_array_is_refused_by_its_header(tmp_path):
    header = io.BytesIO()
    shape = {"descr": "<f8", "fortran_order": False, "shape": (10**10, 3)}
    np.lib.format.write_array_header_1_0(header, shape)
    with zipfile.ZipFile(tmp_path / "huge.npz", "w") as archive:
        archive.writestr("points_m.npy", header.getvalue())
    with pytest.raises(InputError, match="over 256 MiB"):
        read_map(tmp_path / "huge.npz")


def test_damage_anywhere_is_refused_or_harmless(tmp_path):
    whole, rng = saved(tmp_path).read_bytes(), np.random.default_rng(0)
    refused = 0
    for trial in range(200):
        place = rng.integers(len(whole))
        rest = b"" if trial % 10 == 0 else bytes([rng.integers(256)]) + whole[place + 1 :]
        (path := tmp_path / f"{trial}.npz").write_bytes(whole[:place] + rest)
        try:
            assert_allclose(read_map(path).recording.points, POINTS)
        except InputError:
            refused += 1
    assert refused > 100
