"""What RViz shows: the site, the array, the work areas, the drones, their targets and paths."""

import math
from collections.abc import Mapping
from dataclasses import replace

import numpy as np
from geometry_msgs.msg import Vector3
from std_msgs.msg import ColorRGBA
from visualization_msgs.msg import Marker

from swarm_formation.arrays import FloatArray
from swarm_formation.flight.plan import Plan
from swarm_formation.formation.limits import Limits
from swarm_formation.formation.outline import polyline_segments, site_outlines
from swarm_formation.geometry.zones import Zones
from swarm_formation.nodes.common.marker_bytes import Drawing
from swarm_formation.radio.array import AntennaArray
from swarm_formation.supervision.tracker import Snapshot

_GREY = ColorRGBA(r=0.6, g=0.6, b=0.6, a=1.0)
_ORANGE = ColorRGBA(r=1.0, g=0.6, b=0.1, a=1.0)
_BLUE = ColorRGBA(r=0.3, g=0.6, b=1.0, a=0.5)
_RED = ColorRGBA(r=1.0, g=0.2, b=0.2, a=0.8)
_YELLOW = ColorRGBA(r=1.0, g=0.9, b=0.2, a=0.9)
_TEAL = ColorRGBA(r=0.2, g=0.9, b=0.8, a=0.4)
_WHITE = ColorRGBA(r=1.0, g=1.0, b=1.0, a=1.0)
_FAINT = ColorRGBA(r=1.0, g=1.0, b=1.0, a=0.4)

# Each marker's namespace, with its type, size in metres and colour.
_STYLES = {
    "mast": (Marker.LINE_LIST, 0.6, _GREY),
    "boresight": (Marker.ARROW, 0.8, _ORANGE),
    "region": (Marker.LINE_LIST, 0.15, _BLUE),
    "no_fly_zones": (Marker.LINE_LIST, 0.3, _RED),
    "fence": (Marker.LINE_LIST, 0.4, _YELLOW),
    "buildings": (Marker.LINE_LIST, 0.25, _GREY),
    "work_areas": (Marker.LINE_LIST, 0.12, _TEAL),
    "targets": (Marker.CUBE_LIST, 1.0, _FAINT),
    "paths": (Marker.LINE_LIST, 0.1, _FAINT),
    "drones": (Marker.SPHERE_LIST, 2.0, _GREY),
}
_ARROW_HEAD = 2.5  # times the width of its shaft
_NAME_HEIGHT_M = 2.0  # of the letters
_NAME_ABOVE_M = 2.5  # clears the drone's sphere
_GREEN_AT_DB = 40.0  # about the best that a formation reaches
_PATH_SEGMENTS = 40  # smooth enough for the bends of one flight
_ALL_PATH_SEGMENTS = 4000  # 200 kB; a large swarm's paths are drawn more coarsely
_CIRCLE_SEGMENTS = 16


def site_drawings(array: AntennaArray, limits: Limits) -> list[Drawing]:
    """What stands still: no-fly zones, the fence and buildings."""
    outlines = site_outlines(array, limits)
    names = ("no_fly_zones", "fence", "buildings")
    return [_drawing(name, outlines[name]) for name in names if name in outlines]


def array_drawings(array: AntennaArray, limits: Limits) -> list[Drawing]:
    """What moves with the array: its mast, its boresight and the allowed region."""
    outlines = site_outlines(array, replace(limits, zones=Zones(())))
    return [_drawing(name, outlines[name]) for name in ("mast", "boresight", "region")]


def work_area_drawing(centres: FloatArray, radii: FloatArray) -> Drawing:
    """Three great circles for each ball. A drone with an infinite radius has no area."""
    turn = np.linspace(0.0, 2.0 * np.pi, _CIRCLE_SEGMENTS + 1)
    circle = np.column_stack([np.cos(turn), np.sin(turn), np.zeros_like(turn)])
    ball = polyline_segments(np.stack([np.roll(circle, axis, axis=1) for axis in range(3)]))
    tied = np.isfinite(radii)
    points = centres[tied, None] + radii[tied, None, None] * ball.reshape(-1, 3)
    return _drawing("work_areas", points)


def flight_drawings(plan: Plan, now: float) -> list[Drawing]:
    """Where the plan ends, and what is left of it."""
    paths = np.zeros((0, 3))
    if plan.end_time > now:
        segments = min(_ALL_PATH_SEGMENTS // len(plan), _PATH_SEGMENTS)
        times = np.linspace(now, plan.end_time, segments + 1)
        paths = polyline_segments(np.stack([plan.sample(t).positions for t in times], axis=1))
    return [_drawing("targets", plan.final_positions), _drawing("paths", paths)]


def drone_drawing(swarm: Snapshot, sinr_db: Mapping[str, float]) -> Drawing:
    drawing = _drawing("drones", swarm.positions)
    drawing.marker.colors = [_sinr_colour(sinr_db.get(name)) for name in swarm.ids]
    return drawing


class NameTags:
    """Each drone's name above it. The markers are kept, since rclpy is slow to make them."""

    def __init__(self) -> None:
        self._tags: list[Marker] = []

    def at(self, swarm: Snapshot) -> list[Marker]:
        while len(self._tags) < len(swarm.ids):
            tag = _marker("names", Marker.TEXT_VIEW_FACING, _NAME_HEIGHT_M, _WHITE)
            tag.id = len(self._tags)
            self._tags.append(tag)
        for tag, name, (x, y, z) in zip(
            self._tags, swarm.ids, swarm.positions.tolist(), strict=False
        ):
            point = tag.pose.position
            tag.action, tag.text = Marker.ADD, name
            point.x, point.y, point.z = x, y, z + _NAME_ABOVE_M
        for tag in self._tags[len(swarm.ids) :]:
            tag.action = Marker.DELETE
        return self._tags


def _drawing(name: str, points: FloatArray) -> Drawing:
    return Drawing(_marker(name, *_STYLES[name]), points)


def _marker(name: str, kind: int, size: float, colour: ColorRGBA) -> Marker:
    head = _ARROW_HEAD * size if kind == Marker.ARROW else size
    return Marker(ns=name, type=kind, scale=Vector3(x=size, y=head, z=head), color=colour)


def _sinr_colour(sinr_db: float | None) -> ColorRGBA:
    """Red at 0 dB through yellow to green, and grey for a drone that is not measured."""
    if sinr_db is None:
        return _GREY
    angle = math.pi / 2.0 * min(max(sinr_db / _GREEN_AT_DB, 0.0), 1.0)
    return ColorRGBA(r=math.cos(angle), g=math.sin(angle), b=0.15, a=1.0)
