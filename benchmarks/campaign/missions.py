"""From a seed to a site, a swarm, and the times and kinds of its faults.

Sites are compact and most swarms small, so that thousands of missions are affordable. That makes
them no easier: drones fly close together at full speed, and the faults come while they do.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from benchmarks.campaign.judge import volumes
from benchmarks.campaign.judge.log import Floats, Volume

SWARM_SIZES = {(4, 8): 0.8, (9, 16): 0.16, (17, 32): 0.04}  # and the share of missions with each
FAULTS_A_MISSION = (3, 8)
GAP_S = (0.1, 5.0)  # between two faults, uniform in its logarithm
FIRST_FAULT_S = (2.0, 9.0)  # from before the take-off to the fastest part of the first flight
LANDING_SHARE = 0.2
MOTION_SHARES = {"": 0.88, "array drives": 0.07, "areas sweep": 0.05}
FOLLOWED_FIRST_S = 8.0  # in half of those missions the faults wait until the swarm has caught up
ARRAY_HEIGHT_M = 8.0
MAST_CLEARANCE_M = 3.0
BUILDING_CLEARANCE_M = 2.0


@dataclass(frozen=True)
class Mission:
    """What is drawn before the flight. A fault draws its own details when it happens.

    Attributes:
        values: The scenario's parameters.
        starts: Where the drones that are there from the beginning are, shape (K, 3).
        volumes: The site's zones, as the judge knows them.
        faults: The time and the kind of each.
        lands: Whether the operator ends the mission with a landing.
        motion: What the swarm has to follow meanwhile, if anything.
    """

    seed: int
    values: dict[str, Any]
    starts: Floats
    volumes: list[Volume]
    faults: list[tuple[float, str]]
    lands: bool
    motion: str = ""


def draw_mission(seed: int, kinds: Sequence[str]) -> Mission:
    rng = np.random.default_rng(seed)
    fewest, most = list(SWARM_SIZES)[rng.choice(len(SWARM_SIZES), p=list(SWARM_SIZES.values()))]
    count = int(rng.integers(fewest, most + 1))
    values = _settings(rng, count)
    starts = _starts(rng, values, count)
    zones, site = _zones(rng, values, starts)

    gaps = [draw_gap(rng) for _ in range(rng.integers(*FAULTS_A_MISSION, endpoint=True))]
    times = rng.uniform(*FIRST_FAULT_S) + np.cumsum(gaps) - gaps[0]
    faults = [(round(float(time), 1), str(rng.choice(kinds))) for time in times]
    lands = bool(rng.random() < LANDING_SHARE)
    motion = str(rng.choice(list(MOTION_SHARES), p=list(MOTION_SHARES.values())))
    if motion:  # what moves would soon leave a fence, and areas the array's sector
        zones.pop("limits.fence_m", None)
        site = [volume for volume in site if volume.name != "limits.fence_m"]
        faults = [(time + FOLLOWED_FIRST_S * (seed % 2), kind) for time, kind in faults]
    if motion == "areas sweep":
        values |= {"limits.max_azimuth_deg": 180.0, "limits.max_range_m": 500.0}
    return Mission(seed, values | zones, starts, site, faults, lands, motion)


def draw_gap(rng: np.random.Generator) -> float:
    return math.exp(rng.uniform(*np.log(GAP_S)))


def _settings(rng: np.random.Generator, count: int) -> dict[str, Any]:
    separation = float(rng.choice([2.0, 3.0, 4.0, 6.0, 10.0], p=[0.25, 0.3, 0.25, 0.1, 0.1]))
    downwash = separation <= 4.0 and rng.random() < 0.4
    margin = float(rng.choice([1.0, 1.5]))
    nearest = round(max(rng.uniform(18.0, 28.0), 1.4 * (separation + margin) * math.sqrt(count)))
    side = math.ceil(math.sqrt(3.0 * (count + 2)))  # antennas to spare keep the optimiser quick
    return {
        "base_station.position_m": (0.0, 0.0, ARRAY_HEIGHT_M),
        "base_station.heading_deg": round(rng.uniform(-70.0, 70.0)),
        "base_station.tilt_deg": 15.0,
        "base_station.columns": side + 1,
        "base_station.rows": side,
        "limits.min_range_m": nearest,
        "limits.max_range_m": 3.0 * nearest,
        "limits.max_elevation_deg": 40.0,
        "limits.min_separation_m": separation,
        "limits.min_vertical_separation_m": 2.0 * separation if downwash else None,
        "limits.min_altitude_m": 5.0,
        "limits.max_altitude_m": ARRAY_HEIGHT_M + nearest,
        "limits.margin_m": margin,
        "limits.mast_clearance_m": MAST_CLEARANCE_M,
        "limits.building_clearance_m": BUILDING_CLEARANCE_M,
        "flight.max_speed_mps": float(rng.choice([5.0, 8.0, 8.0])),
        "flight.max_climb_mps": float(rng.choice([3.0, 4.0])),
        "flight.max_accel_mps2": float(rng.choice([3.0, 4.0])),
        "planner.lead_s": float(rng.choice([0.3, 0.5])),
        "planner.stray_m": float(rng.choice([1.5, 3.0])),
        "swarm.timeout_s": float(rng.choice([0.5, 1.0, 1.0])),
        # Together these put two drones up to about two thirds of the margin nearer than planned.
        "simulator.gust_mps": round(rng.uniform(0.0, 1.5), 1),
        "simulator.position_noise_m": 0.02,
        "simulator.position_drift_m": round(rng.uniform(0.0, 0.08) * margin, 3),
    }


def _starts(rng: np.random.Generator, values: dict[str, Any], count: int) -> Floats:
    """A grid east of the mast: on the ground, on pads that are too close, or in the air."""
    separation, margin = values["limits.min_separation_m"], values["limits.margin_m"]
    layout = rng.choice(["pads", "close pads", "air"], p=[0.55, 0.1, 0.35])
    pitch = (
        max(0.7 * separation, 1.5) if layout == "close pads" else separation + 2.0 * margin + 0.5
    )
    width = math.ceil(math.sqrt(count))
    rows, columns = np.divmod(rng.permutation(count), width)
    east = 0.6 * values["limits.min_range_m"] + pitch * rows
    heights = rng.uniform(6.0, 16.0, count) if layout == "air" else np.zeros(count)
    return np.column_stack([east, pitch * (columns - (width - 1) / 2.0), heights])


def _zones(
    rng: np.random.Generator, values: dict[str, Any], starts: Floats
) -> tuple[dict[str, Any], list[Volume]]:
    """Up to three zones where the swarm flies, clear of its start, and sometimes a fence."""
    nearest, site = values["limits.min_range_m"], []
    keys: dict[str, Any] = {}
    for number in range(rng.choice(4, p=[0.45, 0.25, 0.2, 0.1])):
        size, bearing = rng.uniform(1.5, 4.0), rng.uniform(-1.6, 1.6)
        centre = rng.uniform(0.5, 1.2) * nearest * np.array([math.cos(bearing), math.sin(bearing)])
        room = 1.5 * size + BUILDING_CLEARANCE_M + values["limits.margin_m"] + 1.0
        if np.linalg.norm(starts[:, :2] - centre, axis=1).min() > room:
            zone, volume = draw_zone(rng, f"site{number}", centre, size)
            keys |= zone
            site.append(volume)
    if rng.random() < 0.2:
        reach = max(1.3 * nearest, float(np.abs(starts[:, :2]).max()) + 5.0)
        corners = reach * np.array([[-1.0, -1.0], [1.0, -1.0], [1.0, 1.0], [-1.0, 1.0]])
        keys["limits.fence_m"] = corners.ravel().tolist()
        site.append(
            Volume("limits.fence_m", volumes.outside(volumes.convex_prism(corners, np.inf)))
        )
    return keys, site


def draw_zone(
    rng: np.random.Generator, name: str, centre: Floats, size: float
) -> tuple[dict[str, Any], Volume]:
    """A cylinder, a prism or a building, as parameters and as the judge knows it."""
    shape, top = rng.choice(["cylinder", "prism", "building"]), rng.uniform(8.0, 40.0)
    keys: dict[str, Any]
    if shape == "cylinder":
        keys = {"center_m": centre.tolist(), "radius_m": size, "top_m": top}
        depth = volumes.cylinder(centre.tolist(), size, top)
    elif shape == "prism":
        angles = rng.uniform(0.0, 2.0 * np.pi) + np.array([0.0, 2.0, 4.0])
        corners = centre + 1.5 * size * np.column_stack([np.cos(angles), np.sin(angles)])
        keys = {"polygon_m": corners.ravel().tolist(), "top_m": top}
        depth = volumes.convex_prism(corners, top)
    else:
        low, high = np.append(centre - size, 0.0), np.append(centre + size, min(top, 12.0))
        keys = {"min_m": low.tolist(), "max_m": high.tolist()}
        depth = volumes.around_box(low, high, BUILDING_CLEARANCE_M)
    owner = f"{'buildings' if shape == 'building' else 'no_fly_zones'}.{name}"
    return {f"{owner}.{key}": value for key, value in keys.items()}, Volume(owner, depth)
