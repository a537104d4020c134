"""From where the drones are to a formation: who goes where, and a checked way there."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike
from scipy.optimize import linear_sum_assignment
from scipy.spatial.distance import cdist

from swarm_formation.flight.check import check_plan
from swarm_formation.flight.ground import lifted
from swarm_formation.flight.inputs import as_points, no_obstacles, refusal
from swarm_formation.flight.plan import Plan
from swarm_formation.flight.rules import FlightRules
from swarm_formation.flight.straight import fly_straight
from swarm_formation.flight.transit import transit
from swarm_formation.radio.types import BoolArray, FloatArray, IntArray

TOUCHDOWN_MPS = 0.7


class Flight(NamedTuple):
    """A checked plan, at whose end drone k is at targets[slots[k]]."""

    plan: Plan
    slots: IntArray


def plan_flight(
    starts: FloatArray,
    targets: FloatArray,
    rules: FlightRules,
    groups: ArrayLike | None = None,
    obstacles: Plan | None = None,
    start_time: float = 0.0,
    ids: Sequence[str] | None = None,
) -> Flight:
    """A flight from rest to rest that keeps the rules at every instant.

    Args:
        starts: Shape (K, 3).
        targets: Shape (K, 3).
        groups: Drones with equal values may swap targets, shape (K,). By default all may.
        obstacles: Drones that we do not control, on the same clock as `start_time`.
        ids: Names for messages: our drones, then the obstacles.

    Raises:
        InfeasibleError: No flight was found. The message names the limits and the drones.
    """
    starts, targets = as_points("starts", starts), as_points("targets", targets, len(starts))
    groups = np.zeros(len(starts)) if groups is None else np.asarray(groups)
    obstacles = obstacles or no_obstacles()
    slots = assign(starts, targets, groups)
    ends = targets[slots]
    everyone = np.ones(len(starts), dtype=bool)
    for effort in (1, 2, 3):
        plan = _fly(starts, ends, everyone, rules, obstacles, start_time, effort)
        if not (breaches := check_plan(plan, rules, obstacles)):
            return Flight(plan, slots)
    raise refusal("no flight was found", breaches, ids)


def assign(starts: FloatArray, targets: FloatArray, groups: ArrayLike) -> IntArray:
    """Each drone's target within its group, for the least sum of squared distances."""
    slots = np.arange(len(starts))
    _, labels = np.unique(groups, return_inverse=True)
    for label in np.flatnonzero(np.bincount(labels) > 1):
        members = np.flatnonzero(labels == label)
        costs = cdist(starts[members], targets[members], "sqeuclidean")
        slots[members] = members[linear_sum_assignment(costs)[1]]
    return slots


def _fly(starts, ends, moving, rules, obstacles, time, effort) -> Plan:
    top = lifted(starts, rules, obstacles.sample(time).positions)
    over = lifted(ends, rules, obstacles.final_positions)
    plan = fly_straight(starts, top, rules, time)
    plan = plan.then(transit(top, over, rules, obstacles, plan.end_time, effort))
    gently = replace(rules, max_climb=min(rules.max_climb, TOUCHDOWN_MPS))
    return plan.then(fly_straight(over, ends, gently, plan.end_time))
