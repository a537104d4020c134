"""Write a Gazebo world with the swarm, and its ros_gz_bridge configuration.

The drones stand on a grid of pads before the array, or wherever --start puts them.
"""

import shlex
from argparse import ArgumentParser, Namespace
from pathlib import Path

from swarm_formation.cli.common import add_scenario_arguments, scenario_from, show, warn
from swarm_formation.vehicles.gazebo.releases import DEFAULT_RELEASE, RELEASES


def configure(parser: ArgumentParser) -> None:
    add_scenario_arguments(parser, start=True)
    parser.add_argument(
        "--out", type=Path, required=True, metavar="DIR", help="for world.sdf and bridge.yaml"
    )
    parser.add_argument(
        "--gazebo",
        choices=RELEASES,
        default=DEFAULT_RELEASE,
        help="the Gazebo release to write for (default: %(default)s)",
    )


def run(arguments: Namespace) -> None:
    from swarm_formation.scenario.build.gazebo_world import flight_warnings, write_world

    scenario, release = scenario_from(arguments), RELEASES[arguments.gazebo]
    world, bridge = write_world(scenario, release, arguments.out)
    for warning in flight_warnings(scenario):
        warn(warning)
    result = {"ids": scenario.ids, "world": str(world), "bridge": str(bridge)}
    table = {
        "world": f"{world} ({len(scenario.ids)} drones, Gazebo {arguments.gazebo.title()})",
        "bridge": str(bridge),
        "open with": shlex.join([*release.command, "-r", str(world)]),
    }
    show(arguments, result, table)
