"""MSI Planet patterns, the dipole, throughput and the array's motion."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

from swarm_formation import InputError, Scenario
from swarm_formation.radio.array import AntennaArray, boresight_rotation, directions
from swarm_formation.radio.dipole import drone_gain
from swarm_formation.radio.element import element_gain, peak_gain
from swarm_formation.radio.links import Links, mean_links
from swarm_formation.radio.propagation import FreeSpace
from swarm_formation.scenario.build.radio import antenna_array, element_pattern, modem

SECTOR = """NAME Sector 2°
GAIN 12.85
TILT ELECTRICAL
HORIZONTAL 4
0 0
60 6
180 35
300 12
VERTICAL 5
0 2
4 0
44 20
180 35
320 22
"""


def gain_dbi(pattern, elevation_deg, azimuth_deg):
    return 10 * np.log10(element_gain(pattern, *np.radians([[elevation_deg], [azimuth_deg]])))[0]


def read(tmp_path, content):
    path = tmp_path / "sector.msi"
    path.write_bytes(content.encode() if isinstance(content, str) else content)
    scenario = Scenario().updated({"base_station.element_pattern": str(path)})
    return antenna_array(scenario).element_pattern


def test_a_pattern_is_in_dbd_and_runs_clockwise_and_downward(tmp_path):
    pattern = read(tmp_path, SECTOR)
    assert 10 * np.log10(peak_gain(pattern)) == pytest.approx(15)
    expected = {(-4, 0): 15, (0, 0): 13, (20, 0): 3, (-4, -30): 12, (-24, 30): -1, (40, 180): -20}
    assert_allclose([gain_dbi(pattern, *angles) for angles in expected], list(expected.values()))


def test_a_pattern_needs_no_file_once_it_is_read(tmp_path):
    pattern = read(tmp_path, SECTOR)
    (tmp_path / "sector.msi").unlink()
    assert element_pattern(pattern) == pattern
    with pytest.raises(InputError, match="MSI Planet file that exists"):
        element_pattern(str(tmp_path / "sector.msi"))


@pytest.mark.parametrize(
    "content",
    [
        SECTOR.encode("utf-16"),
        SECTOR.replace("\n", "\r\n").encode("cp1252"),
        SECTOR.replace(" ", "\t").replace(".", ",").lower(),
        SECTOR.replace("12.85", "15dBi").replace("300 12", "-60 12"),
        SECTOR.replace("HORIZONTAL 4", "HORIZONTAL 5\n360.0 0.00\n"),
    ],
)
def test_a_pattern_as_makers_save_it(tmp_path, content):
    assert read(tmp_path, content) == read(tmp_path, SECTOR)


@pytest.mark.parametrize(
    ("old", "new", "cause"),
    [
        ("GAIN 12.85", "", "no GAIN line"),
        ("12.85", "12 W", "line 2"),
        ("60 6", "60 nan", "line 6"),
        ("60 6", "60 -6", "line 6 has -6 dB"),
        ("60 6", "0 6", "HORIZONTAL lists an angle twice"),
        ("320 22", "", "VERTICAL announces 5 rows, but has 4"),
        ("VERTICAL", "HORIZONTAL", "line 9"),
    ],
)
def test_a_bad_pattern_gets_its_cause_and_place(tmp_path, old, new, cause):
    with pytest.raises(InputError, match=f"sector.msi: .*{cause}"):
        read(tmp_path, SECTOR.replace(old, new))


def test_a_dipole_radiates_all_its_power():
    assert drone_gain("dipole", np.linspace(-1, 1, 20001)).mean() == pytest.approx(1, abs=1e-3)


@pytest.mark.parametrize("pattern", ["isotropic", "tr38901", SECTOR])
def test_the_gradient_of_both_antennas_gain(pattern):
    array = AntennaArray(2, rotation=boresight_rotation(1.0, 0.3), element_pattern=pattern)
    space, rng = FreeSpace(drone_antenna="dipole"), np.random.default_rng(0)
    units = directions(*rng.uniform(-1.1, 1.1, (2, 40)))
    steps = 1e-6 * np.cross(units, rng.normal(size=(40, 3)))
    changes = np.log(space.gains(array, units + steps) / space.gains(array, units - steps)) / 2
    assert_allclose((space.log_gain_gradient(array, units) * steps).sum(1), changes, atol=1e-11)


def test_throughput_is_nothing_under_the_range_and_level_above_it():
    sinr = 10 ** (np.array([-10.1, -9.9, 0, 22, 40]) / 10)
    top = 0.4 * np.log2(1 + 10**2.2)
    assert_allclose(modem(Scenario()).throughput(sinr), [0, 0.0562, 0.4, top, top], atol=1e-4)
    with pytest.raises(InputError, match="must rise"):
        Scenario().updated({"link.sinr_range_db": [22, -10]})


def test_throughput_is_the_mean_over_phases_and_not_that_of_the_mean():
    links = mean_links([Links(np.array([sinr]), np.zeros(1)) for sinr in (0.0, 1e6)])
    assert links.throughput(modem(Scenario())) == pytest.approx(0.2 * np.log2(1 + 10**2.2))


def test_the_array_moves_and_turns_from_its_pose():
    motion = {"base_station.velocity_mps": [2, -1, 0], "base_station.turn_rate_dps": 3}
    array = antenna_array(Scenario().updated(motion), time=10.0)
    assert_allclose(array.position, [20, -10, 25])
    assert_allclose(array.rotation, boresight_rotation(np.radians(30), np.radians(10)))
