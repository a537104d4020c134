"""The whole loop, as processes, on twelve stand-ins over each link."""

import numpy as np
import pytest

pytest.importorskip("rclpy", reason="ROS 2 is not installed")

from px4.airfield import Airfield, example
from px4.autopilot import POSITION, SITE, Autopilot

from swarm_formation.nodes.common import convert, topics
from swarm_formation.scenario.start import start_positions

COUNT = 12
SWARM = {"swarm.count": COUNT, "site.latitude_deg": SITE[0], "site.longitude_deg": SITE[1]}


@pytest.fixture(params=["mavlink", "dds"])
def fleet(request, ros):
    """The scenario, and stand-ins whose origins are all over the field."""
    scenario = example(SWARM | {"px4.link": request.param, "site.height_m": SITE[2]})
    zeros = np.random.default_rng(0).uniform(-30, 30, (COUNT, 3))
    pads = start_positions(scenario)
    autopilots = [Autopilot(k + 1, pads[k], zeros[k]) for k in range(COUNT)]
    if request.param == "dds":
        make_radio = request.getfixturevalue("dds_radio")
        yield scenario, [make_radio(autopilot) for autopilot in autopilots]
        return
    pytest.importorskip("pymavlink", reason="pymavlink is not installed")
    from px4.mavlink_radio import MavlinkRadio, free_ports

    ports = free_ports(10)  # as in PX4's simulator, the tenth vehicle and later share one
    radios = [MavlinkRadio(autopilots[k], ports[min(k, 9)]) for k in range(COUNT)]
    yield scenario.updated({"px4.ports": ports}), radios
    for radio in radios:
        radio.close()


def test_twelve_vehicles_form_up_survive_faults_and_land(ros, fleet):
    scenario, radios = fleet
    for node in ("base_station", "formation_planner", "channel_emulator", "px4_bridge"):
        ros.start(node, scenario, use_sim_time=True)
    formations, links = ros.record(topics.FORMATION), ros.record(topics.LINKS)
    plans, receipts = ros.record(topics.WAYPOINTS), ros.record(topics.RECEIPTS)
    field = Airfield(ros, radios, waits_for=["formation_planner", "channel_emulator"])
    autopilots = field.autopilots

    def is_in_formation(count):
        if not (formations and len(formations[-1].ids) == count):
            return False
        targets = convert.read_vectors(formations[-1], count)
        drones = [scenario.ids.index(name) for name in formations[-1].ids]
        return np.abs(field.truth[drones] - targets).max() < 0.1

    # Nothing happens until we say so.
    field.until(lambda: ros.status("px4_bridge").startswith("ready") and links)
    field.until(lambda: field.state and len(field.state.ids) == COUNT)
    assert list(field.state.uncontrolled) == [True] * COUNT
    assert not any(autopilot.commands for autopilot in autopilots)
    for radio in radios:
        radio.loss = 0.1
    assert ros.call("px4_bridge/arm").success

    field.until(lambda: field.truth[:, 2].max() > 5.0)
    autopilots[3].reset_estimator(np.array([6.0, -4.0, 3.0]))
    field.until(lambda: is_in_formation(COUNT))
    field.run(3)
    field.until_status("px4_bridge", "uav3 (estimator resets of 7.8 m")
    rate = links[-1].sum_rate_bps_hz / formations[-1].sum_rate_bps_hz
    assert rate == pytest.approx(1.0, abs=0.01)
    stamp = convert.nanoseconds(plans[-1].header.stamp)
    assert convert.read_receipts(receipts[-1]) == ([*scenario.ids], [stamp] * COUNT)

    # A pilot takes one, and another falls silent for longer than PX4 waits.
    autopilots[5].pilot_takes_over()
    radios[10].loss = 1.0
    field.until_status("px4_bridge", "uav5 (a pilot took over), uav10 (it fell silent)")
    assert "uav10" not in field.state.ids
    field.run(2)
    radios[10].loss = 0.0
    field.until(lambda: "uav10" in field.state.ids and is_in_formation(COUNT - 2))
    assert np.flatnonzero(field.state.uncontrolled).tolist() == [5, 10]

    assert ros.call("formation_planner/land").success
    field.until_status("px4_bridge", "10 disarmed, 2 uncontrolled")
    assert [k for k in range(COUNT) if autopilots[k].armed] == [5, 10]
    assert np.flatnonzero(field.truth[:, 2]).tolist() == [5, 10]
    assert autopilots[5].mode == POSITION
    assert autopilots[10].failsafe
    assert field.closest >= scenario.limits.min_separation_m
    print(f"closest {field.closest:.2f} m, rate over prediction {rate:.5f}, {field.time:.0f} s")
