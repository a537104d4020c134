"""Seeded random flights on random sites, for the flight benchmark and the property tests."""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np
from scipy.spatial.distance import cdist

from swarm_formation.arrays import FloatArray, IntArray
from swarm_formation.flight.plan import Plan
from swarm_formation.flight.rules import FlightRules
from swarm_formation.flight.straight import fly_straight
from swarm_formation.formation.limits import InfeasibleError
from swarm_formation.formation.solve import solve
from swarm_formation.radio.array import boresight_rotation
from swarm_formation.scenario.build.limits import flight_rules
from swarm_formation.scenario.build.problem import formation_problem
from swarm_formation.scenario.build.radio import antenna_array
from swarm_formation.scenario.scenario import Scenario

Rng = np.random.Generator
_NOISE_M = 0.03


@dataclass(frozen=True, eq=False)
class Case:
    """The arguments of `plan_flight`."""

    starts: FloatArray
    targets: FloatArray
    rules: FlightRules
    groups: IntArray | None = None
    obstacles: Plan | None = None


def formation(scenario: Scenario) -> FloatArray:
    """The real formation of a scenario. `sic` is the quickest objective to solve."""
    problem = formation_problem(scenario, antenna_array(scenario), scenario.ids, flown=True)
    return solve(replace(problem, objective="sic")).positions


def rules_of(scenario: Scenario) -> FlightRules:
    return flight_rules(scenario, antenna_array(scenario))


def grid(count: int, pitch: float, centre: tuple[float, float], width: int = 0) -> FloatArray:
    """Pads in rows of `width`, by default a square."""
    rows, columns = np.divmod(np.arange(count), width or math.ceil(math.sqrt(count)))
    pads = pitch * np.column_stack([rows, columns, 0 * rows])
    return pads - pads.mean(axis=0) + [*centre, 0.0]


def block(count: int, rules: FlightRules) -> FloatArray:
    """A packed lattice from the floor up, with its near face 60 m east of the mast."""
    pitch = rules.min_separation + rules.margin
    layers = min(round(count ** (1 / 3)), max(int((rules.ceiling - rules.floor) / pitch), 1))
    places, levels = np.divmod(np.arange(count), layers)
    points = grid(places[-1] + 1, pitch, (0, 0))[places]
    points[:, 0] += 60.0 - points[:, 0].min()
    points[:, 2] = rules.floor + rules.margin + pitch * levels
    return points


def ring(count: int, pitch: float) -> FloatArray:
    """Pads around the origin."""
    angles = np.linspace(0.0, 2.0 * np.pi, count, endpoint=False)
    radius = max(count * pitch / (2.0 * np.pi), 7.0)
    return radius * np.column_stack([np.cos(angles), np.sin(angles), 0.0 * angles])


def cloud(count: int, rules: FlightRules, rng: Rng) -> FloatArray:
    """Drones anywhere in the air, however close."""
    return rng.uniform([-70, -70, 3], [70, 70, min(rules.ceiling, 100.0)], (count, 3))


# Starts relative to the foot of a mast that faces east.
LAYOUTS: dict[str, Callable[[int, FlightRules, Rng], FloatArray]] = {
    "dense pads": lambda count, _, rng: grid(count, rng.uniform(2, 3), (rng.uniform(30, 90), 0)),
    "wide pads": lambda count, rules, _: grid(count, rules.min_separation + 3.0, (60, 0)),
    "pads behind the mast": lambda count, _, rng: grid(count, rng.uniform(2, 3), (-25, 0)),
    "long row": lambda count, _, rng: grid(
        count, rng.uniform(2, 3), (20, 20), width=int(rng.choice([1, count]))
    ),
    "ring around the mast": lambda count, _, rng: ring(count, rng.uniform(2, 4)),
    "random cloud": cloud,
}
KINDS = (*LAYOUTS, "array turns or moves", "one joins")


