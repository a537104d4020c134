"""The charts of a run."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from swarm_formation.arrays import FloatArray
from swarm_formation.formation.limits import Limits
from swarm_formation.formation.outline import zones_by_kind
from swarm_formation.geometry.zones import Zones
from swarm_formation.radio.links import Links
from swarm_formation.report.baselines import Baselines
from swarm_formation.report.recording import Measurement, Recording
from swarm_formation.report.render import (
    BLUE,
    GREEN,
    GREY,
    INK,
    ORANGE,
    RED,
    ZONE_KINDS,
    label_axes,
    legend_above,
    new_axes,
    short_name,
)
from swarm_formation.report.site_map import MAX_NAMED_DRONES

_LOWEST_SINR_DB = -40.0  # far under any usable link; lower values would only flatten the rest
_CLEARANCE_SHOWN_M = 50.0  # beyond this, nobody worries how far a zone is


def rate_figure(recording: Recording) -> Figure:
    """The swarm's rates over time, above its worst SINR."""
    times, rates, capacities, bounds = np.array(recording.rates).T
    link_times, throughputs, worst_db = np.reshape(recording.link_history, (-1, 3)).T
    figure = Figure(figsize=(5.6, 4.4), layout="constrained")
    axes, below = figure.subplots(2, sharex=True, height_ratios=[2.5, 1.0])
    axes.plot(times, bounds, "--", color=GREY, label="upper bound")
    axes.plot(times, capacities, color=ORANGE, label="sum capacity")
    axes.plot(times, rates, color=BLUE, label="sum rate")
    axes.plot(link_times, throughputs, color=GREEN, label="throughput")
    below.plot(link_times, np.maximum(worst_db, _LOWEST_SINR_DB), color=BLUE)
    if np.isfinite(floor := recording.scenario.limits.min_sinr_db):
        below.axhline(floor, linestyle="--", color=RED)
    label_axes(axes, "", "bit/s/Hz")
    label_axes(below, "time (s)", "worst SINR (dB)")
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


def clearances(track: FloatArray, limits: Limits) -> dict[str, FloatArray]:
    """Metres from the nearest drone to each kind of zone that the site has, at each time."""
    found = {}
    for kind, zones in zones_by_kind(limits.zones).items():
        if zones:
            distances = Zones(zones).nearest(track.reshape(-1, 3), _CLEARANCE_SHOWN_M)[0]
            to_surface = distances.reshape(len(track), -1).min(axis=1) + zones[0].clearance
            if distances.min() < _CLEARANCE_SHOWN_M:
                found[kind] = np.minimum(to_surface, _CLEARANCE_SHOWN_M)
    return found


def clearance_figure(
    recording: Recording, times: Sequence[float], found: Mapping[str, FloatArray]
) -> Figure:
    figure, axes = new_axes("time (s)", "metres")
    for kind, distances in found.items():
        label, colour = ZONE_KINDS[kind]
        axes.plot(times, distances, color=colour, label=label)
    if "buildings" in found:
        limit = recording.scenario.limits.building_clearance_m
        axes.axhline(limit, linestyle="--", color=GREY, label="building clearance")
    _finish_timeline(axes, recording)
    return figure


def sinr_figure(final: Measurement, others: Baselines) -> Figure:
    figure, axes = new_axes("drone", "SINR (dB)")
    sinr_db, drones = np.maximum(final.links.sinr_db, _LOWEST_SINR_DB), range(len(final.ids))
    axes.bar(drones, sinr_db, color=np.where(sinr_db < 0.0, RED, BLUE).tolist())
    if others.centres:
        unplanned = np.maximum(others.centres.sinr_db, _LOWEST_SINR_DB)
        axes.plot(drones, unplanned, "o", color=ORANGE, markersize=4, label="at its area's centre")
    top_db = 10.0 * np.log10(others.problem.modem.max_sinr)
    axes.axhline(top_db, linestyle="--", linewidth=1, color=GREEN, label="top rate of the radio")
    axes.grid(False, axis="x")
    if len(drones) <= MAX_NAMED_DRONES:
        style: dict[str, Any] = {
            "rotation": 90,
            "fontsize": min(9.0, 260.0 / len(drones)),
            "parse_math": False,
        }
        axes.set_xticks(drones, [*map(short_name, final.ids)], **style)
    legend_above(axes)
    return figure


def gain_figure(final: Measurement, others: Baselines, bandwidth_mhz: float | None) -> Figure:
    """Throughput and sum rate of the plan, of the areas' centres and of random placement."""
    rows: dict[str, tuple[list[Links], str]] = {
        "this formation": ([final.links], BLUE),
        "at the centres": ([others.centres] if others.centres else [], ORANGE),
        "random": (others.random, GREY),
    }
    rows = {label: row for label, row in rows.items() if row[0]}
    measures: dict[str, Callable[[Links], float]] = {
        "throughput": lambda links: float(links.throughput(others.problem.modem).sum()),
        "Shannon's sum rate": lambda links: links.sum_rate,
    }
    figure = Figure(figsize=(5.6, 3.4), layout="constrained")
    for axes, (name, measure) in zip(figure.subplots(2), measures.items(), strict=True):
        for label, (swarms, colour) in rows.items():
            values = np.array([*map(measure, swarms)]) * (bandwidth_mhz or 1.0)
            mean, (low, high) = values.mean(), np.percentile(values, [5.0, 95.0])
            axes.barh(label, mean, color=colour)
            axes.plot([low, high], [label, label], color=INK, linewidth=1)
            text = f" {mean:,.0f}" if mean >= 100.0 else f" {mean:.1f}"
            axes.text(max(mean, high), label, text, va="center", fontsize=9, color=INK)
        label_axes(axes, f"{name} ({'Mbit/s' if bandwidth_mhz else 'bit/s/Hz'})", "")
        axes.margins(x=0.12)
        axes.grid(False, axis="y")
        axes.invert_yaxis()
    return figure


def _finish_timeline(axes: Axes, recording: Recording) -> None:
    axes.set_ylim(min(axes.dataLim.ymin, 0.0), 1.08 * axes.get_ylim()[1])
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
    legend_above(axes)
