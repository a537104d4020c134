"""A sweep's plots: each result against the first varied key.

The second key gets a line for each value, and any others a panel. Seeds are averaged, with a
band from the lowest to the highest.
"""

import itertools
import math
from collections import defaultdict
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib import colormaps, rc_context
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import MaxNLocator

from swarm_formation.arrays import FloatArray
from swarm_formation.files.output import write_together
from swarm_formation.report.render import GREY, label_axes, png

Grid = Mapping[str, Sequence[Any]]
Rows = Sequence[Mapping[str, Any]]

LABELS = {
    "sum_rate_bps_hz": "Sum rate (bit/s/Hz)",
    "sum_capacity_bps_hz": "Sum capacity (bit/s/Hz)",
    "throughput_bps_hz": "Throughput (bit/s/Hz)",
    "worst_sinr_db": "Worst SINR (dB)",
    "solve_time_s": "Solve time (s)",
    "sum_rate_mbps": "Sum rate (Mbit/s)",
    "throughput_mbps": "Throughput (Mbit/s)",
    "gain_over_centers": "Sum rate over that at the work areas' centres",
    "mean_rate_bps_hz": "Mean rate with position error or fading (bit/s/Hz)",
    "p5_rate_bps_hz": "5th percentile of the rate (bit/s/Hz)",
    "flight_time_s": "Flight time (s)",
    "flight_worst_sinr_db": "Worst SINR in flight (dB)",
}
_BOUNDS = {
    "sum_rate_bps_hz": "upper_bound_bps_hz",
    "sum_capacity_bps_hz": "upper_bound_bps_hz",
    "sum_rate_mbps": "upper_bound_mbps",
}
_SEED = "planner.seed"
_MAX_PANELS, _MAX_LINES = 12, 10
_LEAST_SPAN = 0.02  # of the results' size: any less would magnify the solver's tolerance
_LOG_RATIO, _LOG_VALUES = 50, 20  # a few values that span so much were chosen by factors
_LEVEL_LETTERS = 40  # of all ticks together; more would run into each other unless slanted
_LABEL_LETTERS = 30  # of a list, such as a fence's corners
_CROSS_HEIGHTS = 0.02, 0.1  # as shares of a panel: each line's crosses get a row in this band
_MARKERS = "osD^vP<>ph"


def write_plots(folder: Path, grid: Grid, rows: Rows) -> list[Path]:
    """Write a plot of each result that some row has."""
    with rc_context({"text.parse_math": False}):  # a $ in a name is only a $
        plots = {
            folder / f"{result}.png": png(sweep_figure(grid, rows, result))
            for result in LABELS
            if any(result in row for row in rows)
        }
    write_together(plots)
    return list(plots)


def remove_plots(folder: Path) -> None:
    """Remove whatever `write_plots` may have written."""
    for result in LABELS:
        (folder / f"{result}.png").unlink(missing_ok=True)


def sweep_figure(grid: Grid, rows: Rows, result: str) -> Figure:
    """One result over the grid. Each row holds its varied values and its results."""
    keys = [key for key in grid if len(grid[key]) > 1 and key != _SEED]
    across, *others = keys or [max(grid, key=lambda key: len(grid[key]))]
    by_line, by_panel = others[:1], others[1:]
    lines, panels = _combinations(grid, by_line), _combinations(grid, by_panel)
    cells: dict[tuple[Any, ...], list[Mapping[str, Any]]] = defaultdict(list)
    for row in rows:
        cells[tuple(row[key] for key in (across, *others))].append(row)

    figure, all_axes = _panels(len(panels))
    for axes, panel in zip(all_axes, panels, strict=False):
        x = _lay_out(axes, across, grid[across])
        heights = np.linspace(*_CROSS_HEIGHTS, len(lines), endpoint=False)
        for index, line in enumerate(lines):
            groups = [cells[(value, *line, *panel)] for value in grid[across]]
            style = _style(index, lines)
            _draw_line(axes, x, groups, result, style)
            _mark_gaps(axes, x, groups, heights[index], style["color"])
        axes.set_title("\n".join(map("{} = {}".format, by_panel, map(_label, panel))), size=9)
    _limit_zoom(all_axes[0])
    figure.supylabel(LABELS[result], size="medium")
    _legend(figure, "".join(by_line))
    notes = []
    if across != _SEED and len(grid.get(_SEED, ())) > 1:
        notes.append(f"Mean and range over {len(grid[_SEED])} seeds")
    if len(panels) > _MAX_PANELS:
        notes.append(f"The first {_MAX_PANELS} of {len(panels)} panels")
    figure.suptitle(". ".join(notes), size="medium")
    return figure


def _combinations(grid: Grid, keys: Sequence[str]) -> list[tuple[Any, ...]]:
    return list(itertools.product(*(grid[key] for key in keys)))


