"""What RViz shows: mast, boresight, allowed region, zones, drones, targets and paths."""

import math
from typing import Any

import numpy as np
from geometry_msgs.msg import Point, Vector3
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker, MarkerArray

from swarm_formation.arrays import FloatArray
from swarm_formation.formation.outline import polyline_segments, site_outlines
from swarm_formation.nodes.common import topics
from swarm_formation.nodes.common.base import ScenarioNode
from swarm_formation.radio.array import AntennaArray
from swarm_formation.scenario.build.limits import formation_limits
from swarm_formation.supervision.supervisor import Supervisor
from swarm_formation.supervision.tracker import Snapshot

_GREY = ColorRGBA(r=0.6, g=0.6, b=0.6, a=1.0)
_ORANGE = ColorRGBA(r=1.0, g=0.6, b=0.1, a=1.0)
_BLUE = ColorRGBA(r=0.3, g=0.6, b=1.0, a=0.5)
_RED = ColorRGBA(r=1.0, g=0.2, b=0.2, a=0.8)
_WHITE = ColorRGBA(r=1.0, g=1.0, b=1.0, a=0.4)
_GREEN_AT_DB = 40.0
_MAX_PATH_SEGMENTS = 1000  # rclpy is slow with nested messages


class MarkerPublisher:
    """Publishes all markers in one latched message. Only the drones are rebuilt each time."""

    def __init__(self, node: ScenarioNode) -> None:
        self.sinr_db: dict[str, float] = {}
        self._node = node
        self._publisher = node.publisher(topics.MARKERS)
        self._drawn: tuple[Any, ...] = ()
        self._scene: list[Marker] = []

    def publish(
        self, now: float, array: AntennaArray, swarm: Snapshot, supervisor: Supervisor
    ) -> None:
        subject = (array, self._node.scenario, supervisor.schedule.revision, supervisor.targets)
        if subject != self._drawn:
            self._drawn = subject
            self._scene = [*self._site(array), *self._flight(now, supervisor)]
        elif not self._publisher.get_subscription_count():
            return
        drones = _marker("drones", Marker.SPHERE_LIST, swarm.positions, 2.0, _GREY)
        drones.colors = [_sinr_colour(self.sinr_db.get(name)) for name in swarm.ids]
        markers, header = [*self._scene, drones], self._node.header(now)
        for marker in markers:
            marker.header = header
        self._publisher.publish(MarkerArray(markers=markers))

    def _site(self, array: AntennaArray) -> list[Marker]:
        outlines = site_outlines(array, formation_limits(self._node.scenario, flown=True))
        return [
            _marker("mast", Marker.LINE_LIST, outlines["mast"], 0.6, _GREY),
            _marker("boresight", Marker.ARROW, outlines["boresight"], 0.8, _ORANGE),
            _marker("region", Marker.LINE_LIST, outlines["region"], 0.15, _BLUE),
            _marker("no_fly_zones", Marker.LINE_LIST, outlines["no_fly_zones"], 0.3, _RED),
        ]

    def _flight(self, now: float, supervisor: Supervisor) -> list[Marker]:
        plan, paths = supervisor.schedule.plan, np.zeros((0, 3))
        if plan.end_time > now:
            samples = min(max(_MAX_PATH_SEGMENTS // len(plan), 1), 40) + 1
            times = np.linspace(now, plan.end_time, samples)
            paths = polyline_segments(np.stack([plan.sample(t).positions for t in times], axis=1))
        return [
            _marker("targets", Marker.CUBE_LIST, plan.final_positions, 1.0, _WHITE),
            _marker("paths", Marker.LINE_LIST, paths, 0.1, _WHITE),
        ]


def _marker(name: str, kind: int, points: FloatArray, size: float, colour: ColorRGBA) -> Marker:
    head = 2.5 if kind == Marker.ARROW else 1.0
    return Marker(
        ns=name,
        type=kind,
        action=Marker.ADD if points.size else Marker.DELETE,
        scale=Vector3(x=size, y=head * size, z=head * size),
        color=colour,
        points=[Point(x=x, y=y, z=z) for x, y, z in points.reshape(-1, 3).tolist()],
    )


def _sinr_colour(sinr_db: float | None) -> ColorRGBA:
    """Red at 0 dB through yellow to green, and grey for a drone that is not measured."""
    if sinr_db is None:
        return _GREY
    angle = math.pi / 2.0 * min(max(sinr_db / _GREEN_AT_DB, 0.0), 1.0)
    return ColorRGBA(r=math.cos(angle), g=math.sin(angle), b=0.15, a=1.0)