def random_site(count: int, rng: Rng) -> Scenario:
    """Any array, limits and aircraft. A third of the ceilings are 25 m above the floor."""
    floor = float(rng.choice([5.0, 15.0, 30.0]))
    return Scenario().updated(
        {
            "swarm.count": count,
            "base_station.position_m": [0.0, 0.0, rng.uniform(0.0, 45.0)],
            "base_station.heading_deg": rng.uniform(-180.0, 180.0),
            "base_station.tilt_deg": rng.uniform(0.0, 20.0),
            "limits.min_altitude_m": floor,
            "limits.max_altitude_m": floor + float(rng.choice([25.0, 90.0, 90.0])),
            "limits.min_separation_m": float(rng.choice([3.0, 6.0, 10.0, 10.0, 14.0])),
            "limits.margin_m": float(rng.choice([0.0, 0.5, 1.0, 2.0])),
            "flight.max_speed_mps": rng.uniform(4.0, 14.0),
            "flight.max_climb_mps": rng.uniform(2.0, 4.0),
            "flight.max_accel_mps2": rng.uniform(2.0, 6.0),
        }
    )


def random_case(kind: str, count: int, seed: int) -> Case:
    """One of `KINDS` on a random site; some have zones, obstacles or unequal powers."""
    rng = np.random.default_rng([KINDS.index(kind), count, seed])
    while True:
        try:
            site = random_site(count, rng)
            targets = formation(site)
            starts = _starts(kind, site, targets, rng)
            break
        except InfeasibleError:
            continue
    case = Case(starts, targets, rules_of(site))
    if rng.random() < 0.4:
        case = replace(case, rules=rules_of(site.updated(_zones(case, rng))))
    if rng.random() < 0.25:
        case = replace(case, obstacles=_obstacles(case, rng))
    if rng.random() < 0.4:
        case = replace(case, groups=rng.integers(rng.choice([2, 1000]), size=count))
    return case


def _starts(kind: str, site: Scenario, targets: FloatArray, rng: Rng) -> FloatArray:
    if kind == "array turns or moves":
        shift = rng.uniform(-40.0, 40.0, 2) * rng.integers(2)
        before = {
            "base_station.heading_deg": rng.uniform(-180.0, 180.0),
            "base_station.position_m": [*shift, site.base_station.position_m[2]],
        }
        return rng.permutation(formation(site.updated(before)))
    if kind == "one joins":
        starts = targets.copy()
        starts[rng.integers(len(starts))] = [*rng.uniform(-80.0, 80.0, 2), 0.0]
        return starts
    heading = boresight_rotation(math.radians(site.base_station.heading_deg), 0.0)
    starts = LAYOUTS[kind](len(targets), rules_of(site), rng) @ heading.T
    return starts + rng.normal(size=starts.shape) * _NOISE_M


def _on_the_way(case: Case, rng: Rng) -> FloatArray:
    start, target = rng.choice(case.starts), rng.choice(case.targets)
    return start + rng.uniform(0.2, 0.8) * (target - start)


def _zones(case: Case, rng: Rng) -> dict[str, object]:
    """Up to four boxes and cylinders in the way, clear of the starts and the targets."""
    zones: dict[str, object] = {}
    ends = np.concatenate([case.starts, case.targets])
    for index in range(12):
        x, y, z = _on_the_way(case, rng)
        top = float(rng.choice([z + rng.uniform(2.0, 20.0), math.inf]))
        bottom = float(rng.choice([0.0, 0.0, max(z - 5.0, 0.0)]))
        half = rng.permutation([rng.uniform(0.5, 8.0), rng.uniform(5.0, 60.0)])
        shapes: list[dict[str, object]] = [
            {"min_m": [x - half[0], y - half[1], bottom], "max_m": [x + half[0], y + half[1], top]},
            {"center_m": [x, y], "radius_m": rng.uniform(2, 20), "bottom_m": bottom, "top_m": top},
        ]
        keys = {f"no_fly_zones.z{index}.{k}": v for k, v in shapes[index % 2].items()}
        zone = rules_of(Scenario().updated(keys)).zones[-1]
        if zone.distance(ends)[0].min() > case.rules.margin + 0.01:
            zones |= keys
        if len({key.split(".")[1] for key in zones}) == 4:
            break
    return zones


def _obstacles(case: Case, rng: Rng) -> Plan | None:
    """Drones in the way that hover, or cross from one such place to another."""
    spots = np.array([_on_the_way(case, rng) for _ in range(12)])
    room = cdist(spots, np.concatenate([case.starts, case.targets])).min(axis=1)
    spots = spots[room > case.rules.min_separation + case.rules.margin][:4]
    if len(spots) == 0:
        return None
    ends = np.roll(spots, 1, axis=0) if rng.random() < 0.4 else spots
    return fly_straight(spots, ends, case.rules, rng.uniform(4.0, 10.0))
