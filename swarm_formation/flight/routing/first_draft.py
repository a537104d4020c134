"""The first guess at a flight: every drone along its own guide, all on one clock."""

from dataclasses import replace

import numpy as np

from swarm_formation.arrays import FloatArray
from swarm_formation.flight.plan import SAME_TIME_S, Plan
from swarm_formation.flight.routing.airspace import Airspace
from swarm_formation.flight.routing.guides import guides
from swarm_formation.flight.rules import FlightRules
from swarm_formation.flight.smoothing.draft import Draft
from swarm_formation.flight.smoothing.opening import Opening
from swarm_formation.flight.smoothing.spline import Spline
from swarm_formation.flight.straight import cruise_times, progress
from swarm_formation.geometry.segments import norm

_TIME_TO_DODGE = 1.1  # times the duration of the longest guide, flown alone
_SLOWER_EACH_EFFORT = 0.5  # of the first attempt's duration

# How many spans the splines get. A drone can dodge about once in a span.
_SPAN_S = 1.5  # about the time that a sidestep takes
_SHORTEST_SPAN_M = 2.0  # otherwise, a span is as long as the separation
_FULL_DETAIL_SPANS = 36  # a longer flight is mostly cruise, so its spans grow as the square root
_SPANS_A_LEG = 3  # of a guide: one to turn in, one to fly it and one to turn out
_FEWEST_SPANS = 8  # three control points at each end are fixed
_SPANS_IN_ALL = 6000  # over all drones, which bounds the work of one step of smoothing
_MOST_SPANS = 40, 120  # for the largest swarms and for the smallest
_LEGS_SAMPLED_A_SPAN = 4  # twice for each chord that smoothing looks at


def first_draft(
    starts: FloatArray,
    ends: FloatArray,
    rules: FlightRules,
    obstacles: Plan,
    time: float,
    effort: int,
) -> Draft | None:
    """Every drone along its guide, a little off it so that no two meet exactly head on.

    None if some drone has no guide.
    """
    found = guides(starts, ends, Airspace(rules, obstacles.final_positions), effort)
    ways = [way for way in found if way is not None]
    if len(ways) < len(starts):
        return None
    corners = _padded(ways)
    moves = np.diff(corners, axis=1)
    leg_times, length = cruise_times(moves, rules), norm(moves).sum(axis=1).max()
    pace = progress(leg_times.sum(axis=1).max(), length, rules)

    slowness = 1.0 + _SLOWER_EACH_EFFORT * (effort - 1)
    opening = Opening.around(starts, obstacles.sample(time).positions, rules).stretched(slowness)
    closing = Opening.around(ends, obstacles.final_positions, rules).stretched(slowness)
    duration = max(_TIME_TO_DODGE * pace.end_time * slowness, opening.seconds + closing.seconds)
    if effort > 1:  # An obstacle may yet pass over a target, so arrive after it.
        duration = max(duration, obstacles.end_time - time + closing.seconds)
    wanted = max(duration / _SPAN_S, length / max(rules.separation.horizontal, _SHORTEST_SPAN_M))
    wanted = min(wanted, np.sqrt(_FULL_DETAIL_SPANS * wanted))
    wanted = max(wanted, _SPANS_A_LEG * moves.shape[1], _FEWEST_SPANS)
    most = np.clip(_SPANS_IN_ALL / len(starts), *_MOST_SPANS) * slowness
    spline = Spline(time, duration, int(min(wanted, most)))

    # The share of its way that each drone has behind it at each control point.
    moments = np.linspace(0.0, pace.end_time, spline.spans - 1)
    shares = np.pad([pace.sample(moment).positions[0, 0] for moment in moments], 2, "edge")
    # However short, a leg gets a span, or its corners would be cut as one.
    a_span = leg_times.sum(axis=1, keepdims=True) / spline.spans
    leg_times = np.maximum(leg_times, a_span) * (leg_times > 0.0)
    controls = _along(corners, leg_times, shares)[0]
    elapsed = np.linspace(0.0, duration, _LEGS_SAMPLED_A_SPAN * spline.spans + 1)
    legs = _along(corners, leg_times, spline.basis(elapsed) @ shares)[1]
    sway = np.random.default_rng(effort).normal(size=starts.shape) * rules.cushion
    controls += np.sin(np.pi * shares)[:, None, None] * sway
    controls[:3], controls[-3:] = starts, ends
    # Long spans cannot follow a quick opening, which takes the first two of them.
    delay = 2.0 * max(spline.step - _SPAN_S, 0.0)
    opening, closing = (replace(end, seconds=end.seconds + delay) for end in (opening, closing))
    return Draft(spline, controls, legs, opening, closing)


def _padded(ways: list[FloatArray]) -> FloatArray:
    """The ways as one array of shape (K, legs + 1, 3), the shorter ones with their end repeated."""
    corners = np.empty((len(ways), max(map(len, ways)), 3))
    for padded, way in zip(corners, ways, strict=True):
        padded[: len(way)], padded[len(way) :] = way, way[-1]
    return corners


def _along(
    corners: FloatArray, leg_times: FloatArray, shares: FloatArray
) -> tuple[FloatArray, FloatArray]:
    """Where the drones are at N shares of their time, (N, K, 3), and on which leg, (N, K, 2, 3)."""
    drones, arrivals = np.arange(len(corners)), np.cumsum(leg_times, axis=1)
    times = np.minimum(shares, 1.0)[:, None] * arrivals[:, -1]
    current = np.count_nonzero(arrivals[:, :-1] < times[..., None], axis=2)
    legs = np.stack([corners[:, :-1], corners[:, 1:]], axis=2)[drones, current]
    left = (arrivals[drones, current] - times) / np.maximum(leg_times[drones, current], SAME_TIME_S)
    return legs[:, :, 1] + left[..., None] * (legs[:, :, 0] - legs[:, :, 1]), legs
