"""The first guess at a flight: every drone along its own guide, all on one clock."""

from dataclasses import replace

import numpy as np

from swarm_formation.arrays import FloatArray
from swarm_formation.flight.plan import Plan
from swarm_formation.flight.routing.airspace import Airspace
from swarm_formation.flight.routing.guides import guides
from swarm_formation.flight.rules import FlightRules
from swarm_formation.flight.smoothing.crowding import Opening, cushion
from swarm_formation.flight.smoothing.draft import Draft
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
    moves = [np.diff(way, axis=0) for way in ways]
    leg_times = [cruise_times(move, rules) for move in moves]
    length = max(norm(move).sum() for move in moves)
    pace = progress(max(times.sum() for times in leg_times), length, rules)

    slowness = 1.0 + _SLOWER_EACH_EFFORT * (effort - 1)
    opening = Opening.around(starts, obstacles.sample(time).positions, rules).stretched(slowness)
    closing = Opening.around(ends, obstacles.final_positions, rules).stretched(slowness)
    duration = max(_TIME_TO_DODGE * pace.end_time * slowness, opening.seconds + closing.seconds)
    if effort > 1:  # An obstacle may yet pass over a target, so arrive after it.
        duration = max(duration, obstacles.end_time - time + closing.seconds)
    wanted = max(duration / _SPAN_S, length / max(rules.separation.horizontal, _SHORTEST_SPAN_M))
    wanted = min(wanted, np.sqrt(_FULL_DETAIL_SPANS * wanted))
    wanted = max(wanted, _SPANS_A_LEG * max(map(len, moves)), _FEWEST_SPANS)
    most = np.clip(_SPANS_IN_ALL / len(starts), *_MOST_SPANS) * slowness
    spline = Spline(time, duration, int(min(wanted, most)))

    moments = np.linspace(0.0, pace.end_time, spline.spans - 1)
    shares = np.pad([pace.sample(moment).positions[0, 0] for moment in moments], 2, "edge")
    controls, legs = _along(ways, leg_times, shares, spline)
    sway = np.random.default_rng(effort).normal(size=starts.shape) * cushion(rules)
    controls += np.sin(np.pi * shares)[:, None, None] * sway
    controls[:3], controls[-3:] = starts, ends
    # Long spans cannot follow a quick opening, which takes the first two of them.
    delay = 2.0 * max(spline.step - _SPAN_S, 0.0)
    opening, closing = (replace(end, seconds=end.seconds + delay) for end in (opening, closing))
    return Draft(spline, controls, legs, opening, closing)


def _along(
    ways: list[FloatArray], leg_times: list[FloatArray], shares: FloatArray, spline: Spline
) -> tuple[FloatArray, FloatArray]:
    """Control points at these shares of each way, and the legs that the drones are then on."""
    moments = np.linspace(0.0, spline.duration, _LEGS_SAMPLED_A_SPAN * spline.spans + 1)
    sampled = spline.basis(moments) @ shares
    controls, legs = [], []
    for way, times in zip(ways, leg_times, strict=True):
        # However short, a leg gets a span, or its corners would be cut as one.
        clock = np.append(0.0, np.cumsum(np.maximum(times, times.sum() / spline.spans) + 1e-9))
        controls.append(np.transpose([np.interp(shares * clock[-1], clock, x) for x in way.T]))
        legs.append(way[np.searchsorted(clock[1:-1], sampled * clock[-1])[:, None] + np.arange(2)])
    return np.stack(controls, axis=1), np.stack(legs, axis=1)
