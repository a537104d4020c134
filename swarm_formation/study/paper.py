"""The data behind the paper's seven result figures: a table each, with a row for each point."""

import itertools
import math
import time
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial.distance import pdist
from tqdm import tqdm

from swarm_formation.arrays import FloatArray
from swarm_formation.blas import single_threaded
from swarm_formation.files.output import check_writable, csv_text, write_together
from swarm_formation.formation.objective import objective_value
from swarm_formation.formation.paper import alternate
from swarm_formation.radio import orthogonal
from swarm_formation.radio.array import AntennaArray
from swarm_formation.report.paper import FIGURES, Row
from swarm_formation.report.render import png
from swarm_formation.study.paper_cases import Case, Cases

GAIN_COUNT = 16  # the swarm for which the paper quotes its gains

# Each has as many drones as the paper says it has orthogonal directions.
_ULA_90, _ULA_60 = Case("ULA", 90, 16), Case("ULA", 60, 13)
_UPA_90, _UPA_60 = Case("UPA", 90, 47), Case("UPA", 60, 41)
_LINE_CASES = (
    replace(_ULA_90, separated=False),
    replace(_ULA_60, separated=False),
    _ULA_90,
    _ULA_60,
)
_OBJECTIVES = ("sic", "tin")
_SHOWN_SWARMS = {
    "random": ("random", "tin"),
    "paper TIN": ("paper", "tin"),
    "paper SIC": ("paper", "sic"),
    "fast TIN": ("fast", "tin"),
}


@dataclass(frozen=True)
class Effort:
    """The swarm sizes to try, and the random swarms behind each mean and each distribution."""

    counts: Sequence[int]
    mean_draws: int
    cdf_draws: int


FULL = Effort(range(1, 21), 500, 10_000)
QUICK = Effort((4, 8, 13, GAIN_COUNT), 50, 200)


def reproduce(folder: Path, settings: Mapping[str, Any], effort: Effort) -> dict[str, Any]:
    """Write each figure as PNG and CSV, showing progress on standard error.

    Nothing is written until everything is computed, so a folder never mixes two runs.

    Returns:
        The `files`, and the `gains` of each method over the mean random swarm.
    """
    cases = Cases(settings)
    for name, suffix in itertools.product(FIGURES, ("csv", "png")):
        check_writable(folder / f"{name}.{suffix}")
    with single_threaded():
        tables = _tables(cases, effort)
    files: dict[Path, str | bytes] = {}
    for name, rows in tables.items():
        files[folder / f"{name}.csv"] = csv_text([rows[0], *(row.values() for row in rows)])
        files[folder / f"{name}.png"] = png(FIGURES[name](rows))
    write_together(files)
    return {"files": list(map(str, files)), "gains": _gains(tables["rate_vs_count"])}


def _tables(cases: Cases, effort: Effort) -> dict[str, list[Row]]:
    sized = [replace(case, count=count) for case in _LINE_CASES for count in effort.counts]
    spread = (_ULA_90, _ULA_60, _UPA_90, _UPA_60)
    # Generators, so that no work is done until the progress bar asks for it.
    parts = [
        ("directions", _directions(cases.scenario.base_station.spacing_wavelengths)),
        *(("convergence", _convergence(cases, case)) for case in (_ULA_60, _UPA_60)),
        *(("positions", _positions(cases, case)) for case in _LINE_CASES),
        ("interference", _interference(cases, _ULA_60)),
        ("separations", _separations(cases, _ULA_60)),
        *(("rate_vs_count", _mean_rates(cases, case, effort.mean_draws)) for case in sized),
        *(("rate_cdf", _rate_cdf(cases, case, effort.cdf_draws)) for case in spread),
    ]
    tables: dict[str, list[Row]] = {name: [] for name in FIGURES}
    with tqdm(parts, unit="case", mininterval=1.0) as progress:
        for name, rows in progress:
            progress.set_description(name, refresh=not tables[name])
            tables[name] += rows
    return tables


def _directions(spacing: float) -> Iterator[Row]:
    """Orthogonal directions in the half space, for the paper's arrays of 20 rows up to M = 4000."""
    sector = orthogonal.Sector(math.pi / 2.0, math.pi / 2.0)
    for columns in range(2, 201):
        array = AntennaArray(columns, 20, spacing)
        lower, upper = orthogonal.count_bounds(array, sector)
        counts = {
            "upper bound": upper,
            "lower bound": lower,
            "asymptote": orthogonal.asymptotic_count(array, sector),
            "paper's set": len(orthogonal.broadside_directions(array, sector)),
            "largest set": len(orthogonal.largest_directions(array, sector)),
        }
        for curve, count in counts.items():
            yield {
                "curve": curve,
                "antennas": array.antennas,
                "directions": count,
                "directions_per_antenna": count / array.antennas,
            }


