"""Our radio model against Sionna's, as recorded by the scripts in test/fixtures."""

import json
from pathlib import Path

import numpy as np
import pytest
from numpy.testing import assert_allclose

from swarm_formation import Scenario, evaluate
from swarm_formation.radio.array import directions
from swarm_formation.radio.channel import plane_wave_gram
from swarm_formation.radio.element import element_gain
from swarm_formation.radio.links import measure_links
from swarm_formation.scenario.build.radio import antenna_array, drone_powers, propagation

SIONNA = json.loads((Path(__file__).parents[1] / "fixtures" / "sionna.json").read_text())
SIONNA_RT = json.loads((Path(__file__).parents[1] / "fixtures" / "sionna_rt.json").read_text())
TOLERANCE = 1e-8


@pytest.mark.parametrize("name", SIONNA["swarms"])
def test_sinr_and_peeled_capacity_of_a_swarm(name):
    swarm = SIONNA["swarms"][name]
    scenario = Scenario().updated({**swarm["parameters"], "base_station.heading_deg": 70})
    array = antenna_array(scenario)
    angles = np.radians([swarm["elevations_deg"], swarm["azimuths_deg"]])
    positions = array.from_polar(np.array(swarm["ranges_m"]), *angles)

    result = evaluate(scenario, positions)
    assert_allclose(10 ** (result.sinr_db / 10), swarm["sinr"], rtol=TOLERANCE)
    assert_allclose(result.sum_capacity_bps_hz, sum(swarm["sic_rates"]), rtol=TOLERANCE)
    gram = plane_wave_gram(array, positions, drone_powers(scenario, array, scenario.ids))
    assert_allclose(measure_links(gram).sic_rates, swarm["sic_rates"], rtol=TOLERANCE)


def test_a_channel_whose_gram_matrix_is_complex():
    faded = SIONNA["faded"]
    channel = np.array(faded["real"]) + 1j * np.array(faded["imaginary"])
    links = measure_links(channel.conj().T @ channel)
    assert_allclose(links.sinr, faded["sinr"], rtol=TOLERANCE)
    assert_allclose(links.sic_rates, faded["sic_rates"], rtol=TOLERANCE)


def test_the_3gpp_element_over_the_whole_sphere():
    element = SIONNA["element"]
    angles = np.radians([element["elevations_deg"], element["azimuths_deg"]])
    assert_allclose(element_gain("tr38901", *angles), element["gains"], rtol=TOLERANCE)


@pytest.mark.parametrize("name", SIONNA_RT["cases"])
def test_the_paths_that_sionna_rt_traces(name):
    """Sionna RT works in single precision, which leaves a path's phase good to a degree or two."""
    case = SIONNA_RT["cases"][name]
    scenario = Scenario().updated({**case["parameters"], "base_station.heading_deg": 70})
    array = antenna_array(scenario)
    paths = propagation(scenario, array).paths(array, np.array(SIONNA_RT["drones"]))

    arrivals = directions(np.pi / 2 - np.array(case["zeniths"]), np.array(case["azimuths"]))
    assert_allclose(paths.directions @ array.rotation.T, arrivals, atol=1e-4)
    gains = np.array(case["real"]) + 1j * np.array(case["imaginary"])
    assert_allclose(np.abs(paths.gains), np.abs(gains), rtol=2e-3)
    if scenario.site.ground != "none":
        assert np.abs(np.angle(paths.gains / gains)).max() < 0.03
