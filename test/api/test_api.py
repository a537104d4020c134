"""The public Python API, and the examples in its manual."""

import re
from pathlib import Path

import numpy as np
import pytest

import swarm_formation
from swarm_formation import InputError, Scenario, bounds, evaluate, load_scenario, optimality, plan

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


class Frame:
    """As much of a data frame as pandas and Polars share."""

    def __init__(self, **columns):
        self.columns, self._values = list(columns), columns

    def __getitem__(self, name):
        return self._values[name]

    def __array__(self, dtype=None, copy=None):
        return np.column_stack(list(self._values.values()))


def test_named_columns_are_taken_by_name():
    frame = Frame(Y=[0, 20], name=["p", "q"], x_m=[60, 60], z=[40, 40])
    scores = evaluate(Scenario(), frame)
    assert (scores.ids, scores.positions_m.tolist()) == (["p", "q"], PAIR)
    records = np.rec.fromarrays(np.transpose(PAIR)[::-1], names="up,north,east")
    assert evaluate(Scenario(), records).positions_m.tolist() == PAIR
    with pytest.raises(InputError, match="has the columns a, b, c"):
        evaluate(Scenario(), Frame(a=[60], b=[0], c=[40]))


def test_geographic_columns_need_the_site():
    frame = Frame(lat=[10.001], lon=[20.0], alt=[140.0])
    with pytest.raises(InputError, match="need the site's origin"):
        plan(Scenario(), start=frame)
    site = {"site.latitude_deg": 10, "site.longitude_deg": 20, "site.height_m": 100}
    scores = evaluate(Scenario().updated(site), frame)
    np.testing.assert_allclose(scores.positions_m, [[0, 111.19, 40]], atol=0.01)


def test_what_may_be_degrees_is_warned_of():
    (warning,) = evaluate(Scenario(), [[20.0011, 10, 40], [20.0014, 10.0002, 60]]).warnings
    assert "if x and y are degrees" in warning


@pytest.mark.parametrize(
    ("call", "remedy"),
    [
        (lambda: Scenario({"swarm.count": 2}), r"Scenario\(\)\.updated"),
        (lambda: Scenario(limits={"margin_m": 2}), r"Scenario\(\)\.updated"),
        (lambda: Scenario().updated("swarm.count=2"), "must be a dict"),
        (lambda: Scenario().updated({"limits": {"margin_m": 2}}), "keys such as limits."),
        (lambda: plan("site.yaml"), "load_scenario"),
        (lambda: bounds({}), "load_scenario"),
        (lambda: optimality(None, PAIR), "load_scenario"),
        (lambda: plan(Scenario(), "pads.csv"), "read_positions"),
        (lambda: load_scenario({"swarm.count": 2}), "not a file's path"),
    ],
)
def test_a_natural_mistake_says_what_would_work(call, remedy):
    with pytest.raises(InputError, match=remedy):
        call()


def test_the_channel_gives_the_reported_sinr():
    scores = evaluate(Scenario(), PAIR)
    gram = np.eye(2) + scores.channel.conj().T @ scores.channel
    sinr = 1 / np.linalg.inv(gram).diagonal().real - 1
    assert scores.channel.shape == (64, 2) and "channel" not in scores.to_dict()
    np.testing.assert_allclose(10 * np.log10(sinr), scores.sinr_db)


def test_only_a_plan_with_a_start_has_a_flight():
    flown = plan(Scenario(), start=PAIR)
    np.testing.assert_allclose(flown.positions_at(0), PAIR)
    np.testing.assert_allclose(flown.positions_at(flown.flight_time_s), flown.positions_m)
    with pytest.raises(InputError, match="no flight"):
        plan(Scenario().updated({"swarm.count": 2})).positions_at(0)