def _convergence(cases: Cases, case: Case) -> Iterator[Row]:
    """The paper's iterates as they come, whether better or worse, and the fast method's history.

    A method that has stopped stays at its last value.
    """
    curves: dict[str, Sequence[float]] = {}
    for objective in _OBJECTIVES:
        deadline = time.perf_counter() + cases.scenario.planner.time_budget_s
        iterates = alternate(cases.problem(case, objective), deadline)
        curves[_curve("paper", objective)] = [value for _, value in iterates]
        curves[_curve("fast", objective)] = cases.solution(case, "fast", objective).history
    curves["upper bound"] = [cases.upper_bound(case)]
    for curve, values in curves.items():
        for iteration in range(max(map(len, curves.values()))):
            value = values[min(iteration, len(values) - 1)]
            yield _row(case, curve, iteration=iteration, rate_bps_hz=value)


def _positions(cases: Cases, case: Case) -> Iterator[Row]:
    array = cases.problem(case).array
    for curve, positions in _swarms(cases, case):
        ranges, _, azimuths = array.to_polar(positions)
        for drone, (radius, azimuth) in enumerate(zip(ranges, np.degrees(azimuths), strict=True)):
            yield _row(case, curve, drone=drone, range_m=radius, azimuth_deg=azimuth)


def _interference(cases: Cases, case: Case) -> Iterator[Row]:
    array = cases.problem(case).array
    for curve, positions in _swarms(cases, case):
        pattern = orthogonal.interference_pattern(array, positions)
        for (drone, other), value in np.ndenumerate(pattern):
            yield _row(case, curve, drone=drone, other=other, interference=value)


def _separations(cases: Cases, case: Case) -> Iterator[Row]:
    """Every pair's distance, nearest first, and the limits on it."""
    limits = cases.problem(case).limits
    curves = {curve: np.sort(pdist(positions)) for curve, positions in _swarms(cases, case)}
    for curve, limit in (("minimum", limits.min_separation), ("maximum", limits.max_separation)):
        if 0.0 < limit < math.inf:
            curves[curve] = np.full(math.comb(case.count, 2), limit)
    for curve, separations in curves.items():
        for pair, separation in enumerate(separations, start=1):
            yield _row(case, curve, pair=pair, separation_m=separation)


def _mean_rates(cases: Cases, case: Case, draws: int) -> Iterator[Row]:
    for objective, rates in cases.random_rates(case, draws).items():
        yield _row(case, _curve("random", objective), rate_bps_hz=float(rates.mean()))
    for curve, rate in _optimised_rates(cases, case):
        yield _row(case, curve, rate_bps_hz=rate)


def _rate_cdf(cases: Cases, case: Case, draws: int) -> Iterator[Row]:
    """A row for each random swarm. Each other curve is one formation, so it has one row."""
    for objective, rates in cases.random_rates(case, draws).items():
        curve = _curve("random", objective)
        for rank, rate in enumerate(np.sort(rates), start=1):
            yield _row(case, curve, rate_bps_hz=rate, probability=rank / draws)
    for curve, value in _optimised_rates(cases, case):
        yield _row(case, curve, rate_bps_hz=value, probability=1.0)


def _swarms(cases: Cases, case: Case) -> Iterator[tuple[str, FloatArray]]:
    """The formations to show, with their drones numbered by azimuth."""
    array = cases.problem(case).array
    for curve, (method, objective) in _SHOWN_SWARMS.items():
        positions = cases.solution(case, method, objective).positions
        yield curve, positions[np.argsort(array.to_polar(positions)[2])]


def _optimised_rates(cases: Cases, case: Case) -> Iterator[tuple[str, float]]:
    """The curve and the value of each method and objective, and of the upper bound."""
    for method, objective in itertools.product(("paper", "fast"), _OBJECTIVES):
        positions = cases.solution(case, method, objective).positions
        yield _curve(method, objective), objective_value(cases.problem(case, objective), positions)
    yield "upper bound", cases.upper_bound(case)


def _gains(rows: Sequence[Row]) -> dict[str, dict[str, float]]:
    """For each panel, each method's TIN sum rate over that of the mean random swarm."""
    rates = {(r["panel"], r["curve"]): r["rate_bps_hz"] for r in rows if r["count"] == GAIN_COUNT}
    return {
        case.panel: {
            method: rates[case.panel, _curve(method, "tin")] / rates[case.panel, "random TIN"]
            for method in ("paper", "fast")
        }
        for case in _LINE_CASES
    }


def _curve(method: str, objective: str) -> str:
    return f"{method} {objective.upper()}"


def _row(case: Case, curve: str, **values: Any) -> Row:
    return {"panel": case.panel, "count": case.count, "curve": curve, **values}
