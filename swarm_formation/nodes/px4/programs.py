"""The programs from outside this package that `px4.launch.py` can start."""

import os
import shutil
from pathlib import Path
from typing import NamedTuple

from swarm_formation.files.errors import InputError
from swarm_formation.scenario.scenario import Scenario
from swarm_formation.scenario.start import start_positions

_AGENT_NAMES = ("MicroXRCEAgent", "micro-xrce-dds-agent")  # from source, and the snap
_AGENT_PORT = "8888"
_SITL_BINARY = "build/px4_sitl_default/bin/px4"
_X500 = {"PX4_SYS_AUTOSTART": "4001", "PX4_SIM_MODEL": "gz_x500"}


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
    """The scenario for vehicles that we spawn: on known pads, and on this computer."""
    return scenario.updated(
        {
            "swarm.start_m": start_positions(scenario).ravel(),
            "px4.address": "127.0.0.1",
            **{f"site.{name}": None for name in vars(scenario.site)},
        }
    )


def sitl_instances(checkout: Path, scenario: Scenario, headless: bool) -> list[Program]:
    """One PX4 for each drone. The first starts Gazebo, and the others wait for it."""
    binary = _sitl_binary(checkout)
    px4, count = scenario.px4, scenario.swarm.count
    common = _X500 | {
        "PX4_PARAM_NAV_DLL_ACT": "0",  # arm without a ground station
        "PX4_PARAM_COM_OBL_RC_ACT": "5",  # hold when the setpoints stop
        "PX4_PARAM_COM_OF_LOSS_T": f"{px4.offboard_loss_s:g}",
        **({"HEADLESS": "1"} if headless else {}),
    }
    programs = []
    for k, (east, north, up) in enumerate(start_positions(scenario)):
        if up != 0.0:
            raise InputError(f"{scenario.ids[k]} starts at z = {up:g}, but PX4's ground is at 0")
        environment = common | {"PX4_GZ_MODEL_POSE": f"{east:.3f},{north:.3f}"}
        if k > 0:
            environment["PX4_GZ_STANDALONE"] = "1"
        if px4.namespaces:
            environment["PX4_UXRCE_DDS_NS"] = px4.namespaces[k].strip("/")
        instance = str(px4.system_ids_of(count)[k] - 1)
        programs.append(Program(f"px4_{instance}", [binary, "-d", "-i", instance], environment))
    return programs


def _sitl_binary(checkout: Path) -> str:
    if not checkout.is_dir():
        raise InputError(
            f"px4_dir is {checkout}, which is not a folder; get PX4 with "
            "`git clone --recursive https://github.com/PX4/PX4-Autopilot`"
        )
    if not os.access(checkout / _SITL_BINARY, os.X_OK):
        raise InputError(f"{checkout} has no {_SITL_BINARY}; run `make px4_sitl` there")
    if not shutil.which("gz"):
        raise InputError(
            "PX4's simulator needs Gazebo, but `gz` is not on the PATH; run "
            f"`bash {checkout / 'Tools/setup/ubuntu.sh'}`"
        )
    return str(checkout / _SITL_BINARY)
