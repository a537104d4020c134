"""The planner for your own vehicles, which publish swarm/state and follow swarm/waypoints."""

from launch import LaunchContext, LaunchDescription
from launch.actions import OpaqueFunction

from swarm_formation.nodes.launching.shared import (
    common_arguments,
    declared,
    flag,
    launch_scenario,
    our_nodes,
)

SWITCHES = {
    "base_station": ("true", "Publish the array from the scenario."),
    "channel_emulator": ("true", "Emulate the links; turn off if a real radio publishes them."),
    "fleet_adapter": ("false", "Serve vehicles that speak odometry and standard commands."),
}


def nodes(context: LaunchContext) -> list[object]:
    executables = ("formation_planner", *(name for name in SWITCHES if flag(context, name)))
    return our_nodes(context, executables, launch_scenario(context), flag(context, "use_sim_time"))


def generate_launch_description() -> LaunchDescription:
    arguments = declared(SWITCHES | {"use_sim_time": ("false", "Follow /clock.")})
    return LaunchDescription([*common_arguments(), *arguments, OpaqueFunction(function=nodes)])
