"""Pictures of a formation: in space, and on the array's beam pattern."""

from typing import Any

import numpy as np
from matplotlib.figure import Figure
from mpl_toolkits.mplot3d.art3d import Line3DCollection

from swarm_formation.arrays import FloatArray
from swarm_formation.formation.limits import Limits
from swarm_formation.formation.outline import site_outlines
from swarm_formation.radio.array import AntennaArray, directions
from swarm_formation.radio.channel import beam_pattern
from swarm_formation.report.render import BLUE, GREEN, GREY, ORANGE, RED, SINR_COLOURS, new_axes

OUTLINE_COLOURS = {
    "mast": GREY,
    "boresight": ORANGE,
    "region": BLUE + "44",
    "no_fly_zones": RED,
    "fence": GREEN,
    "buildings": GREY,
}
_PATTERN_FLOOR_DB = -35.0


def sinr_scale(sinr_db: FloatArray) -> tuple[float, float]:
    """The range of the colour scale: at least 10 dB, so that equal links look equal."""
    top = float(np.ceil(sinr_db.max()))
    return max(min(float(np.floor(sinr_db.min())), top - 10.0), top - 60.0), top


def formation_figure(
    array: AntennaArray, limits: Limits, positions: FloatArray, sinr_db: FloatArray
) -> Figure:
    """The drones in 3-D, coloured by SINR, with the mast, the allowed region and the zones."""
    figure = Figure(figsize=(7.0, 5.4), layout="constrained")
    axes: Any = figure.add_subplot(projection="3d", xlabel="east (m)", ylabel="north (m)")
    axes.set_zlabel("up (m)")
    outlines = site_outlines(array, limits)
    for name, segments in outlines.items():
        if len(segments):
            axes.add_collection(Line3DCollection(segments, colors=OUTLINE_COLOURS[name]))
    low, high = sinr_scale(sinr_db)
    drones = axes.scatter(
        *positions.T,
        c=sinr_db,
        cmap=SINR_COLOURS,
        vmin=low,
        vmax=high,
        depthshade=False,
        s=36,
        edgecolors="black",
        linewidths=0.4,
    )
    figure.colorbar(drones, label="SINR (dB)", shrink=0.6, pad=0.08)

    points = np.vstack([positions, *(lines.reshape(-1, 3) for lines in outlines.values())])
    middle = (points.max(axis=0) + points.min(axis=0)) / 2.0
    spans = np.maximum(np.ptp(points, axis=0), 0.3 * np.ptp(points, axis=0).max())
    x, y, z = zip(middle - spans / 2.0, middle + spans / 2.0, strict=True)
    axes.set(xlim=x, ylim=y, zlim=z)
    axes.set_box_aspect(spans, zoom=0.92)
    heading = np.degrees(np.arctan2(array.rotation[1, 0], array.rotation[0, 0]))
    axes.view_init(elev=22, azim=heading - 35)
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
