"""Formation problems for the benchmark and the tests: the references, and seeded random ones."""

from dataclasses import replace
from math import cos, inf, radians, sin
from typing import Any, TypeVar

import numpy as np

from benchmarks.reference import REFERENCES
from swarm_formation.arrays import FloatArray
from swarm_formation.formation.limits import Limits, beyond_limits
from swarm_formation.formation.problem import OBJECTIVES, Problem
from swarm_formation.geometry.shapes import Box, Capsule, Cylinder, Zone
from swarm_formation.geometry.zones import Zones
from swarm_formation.radio.array import AntennaArray, boresight_rotation
from swarm_formation.radio.element import ELEMENT_PATTERNS
from swarm_formation.scenario.build.problem import formation_problem
from swarm_formation.scenario.build.radio import antenna_array
from swarm_formation.scenario.scenario import Scenario

T = TypeVar("T")


def reference_problem(name: str, objective: str = "tin", **changes: Any) -> Problem:
    """A reference scenario's problem, with changes such as `limits={"margin_m": 1}`."""
    return _problem(REFERENCES[name].scenario, objective, changes)


def _block(name: str, low: list[float], high: list[float]) -> dict[str, Any]:
    return {f"buildings.{name}.min_m": low, f"buildings.{name}.max_m": high}


_ON_GROUND = {"site.ground": "medium", "base_station.position_m": [0, 0, 15]}
SITES: dict[str, dict[str, Any]] = {
    "field": _ON_GROUND,
    "tower": _ON_GROUND | _block("tower", [28, -7, 0], [40, 7, 80]),
    "courtyard": _ON_GROUND
    | {"limits.min_range_m": 90}
    | _block("north", [25, 12, 0], [60, 50, 40])
    | _block("south", [30, -50, 0], [60, -25, 35])
    | _block("silo", [75, -15, 0], [95, 5, 55]),
}
# Each job's work areas: their radius, and their centres.
JOBS: dict[str, tuple[float, list[tuple[float, float, float]]]] = {
    "survey": (20, [(x, y, 55) for x in range(140, 300, 45) for y in range(-90, 100, 45)]),
    "pipeline": (15, [(90 + 28 * k, 30 - 9 * k, 50) for k in range(10)]),
    "chimney": (18, [(180 + 35 * cos(k), 35 * sin(k), 45 + 5 * k) for k in range(14)]),
}


CROWDED = ((40, 6, 8), (48, 8, 8), (56, 10, 8), (64, 8, 8))  # drones, columns and rows


def crowded_settings(size: tuple[int, int, int], objective: str, seed: int) -> dict[str, Any]:
    """What makes the default scenario one of `CROWDED`."""
    keys = "swarm.count", "base_station.columns", "base_station.rows"
    return dict(zip(keys, size, strict=True)) | {
        "planner.objective": objective,
        "planner.seed": seed,
    }


def site_problem(name: str, objective: str = "tin", count: int = 32, **changes: Any) -> Problem:
    """The default array on one of `SITES`, with changes as for `reference_problem`."""
    return _problem(Scenario().updated({**SITES[name], "swarm.count": count}), objective, changes)


def job_problem(name: str, objective: str = "tin", **changes: Any) -> Problem:
    """The default mast with one of `JOBS`, and changes as for `reference_problem`."""
    radius, centres = JOBS[name]
    values: dict[str, Any] = {"swarm.count": len(centres)}
    for k, centre in enumerate(centres):
        values |= {f"work_areas.uav{k}.center_m": centre, f"work_areas.uav{k}.radius_m": radius}
    return _problem(Scenario().updated(values), objective, changes)


def _problem(scenario: Scenario, objective: str, changes: dict[str, Any]) -> Problem:
    values = {f"{group}.{key}": v for group, keys in changes.items() for key, v in keys.items()}
    scenario = scenario.updated({"planner.objective": objective, **values})
    return formation_problem(scenario, antenna_array(scenario), scenario.ids)


def random_problem(seed: int, objective: str, most_drones: int = 48) -> Problem:
    """A plausible site: any array, pose, SNR and limits, with up to two drones an antenna."""
    rng = np.random.default_rng(seed)

    def pick(*options: T) -> T:
        return options[rng.integers(len(options))]

    on_mast = rng.random() < 0.6
    columns, rows = pick((8, 1), (12, 1), (16, 1), (32, 1), (2, 2), (4, 4), (6, 4), (4, 8), (8, 8))
    array = AntennaArray(
        columns,
        rows,
        spacing=pick(0.4, 0.5, 0.5, 0.5, 0.7, 1.0),
        position=np.array([0.0, 0.0, pick(10.0, 25.0, 40.0) * on_mast]),
        rotation=boresight_rotation(rng.uniform(-3, 3), radians(pick(-5, 0, 10, 25)) * on_mast),
        element_pattern=pick("isotropic", *ELEMENT_PATTERNS),
    )
    near = pick(30.0, 50.0, 50.0, 80.0, 150.0)
    x, y, _ = array.to_world(near * np.array([1.1, rng.uniform(-0.4, 0.4), 0.0]))
    tower = Cylinder("no_fly_zones.tower", (x, y), near * rng.uniform(0.15, 0.4), -1e6, 1e6)
    limits = Limits(
        min_range=near,
        max_range=pick(3.0 * near, 500.0, inf),
        max_elevation=radians(pick(0, 20) if rows == 1 and not on_mast else pick(20, 45, 60, 90)),
        max_azimuth=radians(pick(30, 45, 60, 60, 90, 90, 180)),
        min_separation=pick(3.0, 5.0, 10.0, 10.0, 15.0),
        max_separation=pick(150.0, 500.0, 500.0, inf),
        min_altitude=pick(10.0, 30.0) if on_mast else -inf,
        max_altitude=pick(60.0, 120.0, 120.0) if on_mast else inf,
        mast_clearance=5.0,
        zones=Zones(pick((), (), (), (tower,))),
    )
    count = int(np.clip(array.antennas * pick(0.2, 0.4, 0.6, 0.8, 1.0, 1.3, 2.0), 2, most_drones))
    snr_db = pick(-10, 0, 10, 20, 20, 30) + pick(0, 0, 6) * rng.uniform(-1, 1, count)
    return Problem(array, 100.0**2 * 10.0 ** (snr_db / 10.0), limits, objective)


