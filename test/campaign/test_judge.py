"""The campaign's judge, on logs whose right verdict is known."""

import ast
from pathlib import Path

import numpy as np
import pytest

from benchmarks.campaign import judge as judge_package
from benchmarks.campaign.judge import judge
from benchmarks.campaign.judge.log import STEP_S, Disturbance, Log, Said, Volume
from benchmarks.campaign.judge.volumes import cylinder

TIMES = STEP_S * np.arange(200)
SETTINGS = {
    "base_station.position_m": (0.0, 0.0, 10.0),
    "limits.min_range_m": 20.0,
    "limits.min_separation_m": 10.0,
    "limits.min_vertical_separation_m": None,
    "limits.margin_m": 1.0,
    "flight.max_speed_mps": 8.0,
    "flight.max_accel_mps2": 4.0,
    "planner.lead_s": 0.5,
}


def hovering(x, y=0.0, z=30.0):
    return np.tile([x, y, z], (len(TIMES), 1))


def braking(at, x=0.0, y=0.0):
    """East at 8 m/s, and from the time `at` to rest in 8 m."""
    slowing = np.clip(TIMES - at, 0.0, 2.0)
    east = 8.0 * np.minimum(TIMES, at) + 8.0 * slowing - 2.0 * slowing**2
    return hovering(x, y) + np.outer(east, [1.0, 0.0, 0.0])


def make_log(*tracks, **settings):
    """A swarm that is told to hold at the very end, so that only its flight is in question."""
    positions = np.stack(tracks, axis=1)
    present = np.ones(positions.shape[:2], dtype=bool)
    unknown = np.full(positions.shape[1:], np.nan)
    return Log(
        ids=list("abcd"[: len(tracks)]),
        positions=positions,
        velocities=np.gradient(positions, STEP_S, axis=0),
        controlled=present.copy(),
        heard=present.copy(),
        reachable=present.copy(),
        said=[Said("holding", "as told")] * len(TIMES),
        pads=unknown,
        targets=unknown,
        settings=[(0, SETTINGS | {f"limits.{key}": value for key, value in settings.items()})],
        commands=[(len(TIMES) - 1, "hold")],
    )


def with_newcomer(*tracks):
    """Drone a appears uncontrolled at x = 26 after 1 s. Braking from x = 12 would leave 6 m."""
    log = make_log(hovering(26.0), *tracks)
    log.positions[:10, 0] = np.nan
    log.controlled[:, 0] = log.heard[:10, 0] = False
    log.disturbances.append(Disturbance("newcomer", 0, 10, 10))
    return log


def kinds(log):
    return [finding.kind for finding in judge(log).findings]


def test_it_imports_nothing_of_the_product():
    for path in Path(judge_package.__file__).parent.glob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.Import | ast.ImportFrom):
                source = getattr(node, "module", node.names[0].name)
                assert source.startswith("benchmarks.campaign.judge") or not source.startswith(
                    ("swarm_formation", "benchmarks")
                )


@pytest.mark.parametrize(("aside", "found"), [(10.01, []), (9.995, ["separation"])])
def test_a_loss_between_two_rows_is_seen(aside, found):
    assert kinds(make_log(braking(9.0), hovering(30.0, aside))) == found


@pytest.mark.parametrize(("tall", "found"), [(None, []), (20.0, ["separation"])])
def test_downwash_is_judged(tall, found):
    log = make_log(braking(9.0), hovering(30.0, z=45.0), min_vertical_separation_m=tall)
    assert kinds(log) == found


@pytest.mark.parametrize(("brakes_at", "found"), [(1.5, []), (1.6, ["worse than braking"])])
def test_braking_one_step_late_is_caught(brakes_at, found):
    log = with_newcomer(braking(brakes_at))
    assert judge(log).slack == pytest.approx(8.0 * (1.5 - brakes_at) - 4.0)
    assert kinds(log) == found


def test_a_drone_that_cannot_be_told_brakes_once_it_can():
    for reachable_from, found in (14, []), (12, ["worse than braking"]):
        log = with_newcomer(braking(1.9))
        log.reachable[:reachable_from, 1] = False
        assert kinds(log) == found


def test_a_newcomer_does_not_excuse_a_loss_elsewhere():
    log = with_newcomer(braking(1.5), braking(1.5, y=80.0), hovering(28.0, 80.0))
    [finding] = judge(log).findings
    assert (finding.kind, finding.drones) == ("separation", (2, 3))


def test_a_newcomer_does_not_excuse_a_later_flight_past_it():
    leaves_and_returns = np.interp(TIMES, [6.0, 9.0, 12.0, 15.0], [0.0, -10.0, -10.0, -1.0])
    log = with_newcomer(braking(1.5) + np.outer(leaves_and_returns, [1.0, 0.0, 0.0]))
    assert kinds(log) == ["separation"]


def test_a_silent_drone_excuses_nothing():
    log = make_log(braking(1.5), hovering(26.0))
    log.heard[5:, 0] = log.reachable[5:, 0] = False
    assert kinds(log) == ["separation"]


@pytest.mark.parametrize(("spacing", "found"), [(5.0, []), (4.0, ["separation"])])
def test_a_pair_that_starts_too_close_must_not_close_in(spacing, found):
    closing = np.outer(np.minimum(TIMES, 1.0), [spacing - 5.0, 0.0, 0.0])
    assert kinds(make_log(hovering(0.0), hovering(5.0) + closing)) == found


@pytest.mark.parametrize(("set_at", "found"), [(0, ["zone"]), (5, ["zone"]), (50, [])])
def test_only_a_zone_that_came_too_late_may_be_entered(set_at, found):
    log = make_log(braking(9.0), hovering(0.0, 50.0))
    log.volumes.append(Volume("barn", cylinder([60.0, 0.0], 5.0, 99.0), set_at))
    assert kinds(log) == found


@pytest.mark.parametrize(
    ("reason", "found"),
    [("b is in the way", []), ("c is in the way", ["untrue ending"]), ("no", ["untrue ending"])],
)
def test_a_refusal_must_name_what_is_really_in_the_way(reason, found):
    log = make_log(hovering(0.0), hovering(0.0, z=5.0), hovering(90.0))
    log.controlled[:, 1:] = False
    log.commands, log.said[-1] = [(0, "land")], Said("refused", reason, True)
    assert kinds(log) == found


@pytest.mark.parametrize(
    ("pads", "height", "found"),
    [([0, 20], 0.0, []), ([0, 20], 0.14, ["untrue ending"]), ([20, 0], 0.0, ["untrue ending"])],
)
def test_landed_means_on_the_ground_and_on_its_own_pad(pads, height, found):
    log = make_log(hovering(0.0, z=height), hovering(20.0, z=0.0))
    log.pads = np.outer(pads, [1.0, 0.0, 0.0])
    log.commands, log.said[-1] = [(0, "land")], Said("landed", "")
    assert kinds(log) == found
