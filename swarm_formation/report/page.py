"""The report of a run: one HTML page that needs nothing else."""

import base64
import warnings
from pathlib import Path

import numpy as np
from jinja2 import Environment, PackageLoader
from matplotlib.figure import Figure

from swarm_formation.report import charts
from swarm_formation.report.baselines import Baselines
from swarm_formation.report.formation import beam_figure, formation_figure, site_figure
from swarm_formation.report.recording import Measurement, Recording
from swarm_formation.report.render import png
from swarm_formation.report.replay import replay_data
from swarm_formation.scenario.scenario import Scenario

_MOST_SAMPLES = 1500  # of a long track: more than a chart has pixels for
_MAIN_SETTINGS = (
    "base_station.position_m",
    "base_station.heading_deg",
    "base_station.tilt_deg",
    "base_station.carrier_ghz",
    "limits.min_range_m",
    "limits.min_separation_m",
    "limits.min_altitude_m",
    "limits.max_altitude_m",
    "limits.margin_m",
    "flight.max_speed_mps",
    "planner.objective",
)


def report_page(title: str, recording: Recording, final: Measurement, others: Baselines) -> str:
    limits, sinr_db = others.problem.limits, final.links.sinr_db
    step = 1 + len(recording.times) // _MOST_SAMPLES
    kept = slice((len(recording.times) - 1) % step, None, step)  # with the last
    times, track, arrays = (
        recording.times[kept],
        np.array(recording.track[kept]),
        recording.arrays[kept],
    )
    clearances = charts.clearances(track, limits)
    figures = {
        "formation": formation_figure(recording.array, limits, final.positions, sinr_db),
        "beam": beam_figure(recording.array, final.positions),
        "rate": charts.rate_figure(recording),
        "sinr": charts.sinr_figure(final, others),
    }
    if limits.zones or limits.work_areas or (arrays[0].position != arrays[-1].position).any():
        figures["site"] = site_figure(arrays, limits, track, final.ids, final.positions, sinr_db)
    if len(recording.track[0]) > 1:
        figures["separation"] = charts.separation_figure(recording)
    if clearances:
        figures["clearance"] = charts.clearance_figure(recording, times, clearances)
    if others.random or others.centres:
        figures["gain"] = charts.gain_figure(final, others, recording.scenario.link.bandwidth_mhz)
    throughputs = final.links.throughput(others.problem.modem)
    events = [(time, "event", name) for time, name in recording.events]
    environment = Environment(loader=PackageLoader(__package__, "."), autoescape=True)
    return environment.get_template("report.html").render(
        title=title,
        run=recording,
        scenario=recording.scenario,
        final=final,
        others=others,
        throughput=throughputs.sum(),
        drones=zip(
            final.ids, final.positions, sinr_db, final.links.rates, throughputs, strict=True
        ),
        log=sorted([*events, *recording.log], key=lambda entry: entry[0]),
        settings=_settings(recording.scenario),
        images={name: _data_url(figure) for name, figure in figures.items()},
        replay=replay_data(recording, final, limits),
    )


def _settings(scenario: Scenario) -> dict[str, str]:
    """The main settings, and any other that is not at its default. Long lists are left out."""
    defaults, shown = dict(Scenario().items()), {}
    for key, value in scenario.items():
        changed = value != defaults.get(key, value) and not key.startswith(("simulator.", "swarm."))
        numbers = value if isinstance(value, tuple) else (value,)
        if key in _MAIN_SETTINGS or (changed and len(numbers) <= 3):
            words = (f"{n:.10g}" if isinstance(n, float) else Path(str(n)).name for n in numbers)
            shown[key] = ", ".join(words)
    return shown


def _data_url(figure: Figure) -> str:
    with warnings.catch_warnings():  # the table has every name, whatever the font lacks
        warnings.filterwarnings("ignore", "Glyph .* missing")
        return "data:image/png;base64," + base64.b64encode(png(figure)).decode()
