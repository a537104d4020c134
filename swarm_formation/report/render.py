"""The look that our plots share, and turning a figure into bytes."""

import io
from collections.abc import Sequence

from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.figure import Figure

BLUE, ORANGE, GREY, RED, GREEN = "#1f6fb2", "#d9822b", "#7a8594", "#c23b3b", "#2e8b57"
INK = "#1d2530"
SINR_COLOURS = "viridis"
# The legend's word and the colour of each kind of zone.
ZONE_KINDS = {
    "buildings": ("building", GREY),
    "no_fly_zones": ("no-fly zone", RED),
    "fence": ("fence", GREEN),
}
_LONGEST_NAME = 16  # a longer label would squeeze the plot above it


def new_axes(
    x_label: str, y_label: str, size: tuple[float, float] = (5.6, 3.4)
) -> tuple[Figure, Axes]:
    figure = Figure(figsize=size, layout="constrained")
    axes = figure.add_subplot()
    label_axes(axes, x_label, y_label)
    return figure, axes


def label_axes(axes: Axes, x_label: str, y_label: str) -> None:
    axes.set(xlabel=x_label, ylabel=y_label, axisbelow=True)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25)


def legend_above(axes: Axes, handles: Sequence[Artist] | None = None) -> None:
    axes.legend(
        handles=handles or axes.get_legend_handles_labels()[0],
        loc="lower center",
        bbox_to_anchor=(0.5, 1.0),
        ncols=5,
        columnspacing=1.0,
        frameon=False,
        fontsize=8.5,
    )


def short_name(name: str) -> str:
    """A drone's name, cut to what a plot has room for."""
    return name if len(name) <= _LONGEST_NAME else f"{name[: _LONGEST_NAME - 1]}…"


def png(figure: Figure, dpi: int = 150) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=dpi)
    return buffer.getvalue()
