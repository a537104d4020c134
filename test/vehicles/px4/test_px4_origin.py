"""Each vehicle's own origin in the shared frame, through resets and restarts."""

import numpy as np
import pytest
from px4.autopilot import SITE, Autopilot

from swarm_formation.vehicles.px4.offboard import Phase
from swarm_formation.vehicles.px4.origin import SiteOrigin

FAR_ZERO = (-40.0, 25.0, 3.0)
NO_PADS = np.tile([np.nan, np.nan, 0.0], (3, 1))
PLACEMENTS = {
    "pads": {},
    "site": {"site": SiteOrigin(*SITE), "pads": NO_PADS, "zero": FAR_ZERO},
    "site without height": {"site": SiteOrigin(*SITE[:2]), "pads": NO_PADS, "zero": FAR_ZERO},
}


@pytest.mark.parametrize("placement", PLACEMENTS)
def test_resets_move_neither_the_vehicle_nor_its_reported_position(make_bench, placement):
    bench = make_bench(**PLACEMENTS[placement])
    bench.autopilots[0].resets = 255
    bench.take_off()
    plan = bench.send([30, -15, 12], 8)
    bench.run(3)
    bench.autopilots[0].reset_estimator(np.array([4.0, -3.0, 2.0]))
    for _ in range(2):  # PX4's own deltas would cover only the second
        bench.autopilots[1].reset_estimator(np.array([-2.0, 0.0, 1.0]))
    bench.autopilots[2].resets += 1  # of the heading alone
    while bench.time < plan.end_time + 3:
        bench.run(0.1)
        assert bench.swarm.state()[0] == pytest.approx(bench.truth, abs=0.05)
        assert bench.truth == pytest.approx(plan.sample(bench.time).positions, abs=0.4)
    assert bench.swarm.vehicles[0].telemetry.origin.reset_shift == pytest.approx(
        [-3, 4, -2], abs=0.02
    )


def test_an_origin_that_moves_in_flight_is_not_counted_twice(make_bench):
    bench = make_bench(**PLACEMENTS["site"])
    bench.take_off()
    before, moved = bench.truth, bench.autopilots[0]
    moved.reference = (*moved.reference[:2], moved.reference[2] + 7.0)
    moved.reset_estimator(np.array([0.0, 0.0, 7.0]))
    bench.run(4)
    assert bench.truth == pytest.approx(before, abs=0.1)
    assert bench.swarm.state()[0] == pytest.approx(before, abs=0.1)


@pytest.mark.parametrize(
    ("options", "reason"),
    [
        ({"zero": FAR_ZERO}, "47 m from where its estimator started"),
        ({"site": SiteOrigin(SITE[1], SITE[0])}, "km from the site"),
        ({"site": SiteOrigin(*SITE[:2], SITE[2] + 47)}, "stands at a height of -47 m"),
        ({"pads": np.zeros((3, 3))}, "at the same place as"),
    ],
)
def test_a_doubtful_position_keeps_the_swarm_from_arming(make_bench, options, reason):
    bench = make_bench(**options)
    bench.run(3)
    with pytest.raises(ValueError, match=reason):
        bench.swarm.arm()


def test_a_vehicle_is_not_reported_before_its_reference_is_known(make_bench):
    bench = make_bench(**PLACEMENTS["site"])
    bench.radios[1].deaf = True
    bench.run(3)
    assert np.isnan(bench.swarm.state()[0][:, 0]).tolist() == [False, True, False]
    assert "no geographic reference" in bench.swarm.unready()["b"]


@pytest.mark.parametrize("placement", ["pads", "site"])
def test_a_restarted_bridge_reports_flying_vehicles_and_leaves_them_alone(make_bench, placement):
    bench = make_bench(**PLACEMENTS[placement])
    bench.take_off()
    bench.send([20, 0, 10], 6)
    bench.run(7)
    bench.restart_bridge()
    bench.run(4)
    assert bench.phases == [Phase.UNCONTROLLED] * 3
    assert all(autopilot.failsafe for autopilot in bench.autopilots)
    assert bench.swarm.state()[0] == pytest.approx(bench.truth, abs=0.9)


@pytest.mark.parametrize("placement", ["pads", "site"])
def test_after_a_battery_swap_only_a_site_can_place_a_vehicle(make_bench, placement):
    bench = make_bench(**PLACEMENTS[placement])
    bench.take_off()
    bench.send([10, 0, -1.5], 4, landing=True)
    bench.until(lambda: bench.phases == [Phase.IDLE] * 3)
    bench.radios[0].loss = 1.0
    bench.run(5)
    bench.radios[0].autopilot = bench.autopilots[0] = Autopilot(1, [5.0, 5.0, 0.0])
    bench.radios[0].loss, bench.radios[0].deaf = 0.0, True
    bench.run(2)
    assert np.isnan(bench.swarm.state()[0][0]).all()  # its old reference no longer holds
    bench.radios[0].deaf = False
    bench.run(2)
    if placement == "site":
        assert bench.swarm.state()[0] == pytest.approx(bench.truth, abs=0.05)
    else:
        assert "may have restarted" in bench.swarm.unready()["a"]
