"""Orthogonal directions, their counts, and the condition of optimality."""

import json
import math

import numpy as np
import pytest
from numpy.testing import assert_allclose

from benchmarks.reference import REFERENCES
from swarm_formation import InputError, evaluate
from swarm_formation.api.closed_forms import bounds, optimality
from swarm_formation.cli import main
from swarm_formation.radio.array import AntennaArray, directions
from swarm_formation.radio.channel import steering
from swarm_formation.radio.orthogonal import (
    Sector,
    asymptotic_count,
    broadside_directions,
    count_bounds,
    largest_directions,
)
from swarm_formation.scenario.build.radio import antenna_array


def sector(elevation, azimuth):
    return Sector(math.radians(elevation), math.radians(azimuth))


def random_settings(count):
    """Arrays and sectors, with many of the round numbers at which a floor can slip."""
    rng = np.random.default_rng(0)
    for _ in range(count):
        spacing = rng.choice([0.25, 0.5, 0.5, 0.5, 1.0, 2.0, rng.uniform(0.05, 1.5)])
        array = AntennaArray(*rng.integers(1, 13, 2).tolist(), spacing)
        elevation = rng.choice([0, 30, 45, 60, 90, rng.uniform(0, 90)])
        yield array, sector(elevation, rng.choice([0, 30, 45, 60, 90, 180, rng.uniform(0, 90)]))


def formation(scenario, angles_deg, radius=50.0):
    ranges = np.full(len(angles_deg), radius)
    return antenna_array(scenario).from_polar(ranges, *np.radians(angles_deg).T)


@pytest.mark.parametrize(
    ("columns", "rows", "elevation", "azimuth", "paper", "largest"),
    [
        (16, 1, 0, 90, 16, 16),
        (16, 1, 0, 60, 13, 14),
        (16, 1, 30, 60, 13, 14),
        (16, 1, 0, 30, 9, 9),  # sin 30° rounds to just under a half
        (1, 16, 30, 0, 9, 9),
        (8, 8, 60, 60, 45, 45),  # two rows end exactly on the limit
        (8, 8, 90, 90, 47, 55),
        (8, 8, 90, 180, 47, 55),
        (16, 16, 60, 60, 157, 174),
        (8, 8, 0, 0, 1, 1),
        (1, 1, 90, 90, 1, 1),
    ],
)
def test_known_counts(columns, rows, elevation, azimuth, paper, largest):
    array, limits = AntennaArray(columns, rows), sector(elevation, azimuth)
    assert len(broadside_directions(array, limits)) == paper
    assert len(largest_directions(array, limits)) == largest


