"""From a scene's triangles to a few upright shapes that hold them all.

The scene is cut into layers, from the top down. What reaches into a layer and is not yet under a
shape gets one that goes down to the ground, so arches and bridges are closed. A shape also
swallows those on it that are only a little taller, such as the ridge of a roof.
"""

from typing import Any, NamedTuple

import numpy as np
import shapely
from shapely.geometry.base import BaseGeometry

from swarm_formation.arrays import FloatArray

GROUND_M = 0.3  # a surface no higher than a kerb is the ground

_LAYER_M, _LAYER_GROWTH = 4.0, 0.1  # a storey thick, and from 40 m up a tenth of the height
_SLIT_M = 1.0  # gaps of twice this width are closed, since no drone may fly there
_SKIN_M = 0.4  # outlines grow by this much, which lets them be simplified by nearly as much
_THIN_M = 0.02  # gives a wall a thickness, and joins triangles that rounding has parted
_SHARP = {"join_style": "mitre", "mitre_limit": 2.0}


class Solid(NamedTuple):
    """A polygon, and the height to which it is solid."""

    footprint: BaseGeometry
    top: float


def scene_obstacles(triangles: FloatArray, low: FloatArray, high: FloatArray) -> list[Solid]:
    """Shapes that hold every triangle, shape (T, 3, 3), that rises above the ground.

    Args:
        low, high: The corners, in plan, of the area to be drawn in detail. What lies beyond it
            becomes one box on each side.
    """
    triangles = triangles[triangles[..., 2].max(axis=1) > GROUND_M]
    plan, boxes = triangles[..., :2], []
    detailed = np.ones(len(triangles), dtype=np.bool_)
    for side in np.hstack([plan.max(axis=1) < low, plan.min(axis=1) > high]).T:
        if len(beyond := triangles[side & detailed].reshape(-1, 3)):
            least, most = beyond.min(axis=0), beyond.max(axis=0)
            box = shapely.box(*least[:2] - _THIN_M, *most[:2] + _THIN_M)
            boxes.append(Solid(box, float(most[2])))
        detailed &= ~side
    return [*_layered(triangles[detailed]), *boxes]


def _layered(triangles: FloatArray) -> list[Solid]:
    lowest, highest = triangles[..., 2].min(axis=1), triangles[..., 2].max(axis=1)
    levels = [GROUND_M]
    while levels[-1] < highest.max(initial=0.0):
        levels.append(levels[-1] + max(_LAYER_M, _LAYER_GROWTH * levels[-1]))
    obstacles: list[Solid] = []
    for floor, ceiling in zip(levels[-2::-1], levels[:0:-1], strict=True):
        inside = (highest > floor) & (lowest <= ceiling)
        pieces, tops = _plan_above(triangles[inside], floor), np.minimum(highest[inside], ceiling)
        earlier = np.array([obstacle.footprint for obstacle in obstacles], dtype=object)
        covered = shapely.union_all(earlier)
        shapely.prepare(covered)
        new = ~shapely.covers(covered, pieces)
        if not new.any():
            continue
        pieces, tops = pieces[new], tops[new]
        piece_index, earlier_index = shapely.STRtree(pieces), shapely.STRtree(earlier)
        swallowed, layer = set(), []
        for footprint in _outlines(pieces):
            top = float(tops[piece_index.query(footprint, "intersects")].max(initial=floor))
            on_it = earlier_index.query(footprint.buffer(2.0 * _SKIN_M), "covers")
            low = [k for k in on_it if obstacles[k].top <= top + ceiling - floor]
            footprint = shapely.union_all([footprint, *earlier[low]])
            layer.append(Solid(footprint, max([top, *(obstacles[k].top for k in low)])))
            swallowed.update(low)
        obstacles = [each for k, each in enumerate(obstacles) if k not in swallowed] + layer
    return obstacles


def _plan_above(triangles: FloatArray, floor: float) -> Any:
    """The plan of what each triangle has above a height: a polygon, or for a wall, a line."""
    following = np.roll(triangles, -1, axis=1)
    heights, rises = triangles[..., 2:], following[..., 2:] - triangles[..., 2:]
    crossing = (heights > floor) != (following[..., 2:] > floor)
    cuts = triangles + (floor - heights) / np.where(crossing, rises, 1.0) * (following - triangles)
    apex = np.take_along_axis(triangles, heights.argmax(axis=1)[..., None], axis=1)
    corners = np.hstack(
        [np.where(heights > floor, triangles, apex), np.where(crossing, cuts, apex)]
    )
    return shapely.convex_hull(shapely.linestrings(corners[..., :2]))


def _outlines(pieces: Any) -> list[BaseGeometry]:
    """Simple polygons that hold the pieces."""
    held = shapely.union_all(shapely.buffer(pieces, _THIN_M, cap_style="square", **_SHARP))
    closed = held.simplify(_THIN_M).buffer(_SLIT_M, **_SHARP).buffer(_SKIN_M - _SLIT_M, **_SHARP)
    outlines = closed.simplify(_SKIN_M - 2.0 * _THIN_M)
    shapely.prepare(outlines)
    # Shrinking can cut the tip off a sharp corner.
    missed = shapely.buffer(pieces[~shapely.covers(outlines, pieces)], _SKIN_M, quad_segs=1)
    return list(shapely.get_parts(shapely.union_all([outlines.buffer(0.0), *missed])))
