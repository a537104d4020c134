"""The paper's seven result figures, each drawn from the rows of its CSV file."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from string import ascii_lowercase
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator, ScalarFormatter

from swarm_formation.arrays import FloatArray
from swarm_formation.report.render import BLUE, GREY, INK, ORANGE, RED, label_axes

Row = Mapping[str, Any]
Rows = Sequence[Row]

_RATE = "sum rate (bit/s/Hz)"
_FAINTEST_DB = -40.0  # orthogonal drones have no interference at all, which has no logarithm
# Colour tells the method, and line and marker the receiver.
_SIC = {"linestyle": "--", "marker": "o", "markerfacecolor": "none", "markersize": 8}
_TIN = {"linestyle": "-", "marker": ".", "markersize": 7}
_STYLES: dict[str, dict[str, Any]] = {
    "random": {"color": GREY, "marker": "x", "markersize": 5},
    "random SIC": {"color": GREY, **_SIC},
    "random TIN": {"color": GREY, **_TIN},
    "paper SIC": {"color": ORANGE, **_SIC},
    "paper TIN": {"color": ORANGE, **_TIN, "marker": "+", "markersize": 9},
    "fast SIC": {"color": BLUE, **_SIC},
    "fast TIN": {"color": BLUE, **_TIN},
    "upper bound": {"color": INK, "linestyle": ":"},
    "lower bound": {"color": INK, "linestyle": "-."},
    "asymptote": {"color": GREY, "linestyle": "--"},
    "paper's set": {"color": ORANGE},
    "largest set": {"color": BLUE},
    "minimum": {"color": RED, "linestyle": "--"},
    "maximum": {"color": RED, "linestyle": ":"},
}


def directions_figure(rows: Rows) -> Figure:
    figure = _figure("Orthogonal directions of a planar array with 20 rows, at ±90°", 7.0, 4.4)
    axes = figure.add_subplot()
    axes.set_title("The bounds and the asymptote are those of the paper's set", size="medium")
    _draw(axes, rows, "antennas", "directions_per_antenna")
    label_axes(axes, "antennas, M", "directions per antenna, N / M")
    return _with_legend(figure)


def convergence_figure(rows: Rows) -> Figure:
    figure = _figure("Convergence", 9.5, 4.2)
    for axes, panel in _panels(figure, rows):
        _draw(axes, panel, "iteration", "rate_bps_hz")
        label_axes(axes, "iteration", _RATE)
    return _with_legend(figure)


def positions_figure(rows: Rows) -> Figure:
    figure = _figure("Swarms by azimuth and range, seen from above", 10.0, 6.8)
    for axes, panel in _panels(figure, rows):
        _polar_grid(axes, max(row["range_m"] for row in panel))
        for curve, points in _grouped(panel, "curve").items():
            places = _from_above(_column(points, "range_m"), _column(points, "azimuth_deg"))
            style = {**_STYLES[curve], "linestyle": "none"}
            axes.plot(*places, label=curve, **style)
    return _with_legend(figure)


def interference_figure(rows: Rows) -> Figure:
    figure = _figure(f"Interference between drones: {_case(rows)}", 12.0, 3.4)
    for index, (curve, cells) in enumerate(curves := _grouped(rows, "curve").items()):
        axes = figure.add_subplot(1, len(curves), index + 1, xlabel="drone, by azimuth")
        pattern = _column(cells, "interference").reshape(cells[0]["count"], -1)
        decibels = 10.0 * np.log10(np.maximum(pattern, 10.0 ** (_FAINTEST_DB / 10.0)))
        image = axes.imshow(decibels, vmin=_FAINTEST_DB, vmax=0.0)
        axes.set_title(f"({ascii_lowercase[index]}) {curve}", size="medium")
        axes.locator_params(integer=True)
    figure.colorbar(image, ax=figure.axes, label="|AᴴA|² / M² (dB)", extend="min", shrink=0.9)
    return figure


def separations_figure(rows: Rows) -> Figure:
    figure = _figure(f"Separations: {_case(rows)}", 7.0, 4.4)
    axes = figure.add_subplot(yscale="log")
    _draw(axes, rows, "pair", "separation_m", markersize=4)
    label_axes(axes, "pair, nearest first", "separation (m)")
    axes.yaxis.set_major_formatter(ScalarFormatter())
    return _with_legend(figure)


def rate_vs_count_figure(rows: Rows) -> Figure:
    figure = _figure("Mean sum rate against the size of the swarm", 9.5, 7.2)
    for axes, panel in _panels(figure, rows):
        _draw(axes, panel, "count", "rate_bps_hz")
        label_axes(axes, "drones, K", _RATE)
    return _with_legend(figure)


def rate_cdf_figure(rows: Rows) -> Figure:
    figure = _figure("Distribution of the sum rate", 9.5, 7.2)
    for axes, panel in _panels(figure, rows):
        for curve, points in _grouped(panel, "curve").items():
            rates = _column([points[0], *points], "rate_bps_hz")
            shares = np.append(0.0, _column(points, "probability"))
            style = {**_STYLES[curve], "marker": "none"}
            axes.step(rates, shares, where="post", label=curve, **style)
        label_axes(axes, _RATE, "share of swarms at or below")
    return _with_legend(figure)


FIGURES: dict[str, Callable[[Rows], Figure]] = {
    "directions": directions_figure,
    "convergence": convergence_figure,
    "positions": positions_figure,
    "interference": interference_figure,
    "separations": separations_figure,
    "rate_vs_count": rate_vs_count_figure,
    "rate_cdf": rate_cdf_figure,
}


def _figure(title: str, width: float, height: float) -> Figure:
    figure = Figure(figsize=(width, height), layout="constrained")
    figure.suptitle(title)
    return figure


def _panels(figure: Figure, rows: Rows) -> Iterator[tuple[Axes, Rows]]:
    """Lettered axes, two abreast, each with the rows of its panel."""
    panels = _grouped(rows, "panel").values()
    for index, panel in enumerate(panels):
        axes = figure.add_subplot(math.ceil(len(panels) / 2), 2, index + 1)
        axes.set_title(f"({ascii_lowercase[index]}) {_case(panel)}", size="medium")
        yield axes, panel


def _polar_grid(axes: Axes, farthest: float) -> None:
    """Rings and spokes on half a disc. Matplotlib's polar axes would leave room for all of it."""
    rings = np.array(MaxNLocator(4).tick_values(0.0, 1.05 * farthest))
    faint: dict[str, Any] = {"color": GREY, "alpha": 0.35, "linewidth": 0.7}
    axes.plot(*_from_above(rings, np.linspace(-90.0, 90.0, 91)[:, None]), **faint)
    for azimuth in range(-90, 91, 30):
        axes.plot(*_from_above(rings, np.array(azimuth)), **faint)
        x, y = _from_above(1.1 * rings[-1], np.array(azimuth))
        axes.text(float(x), float(y), f"{azimuth}°", ha="center", va="center", size="small")
    axes.set(aspect="equal", frame_on=False, yticks=[], xlabel="range (m)")
    axes.set(xlim=(-1.2 * rings[-1], 1.2 * rings[-1]), ylim=(-0.04 * rings[-1], 1.17 * rings[-1]))
    axes.set_xticks(rings, [f"{ring:g}" for ring in rings], size="small")


