"""A site and a random script of mishaps, for the soak and the property tests."""

from typing import Any

import numpy as np

SITE = {
    "swarm.count": 12,
    "swarm.timeout_s": 2.0,
    "limits.margin_m": 3.0,  # more than a push, which no planner could prevent
    "planner.stray_m": 1.5,
    "planner.lead_s": 1.0,  # a tenth of a second on the wall clock
    "simulator.gust_mps": 2.0,
    "simulator.real_time_factor": 10.0,
}
_CALM_END_S = 120.0  # without a new mishap, so that the swarm can settle


def random_events(ids: tuple[str, ...], duration: float, seed: int) -> dict[str, Any]:
    """A mishap every 20 to 45 s, most of which are undone 15 s later."""
    rng = np.random.default_rng(seed)
    script: list[dict[str, Any]] = []
    time = 10.0
    while time < duration - _CALM_END_S:
        drone, way = [str(rng.choice(ids))], rng.normal(size=3)
        mishaps: list[list[dict[str, Any]]] = [
            [{"set": [f"base_station.heading_deg={rng.uniform(-60, 60):.0f}"]}],
            [{"set": [f"base_station.columns={rng.integers(5, 11)}"]}],
            [{"set": [f"limits.min_range_m={rng.uniform(45, 70):.0f}"]}],
            [{"push": drone, "push_m": (1.5 * way / np.linalg.norm(way)).tolist()}],
            [{"silence": drone}, {"join": drone}],
            [{"leave": drone}, {"join": drone}],
            [{"call": "hold"}, {"call": "resume"}],
            [{"call": "land"}, {"call": "resume"}],
        ]
        for step, event in enumerate(mishaps[rng.integers(len(mishaps))]):
            script.append(event | {"at_s": time + 15.0 * step})
        time += rng.uniform(20.0, 45.0)
    return {f"events.e{n}.{key}": e[key] for n, e in enumerate(script) for key in e}
