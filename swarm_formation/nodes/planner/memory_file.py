"""Keeps the planner's memory in a file, for a planner that is restarted beside the same vehicles.

The file names the DDS publishers on `swarm/state`. Each has an identifier that is new whenever its
process starts. So if one of them is still there, this is a restart, and otherwise a fresh launch.
"""

import os
from collections.abc import Callable
from pathlib import Path
from typing import Any

from builtin_interfaces.msg import Time

from swarm_formation.files.output import write_atomically
from swarm_formation.nodes.common import topics
from swarm_formation.nodes.common.base import ScenarioNode
from swarm_formation.scenario.planner import Planner
from swarm_formation.supervision.memory import Memory, decode, encode

_REFRESH_S = 2.0  # for what changes without a new plan: the publishers, pilots and moving areas


class MemoryFile:
    """One planner node's file, under `$ROS_HOME`.

    Attributes:
        warning: Why the file cannot be written, or empty.
    """

    def __init__(self, node: ScenarioNode, planner: Planner) -> None:
        home = Path(os.environ.get("ROS_HOME") or "~/.ros").expanduser()
        name = node.get_fully_qualified_name().replace("/", ".")
        self.path = home / "swarm_formation" / f"domain{node.context.get_domain_id()}{name}.npz"
        self.warning = ""
        self._node, self._planner = node, planner
        self._publishers: set[str] = set()
        self._saved: object = None
        self._found: tuple[Memory, dict[str, Any]] | None = None
        try:
            self._found = decode(self.path.read_bytes())
        except (FileNotFoundError, NotADirectoryError):
            pass
        except (OSError, ValueError) as error:
            planner.hold_in_doubt(f"{self.path} may hold a command, but cannot be read: {error}")

    def recall(self, now: float, set_values: Callable[[dict[str, Any]], object]) -> None:
        """Restore the memory if its vehicles have turned up. Call it before each step."""
        if self._found is None or not self._node.has_time:
            return
        memory, label = self._found
        if self._planner.supervisor.schedule.ids:
            self._found = None  # it flies other vehicles
        elif not self._present_publishers().isdisjoint(label["publishers"]):
            self._found = self._saved = None
            self._publishers |= set(label["publishers"])
            origin = self._node.seconds(Time(sec=label["sec"], nanosec=label["nanosec"]))
            set_values(self._planner.restore(memory.shifted(origin), now))
            self._node.get_logger().info(f"the vehicles are those of {self.path}, so it carries on")

    def save(self, now: float) -> None:
        """Write what has changed. Call it before publishing a plan, so that none is forgotten."""
        planner, supervisor = self._planner, self._planner.supervisor
        if self._found is not None and not self._node.has_time:
            return  # it may yet be recalled
        stand = supervisor.state, supervisor.goal, supervisor.schedule.revision, now // _REFRESH_S
        if self._saved == (subject := (planner.scenario, *stand)):
            return
        self._saved = subject
        self._publishers |= self._present_publishers()
        if not self._publishers:
            return
        origin = self._node.header(0.0).stamp
        label = {
            "publishers": sorted(self._publishers),
            "sec": origin.sec,
            "nanosec": origin.nanosec,
        }
        try:
            write_atomically(self.path, encode(planner.memory(), label))
            self.warning = ""
        except OSError as error:
            self.warning = f"a restart would forget all: cannot write {self.path}: {error.strerror}"

    def _present_publishers(self) -> set[str]:
        found = self._node.get_publishers_info_by_topic(topics.STATE.name)
        return {bytes(publisher.endpoint_gid).hex() for publisher in found}
