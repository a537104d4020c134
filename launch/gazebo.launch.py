"""The whole loop in Gazebo: the simulator, ros_gz_bridge and our nodes."""

import os

from launch import LaunchContext, LaunchDescription
from launch.actions import DeclareLaunchArgument, ExecuteProcess, LogInfo, OpaqueFunction, Shutdown
from launch_ros.actions import Node

from swarm_formation.nodes.launching.shared import (
    CORE_NODES,
    common_arguments,
    flag,
    launch_scenario,
    our_nodes,
    require_package,
    scratch_folder,
)
from swarm_formation.scenario.build.gazebo_world import flight_warnings, write_world
from swarm_formation.vehicles.gazebo.releases import RELEASES, find_release


def processes(context: LaunchContext) -> list[object]:
    arguments = context.launch_configurations
    # Gazebo's odometry is in the world frame, whatever the scenario's real vehicles report.
    scenario = launch_scenario(context, {"fleet.origins_m": []})
    release = find_release(arguments["gazebo"], os.environ.get("ROS_DISTRO"))
    require_package("ros_gz_bridge", "gazebo.launch.py")
    world, bridge_config = write_world(scenario, release, scratch_folder())

    # Apart, because Gazebo's own launcher can leave its server running after a signal.
    parts = {"gazebo_server": ["-s", "-r", str(world)]}
    if flag(context, "gui"):
        parts["gazebo_gui"] = ["-g"]
    gazebo = [
        ExecuteProcess(
            cmd=[*release.command, *options], name=name, output="screen", on_exit=Shutdown()
        )
        for name, options in parts.items()
    ]
    bridge = Node(
        package="ros_gz_bridge",
        executable="parameter_bridge",
        namespace=arguments["namespace"],
        parameters=[{"config_file": str(bridge_config)}],
        on_exit=Shutdown(),  # without it, the drones would keep their last velocity
    )
    warnings = [LogInfo(msg=f"warning: {text}") for text in flight_warnings(scenario)]
    nodes = our_nodes(context, (*CORE_NODES, "fleet_adapter"), scenario, use_sim_time=True)
    return [*warnings, *gazebo, bridge, *nodes]


def generate_launch_description() -> LaunchDescription:
    release = DeclareLaunchArgument(
        "gazebo",
        default_value="auto",
        choices=["auto", *RELEASES],
        description="The Gazebo release; auto takes the one that is installed.",
    )
    gui = DeclareLaunchArgument("gui", default_value="true", description="Show Gazebo's window.")
    return LaunchDescription(
        [*common_arguments("gazebo.yaml"), release, gui, OpaqueFunction(function=processes)]
    )
