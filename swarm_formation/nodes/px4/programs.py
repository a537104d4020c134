"""The programs from outside this package that `px4.launch.py` can start."""

import os
import re
import shlex
import shutil
import subprocess
from pathlib import Path
from typing import NamedTuple

import numpy as np

from swarm_formation.arrays import FloatArray
from swarm_formation.files.errors import InputError
from swarm_formation.geometry.geodesy import EARTH_RADIUS_M
from swarm_formation.scenario.scenario import Scenario
from swarm_formation.scenario.start import start_positions
from swarm_formation.vehicles.px4.failsafes import ADVISED

_AGENT_NAMES = ("MicroXRCEAgent", "micro-xrce-dds-agent")  # from source, and the snap
_AGENT_PORT = "8888"
_SITL_BINARY = "build/px4_sitl_default/bin/px4"
_AIRFRAMES = {
    "gazebo": {"PX4_SYS_AUTOSTART": "4001", "PX4_SIM_MODEL": "gz_x500"},
    "sih": {"PX4_SYS_AUTOSTART": "10040", "PX4_SIM_MODEL": "sihsim_quadx"},
}
_PX4_HOME = 47.397742, 8.545594, 488.0  # near Zurich, where PX4's simulators start by default
# SIH's 1 kg airframe has a drag of 1 N s/m, so at 5 m/s it lags a plan by metres. The estimator's
# model of the drag must match.
_SIH_DRAG = {"SIH_KDV": 0.1, "EKF2_MCOEF": 0.1}
_BOOT_TIMEOUT_S = 120  # PX4 itself waits 30 s for Gazebo, and then spawns its model
_GZ_TIMEOUT_S = 30.0  # `gz` is a Ruby script that answers in a second


class Program(NamedTuple):
    name: str
    command: list[str]
    environment: dict[str, str]


def agent() -> Program:
    """The uXRCE-DDS agent, on the port that PX4 uses by default."""
    for name in _AGENT_NAMES:
        if path := shutil.which(name):
            return Program("agent", [path, "udp4", "-p", _AGENT_PORT], {})
    raise InputError(
        "agent:=true needs MicroXRCEAgent on the PATH; build it as "
        "https://docs.px4.io/main/en/middleware/uxrce_dds describes, or use link:=mavlink"
    )


def simulated(scenario: Scenario) -> Scenario:
    """The scenario for vehicles that we spawn: on known pads, and on this computer.

    It keeps its site, since the simulator's world is put at the site's origin.
    """
    pads = start_positions(scenario)
    return scenario.updated({"swarm.start_m": pads.ravel(), "px4.address": "127.0.0.1"})


def gazebo_partition() -> dict[str, str]:
    """The environment that keeps PX4 from adopting a world left running, with its old models."""
    return {"GZ_PARTITION": f"swarm_formation_{os.getpid()}"}


def sitl_programs(
    checkout: Path, scenario: Scenario, simulator: str, headless: bool
) -> list[Program]:
    """For each drone, one PX4 and then a script that sets its parameters."""
    if simulator not in _AIRFRAMES:
        raise InputError(f"simulator is {simulator!r}, but must be {' or '.join(_AIRFRAMES)}")
    binary, px4 = _sitl_binary(checkout), scenario.px4
    settings = {"COM_OF_LOSS_T": px4.offboard_loss_s, **ADVISED}
    if simulator == "sih":
        places = [_home(scenario, pad) for pad in start_positions(scenario)]
        settings = _SIH_DRAG | settings
    else:
        _check_gazebo(checkout)
        places = _gazebo_places(scenario, headless)
    programs = []
    for k, system_id in enumerate(px4.system_ids_of(scenario.swarm.count)):
        instance, environment = str(system_id - 1), _AIRFRAMES[simulator] | places[k]
        if px4.namespaces:
            environment["PX4_UXRCE_DDS_NS"] = px4.namespaces[k].strip("/")
        script = _settings_script(binary, instance, settings)
        programs += [
            Program(f"px4_{instance}", [binary, "-d", "-i", instance], environment),
            Program(f"px4_{instance}_parameters", ["sh", "-c", script], {}),
        ]
    return programs


