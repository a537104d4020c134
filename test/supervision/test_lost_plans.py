"""Plans that are lost or late, for all drones or for some, with receipts and without."""

import numpy as np
import pytest
from closed_loop import ClosedLoop, cruising, small_scenario

from swarm_formation.scenario.planner_notes import notes
from swarm_formation.supervision.errors import BadMessageError
from swarm_formation.supervision.receipts import Receipts

LOST = np.inf


@pytest.fixture
def loop():
    near = {"limits__min_range_m": 35, "limits__min_altitude_m": 10, "swarm__count": 4}
    loop = ClosedLoop(small_scenario(**near))
    yield loop
    assert loop.closest >= 10.0


def until_a_flight_is_sent(loop):
    assert any(loop.run(0.1).state == "flying" for _ in range(50))
    return loop


@pytest.mark.parametrize("receipts", [True, False])
def test_a_stop_that_is_lost_is_sent_again(receipts):
    loop = cruising([[250, 0, 40], [262, 0, 40]])
    loop.sends_receipts = receipts
    loop.run(0.6).delays = dict.fromkeys(loop.swarm.ids, LOST)
    loop.command("hold")
    loop.run(0.4).delays = {}
    assert loop.run(4.0).speeds.max() < 0.5
    assert loop.closest >= 10.0


@pytest.mark.parametrize("receipts", [True, False])
def test_the_others_make_room_for_a_drone_that_reports_but_hears_no_plan(receipts):
    loop = cruising([[250, 0, 40], [268, 0, 40]], limits__margin_m=3)
    loop.sends_receipts = receipts
    last = int(loop.run(0.6).positions[:, 0].argmax())
    loop.delays = {f"uav{last}": LOST}
    loop.command("hold")
    assert loop.run(8.0).speeds[last] > 3.0
    assert loop.closest >= 10.0


def test_a_flight_that_reaches_only_some_is_taken_back_before_it_begins(loop):
    before = loop.settle().positions.copy()
    loop.delays = {"uav1": LOST, "uav2": LOST}
    until_a_flight_is_sent(loop.set({"base_station.heading_deg": 80})).run(0.3)
    assert loop.said("holding: a plan did not reach uav1, uav2 within planner.lead_s")
    loop.link_up = False  # as if the planner died
    assert loop.run(15.0).positions == pytest.approx(before, abs=0.6)


@pytest.mark.parametrize("receipts", [True, False])
def test_no_flight_is_sent_once_all_reports_have_stopped_though_none_has_timed_out(loop, receipts):
    loop.sends_receipts = receipts
    loop.settle().set({"base_station.heading_deg": 80}).run(0.1).link_up = False
    assert [loop.run(0.1).state for _ in range(8)] == ["planning"] * 8
    loop.link_up = True
    assert loop.run(0.1).state == "flying"


def test_drones_brake_as_soon_as_their_link_is_back_and_do_not_jump():
    loop = cruising([[250, 0, 40], [262, 0, 40]])
    loop.delays = dict.fromkeys(loop.swarm.ids, LOST)
    loop.command("hold")
    assert loop.run(2.0).state == "waiting"
    assert not loop.command("hold")[0]
    before, loop.delays = loop.positions.copy(), {}
    braking = loop.speeds.max() ** 2 / (2.0 * 0.9 * loop.scenario.flight.max_accel_mps2)
    assert np.linalg.norm(loop.run(5.0).positions - before, axis=1).max() < braking + 2.5
    assert loop.speeds.max() < 0.5
    assert loop.plans_refused == 0
    assert loop.state == "holding"


@pytest.mark.parametrize("outage", [3.0, 3.4])
def test_an_unreachable_drone_that_hovers_gets_a_plan_the_moment_its_link_is_back(loop, outage):
    """Something may be coming its way."""
    loop.settle().delays = {"uav3": LOST}
    stamp = loop.set({"base_station.heading_deg": 80}).run(outage).swarm.receipts()["uav3"]
    loop.delays = {}
    assert loop.run(0.1).swarm.receipts()["uav3"] != stamp


def test_a_slow_link_is_no_fault_while_it_is_within_the_lead(loop):
    loop.set({"planner.lead_s": 1.0}).delays = {"uav0": 0.7}
    loop.settle().set({"base_station.heading_deg": 40}).settle()
    assert loop.planner.targets.ids == loop.swarm.ids
    assert not loop.said("a plan did not reach")


def test_the_others_land_without_an_unreachable_drone_and_it_is_not_told_to_disarm(loop):
    aloft = loop.settle().positions[3].copy()
    loop.delays = {"uav3": LOST}
    loop.command("land")
    assert loop.run(1.0).command("land")[1].endswith("it did not reach uav3 (unreachable)")
    offer = loop.swarm.offer

    def checked(ids, plan, landing, stamp):
        assert not landing or plan.final_positions[:, 2].max() < 0.01
        offer(ids, plan, landing, stamp)

    loop.swarm.offer = checked
    assert loop.run_until("landed").run(3.0).positions[:3, 2].max() < 0.02
    assert loop.positions[3] == pytest.approx(aloft, abs=0.6)
    assert "unreachable: uav3" in notes(loop.planner)[0]
    loop.delays = {}
    assert loop.run(2.0).run_until("landed").run(3.0).positions[:, 2].max() < 0.02


def test_a_vehicle_that_has_forgotten_its_plan_is_noticed_at_once(loop):
    loop.run_until("flying").run(3.0)
    loop.swarm.take_over(["uav2"])
    loop.swarm.join(["uav2"])
    assert loop.run(0.1).said("a plan did not reach uav2")
    assert loop.settle().planner.targets.ids == loop.swarm.ids


def test_a_receipt_names_its_plan_though_the_clock_repeats_itself():
    receipts = Receipts()
    first, second = receipts.stamp(5, 1, 0.0), receipts.stamp(5, 2, 0.0)
    receipts.update({"a": first, "b": second, "c": 77}, 0.1)
    receipts.update({"b": first}, 0.05)  # out of order
    assert [each.number for each in receipts.recent(0.2).values()] == [1, 2, 0]
    assert receipts.recent(5.0) == {}


def test_stale_receipts_and_those_of_unknown_drones_change_nothing(loop):
    receipts = loop.run(2.0).schedule.receipts
    before = receipts.recent(loop.now)
    with pytest.raises(BadMessageError, match="stale"):
        loop.planner.confirm(["uav0"], [0], loop.now - 5.0, loop.now)
    loop.planner.confirm(["never heard"], [0], loop.now, loop.now)
    assert receipts.recent(loop.now) == before != {}
