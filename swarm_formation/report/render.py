"""The look that our plots share, and turning a figure into bytes."""

import io

from matplotlib.axes import Axes
from matplotlib.figure import Figure

BLUE, ORANGE, GREY, RED, GREEN = "#1f6fb2", "#d9822b", "#7a8594", "#c23b3b", "#2e8b57"
SINR_COLOURS = "viridis"


def new_axes(
    x_label: str, y_label: str, size: tuple[float, float] = (5.6, 3.4)
) -> tuple[Figure, Axes]:
    figure = Figure(figsize=size, layout="constrained")
    axes = figure.add_subplot(xlabel=x_label, ylabel=y_label, axisbelow=True)
    axes.spines[["top", "right"]].set_visible(False)
    axes.grid(alpha=0.25)
    return figure, axes


def png(figure: Figure, dpi: int = 150) -> bytes:
    buffer = io.BytesIO()
    figure.savefig(buffer, format="png", dpi=dpi)
    return buffer.getvalue()
