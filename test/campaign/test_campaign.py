"""Whole missions: the campaign catches planners that are bad on purpose, and replays a seed."""

from dataclasses import replace

import numpy as np
import pytest

from benchmarks.campaign import world
from benchmarks.campaign.faults import FAULTS, KINDS, fly
from benchmarks.campaign.judge import judge
from benchmarks.campaign.judge.log import Volume
from benchmarks.campaign.judge.volumes import cylinder
from benchmarks.campaign.missions import Mission, draw_mission
from benchmarks.campaign.trace import trace
from swarm_formation.scenario.planner import Planner

STARTS = np.array([[-30.0, y, 20.0] for y in (-30.0, -15.0, 15.0, 30.0)])


def crossing(*faults, **changes):
    """Four drones that fly past the mast at full speed, with nothing else on the site."""
    drawn = draw_mission(0, KINDS)
    values = {k: v for k, v in drawn.values.items() if not k.startswith(("no_fly", "buildings"))}
    values |= {
        "base_station.heading_deg": 0,
        "limits.fence_m": (),
        "limits.min_range_m": 25,
        "limits.max_range_m": 75,
        "limits.max_altitude_m": 40,
        "limits.min_separation_m": 6,
        "limits.min_vertical_separation_m": None,
        "flight.max_speed_mps": 8,
    }
    return replace(Mission(0, values, STARTS, [], list(faults), lands=False), **changes)


def kinds(mission, planner):
    return {finding.kind for finding in judge(fly(mission, planner)).findings}


class BlindToUncontrolled(Planner):
    def __init__(self, scenario):
        super().__init__(scenario)
        update = self.tracker.update

        def only_ours(ids, positions, velocities, uncontrolled, *times):
            ours = ~uncontrolled
            ids = [name for name, is_ours in zip(ids, ours, strict=True) if is_ours]
            update(ids, positions[ours], velocities[ours], uncontrolled[ours], *times)

        self.tracker.update = only_ours


class OnlyPromises(Planner):
    def command(self, name, now):
        return True, "done"


class NeverFinishes(Planner):
    def finish(self, job, outcome):
        pass


class Crashes(Planner):
    def command(self, name, now):
        raise IndexError("on purpose")


def huddling(scenario):
    """Believes that the drones may come close, and that they have to."""
    close = {"limits.min_separation_m": 1, "limits.max_separation_m": 7}
    return Planner(scenario.updated(close))


@pytest.mark.parametrize(
    ("planner", "faults", "kind"),
    [
        (BlindToUncontrolled, [(6.0, "newcomer ahead")], "worse than braking"),
        (huddling, [], "separation"),
        (OnlyPromises, [(4.0, "land")], "untrue ending"),
        (NeverFinishes, [], "hang"),
        (Crashes, [(2.0, "hold")], "crash"),
    ],
)
def test_a_bad_planner_is_caught(monkeypatch, planner, faults, kind):
    monkeypatch.setattr(world, "TIME_LIMIT_S", 3.0 if kind == "hang" else 40.0)
    monkeypatch.setattr(world, "run_job", lambda job, run=world.run_job: kind == "hang" or run(job))
    assert kind in kinds(crossing(*faults), planner)


# 45 follows work areas. In 4468 the array drives, and a pad lies under a hovering obstacle.
@pytest.mark.parametrize("seed", [1, 2, 5, 6, 7, 8, 45, 4468])
def test_the_planner_passes_a_slice_of_the_campaign(seed):
    mission = draw_mission(seed, KINDS)
    verdict = judge(log := fly(mission))
    assert not verdict.findings, "\n".join(trace(mission, log, verdict))


def test_a_zone_that_the_planner_ignores_is_caught():
    wall = Volume("no_fly_zones.wall", lambda at: 2.0 - np.abs(at[..., 0] + 15.0))
    far_off = Volume("no_fly_zones.barn", cylinder([200.0, 0.0], 5.0, 50.0))
    [finding] = judge(fly(crossing(volumes=[wall, far_off]))).findings
    assert (finding.kind, "wall" in finding.text) == ("zone", True)


def test_what_is_set_during_a_restart_keeps_its_order():
    flight = world.World(crossing(), Planner)
    flight.stop_planner()
    flight.later(0.1, lambda: flight.set({"planner.seed": 1}))
    flight.later(0.2, lambda: flight.set({"planner.seed": 2}))
    flight.later(0.4, flight.start_planner)
    flight.later(0.4, lambda: flight.set({"planner.seed": 3}))
    flight.later(0.5, lambda: flight.command("hold"))
    assert [values["planner.seed"] for _, values in flight.fly().settings] == [0, 1, 2, 3]


def test_a_seed_replays_exactly():
    mission = crossing((3.0, "push"), (3.2, "plans late"), (3.3, "hold"))
    first, second = fly(mission), fly(mission)
    assert np.array_equal(first.positions, second.positions, equal_nan=True)
    story = "\n".join(trace(mission, first, judge(first)))
    assert all(text in story for text in ("is pushed", "held up", "~/hold answers", "[flying]"))


def test_the_missions_cover_every_size_and_kind_at_every_gap():
    missions = [draw_mission(seed, KINDS) for seed in range(1000)]
    sizes = [len(mission.starts) for mission in missions]
    gaps = np.concatenate([np.diff([time for time, _ in each.faults]) for each in missions])
    assert (min(sizes), max(sizes)) == (4, 32)
    assert {kind for mission in missions for _, kind in mission.faults} == set(FAULTS)
    assert np.mean(gaps < 0.25) > 0.15 and np.mean(gaps > 2.0) > 0.15