def _settings_script(binary: str, instance: str, settings: dict[str, float]) -> str:
    """Sets parameters once the airframe is loaded, which a running commander shows.

    `PX4_PARAM_*` will not do: up to 1.17, PX4 ignores those variables or lets the airframe win.
    """
    commander, param = (
        shlex.join([f"{binary}-{name}", "--instance", instance]) for name in ("commander", "param")
    )
    booted = f"{commander} status >/dev/null 2>&1"
    wait = f"for _ in $(seq {_BOOT_TIMEOUT_S}); do {booted} && break; sleep 1; done"
    return "; ".join([wait, *(f"{param} set {name} {value:g}" for name, value in settings.items())])


def _home(scenario: Scenario, point: FloatArray) -> dict[str, str]:
    """The environment that puts a simulator's zero at a point near the world's origin."""
    site, (east, north, up) = scenario.site, point
    given = site.latitude_deg, site.longitude_deg, site.height_m
    latitude, longitude, height = (
        usual if ours is None else ours for ours, usual in zip(given, _PX4_HOME, strict=True)
    )
    longitude += np.degrees(east / EARTH_RADIUS_M / np.cos(np.radians(latitude)))
    return {
        "PX4_HOME_LAT": f"{latitude + np.degrees(north / EARTH_RADIUS_M):.8f}",
        "PX4_HOME_LON": f"{(longitude + 180.0) % 360.0 - 180.0:.8f}",
        "PX4_HOME_ALT": f"{height + up:.3f}",
    }


def _gazebo_places(scenario: Scenario, headless: bool) -> list[dict[str, str]]:
    """Each instance's environment. The first starts Gazebo, and the others wait for it."""
    world = gazebo_partition() | ({"HEADLESS": "1"} if headless else {})
    if scenario.site.latitude_deg is not None:
        world |= _home(scenario, np.zeros(3))
    places = []
    for k, (east, north, up) in enumerate(start_positions(scenario)):
        if up != 0.0:
            raise InputError(f"{scenario.ids[k]} starts at z = {up:g}, but Gazebo's ground is at 0")
        role = {"PX4_GZ_STANDALONE": "1"} if k > 0 else {}
        places.append(world | role | {"PX4_GZ_MODEL_POSE": f"{east:.3f},{north:.3f}"})
    return places


def _sitl_binary(checkout: Path) -> str:
    if not checkout.is_dir():
        raise InputError(
            f"px4_dir is {checkout}, which is not a folder; get PX4 with "
            "`git clone --recursive https://github.com/PX4/PX4-Autopilot`"
        )
    if not os.access(checkout / _SITL_BINARY, os.X_OK):
        raise InputError(f"{checkout} has no {_SITL_BINARY}; run `make px4_sitl` there")
    return str(checkout / _SITL_BINARY)


def _check_gazebo(checkout: Path) -> None:
    """Ask as PX4's start-up script does. ROS's bridge brings a `gz` that has no `gz sim`."""
    if not (gz := shutil.which("gz")):
        raise InputError(
            "PX4's simulator needs Gazebo, but `gz` is not on the PATH; run "
            f"`bash {checkout / 'Tools/setup/ubuntu.sh'}`, or use simulator:=sih"
        )
    answer = subprocess.run(
        [gz, "sim", "--versions"],
        capture_output=True,
        text=True,
        timeout=_GZ_TIMEOUT_S,
        check=False,
    )
    if not re.match(r"\s*\d+\.\d+", answer.stdout):
        raise InputError(
            f"{gz} has no `gz sim`, which PX4's simulator needs; run "
            "`sudo apt install ros-$ROS_DISTRO-ros-gz`, or use simulator:=sih"
        )
