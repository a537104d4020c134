"""What results say about sites, work areas and the links on the way."""

from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pytest

from swarm_formation import Scenario, bounds, evaluate, optimality, plan
from swarm_formation.files.errors import InputError
from swarm_formation.radio.propagation import FreeSpace

PAIR = [[150, 0, 40], [150, 60, 40]]
TOWER = {"buildings.tower.min_m": [70, -10, 0], "buildings.tower.max_m": [90, 10, 90]}
GROUND = Scenario().updated({"site.ground": "wet"})


def test_a_building_shadows_the_drone_behind_it():
    free, shadowed = evaluate(Scenario(), PAIR), evaluate(Scenario().updated(TOWER), PAIR)
    assert shadowed.sinr_db[0] < free.sinr_db[0] - 15
    assert shadowed.sinr_db[1] == pytest.approx(free.sinr_db[1], abs=1)


def test_several_paths_add_the_fifth_percentile():
    assert evaluate(Scenario(), PAIR).p5_rate_bps_hz is None
    scores = evaluate(GROUND, [[480, 0, 31], [480, 150, 31]])
    assert scores.p5_rate_bps_hz < scores.mean_rate_bps_hz == scores.sum_rate_bps_hz
    assert np.all(scores.p5_sinr_db < scores.sinr_db - 1)


def test_the_papers_results_say_that_they_assume_free_space():
    assert bounds(Scenario()).warnings == []
    assert bounds(GROUND).capacity_bps_hz == bounds(Scenario()).capacity_bps_hz
    assert "assume free space" in bounds(GROUND).warnings[0]
    nearest = [[40, 0, 55]]
    assert optimality(Scenario(), nearest).holds
    on_site = optimality(GROUND, nearest)
    assert not on_site.holds and "assume free space" in on_site.warnings[0]


def test_the_bounds_do_not_ask_that_the_channel_map_fits():
    recorded = Path(__file__).parents[1] / "fixtures" / "alley.npz"
    elsewhere = Scenario().updated({"base_station.position_m": [500.0, 0.0, 20.0]})
    mapped = elsewhere.updated({"site.map_file": str(recorded)})
    assert bounds(mapped).capacity_bps_hz == bounds(elsewhere).capacity_bps_hz
    assert "assume free space" in bounds(mapped).warnings[0]
    with pytest.raises(InputError, match="is for an array at"):
        evaluate(mapped, PAIR)


def test_the_papers_method_says_that_it_plans_blind():
    pytest.importorskip("cvxpy")
    blind = GROUND.updated({"swarm.count": 1, "planner.method": "paper"})
    assert "assumes free space" in plan(blind).warnings[0]


def test_a_drone_outside_the_models_region_is_named(monkeypatch):
    @dataclass(frozen=True)
    class Northern(FreeSpace):
        def covers(self, positions):
            return positions[:, 1] > 30

    monkeypatch.setattr("swarm_formation.scenario.advice.propagation", lambda *_: Northern())
    (warning,) = evaluate(Scenario(), PAIR, ["south", "north"]).warnings
    assert warning.startswith("south is outside the region")


def test_the_gain_is_over_hovering_at_the_centres():
    centres, values = [[100, 0, 50], [200, 0, 75], [150, 60, 40]], {"swarm.count": 3}
    for k in range(2):
        values |= {f"work_areas.uav{k}.center_m": centres[k], f"work_areas.uav{k}.radius_m": 15}
    moved = np.add(centres, [[0, 12, 0], [0, -12, 0], [0, 0, 0]])
    scores, there = evaluate(Scenario().updated(values), moved), evaluate(Scenario(), centres)
    assert scores.centers_throughput_bps_hz == pytest.approx(there.throughput_bps_hz)
    assert scores.gain_over_centers == pytest.approx(scores.sum_rate_bps_hz / there.sum_rate_bps_hz)
    assert scores.gain_over_centers > 1.3 and there.gain_over_centers is None
    (warning,) = evaluate(Scenario().updated(values), moved, ["uav0", "b", "c"]).warnings
    assert warning.startswith("work_areas.uav1 is not used")


def test_the_worst_link_of_a_flight_is_found_and_warned_of():
    scenario = Scenario().updated({"limits.min_sinr_db": 40})
    flown = plan(scenario, start=[[60, 0, 0], [75, 0, 0], [90, 0, 0]])
    times = np.linspace(0, flown.flight_time_s, 150)
    lowest = min(evaluate(scenario, flown.positions_at(time)).sinr_db.min() for time in times)
    assert flown.flight_worst_sinr_db == pytest.approx(lowest, abs=0.5) and lowest < 40
    assert "under limits.min_sinr_db (40)" in flown.warnings[0] and not flown.violations
