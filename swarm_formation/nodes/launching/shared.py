"""What the launch files share. Importing this needs `launch` and `launch_ros`."""

import atexit
import shutil
import tempfile
from pathlib import Path
from typing import Any

from ament_index_python.packages import PackageNotFoundError, get_package_share_path
from launch.actions import DeclareLaunchArgument
from launch.logging import get_logger
from launch_ros.actions import Node

from swarm_formation.files.errors import InputError
from swarm_formation.nodes.common.ros_values import parameter_file
from swarm_formation.nodes.launching import viewers
from swarm_formation.nodes.launching.arguments import chosen_scenario, with_every_set
from swarm_formation.scenario.advice import input_warnings
from swarm_formation.scenario.scenario import Scenario

PACKAGE = "swarm_formation"
CORE_NODES = ("base_station", "formation_planner", "channel_emulator")


def config_file(name: str) -> str:
    return str(get_package_share_path(PACKAGE) / "config" / name)


def declared(arguments: dict[str, tuple[str, str]]) -> list[Any]:
    """Launch arguments from each one's name, default and description."""
    return [
        DeclareLaunchArgument(name, default_value=default, description=description)
        for name, (default, description) in arguments.items()
    ]


def common_arguments(default_scenario: str = "mast.yaml") -> list[Any]:
    """The arguments of every launch file. `launch_scenario` and `our_nodes` act on them."""
    scenario = config_file(default_scenario)
    return declared(
        {
            "scenario": (scenario, "Scenario file, or the name of one of ours."),
            "start": ("", "Start positions (CSV: id,x,y,z), which also name the drones."),
            "count": ("", "How many drones; the scenario's count if empty."),
            "set": ("", "Parameters that replace the scenario's, as 'key=value key=value'."),
            "record": ("false", "Record an MCAP bag in the working folder."),
            "namespace": ("", "Namespace of every node and topic."),
            "rviz": ("false", "Also start RViz."),
            "rqt": ("false", "Also start rqt."),
        }
    )


def flag(context: Any, name: str) -> bool:
    text = context.launch_configurations[name]
    if text.lower() not in ("true", "false", "1", "0"):
        raise InputError(f"{name} is {text!r}, but must be true or false")
    return text.lower() in ("true", "1")


def launch_scenario(context: Any, overrides: dict[str, Any] | None = None) -> Scenario:
    """The scenario that `common_arguments` describes, read by our own reader."""
    arguments = with_every_set(context.launch_configurations, context.argv)
    scenario = chosen_scenario(arguments, overrides or {}, Path(config_file("")))
    for warning in input_warnings(scenario):
        get_logger(PACKAGE).warning(warning)
    return scenario


def scratch_folder() -> Path:
    """A folder for generated files, which goes when the launch ends."""
    folder = tempfile.mkdtemp(prefix="swarm_formation_")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def our_nodes(
    context: Any, executables: tuple[str, ...], scenario: Scenario, use_sim_time: bool
) -> list[Any]:
    """Our nodes, and the viewers and the recorder that were asked for."""
    parameters = scratch_folder() / "parameters.yaml"
    parameters.write_text(parameter_file(scenario, use_sim_time=use_sim_time), encoding="utf-8")
    namespace = context.launch_configurations["namespace"]
    nodes = [
        Node(
            package=PACKAGE,
            executable=executable,
            namespace=namespace,
            parameters=[parameters],
            output="screen",
        )
        for executable in executables
    ]
    if scenario.events and "swarm_simulator" not in executables:
        get_logger(PACKAGE).warning(
            f"the scenario's events ({', '.join(scenario.events):.200}) will not happen: only the "
            "built-in vehicles of sim.launch.py and `swarm-formation sim` play them"
        )
    return nodes + _optional_programs(context, scenario, use_sim_time)


def require_package(package: str, needed_for: str) -> None:
    """Stop the launch with a clear message unless a ROS package is installed."""
    try:
        get_package_share_path(package)
    except PackageNotFoundError:
        debian = f"ros-$ROS_DISTRO-{package.replace('_', '-')}"
        raise RuntimeError(f"{needed_for} needs {package}: sudo apt install {debian}") from None


def _optional_programs(context: Any, scenario: Scenario, use_sim_time: bool) -> list[Any]:
    def wanted(argument: str, *packages: str) -> bool:
        if flag(context, argument):
            for package in packages:
                require_package(package, f"{argument}:=true")
        return flag(context, argument)

    programs, namespace = [], context.launch_configurations["namespace"]
    if wanted("rviz", "rviz2"):
        programs.append(viewers.rviz(Path(config_file("swarm.rviz")), namespace, use_sim_time))
    if wanted("rqt", "rqt_gui", "rqt_plot", "rqt_runtime_monitor", "ros2topic"):
        layout = scratch_folder() / "swarm.perspective"
        text = Path(config_file(layout.name)).read_text(encoding="utf-8")
        layout.write_text(viewers.fitted_layout(text, scenario, namespace), encoding="utf-8")
        programs.append(viewers.rqt(layout, namespace, use_sim_time))
    if wanted("record", "ros2bag", "rosbag2_storage_mcap"):
        programs += viewers.recorder(namespace, use_sim_time)
    return programs
