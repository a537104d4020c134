"""The public Python API, and the examples in its manual."""

import re
from pathlib import Path

import numpy as np
import pytest

import swarm_formation
from swarm_formation import InputError, Scenario, evaluate, plan

MANUAL = (Path(__file__).parents[2] / "docs/python-api.md").read_text("utf-8")
PAIR = [[60, 0, 40], [60, 20, 40]]


def test_the_manuals_examples_run(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples = re.findall(r"```python\n(.*?)```", MANUAL, re.DOTALL)
    assert len(examples) >= 4
    exec("\n".join(examples), {})


@pytest.mark.parametrize("name", swarm_formation.__all__)
def test_every_public_name_loads_and_is_in_the_manual(name):
    assert getattr(swarm_formation, name).__name__ == name
    assert f"`{name}" in MANUAL


def test_power_follows_the_name_in_any_order():
    scenario = Scenario().updated({"swarm.ids": ["a", "b"], "link.power_offsets_db": [0, 10]})
    forward, backward = evaluate(scenario, PAIR), evaluate(scenario, PAIR[::-1], ["b", "a"])
    assert forward.sinr_db[1] > forward.sinr_db[0] + 9
    np.testing.assert_allclose(backward.sinr_db[::-1], forward.sinr_db)


@pytest.mark.parametrize(
    ("positions", "ids", "cause"),
    [
        ([], None, r"shape \(0,\)"),
        ([[1, 2]], None, r"must be \(K, 3\)"),
        ([[1, 2, 3], [1]], None, "must be numbers"),
        ([[1, np.nan, 3]], None, r"positions\[0\] has nan"),
        (PAIR, ["a"], "2 positions, but 1 ids"),
        (PAIR, ["a", "a"], "repeated"),
        (PAIR, "ab", "must be a list"),
    ],
)
def test_malformed_positions_are_refused(positions, ids, cause):
    with pytest.raises(InputError, match=cause):
        evaluate(Scenario(), positions, ids)


def test_only_a_plan_with_a_start_has_a_flight():
    flown = plan(Scenario(), start=PAIR)
    np.testing.assert_allclose(flown.positions_at(0), PAIR)
    np.testing.assert_allclose(flown.positions_at(flown.flight_time_s), flown.positions_m)
    with pytest.raises(InputError, match="no flight"):
        plan(Scenario().updated({"swarm.count": 2})).positions_at(0)
