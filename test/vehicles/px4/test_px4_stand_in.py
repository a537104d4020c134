"""The stand-in is only worth flying against if it is strict, and if others can fly it too."""

import select
import socket
import threading
import time
from contextlib import closing

import pytest

pytest.importorskip("pymavlink", reason="pymavlink is not installed")

from px4.autopilot import ACCEPTED, HOLD, OFFBOARD, TEMPORARILY_REJECTED, Autopilot
from px4.mavlink_radio import MavlinkRadio, free_ports
from px4.sitl import run
from pymavlink.dialects.v20 import common as mav

SWITCH, ARM, DISARM = (176, 1, 6, 0), (400, 1, 0, 0), (400, 0, 0, 0)


def stream(autopilot, seconds, down):
    for _ in range(seconds * 20):
        autopilot.offboard_signal()
        autopilot.setpoint([0, 0, down], [0, 0, 0], [0, 0, 0])
        autopilot.step(autopilot.time + 0.05)


def test_offboard_needs_a_stream_before_and_throughout():
    autopilot = Autopilot(3, [10, 20, 0])
    assert autopilot.command(*SWITCH) == TEMPORARILY_REJECTED
    stream(autopilot, 1, -5)
    assert (autopilot.command(*SWITCH), autopilot.command(*ARM)) == (ACCEPTED, ACCEPTED)
    stream(autopilot, 10, -5)
    assert autopilot.enu == pytest.approx([10, 20, 5], abs=0.05)  # above its own origin
    assert autopilot.command(*DISARM) == TEMPORARILY_REJECTED
    autopilot.step(autopilot.time + 1.0)
    assert (autopilot.mode, autopilot.failsafe) == (HOLD, True)


def test_it_disarms_itself_unless_it_takes_off():
    autopilot = Autopilot(1, [0, 0, 0])
    stream(autopilot, 1, 0.5)
    assert (autopilot.command(*SWITCH), autopilot.command(*ARM)) == (ACCEPTED, ACCEPTED)
    stream(autopilot, 11, 0.5)
    assert not autopilot.armed


@pytest.mark.parametrize(("system", "armed"), [(1, False), (2, True), (0, True)])
def test_it_obeys_only_its_own_address(system, armed):
    radio = MavlinkRadio(Autopilot(2, [0, 0, 0]), *free_ports(1))
    codec = mav.MAVLink(None, 255, 190)
    with closing(radio), socket.socket(type=socket.SOCK_DGRAM) as sender:
        command = codec.command_long_encode(system, 1, 400, 0, 1, *[0] * 6)
        sender.sendto(command.pack(codec), radio.socket.getsockname())
        select.select([radio.socket], [], [], 10)
        radio.listen()
    assert radio.autopilot.armed == armed


@pytest.fixture
def running():
    """A stand-in that runs in real time, and the port that it sends to."""
    [port], stop = free_ports(1), threading.Event()
    radio = MavlinkRadio(Autopilot(4, [10, 20, 0]), port)
    radio.autopilot.parameters["COM_OF_LOSS_T"] = 5.0  # the machine may be busy
    thread = threading.Thread(target=run, args=(radio, stop.is_set))
    thread.start()
    yield radio.autopilot, port
    stop.set()
    thread.join()
    radio.close()


def wait(condition):
    deadline = time.monotonic() + 60
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.05)


def test_mavsdk_arms_flies_and_lands_it(running):
    mavsdk = pytest.importorskip("mavsdk", minversion="4", reason="MAVSDK 4 is not installed")
    from mavsdk.plugins.action import Action, ActionError
    from mavsdk.plugins.offboard import Offboard, PositionNedYaw
    from mavsdk.plugins.telemetry import FlightMode, Telemetry

    autopilot, port = running
    role = mavsdk.Configuration.create_with_component_type(mavsdk.ComponentType.GROUND_STATION)
    with mavsdk.Mavsdk(role) as client:
        client.add_any_connection(f"udpin://127.0.0.1:{port}")
        system = client.first_autopilot(30.0)
        action, offboard, telemetry = Action(system), Offboard(system), Telemetry(system)
        assert system.get_system_id() == 4

        autopilot.refuses_arming = True
        with pytest.raises(ActionError):
            action.arm()
        autopilot.refuses_arming = False
        offboard.set_position_ned(PositionNedYaw(4.0, -3.0, -2.0, 0.0))
        offboard.start()
        action.arm()
        wait(lambda: telemetry.armed() and telemetry.flight_mode() == FlightMode.OFFBOARD)
        wait(lambda: autopilot.enu == pytest.approx([7, 24, 2], abs=0.2))
        assert autopilot.mode == OFFBOARD
        assert telemetry.position_velocity_ned().position.north_m == pytest.approx(4, abs=0.5)

        action.land()
        wait(lambda: telemetry.flight_mode() == FlightMode.LAND)
        wait(lambda: not telemetry.armed())
        assert autopilot.enu[2] == 0.0
