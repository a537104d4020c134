"""The site and the formations that the flight tests share."""

from functools import cache

import numpy as np

from benchmarks.flight_cases import formation, rules_of
from swarm_formation.flight.plan import Plan
from swarm_formation.flight.routing.route import plan_flight
from swarm_formation.scenario.scenario import Scenario

SITE = Scenario().updated({"limits.margin_m": 1.0, "swarm.count": 20})
RULES = rules_of(SITE)
UNLIMITED = 1e6


@cache
def targets(count=20, ceiling=120.0):
    return formation(SITE.updated({"swarm.count": count, "limits.max_altitude_m": ceiling}))


def points(*rows):
    return np.array(rows, dtype=float)


def measured(positions, seed=0):
    """With 3 cm of noise."""
    return positions + np.random.default_rng(seed).normal(size=positions.shape) * 0.03


def cubics(times, positions, velocities=None):
    """A plan from nested lists, drone by drone; by default at rest at every waypoint."""
    positions = np.array(positions, dtype=float)
    velocities = np.zeros_like(positions) if velocities is None else np.array(velocities, float)
    return Plan.in_step(np.array(times, dtype=float), positions, velocities)


def random_plan(rng, count, size=20.0):
    """Drones with waypoints of their own, at times of their own, that respect nothing."""
    counts = rng.integers(1, 6, count)
    times = np.concatenate([np.cumsum(rng.uniform(1.0, 4.0, n)) for n in counts])
    velocities = rng.normal(size=(len(times), 3)) * 3.0
    velocities[np.cumsum(counts) - 1] = velocities[np.cumsum(counts) - counts] = 0.0
    return Plan.from_flat(counts, times, rng.uniform(0.0, size, (len(times), 3)), velocities)


def fly(starts, ends, rules=RULES, **options):
    """The plan of a flight, once it is seen to begin and end where it should."""
    plan, slots = plan_flight(starts, ends, rules, **options)
    assert sorted(slots) == list(range(len(starts)))
    np.testing.assert_allclose(plan.positions[:, 0], starts, atol=1e-9)
    np.testing.assert_allclose(plan.final_positions, ends[slots], atol=1e-9)
    assert not plan.velocities[:, 0].any()
    return plan
