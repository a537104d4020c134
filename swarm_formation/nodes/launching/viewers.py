"""The optional programs of every launch file: RViz, rqt and the bag recorder."""

import re
import time
from pathlib import Path
from typing import Any

from launch.actions import ExecuteProcess, LogInfo
from launch_ros.actions import Node

from swarm_formation.nodes.common import topics
from swarm_formation.radio.links import upper_bound
from swarm_formation.scenario.build.radio import antenna_array, drone_powers, propagation
from swarm_formation.scenario.scenario import Scenario

_RATE_AXIS = "[0.0, 600.0]"  # as it stands in the layout
_LEGEND_ROOM = 1.5  # times the bound; rqt_plot's legend would hide curves near the top


def rviz(layout: Path, namespace: str, use_sim_time: bool) -> Any:
    return _viewer("rviz2", ["-d", str(layout)], namespace, use_sim_time)


def fitted_layout(layout: str, scenario: Scenario, namespace: str) -> str:
    """rqt's layout for this swarm: with absolute topic names, and a rate axis to suit its bound."""
    array = antenna_array(scenario)
    powers, channel = drone_powers(scenario, array, scenario.ids), propagation(scenario, array)
    bound = upper_bound(array, powers, scenario.limits.min_range_m, channel)
    layout = layout.replace(_RATE_AXIS, f"[0.0, {_LEGEND_ROOM * bound:.1f}]")
    return layout.replace("/swarm/", _absolute(namespace, "swarm/"))


def rqt(layout: Path, namespace: str, use_sim_time: bool) -> Any:
    """Opens rqt once the planner, which is the slowest node to start, has published its status.

    rqt_plot drops any topic that does not exist yet.
    """
    viewer = _viewer("rqt_gui", ["--perspective-file", str(layout)], namespace, use_sim_time)
    status = [_absolute(namespace, topics.STATUS.name), topics.STATUS.type_name]
    wait = ["ros2", "topic", "echo", "--no-daemon", "--once", *status]
    return ExecuteProcess(cmd=wait, name="wait_for_planner", on_exit=[viewer])


def recorder(namespace: str, use_sim_time: bool) -> list[Any]:
    """`ros2 bag record` of the swarm's topics and the log, into a new folder."""
    swarm = _absolute(namespace, "").strip("/").replace("/", "_") or "swarm"
    folder = Path(time.strftime(f"{swarm}_%Y-%m-%d_%H-%M-%S")).resolve()
    names = [*(_absolute(namespace, topic.name) for topic in topics.RECORDED), "/rosout"]
    # A pattern, because Humble and Jazzy take a list of topics in different ways.
    pattern = f"^({'|'.join(map(re.escape, names))})$"
    options = ["--storage", "mcap", "--output", str(folder), "--regex", pattern]
    command = ["ros2", "bag", "record", *options, *(["--use-sim-time"] if use_sim_time else [])]
    return [
        LogInfo(msg=f"recording to {folder}"),
        ExecuteProcess(cmd=command, name="recorder", output="screen"),
    ]


def _viewer(package: str, arguments: list[str], namespace: str, use_sim_time: bool) -> Any:
    return Node(
        package=package,
        executable=package,
        arguments=arguments,
        namespace=namespace,
        parameters=[{"use_sim_time": use_sim_time}],
        remappings=[("diagnostics", "/diagnostics")],
    )


def _absolute(namespace: str, name: str) -> str:
    return name if name.startswith("/") else f"/{namespace.strip('/')}".rstrip("/") + f"/{name}"
