"""The whole loop on PX4 vehicles, and if asked the agent and PX4's simulator."""

from pathlib import Path

from launch import LaunchContext, LaunchDescription
from launch.actions import ExecuteProcess, OpaqueFunction
from launch_ros.actions import Node

from swarm_formation.nodes.launching.shared import (
    CORE_NODES,
    common_arguments,
    declared,
    flag,
    launch_scenario,
    our_nodes,
    require_package,
)
from swarm_formation.nodes.px4 import programs as px4_programs
from swarm_formation.nodes.px4.setup import check_link, pads_and_site
from swarm_formation.scenario.scenario import Scenario

ARGUMENTS = {
    "count": ("", "How many vehicles; the scenario's count if empty."),
    "link": ("", "dds or mavlink; the scenario's px4.link if empty."),
    "arm": ("false", "Arm and take off as soon as every vehicle is ready. For simulation."),
    "agent": ("false", "Start the uXRCE-DDS agent, on UDP port 8888 of every interface."),
    "px4_dir": ("", "A built PX4 checkout: start a simulated vehicle from it for each drone."),
    "headless": ("false", "With px4_dir, show no Gazebo window."),
    "use_sim_time": ("false", "Follow /clock; with px4_dir, also bridge it from Gazebo."),
}


def chosen_scenario(context: LaunchContext) -> Scenario:
    """Only the launch argument arms, so that a file from simulation cannot do it in the field."""
    given = context.launch_configurations
    overrides = {"swarm.count": given["count"], "px4.link": given["link"]}
    overrides = {key: value for key, value in overrides.items() if value}
    scenario = launch_scenario(context, overrides | {"px4.arm": flag(context, "arm")})
    if given["px4_dir"]:
        scenario = px4_programs.simulated(scenario)
    check_link(scenario)
    pads_and_site(scenario)
    return scenario


def clock_bridge() -> Node:
    require_package("ros_gz_bridge", "use_sim_time:=true with px4_dir")
    topic = "/clock@rosgraph_msgs/msg/Clock[gz.msgs.Clock"
    return Node(package="ros_gz_bridge", executable="parameter_bridge", arguments=[topic])


def actions(context: LaunchContext) -> list[object]:
    scenario, use_sim_time = chosen_scenario(context), flag(context, "use_sim_time")
    nodes = our_nodes(context, (*CORE_NODES, "px4_bridge"), scenario, use_sim_time)
    programs = [px4_programs.agent()] if flag(context, "agent") else []
    if px4_dir := context.launch_configurations["px4_dir"]:
        checkout = Path(px4_dir).expanduser().resolve()
        programs += px4_programs.sitl_instances(checkout, scenario, flag(context, "headless"))
        nodes += [clock_bridge()] if use_sim_time else []
    return nodes + [
        ExecuteProcess(name=name, cmd=command, additional_env=environment, output="screen")
        for name, command, environment in programs
    ]


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [*common_arguments("px4.yaml"), *declared(ARGUMENTS), OpaqueFunction(function=actions)]
    )
