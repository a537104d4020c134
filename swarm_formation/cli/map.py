"""Trace a channel map of a 3D scene with Sionna RT, for site.map_file.

The map covers the region that the scenario's limits allow, and holds the scene's obstacles. It
fits only this array's position and carrier. Tracing needs the extra `raytracing`; using a map
does not.
"""

import sys
import time
from argparse import ArgumentParser, Namespace
from pathlib import Path

from swarm_formation.cli.common import (
    add_scenario_arguments,
    check_own_file,
    show,
    values_from,
    warn,
)
from swarm_formation.files.errors import InputError

DEFAULT_POINTS, FEWEST_POINTS, MOST_POINTS = 12_000, 100, 300_000
_STEPS_LOGGED = 10  # lines of progress, where there is no terminal to rewrite one


def configure(parser: ArgumentParser) -> None:
    add_scenario_arguments(parser, start=True)
    parser.add_argument(
        "--scene",
        required=True,
        metavar="NAME_OR_XML",
        help="one of Sionna's scenes, such as munich, or a Mitsuba XML file",
    )
    parser.add_argument("--out", type=Path, required=True, metavar="FILE.npz", help="the map")
    parser.add_argument(
        "--points",
        type=int,
        default=DEFAULT_POINTS,
        metavar="N",
        help="about how many points to trace (default: %(default)s)",
    )


def run(arguments: Namespace) -> None:
    import numpy as np

    from swarm_formation.files.channel_map import write_map
    from swarm_formation.files.output import check_writable
    from swarm_formation.files.paths import user_path
    from swarm_formation.radio.maps.channel_map import DIRECT
    from swarm_formation.radio.maps.making import make_map
    from swarm_formation.radio.maps.sionna_child import SceneError
    from swarm_formation.scenario.build.radio import antenna_array, map_region

    if not FEWEST_POINTS <= arguments.points <= MOST_POINTS:
        raise InputError(
            f"--points is {arguments.points}, but must be from {FEWEST_POINTS} to {MOST_POINTS:,}"
        )
    # The scenario may already name the map that is about to be made.
    scenario = values_from(arguments).updated({"site.map_file": ""}).finished(arguments.start)
    scene = str(user_path(arguments.scene))
    given = [arguments.scenario, arguments.start, scene, *scenario.files()]
    check_own_file("--out", arguments.out, given)
    check_writable(arguments.out)
    if scenario.buildings or scenario.site.buildings_file or scenario.site.ground != "none":
        warn("only the scene is traced; the scenario's buildings and site.ground are not in it")
    array, region = antenna_array(scenario), map_region(scenario)
    pads, began = np.reshape(scenario.swarm.start_m, (-1, 3)), time.monotonic()
    try:
        recording, obstacles = make_map(scene, array, region, arguments.points, pads, _Progress())
    except SceneError as error:
        raise InputError(f"cannot trace the scene {arguments.scene}: {error}") from None
    write_map(arguments.out, recording, obstacles)

    in_sight = (recording.labels == DIRECT).any(axis=1)
    result = {
        "map": str(arguments.out),
        "points": len(in_sight),
        "points_in_sight": int(in_sight.sum()),
        "points_by_reflection": int(((recording.labels > DIRECT).any(axis=1) & ~in_sight).sum()),
        "obstacles": len(obstacles),
    }
    table = {
        "map": f"{arguments.out} (traced in {time.monotonic() - began:.0f} s)",
        "points": f"{result['points']}: {result['points_in_sight']} in the array's sight, "
        f"{result['points_by_reflection']} reached only by reflection",
        "obstacles": str(len(obstacles)),
        "use with": f"--set site.map_file={arguments.out}",
    }
    show(arguments, result, table)


class _Progress:
    """Counts the traced points on standard error."""

    def __init__(self) -> None:
        self._logged = -1

    def __call__(self, done: int, total: int) -> None:
        step, text = _STEPS_LOGGED * done // total, f"traced {done} of {total} points"
        if sys.stderr.isatty():
            print(f"\r{text}", end="\n" if done == total else "", file=sys.stderr, flush=True)
        elif step > self._logged:
            print(text, file=sys.stderr, flush=True)
        self._logged = step
