"""What the launch files share. Importing this needs `launch` and `launch_ros`."""

import atexit
import shutil
import tempfile
from pathlib import Path
from typing import Any

from ament_index_python.packages import PackageNotFoundError, get_package_share_path
from launch.actions import DeclareLaunchArgument, TimerAction
from launch_ros.actions import Node

from swarm_formation.nodes.common.ros_values import parameter_file
from swarm_formation.scenario.loading import load_scenario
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
    """`scenario`, `start`, `namespace`, `rviz` and `rqt`."""
    scenario = config_file(default_scenario)
    return declared(
        {
            "scenario": (scenario, "Scenario file, or the name of one of ours."),
            "start": ("", "Start positions (CSV: id,x,y,z), which also name the drones."),
            "namespace": ("", "Namespace of every node and topic."),
            "rviz": ("false", "Also start RViz."),
            "rqt": ("false", "Also start rqt."),
        }
    )


def flag(context: Any, name: str) -> bool:
    text = context.launch_configurations[name]
    if text.lower() not in ("true", "false", "1", "0"):
        raise ValueError(f"{name} is {text!r}, but must be true or false")
    return text.lower() in ("true", "1")


def launch_scenario(context: Any, overrides: dict[str, Any] | None = None) -> Scenario:
    """The scenario that `common_arguments` describes, read by our own reader."""
    arguments = context.launch_configurations
    path = Path(arguments["scenario"]).expanduser()
    if (
        not path.exists()
        and (ours := Path(config_file(path.name))).exists()
        and not path.parent.name
    ):
        path = ours
    start = Path(arguments["start"]).expanduser() if arguments["start"] else None
    return load_scenario(path, overrides, start)


def scratch_folder() -> Path:
    """A folder for generated files, which goes when the launch ends."""
    folder = tempfile.mkdtemp(prefix="swarm_formation_")
    atexit.register(shutil.rmtree, folder, ignore_errors=True)
    return Path(folder)


def our_nodes(
    context: Any, executables: tuple[str, ...], scenario: Scenario, use_sim_time: bool
) -> list[Any]:
    """Our nodes, and the viewers that were asked for."""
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
    return nodes + _viewers(context, namespace, use_sim_time)


def require_package(package: str, needed_for: str) -> None:
    """Stop the launch with a clear message unless a ROS package is installed."""
    try:
        get_package_share_path(package)
    except PackageNotFoundError:
        debian = f"ros-$ROS_DISTRO-{package.replace('_', '-')}"
        raise RuntimeError(f"{needed_for} needs {package}: sudo apt install {debian}") from None


def _viewers(context: Any, namespace: str, use_sim_time: bool) -> list[Any]:
    common = {"namespace": namespace, "parameters": [{"use_sim_time": use_sim_time}]}
    viewers = []
    if flag(context, "rviz"):
        require_package("rviz2", "rviz:=true")
        layout = ["-d", config_file("swarm.rviz")]
        viewers.append(Node(package="rviz2", executable="rviz2", arguments=layout, **common))
    if flag(context, "rqt"):
        for package in ("rqt_gui", "rqt_plot", "rqt_runtime_monitor"):
            require_package(package, "rqt:=true")
        layout = ["--perspective-file", str(_perspective(namespace))]
        rqt = Node(
            package="rqt_gui",
            executable="rqt_gui",
            arguments=layout,
            remappings=[("diagnostics", "/diagnostics")],
            **common,
        )
        # rqt_plot drops any topic that does not exist when it starts.
        viewers.append(TimerAction(period=5.0, actions=[rqt]))
    return viewers


def _perspective(namespace: str) -> Path:
    """rqt_plot takes only absolute topic names, so the namespace goes into a copy."""
    prefix = f"/{namespace.strip('/')}".rstrip("/")
    path = scratch_folder() / "swarm.perspective"
    text = Path(config_file(path.name)).read_text()
    path.write_text(text.replace("/swarm/", f"{prefix}/swarm/"))
    return path
