"""The whole loop with the built-in vehicles."""

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, OpaqueFunction

from swarm_formation.nodes.launching.shared import (
    CORE_NODES,
    common_arguments,
    launch_scenario,
    our_nodes,
)


def nodes(context: LaunchContext) -> list[object]:
    speed = context.launch_configurations["real_time_factor"]
    scenario = launch_scenario(context, {"simulator.real_time_factor": speed} if speed else {})
    drives_clock = scenario.simulator.real_time_factor is not None
    return our_nodes(context, (*CORE_NODES, "swarm_simulator"), scenario, drives_clock)


def generate_launch_description() -> LaunchDescription:
    speed = DeclareLaunchArgument(
        "real_time_factor",
        default_value="",
        description="Run on a simulated clock, this much faster than real time.",
    )
    return LaunchDescription([*common_arguments(), speed, OpaqueFunction(function=nodes)])