def _from_above(ranges: FloatArray, azimuths_deg: FloatArray) -> tuple[FloatArray, FloatArray]:
    """Places on the page, with boresight upward."""
    azimuths = np.radians(azimuths_deg)
    return -ranges * np.sin(azimuths), ranges * np.cos(azimuths)


def _case(rows: Rows) -> str:
    first = rows[0]
    same_count = all(row["count"] == first["count"] for row in rows)
    name = first["panel"].replace(" deg", "°")
    return f"{name}, K = {first['count']}" if same_count else name


def _draw(axes: Axes, rows: Rows, x: str, y: str, **style: Any) -> None:
    for curve, points in _grouped(rows, "curve").items():
        axes.plot(_column(points, x), _column(points, y), label=curve, **_STYLES[curve] | style)
    axes.locator_params("x", integer=True, steps=[1, 2, 5, 10])


def _with_legend(figure: Figure) -> Figure:
    handles, labels = figure.axes[0].get_legend_handles_labels()
    columns = len(labels) if len(figure.axes) > 1 else 3
    figure.legend(handles, labels, loc="lower center", ncols=columns, frameon=False, fontsize=9)
    # The legend gets a strip of its own: a border, and a quarter of an inch for each row.
    strip = (0.15 + 0.25 * math.ceil(len(labels) / columns)) / figure.get_figheight()
    figure.set_layout_engine("constrained", rect=(0.0, strip, 1.0, 1.0 - strip), hspace=0.06)
    return figure


def _grouped(rows: Rows, key: str) -> dict[str, list[Row]]:
    groups = defaultdict(list)
    for row in rows:
        groups[row[key]].append(row)
    return groups


def _column(rows: Rows, key: str) -> FloatArray:
    return np.array([row[key] for row in rows], dtype=np.float64)
