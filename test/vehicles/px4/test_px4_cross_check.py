"""Vehicles that do not stand where the scenario says are found by their satellite fixes."""

import numpy as np
import pytest

pytest.importorskip("pymavlink", reason="pymavlink is not installed")

from px4.autopilot import SITE, geodetic
from px4.bench import PADS

from swarm_formation.vehicles.px4.offboard import Phase
from swarm_formation.vehicles.px4.origin import SiteOrigin
from swarm_formation.vehicles.px4.swarm import ArmingRefusedError

ROW = np.array([[20.0, 0.0, 0.0], [20.0, 4.0, 0.0], [20.0, 8.0, 0.0]])
TIGHT = ROW * [1.0, 0.2, 1.0]
TURNED = ROW[:, [1, 0, 2]]


def refusal(bench):
    bench.run(3)
    with pytest.raises(ArmingRefusedError):
        bench.swarm.arm()
    assert not any(autopilot.commands for autopilot in bench.autopilots)
    return bench.swarm.unready()


@pytest.mark.parametrize("site", [None, SiteOrigin(*SITE)])
@pytest.mark.parametrize(
    ("pads", "places", "blamed"),
    [
        (ROW, ROW[[1, 0, 2]], "ab"),
        (ROW, ROW[[1, 2, 0]], "c"),  # the offset between a and b is right
        (TIGHT, TIGHT[[0, 2, 1]], "bc"),
        (ROW, ROW + np.outer([0, 1, 0], [3, 0, 0]), "b"),
        (ROW, ROW + np.outer([0, 0, 1], [0, 0, 15]), "c"),  # on a roof
        (ROW, TURNED, "ac"),  # a survey with x to the north
    ],
)
def test_a_misplaced_vehicle_is_named(make_bench, site, pads, places, blamed):
    named = set(refusal(make_bench(site=site, pads=pads, places=places)))
    assert named >= set(blamed) if site else named == set(blamed)


def test_the_reason_says_who_contradicts_what(make_bench):
    assert refusal(make_bench(pads=ROW, places=ROW[[1, 0, 2]]))["a"].startswith(
        "from b, its satellite fix is 4 m north but its pad is 4 m south, so it seems to stand on "
        "the pad of b;"
    )


def test_a_site_whose_origin_is_off_contradicts_all_the_pads(make_bench):
    reasons = refusal(make_bench(site=SiteOrigin(*geodetic([0, 40, 0]))))
    assert list(reasons) == ["a", "b", "c"]
    assert "is 40 m west of its pad; correct swarm.start_m, or site.lat" in reasons["a"]


def test_the_usual_errors_of_a_fix_and_the_lack_of_one_are_no_contradiction(make_bench):
    bench = make_bench(zero=(0.0, 0.0, 0.0))
    errors = [[30.0, 20.0, 3.0], [31.0, 19.0, -4.0]]
    for autopilot, error in zip(bench.autopilots, errors, strict=False):
        autopilot.reference = geodetic(autopilot.place + error)
    bench.autopilots[2].reference = None
    bench.run(8)
    bench.swarm.arm()
    bench.until(lambda: bench.phases == [Phase.FLYING] * 3)


def test_a_fix_that_comes_during_the_start_calls_it_off(make_bench):
    bench = make_bench(places=PADS[[1, 0, 2]])
    late = bench.autopilots[:2]
    fixes = [autopilot.reference for autopilot in late]
    for autopilot in late:
        autopilot.reference = None
    bench.run(8)
    bench.swarm.arm()
    late[0].reference, late[1].reference = fixes
    bench.run(10)
    assert list(bench.swarm.start.failures) == ["a", "b"]
    assert not bench.swarm.has_armed
