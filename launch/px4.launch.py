"""The whole loop on PX4 vehicles, and if asked the agent and PX4's simulator."""

from pathlib import Path

from launch import LaunchContext, LaunchDescription
from launch.actions import ExecuteProcess, LogInfo, OpaqueFunction
from launch_ros.actions import Node

from swarm_formation.files.errors import InputError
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
    "link": ("", "dds or mavlink; the scenario's px4.link if empty."),
    "arm": ("false", "Arm and take off as soon as every vehicle is ready. For simulation."),
    "agent": ("false", "Start the uXRCE-DDS agent, on UDP port 8888 of every interface."),
    "px4_dir": ("", "A built PX4 checkout: start a simulated vehicle from it for each drone."),
    "simulator": ("gazebo", "With px4_dir: gazebo, or sih, which is built into PX4."),
    "headless": ("false", "With px4_dir, show no Gazebo window."),
    "use_sim_time": ("false", "Follow /clock; with px4_dir, also bridge it from Gazebo."),
}


def chosen_scenario(context: LaunchContext) -> Scenario:
    """Only the launch argument arms, so that a file from simulation cannot do it in the field."""
    given = context.launch_configurations
    link = {"px4.link": given["link"]} if given["link"] else {}
    scenario = launch_scenario(context, link | {"px4.arm": flag(context, "arm")})
    if given["px4_dir"]:
        scenario = px4_programs.simulated(scenario)
    elif given["simulator"] != "gazebo":
        raise InputError(f"simulator:={given['simulator']} needs px4_dir, a built PX4 checkout")
    check_link(scenario)
    pads_and_site(scenario)
    return scenario


def process(program: px4_programs.Program) -> ExecuteProcess:
    name, command, environment = program
    return ExecuteProcess(name=name, cmd=command, additional_env=environment, output="screen")


def clock_bridge() -> Node:
    require_package("ros_gz_bridge", "use_sim_time:=true with px4_dir")
    return Node(
        package="ros_gz_bridge",
        executable="parameter_bridge",
        arguments=["/clock@rosgraph_msgs/msg/Clock[gz.msgs.Clock"],
        additional_env=px4_programs.gazebo_partition(),
    )


def simulation(context: LaunchContext, scenario: Scenario) -> list[object]:
    given, use_sim_time = context.launch_configurations, flag(context, "use_sim_time")
    checkout, simulator = Path(given["px4_dir"]).expanduser().resolve(), given["simulator"]
    programs = px4_programs.sitl_programs(checkout, scenario, simulator, flag(context, "headless"))
    started: list[object] = [process(program) for program in programs]
    if simulator == "gazebo":
        [(name, value)] = px4_programs.gazebo_partition().items()
        started.append(LogInfo(msg=f"For `gz` in another terminal: export {name}={value}"))
        started += [clock_bridge()] if use_sim_time else []
    elif use_sim_time:
        raise InputError("simulator:=sih publishes no /clock; leave use_sim_time out")
    return started


def actions(context: LaunchContext) -> list[object]:
    scenario = chosen_scenario(context)
    return [
        *our_nodes(context, (*CORE_NODES, "px4_bridge"), scenario, flag(context, "use_sim_time")),
        *([process(px4_programs.agent())] if flag(context, "agent") else []),
        *(simulation(context, scenario) if context.launch_configurations["px4_dir"] else []),
    ]


def generate_launch_description() -> LaunchDescription:
    return LaunchDescription(
        [*common_arguments("px4.yaml"), *declared(ARGUMENTS), OpaqueFunction(function=actions)]
    )
