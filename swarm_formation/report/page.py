"""The report of a run: one HTML page that needs nothing else."""

import base64
import warnings
from contextlib import suppress
from dataclasses import replace
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader
from matplotlib import colormaps
from matplotlib.colors import Normalize, to_hex
from matplotlib.figure import Figure

from swarm_formation.arrays import FloatArray
from swarm_formation.formation.limits import InfeasibleError
from swarm_formation.formation.objective import predicted_links
from swarm_formation.formation.outline import site_outlines
from swarm_formation.formation.random_swarm import random_formation
from swarm_formation.report import charts
from swarm_formation.report.formation import (
    OUTLINE_COLOURS,
    beam_figure,
    formation_figure,
    sinr_scale,
)
from swarm_formation.report.recording import Measurement, Recording
from swarm_formation.report.render import GREY, SINR_COLOURS, png
from swarm_formation.scenario.build.limits import formation_limits
from swarm_formation.scenario.build.problem import formation_problem

_REPLAY_POINTS = 30_000  # positions kept for the replay, over all drones and frames


def random_sum_rates(recording: Recording, final: Measurement) -> FloatArray:
    """The sum rates of random swarms within the same limits; empty if none can be drawn."""
    scenario = recording.scenario
    problem = formation_problem(scenario, recording.array, final.ids, flown=True)
    problem = replace(problem, limits=replace(problem.limits.tightened(), min_sinr=0.0))
    rng, rates = np.random.default_rng(scenario.planner.seed), []
    with suppress(InfeasibleError):
        for _ in range(int(np.clip(6400 // len(final.ids), 5, 200))):
            links = predicted_links(problem, random_formation(problem, rng), scenario.link.receiver)
            rates.append(links.sum_rate)
    return np.array(rates)


def report_page(
    title: str, recording: Recording, final: Measurement, random_rates: FloatArray
) -> str:
    limits = formation_limits(recording.scenario, flown=True)
    figures = {
        "formation": formation_figure(
            recording.array, limits, final.positions, final.links.sinr_db
        ),
        "beam": beam_figure(recording.array, final.positions),
        "rate": charts.rate_figure(recording),
        "sinr": charts.sinr_figure(final),
    }
    if len(recording.track[0]) > 1:
        figures["separation"] = charts.separation_figure(recording)
    if len(random_rates):
        figures["gain"] = charts.gain_figure(random_rates, final)
    events = [(time, "event", name) for time, name in recording.events]
    environment = Environment(loader=PackageLoader(__package__, "."), autoescape=True)
    return environment.get_template("report.html").render(
        title=title,
        run=recording,
        scenario=recording.scenario,
        final=final,
        random_rates=random_rates,
        drones=zip(final.ids, final.positions, final.links.sinr_db, final.links.rates, strict=True),
        log=sorted([*events, *recording.log], key=lambda entry: entry[0]),
        images={name: _data_url(figure) for name, figure in figures.items()},
        replay=_replay(recording, final, site_outlines(recording.array, limits)),
    )


def _replay(
    recording: Recording, final: Measurement, outlines: dict[str, FloatArray]
) -> dict[str, Any]:
    """What replay.js draws."""
    ids, samples = recording.scenario.ids, len(recording.times)
    frames = np.linspace(0, samples - 1, min(samples, 300, _REPLAY_POINTS // len(ids))).astype(int)
    scale, shades = sinr_scale(final.links.sinr_db), colormaps[SINR_COLOURS]
    colours = map(to_hex, shades(Normalize(*scale)(final.links.sinr_db)))
    colour_of = dict(zip(final.ids, colours, strict=True))
    boresight = recording.array.rotation[:, 0]
    return {
        "ids": ids,
        "colours": [colour_of.get(name, GREY) for name in ids],
        "scale": {"limits": scale, "colours": [to_hex(c) for c in shades(np.linspace(0, 1, 9))]},
        "heading": float(np.arctan2(boresight[1], boresight[0])),
        "times": [round(recording.times[k], 2) for k in frames],
        "frames": [recording.track[k].round(1).tolist() for k in frames],
        "outlines": [
            {"colour": OUTLINE_COLOURS[name], "segments": segments.round(1).tolist()}
            for name, segments in outlines.items()
        ],
    }


def _data_url(figure: Figure) -> str:
    with warnings.catch_warnings():  # the table has every name, whatever the font lacks
        warnings.filterwarnings("ignore", "Glyph .* missing")
        return "data:image/png;base64," + base64.b64encode(png(figure)).decode()
