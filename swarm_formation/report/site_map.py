"""The site from above: buildings, fences, work areas, and the ways that drones and array went."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.collections import LineCollection, PatchCollection
from matplotlib.patches import Circle, Patch, PathPatch
from matplotlib.path import Path

from swarm_formation.arrays import FloatArray
from swarm_formation.formation.limits import Limits
from swarm_formation.formation.outline import footprint, zones_by_kind
from swarm_formation.geometry.shapes import Zone
from swarm_formation.radio.array import AntennaArray
from swarm_formation.report.render import (
    BLUE,
    GREY,
    INK,
    ORANGE,
    RED,
    ZONE_KINDS,
    legend_above,
    short_name,
)

MAX_NAMED_DRONES = 64  # more names than this only hide each other
_FILLS = {"buildings": "#c9ced6", "no_fly_zones": RED + "33", "fence": "none"}
_NAME_SIZE = np.array([0.07, 0.03])  # about a name's width and height, as shares of the view
_SURROUNDINGS = 0.08  # of the extent of the action, shown on each side of it
_FENCE_SHOWN = 3.0  # a fence is shown whole if that widens the view by no more than this


def view_around(points: FloatArray, limits: Limits) -> tuple[FloatArray, FloatArray]:
    """The low and high corner of what is worth drawing around some points, shape (3,) each."""
    if areas := limits.work_areas:
        centres, radii = areas.centres[areas.tied], areas.radii[areas.tied, None]
        points = np.vstack([points, centres - radii, centres + radii])
    low, high = points.min(axis=0), points.max(axis=0)
    extent = max(np.ptp(points, axis=0).max(), limits.min_range)
    low, high = low - _SURROUNDINGS * extent, high + _SURROUNDINGS * extent
    for fence in zones_by_kind(limits.zones)["fence"]:
        corners = np.vstack([footprint(fence)[:, 0], low[:2], high[:2]])
        if np.ptp(corners, axis=0).max() < _FENCE_SHOWN * extent:
            low[:2], high[:2] = corners.min(axis=0), corners.max(axis=0)
    return low, high


def draw_site(
    axes: Axes, arrays: Sequence[AntennaArray], limits: Limits, track: FloatArray
) -> None:
    """Draw all but the drones themselves.

    Args:
        arrays: The array over time.
        track: The drones' positions over time, shape (T, K, 3).
    """
    masts = np.array([array.position for array in arrays])
    low, high = view_around(np.vstack([masts, track.reshape(-1, 3)]), limits)
    span = float((high - low)[:2].max())
    _, near = limits.zones.near(low[None], high[None], span)
    legend = []
    for kind, zones in zones_by_kind(limits.zones[k] for k in near).items():
        if zones:
            label, edge = ZONE_KINDS[kind]
            style: dict[str, Any] = {
                "facecolor": _FILLS[kind],
                "edgecolor": edge,
                "linewidth": 1.5 if kind == "fence" else 0.6,
            }
            axes.add_collection(PatchCollection([*map(_patch, zones)], **style))
            legend.append(Patch(label=label, **style))
    if areas := [area for area in limits.work_areas if area]:
        style = {"facecolor": BLUE + "14", "edgecolor": BLUE + "88", "linewidth": 0.6}
        axes.add_collection(
            PatchCollection([Circle(a.centre[:2], a.radius) for a in areas], **style)
        )
        legend.append(Patch(label="work area", **style))
    axes.add_collection(
        LineCollection([*track.swapaxes(0, 1)[..., :2]], colors=GREY + "66", lw=0.6)
    )

    axes.plot(*masts.T[:2], color=ORANGE, linewidth=2.0)
    [mast] = axes.plot(*masts[-1, :2], "^", color=ORANGE, markersize=8, label="array", zorder=4)
    for array in arrays[0], arrays[-1]:
        tip = array.to_world(np.array([0.08 * span, 0.0, 0.0]))
        arrow = {"arrowstyle": "->", "color": ORANGE, "linewidth": 1.5}
        axes.annotate("", tuple(tip[:2]), tuple(array.position[:2]), arrowprops=arrow)
    north: dict[str, Any] = {
        "arrowprops": {"arrowstyle": "-|>", "color": INK},
        "ha": "center",
        "color": INK,
    }
    axes.annotate("N", (0.04, 0.98), (0.04, 0.87), xycoords="axes fraction", **north)

    pad = 0.02 * span  # so that a fence at the edge of the view is not cut
    axes.set(xlim=(low[0] - pad, high[0] + pad), ylim=(low[1] - pad, high[1] + pad), aspect="equal")
    axes.set(xlabel="east (m)", ylabel="north (m)")
    legend_above(axes, [mast, *legend])


def draw_names(axes: Axes, ids: Sequence[str], positions: FloatArray) -> None:
    """Name the drones, but for those whose name would cover another's."""
    style: dict[str, Any] = {
        "textcoords": "offset points",
        "ha": "center",
        "fontsize": 6.5,
        "parse_math": False,
    }
    room = _NAME_SIZE * max(np.ptp(axes.get_xlim()), np.ptp(axes.get_ylim()))
    named = np.zeros((0, 2))
    for name, place in zip(ids[:MAX_NAMED_DRONES], positions[:, :2], strict=False):
        if not (np.abs(named - place) < room).all(axis=1).any():
            axes.annotate(short_name(name), tuple(place), (0, 4), color=INK, **style)
            named = np.vstack([named, place])


def _patch(zone: Zone) -> PathPatch:
    """A zone's footprint as one path, so that its holes stay empty."""
    edges = footprint(zone)
    codes = np.full(edges.shape[:2], Path.LINETO)
    codes[(edges[:, 0] != np.roll(edges[:, 1], 1, axis=0)).any(axis=1), 0] = Path.MOVETO
    codes[0, 0] = Path.MOVETO
    return PathPatch(Path(edges.reshape(-1, 2), codes.ravel()))
