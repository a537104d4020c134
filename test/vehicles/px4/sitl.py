"""Runs stand-ins in real time, in place of the programs in a built PX4 checkout.

As in PX4 1.17, `PX4_PARAM_*` cannot undo what the airframe sets, and `px4-param` can, but only
once the airframe is loaded. The two programs talk through a file.
"""

import math
import os
import sys
import time
from contextlib import closing, suppress
from pathlib import Path

from px4.autopilot import FACTORY, SITE, Autopilot

AIRFRAMES = {
    ("4001", "gz_x500"): {"NAV_DLL_ACT": 2},
    ("10040", "sihsim_quadx"): {"SIH_KDV": 1.0, "EKF2_MCOEF": 1.0},
}
RADIUS_M = 6_371_000.0


def make_checkout(folder, port):
    """Fill `folder` with programs that send MAVLink to `port`, or with "dds" use ROS topics."""
    programs = folder / "build/px4_sitl_default/bin"
    programs.mkdir(parents=True)
    python = f'cd "{Path(__file__).parents[1]}" && exec "{sys.executable}" -m px4.sitl'
    scripts = {
        programs / "px4": f'{python} "{folder}" {port} "$@"',
        programs / "px4-commander": f'test -f "{folder}/settings_$2"',
        programs
        / "px4-param": f'test -f "{folder}/settings_$2" && echo $4 $5 >> "{folder}/settings_$2"',
        folder / "gz": "echo 8.9.0",
    }
    for path, script in scripts.items():
        path.write_text(f"#!/bin/sh\n{script}\n")
        path.chmod(0o755)


def boot(instance, environment):
    """The autopilot that `px4 -i INSTANCE` makes in this environment."""
    airframe = AIRFRAMES[environment["PX4_SYS_AUTOSTART"], environment["PX4_SIM_MODEL"]]
    names = "PX4_HOME_LAT", "PX4_HOME_LON", "PX4_HOME_ALT"
    latitude, longitude, height = (
        float(environment.get(name, usual)) for name, usual in zip(names, SITE, strict=True)
    )
    east, north = map(float, environment.get("PX4_GZ_MODEL_POSE", "0,0").split(","))
    autopilot = Autopilot(instance + 1, [east, north, 0.0])
    autopilot.reference = (
        latitude + math.degrees(north / RADIUS_M),
        longitude + math.degrees(east / RADIUS_M / math.cos(math.radians(latitude))),
        height,
    )
    autopilot.parameters = FACTORY | airframe
    for name, usual in FACTORY.items():
        value = type(usual)(environment.get(f"PX4_PARAM_{name}", usual))
        if value != usual:  # an unchanged value is not stored
            autopilot.parameters[name] = value
    return autopilot


def apply_settings(autopilot, path):
    """Take over what `px4-param` has set."""
    for name, value in map(str.split, path.read_text().splitlines()):
        if name in autopilot.parameters:
            autopilot.parameters[name] = type(autopilot.parameters[name])(value)
    autopilot.drag = autopilot.parameters.get("SIH_KDV", 0.0)


def run(radio, stopped, before_step=lambda: None):
    start = time.monotonic()
    while not stopped():
        before_step()
        radio.autopilot.step(time.monotonic() - start)
        radio.listen()
        radio.report()
        time.sleep(0.03)


def _radio(autopilot, port):
    if port != "dds":
        from px4.mavlink_radio import MavlinkRadio

        return MavlinkRadio(autopilot, int(port))
    import rclpy
    from px4.dds_radio import DdsRadio
    from rclpy.signals import SignalHandlerOptions

    rclpy.init(args=[], signal_handler_options=SignalHandlerOptions.NO)
    namespace = os.environ.get("PX4_UXRCE_DDS_NS")
    node = rclpy.create_node(f"agent_{autopilot.system_id}")
    return DdsRadio(autopilot, node, namespace=namespace and f"/{namespace}")


if __name__ == "__main__":
    folder, port, *_, instance = sys.argv[1:]
    autopilot, settings = boot(int(instance), os.environ), Path(folder) / f"settings_{instance}"
    settings.write_text("")
    with closing(_radio(autopilot, port)) as radio, suppress(KeyboardInterrupt):
        run(radio, lambda: False, lambda: apply_settings(autopilot, settings))