def overloaded_problem(seed: int, objective: str) -> Problem:
    """A tiny array and loud drones, often in a thin layer or with no limit on range."""
    problem, rng = random_problem(seed, objective, most_drones=18), np.random.default_rng([seed, 1])
    columns, rows = rng.choice([(1, 1), (2, 1), (4, 1), (2, 2), (8, 1), (3, 3)]).tolist()
    limits = problem.limits
    if rng.random() < 0.6:
        limits = replace(limits, max_range=inf, max_separation=inf)
    if limits.min_altitude > -inf and rng.random() < 0.6:
        limits = replace(limits, max_altitude=limits.min_altitude + rng.uniform(2.0, 20.0))
    powers = problem.powers[: columns * rows + rng.integers(4)] * 10.0 ** rng.uniform(0.0, 3.0)
    return Problem(replace(problem.array, columns=columns, rows=rows), powers, limits, objective)


def awkward_problem(seed: int, most_drones: int = 30) -> tuple[Problem, FloatArray]:
    """Odd limits, filled with drones at random until no more fit, and that formation as proof."""
    rng = np.random.default_rng(seed)

    def pick(*options: T) -> T:
        return options[rng.integers(len(options))]

    array = AntennaArray(
        *pick((1, 1), (8, 1), (1, 8), (3, 5), (8, 8), (32, 32)),
        spacing=pick(0.05, 0.5, 0.5, 2.0, 30.0),
        position=np.array([100.0, -50.0, pick(0.0, 25.0, 60.0)]),
        rotation=boresight_rotation(rng.uniform(-3, 3), radians(pick(-20, 0, 0, 10, 60, 90))),
        element_pattern=pick(*ELEMENT_PATTERNS),
    )
    near, gap = pick(2.0, 20.0, 50.0, 200.0), pick(2.0, 10.0, 25.0)
    far = pick(near, near + gap, 2.0 * near, 4.0 * near)
    elevation, azimuth = radians(pick(0, 5, 30, 90)), radians(pick(0, 5, 30, 90, 130, 180))
    low, high = [near, -elevation, -azimuth], [far, elevation, azimuth]
    points = array.from_polar(*rng.uniform(low, high, (3000, 3)).T)
    height = points[0, 2]
    floor, ceiling = pick(
        (-inf, inf), (height, inf), (height - 2.0, height + 2.0), (height, height)
    )
    points[:, 2] = np.clip(points[:, 2], floor, ceiling)

    def zone() -> Zone:
        (x, y, z), size = rng.choice(points), near * rng.uniform(0.1, 0.8)
        return pick(
            Box("box", (x - size / 2, y - size, z - size / 3), (x + size, y + size, z + size)),
            Cylinder("cylinder", (x, y), size, -1e6, z + size),
            Capsule("stray", (x, y, z), (x, y, z), gap),
        )

    limits = Limits(near, far, elevation, azimuth, gap, gap * pick(3, 6, inf), floor, ceiling)
    zones = tuple(zone() for _ in range(pick(0, 0, 1, 4)))
    limits = replace(limits, mast_clearance=pick(0.0, 5.0, 15.0), zones=Zones(zones))
    proof = _fill(points, array, limits)[:most_drones]
    if not len(proof):
        return awkward_problem(int(rng.integers(1 << 30)), most_drones)
    snr_db = pick(-30, 20, 20, 100) + pick(0, 10) * rng.uniform(-1, 1, len(proof))
    return Problem(array, 100.0**2 * 10.0 ** (snr_db / 10.0), limits, pick(*OBJECTIVES)), proof


def _fill(points: FloatArray, array: AntennaArray, limits: Limits) -> FloatArray:
    """Each point in turn that keeps the limits together with those taken before it."""
    points = points[beyond_limits(points, array, limits) < 1e-9]
    taken = []
    while len(points):
        taken.append(points[0])
        gaps = np.linalg.norm(points - points[0], axis=1)
        points = points[(limits.min_separation <= gaps) & (gaps <= limits.max_separation)]
    return np.array(taken)
