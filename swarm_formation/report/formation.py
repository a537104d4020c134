"""Pictures of a formation: in space, from above, and on the array's beam pattern."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator
from mpl_toolkits.mplot3d.art3d import Line3DCollection

from swarm_formation.arrays import FloatArray
from swarm_formation.formation.limits import Limits
from swarm_formation.formation.outline import site_outlines
from swarm_formation.radio.array import AntennaArray, directions
from swarm_formation.radio.channel import beam_pattern
from swarm_formation.report.render import BLUE, GREY, ORANGE, SINR_COLOURS, ZONE_KINDS, new_axes
from swarm_formation.report.site_map import draw_names, draw_site, view_around

OUTLINE_COLOURS = {
    "mast": GREY,
    "boresight": ORANGE,
    "region": BLUE + "44",
    **{kind: colour for kind, (_, colour) in ZONE_KINDS.items()},
}
_PATTERN_FLOOR_DB = -35.0  # under the side lobes, so that only the nulls are black


def sinr_scale(sinr_db: FloatArray) -> tuple[float, float]:
    """The range of the colour scale: at least 10 dB, so that equal links look equal."""
    top = float(np.ceil(sinr_db.max()))
    return max(min(float(np.floor(sinr_db.min())), top - 10.0), top - 60.0), top


def outlines_around(
    points: FloatArray, array: AntennaArray, limits: Limits
) -> dict[str, FloatArray]:
    """The site's wire frames near some points. A whole town would dwarf the swarm."""
    low, high = view_around(points, limits)
    outlines = site_outlines(array, limits)
    if limits.work_areas and limits.work_areas.tied.all():
        del outlines["region"]  # its near face says nothing of where tied drones hover
    for name in outlines.keys() - {"mast", "boresight"}:
        outlines[name] = _clipped(outlines[name], low[:2], high[:2])
    return outlines


def formation_figure(
    array: AntennaArray, limits: Limits, positions: FloatArray, sinr_db: FloatArray
) -> Figure:
    """The drones in 3-D, coloured by SINR, and from above if there are zones or work areas."""
    panels = 2 if limits.zones or limits.work_areas else 1
    figure = Figure(figsize=(1.0 + 6.0 * panels, 5.4), layout="constrained")
    if panels == 2:
        above = figure.add_subplot(1, 2, 1)
        draw_site(above, [array], limits, positions[None])
        _draw_drones(above, positions[:, :2], sinr_db)
    axes: Any = figure.add_subplot(1, panels, panels, projection="3d")
    axes.set(xlabel="east (m)", ylabel="north (m)", zlabel="up (m)")
    outlines = outlines_around(np.vstack([positions, array.position]), array, limits)
    for name, segments in outlines.items():
        if len(segments):
            axes.add_collection(Line3DCollection(segments, colors=OUTLINE_COLOURS[name], lw=0.8))
    drones = _draw_drones(axes, positions, sinr_db, depthshade=False)
    figure.colorbar(drones, label="SINR (dB)", shrink=0.6, pad=0.08)

    points = np.vstack([positions, *(lines.reshape(-1, 3) for lines in outlines.values())])
    middle = (points.max(axis=0) + points.min(axis=0)) / 2.0
    spans = np.maximum(np.ptp(points, axis=0), 0.3 * np.ptp(points, axis=0).max())
    x, y, z = zip(middle - spans / 2.0, middle + spans / 2.0, strict=True)
    axes.set(xlim=x, ylim=y, zlim=z)
    for axis, span in zip((axes.xaxis, axes.yaxis, axes.zaxis), spans, strict=True):
        axis.set_major_locator(MaxNLocator(max(round(6 * span / spans.max()), 2)))
    axes.set_box_aspect(spans, zoom=0.92)
    heading = np.degrees(np.arctan2(array.rotation[1, 0], array.rotation[0, 0]))
    axes.view_init(elev=22, azim=heading - 35)
    return figure


def site_figure(
    arrays: Sequence[AntennaArray],
    limits: Limits,
    track: FloatArray,
    ids: Sequence[str],
    positions: FloatArray,
    sinr_db: FloatArray,
) -> Figure:
    """A whole run from above, with the drones named where they ended."""
    figure = Figure(figsize=(5.6, 4.6), layout="constrained")
    axes = figure.add_subplot()
    draw_site(axes, arrays, limits, track)
    _draw_drones(axes, positions[:, :2], sinr_db)
    draw_names(axes, ids, positions)
    return figure


def beam_figure(array: AntennaArray, positions: FloatArray) -> Figure:
    """The beam aimed at the drone nearest boresight. In a good formation the rest are in nulls."""
    ranges, elevations, azimuths = array.to_polar(positions)
    aims = array.to_local(positions) / ranges[:, None]
    served = int(aims[:, 0].argmax())
    width = 90.0 if np.abs(azimuths).max() <= np.pi / 2 else 180.0
    across, up = np.meshgrid(np.linspace(-width, width, 361), np.linspace(-90, 90, 241))
    gain = beam_pattern(array, aims[served], directions(np.radians(up), np.radians(across)))

    figure, axes = new_axes("azimuth (deg)", "elevation (deg)", size=(5.6, 4.4))
    axes.grid(False)
    image = axes.imshow(
        10.0 * np.log10(np.maximum(gain, 1e-12)),
        origin="lower",
        extent=(-width, width, -90, 90),
        cmap="magma",
        vmin=_PATTERN_FLOOR_DB,
        vmax=0.0,
        aspect="auto",
    )
    figure.colorbar(image, label="array gain (dB from the peak)")
    x, y = np.degrees(azimuths), np.degrees(elevations)
    axes.scatter(x, y, s=min(26, 2000 / len(x)), c="white", edgecolors="black", linewidths=0.5)
    axes.scatter(
        x[served], y[served], s=130, c=BLUE, marker="*", edgecolors="white", linewidths=0.6
    )
    return figure


def _draw_drones(axes: Any, positions: FloatArray, sinr_db: FloatArray, **style: Any) -> Any:
    low, high = sinr_scale(sinr_db)
    colours = {"c": sinr_db, "cmap": SINR_COLOURS, "vmin": low, "vmax": high, "edgecolors": "black"}
    return axes.scatter(*positions.T, s=28, linewidths=0.4, zorder=3, **colours, **style)


def _clipped(segments: FloatArray, low: FloatArray, high: FloatArray) -> FloatArray:
    """The parts of segments, shape (N, 2, 3), that lie over a rectangle."""
    starts, moves = segments[:, 0], segments[:, 1] - segments[:, 0]
    rates = np.where(moves[:, :2] == 0.0, 1e-12, moves[:, :2])
    crossings = np.sort(
        [(low - 1e-6 - starts[:, :2]) / rates, (high + 1e-6 - starts[:, :2]) / rates], axis=0
    )
    shares = np.column_stack([crossings[0].max(axis=1), crossings[1].min(axis=1)]).clip(0.0, 1.0)
    return (starts[:, None] + shares[..., None] * moves[:, None])[shares[:, 0] < shares[:, 1]]
