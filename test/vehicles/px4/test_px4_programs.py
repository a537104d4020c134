"""The programs that the launch file starts, and what they make of a stand-in PX4 checkout."""

import os
import subprocess

import numpy as np
import pytest
from px4.sitl import apply_settings, boot, make_checkout

from swarm_formation.files.errors import InputError
from swarm_formation.nodes.px4 import programs
from swarm_formation.nodes.px4.setup import pads_and_site
from swarm_formation.scenario.scenario import Scenario
from swarm_formation.vehicles.px4.failsafes import failsafe_warnings
from swarm_formation.vehicles.px4.origin import SiteOrigin
from swarm_formation.vehicles.px4.protocol import Reference

TWO = {"swarm.count": 2, "swarm.start_m": [10, 20, 0, -30, 40, 0], "px4.system_ids": [1, 5]}
SYDNEY = {"site.latitude_deg": -33.9, "site.longitude_deg": 151.2, "site.height_m": 12}


@pytest.fixture
def checkout(tmp_path, monkeypatch):
    folder = tmp_path / "my PX4"
    make_checkout(folder, 0)
    monkeypatch.setenv("PATH", f"{folder}{os.pathsep}{os.environ['PATH']}")
    return folder


def test_each_missing_program_is_named_with_how_to_get_it(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    checkout, scenario = tmp_path / "PX4", Scenario()

    def refused(reason, simulator="gazebo"):
        with pytest.raises(InputError, match=reason):
            programs.sitl_programs(checkout, scenario, simulator, False)

    with pytest.raises(InputError, match="needs MicroXRCEAgent"):
        programs.agent()
    refused("must be gazebo or sih", "jmavsim")
    refused("git clone --recursive")
    binary = checkout / "build/px4_sitl_default/bin/px4"
    binary.parent.mkdir(parents=True)
    refused("run `make px4_sitl`")
    binary.touch(0o755)
    refused("`gz` is not on the PATH")
    (tmp_path / "gz").write_text("#!/bin/sh\necho \"The 'gz' command provides a command line\"")
    (tmp_path / "gz").chmod(0o755)
    refused(r"has no `gz sim`.*ros-\$ROS_DISTRO-ros-gz`")
    assert len(programs.sitl_programs(checkout, scenario, "sih", False)) == 2 * 32

    (tmp_path / "MicroXRCEAgent").touch(0o755)
    assert programs.agent().command[1:] == ["udp4", "-p", "8888"]


def test_the_first_instance_starts_a_gazebo_of_our_own(checkout):
    first, _, second, _ = programs.sitl_programs(checkout, Scenario().updated(TWO), "gazebo", True)
    assert second.command[1:] == ["-d", "-i", "4"]
    assert second.environment == first.environment | {
        "PX4_GZ_MODEL_POSE": "-30.000,40.000",
        "PX4_GZ_STANDALONE": "1",
    }
    assert str(os.getpid()) in first.environment["GZ_PARTITION"]


@pytest.mark.parametrize("simulator", ["gazebo", "sih"])
def test_simulated_vehicles_stand_on_their_pads_and_arm_with_no_station(checkout, simulator):
    scenario = programs.simulated(Scenario().updated(TWO | SYDNEY | {"px4.offboard_loss_s": 2.5}))
    *_, px4, setter = programs.sitl_programs(checkout, scenario, simulator, True)
    autopilot, settings = boot(4, px4.environment), checkout / "settings_4"
    place = SiteOrigin(*SYDNEY.values()).locate(Reference(*autopilot.reference))
    assert place == pytest.approx([-30, 40, 0], abs=0.01)
    assert autopilot.checks_pass == (simulator == "sih")  # the x500 wants a ground station

    with subprocess.Popen(setter.command) as script:
        with pytest.raises(subprocess.TimeoutExpired):  # it waits for the airframe
            script.wait(0.2)
        settings.touch()
    apply_settings(autopilot, settings)
    assert autopilot.checks_pass
    assert not failsafe_warnings(autopilot.parameters, 2.5)
    assert autopilot.drag <= 0.1


def test_a_simulation_stays_on_this_computer_and_keeps_its_site(tmp_path):
    fence = tmp_path / "fence.geojson"
    ring = [[151.19, -33.91], [151.21, -33.91], [151.21, -33.89], [151.19, -33.89]]
    fence.write_text(f'{{"type": "Polygon", "coordinates": [{[*ring, ring[0]]}]}}')
    site = SYDNEY | {"site.fence_file": str(fence), "site.ground": "wet"}
    field = Scenario().updated(site | {"px4.address": "192.0.2.1"})
    scenario = programs.simulated(field)
    assert (scenario.px4.address, scenario.site) == ("127.0.0.1", field.site)
    assert np.isfinite(pads_and_site(scenario)[0]).all(axis=1).sum() == 32
