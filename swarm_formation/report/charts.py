"""The charts of a run."""

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from swarm_formation.arrays import FloatArray
from swarm_formation.report.recording import Measurement, Recording
from swarm_formation.report.render import BLUE, GREY, ORANGE, RED, new_axes

_MAX_NAMED_BARS = 64


def rate_figure(recording: Recording) -> Figure:
    times, rates, capacities, bounds = np.array(recording.rates).T
    figure, axes = new_axes("time (s)", "bit/s/Hz")
    axes.plot(times, bounds, "--", color=GREY, label="upper bound")
    axes.plot(times, capacities, color=ORANGE, label="sum capacity (SIC)")
    axes.plot(times, rates, color=BLUE, label="sum rate")
    _finish_timeline(axes, recording)
    return figure


def separation_figure(recording: Recording) -> Figure:
    figure, axes = new_axes("time (s)", "metres")
    axes.plot(recording.times, recording.closest_approach, color=BLUE, label="closest pair")
    axes.plot(
        recording.times, recording.min_separations, "--", color=RED, label="minimum separation"
    )
    _finish_timeline(axes, recording)
    return figure


def sinr_figure(final: Measurement) -> Figure:
    figure, axes = new_axes("drone", "SINR (dB)")
    sinr_db = np.maximum(final.links.sinr_db, -40.0)
    axes.bar(range(len(sinr_db)), sinr_db, color=np.where(sinr_db < 0.0, RED, BLUE).tolist())
    axes.grid(False, axis="x")
    if len(sinr_db) <= _MAX_NAMED_BARS:
        names = [name if len(name) <= 16 else f"{name[:15]}…" for name in final.ids]
        size = min(9.0, 260.0 / len(names))
        axes.set_xticks(range(len(names)), names, rotation=90, fontsize=size, parse_math=False)
    return figure


def gain_figure(random_rates: FloatArray, final: Measurement) -> Figure:
    figure, axes = new_axes("sum rate (bit/s/Hz)", "random swarms")
    bins = np.linspace(0.0, 1.02 * max(final.upper_bound, random_rates.max()), 81)
    axes.hist(random_rates, bins=bins.tolist(), color=GREY, label="random placement")
    axes.axvline(final.links.sum_rate, color=BLUE, linewidth=2, label="this formation")
    axes.axvline(final.upper_bound, color=GREY, linestyle="--", label="upper bound")
    _legend_above(axes)
    return figure


def _finish_timeline(axes: Axes, recording: Recording) -> None:
    axes.set_ylim(0.0, 1.08 * axes.get_ylim()[1])
    axes.set_xlim(0.0, max(recording.times[-1], 1.0))
    for time, name in recording.events:
        axes.axvline(time, color=GREY, linewidth=0.7)
        axes.annotate(
            name,
            (time, 0.0),
            (2, 4),
            textcoords="offset points",
            rotation=90,
            fontsize=8,
            color="#444444",
            parse_math=False,
        )
    _legend_above(axes)


def _legend_above(axes: Axes) -> None:
    axes.legend(loc="lower center", bbox_to_anchor=(0.5, 1.0), ncols=3, frameon=False, fontsize=9)