def _panels(wanted: int) -> tuple[Figure, list[Axes]]:
    count = min(wanted, _MAX_PANELS)
    columns = 2 if count == 4 else min(count, 3)
    rows = math.ceil(count / columns)
    figure = Figure(figsize=(4.5 + 3.5 * columns, 1.5 + 3.0 * rows), layout="constrained")
    first = figure.add_subplot(rows, columns, 1)
    shared = {"sharex": first, "sharey": first}
    rest = [figure.add_subplot(rows, columns, k, **shared) for k in range(2, count + 1)]
    return figure, [first, *rest]


def _lay_out(axes: Axes, key: str, values: Sequence[Any]) -> FloatArray:
    """Label the horizontal axis, and return where each value lies on it."""
    label_axes(axes, key, "")
    if all(type(value) in (int, float) and math.isfinite(value) for value in values):
        if min(values) > 0 and max(values) > _LOG_RATIO * min(values) and len(values) < _LOG_VALUES:
            axes.set_xscale("log")
        elif type(values[0]) is int:
            axes.xaxis.set_major_locator(MaxNLocator(integer=True))
        return np.array(values, dtype=float)
    places, labels = np.arange(len(values), dtype=float), list(map(_label, values))
    axes.set_xticks(places, labels, rotation=30 if sum(map(len, labels)) > _LEVEL_LETTERS else 0)
    return places


def _limit_zoom(axes: Axes) -> None:
    """Show results that are all alike as a flat line."""
    low, high = axes.get_ylim()
    middle = (low + high) / 2.0
    least = _LEAST_SPAN * max(abs(middle), 0.1)  # an SINR held at a floor of 0 dB has no size
    if high - low < least:
        axes.set_ylim(middle - least / 2.0, middle + least / 2.0)
    axes.ticklabel_format(axis="y", useOffset=False)


def _style(index: int, lines: Sequence[tuple[Any, ...]]) -> dict[str, Any]:
    """A colour and a marker. Many lines share a scale of colours, and only some are named."""
    many = len(lines) > _MAX_LINES
    named = index % math.ceil(len(lines) / _MAX_LINES) == 0
    return {
        "color": colormaps["viridis"](index / len(lines)) if many else f"C{index}",
        "marker": _MARKERS[0 if many else index],
        "label": ("".join(map(_label, lines[index])) or "planned") if named else None,
    }


def _draw_line(
    axes: Axes, x: FloatArray, groups: Sequence[Rows], result: str, style: Mapping[str, Any]
) -> None:
    order = np.argsort(x)
    x, groups, colour = x[order], [groups[k] for k in order], style["color"]
    low, mean, high = _spread(groups, result)
    axes.plot(x, mean, markersize=7, fillstyle="none", **style)  # so that equal lines both show
    axes.fill_between(x, low, high, color=colour, alpha=0.2, linewidth=0)
    if result in _BOUNDS:
        bound = _spread(groups, _BOUNDS[result])[1]
        axes.plot(x, bound, "_--", color=GREY, linewidth=1, zorder=1, label="upper bound")


def _mark_gaps(
    axes: Axes, x: FloatArray, groups: Sequence[Rows], height: float, colour: Any
) -> None:
    """Crosses where a point has no formation, at a `height` that is a share of the panel's."""
    gaps = x[[any(row["status"] != "ok" for row in group) for group in groups]]
    if len(gaps):
        style = {"color": colour, "transform": axes.get_xaxis_transform(), "label": "no formation"}
        axes.plot(gaps, np.full(len(gaps), height), "x", **style)


def _spread(groups: Sequence[Rows], result: str) -> FloatArray:
    """The lowest, mean and highest result of each group, NaN if it has none. Shape (3, N)."""
    samples = ([row[result] for row in group if result in row] or [np.nan] for group in groups)
    return np.array([[min(each), np.mean(each), max(each)] for each in samples]).T


def _legend(figure: Figure, title: str) -> None:
    entries: dict[str, Any] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    labels = sorted(entries, key=lambda label: label in ("upper bound", "no formation"))
    handles = [entries[label] for label in labels]
    top_right = max(figure.axes, key=lambda axes: axes.get_position().x1)
    top_right.legend(
        handles, labels, title=title, frameon=False, loc="upper left", bbox_to_anchor=(1.02, 1.0)
    )


def _label(value: object) -> str:
    if isinstance(value, tuple):
        text = f"[{', '.join(map(_label, value))}]"
        return text if len(text) <= _LABEL_LETTERS else f"{text[: _LABEL_LETTERS - 2]}…]"
    if isinstance(value, bool) or value is None:
        return {True: "true", False: "false", None: "unset"}[value]
    if isinstance(value, str) and Path(value).is_absolute():
        return "/".join(Path(value).parts[-2:])  # files that are compared share the rest
    return f"{value:g}" if isinstance(value, float) else str(value)