def test_line_arrays_follow_their_formulas():
    for antennas in range(1, 40):
        for azimuth in (10, 30, 45, 60, 75, 90):
            array, limits = AntennaArray(antennas), sector(0, azimuth)
            span = round(antennas * math.sin(limits.max_azimuth), 9)
            assert len(broadside_directions(array, limits)) == min(antennas, 2 * (span // 2) + 1)
            assert len(largest_directions(array, limits)) == min(antennas, span // 1 + 1)


def test_every_set_is_orthogonal_and_within_the_limits():
    for array, limits in random_settings(400):
        sets = [find(array, limits) for find in (broadside_directions, largest_directions)]
        assert 1 <= len(sets[0]) <= len(sets[1]) <= array.antennas
        for angles in sets:
            assert np.all(np.abs(angles) <= [limits.max_elevation, limits.max_azimuth])
            vectors = steering(array, directions(*angles.T))
            overlaps = vectors.conj().T @ vectors / array.antennas
            assert_allclose(overlaps, np.eye(len(angles)), atol=1e-9)


def test_no_shift_of_the_rows_or_columns_holds_more():
    def most(across, along, spacing, half_length):
        steps = np.arange(-across, across + 1) + np.linspace(0, 1, 201)[:, None]
        halves = half_length(steps / (across * spacing))
        counts = np.minimum(np.floor(2 * halves * along * spacing) + 1, along) * (halves >= 0)
        return np.sort(counts)[:, -across:].sum(axis=1).max()

    for array, limits in random_settings(200):
        by_rows = most(array.rows, array.columns, array.spacing, limits.u_reach)
        by_columns = most(array.columns, array.rows, array.spacing, limits.v_reach)
        assert len(largest_directions(array, limits)) >= max(by_rows, by_columns)


def test_the_asymptote_and_its_bounds_are_the_papers():
    assert asymptotic_count(AntennaArray(30, 20), sector(90, 90)) == pytest.approx(150 * math.pi)
    array, limits = AntennaArray(12, 8), sector(50, 70)
    theta, height = limits.max_elevation, math.sin(limits.max_elevation)
    per_row = math.sin(limits.max_azimuth) * 12 * (theta + height * math.cos(theta)) / 2
    expected = 8 * (per_row - height) + 1, 8 * (per_row + height) + 1
    assert count_bounds(array, limits) == pytest.approx(expected)
    assert count_bounds(AntennaArray(2, 20), sector(90, 90))[1] == 40


@pytest.mark.parametrize("spacing", [0.3, 0.5, 0.6, 1.0])
@pytest.mark.parametrize("angle", [45, 90])
def test_large_arrays_approach_the_asymptote(spacing, angle):
    array, limits = AntennaArray(100, 400, spacing), sector(angle, angle)
    count = len(broadside_directions(array, limits))
    lower, upper = count_bounds(array, limits)
    assert lower <= count <= upper
    assert count == pytest.approx(asymptotic_count(array, limits), rel=0.01)


@pytest.mark.parametrize("pattern", ["isotropic", "tr38901"])
def test_a_drone_in_each_direction_carries_the_stated_capacity(pattern):
    scenario = REFERENCES["upa90_47"].scenario.updated(
        {"base_station.element_pattern": pattern, "base_station.tilt_deg": 20}
    )
    result = bounds(scenario)
    for angles, capacity in (
        (result.directions_deg, result.capacity_bps_hz),
        (result.directions_paper_deg, result.capacity_paper_bps_hz),
    ):
        scores = evaluate(scenario, formation(scenario, angles))
        assert scores.sum_capacity_bps_hz == pytest.approx(capacity)
        assert scores.sum_rate_bps_hz == pytest.approx(capacity)


def test_the_upper_bound_counts_each_drones_power():
    changes = {"swarm.count": 2, "link.power_offsets_db": [-10, 0]}
    result = bounds(REFERENCES["ula60_13"].scenario.updated(changes))
    assert result.upper_bound_bps_hz == pytest.approx(math.log2(641) + math.log2(6401))
    assert result.capacity_paper_bps_hz == pytest.approx(13 * math.log2(6401))
    assert result.directions_asymptote is None


def test_the_condition_of_optimality():
    crowded = REFERENCES["ula60_14"].scenario
    scenario = crowded.updated({"limits.min_separation_m": 0})
    angles = bounds(scenario).directions_deg
    best = optimality(scenario, formation(scenario, angles))
    assert best.holds
    assert best.gap_bps_hz == pytest.approx(0, abs=1e-9)
    assert optimality(scenario, formation(scenario, angles[:1])).holds

    farther = optimality(scenario, formation(scenario, angles, 51.0))
    assert (farther.holds, farther.range_excess_m) == (False, pytest.approx(1.0))
    squeezed = optimality(scenario, formation(scenario, 0.99 * angles))
    assert not squeezed.holds
    assert squeezed.worst_interference > 1e-4
    assert squeezed.gap_bps_hz > 0
    assert not optimality(crowded, formation(crowded, angles)).holds
    panel = scenario.updated({"base_station.element_pattern": "tr38901"})
    assert not optimality(panel, formation(panel, angles)).holds
    with pytest.raises(InputError, match="shape"):
        optimality(scenario, angles)


def test_the_command(tmp_path, capsys):
    path = tmp_path / "scenario.yaml"
    path.write_text("limits: {max_elevation_deg: 90, max_azimuth_deg: 90}\n")
    assert main(["bounds", str(path), "--json", "--set", "swarm.count=47"]) == 0
    result = json.loads(capsys.readouterr().out)
    assert (result["orthogonal_directions_paper"], result["orthogonal_directions"]) == (47, 55)
    assert np.shape(result["directions_deg"]) == (55, 2)
    assert result["upper_bound_bps_hz"] == pytest.approx(688.264, abs=1e-3)
    assert main(["bounds", str(path)]) == 0
    assert "55, carrying 805.42" in capsys.readouterr().out
    assert main(["bounds", str(path), "--set", "base_station.rows=0"]) == 2
