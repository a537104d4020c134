"""Replanning from the present formation."""

import numpy as np

from swarm_formation.arrays import FloatArray
from swarm_formation.formation.fast.descent import ITERATIONS
from swarm_formation.formation.fast.record import Candidate, Record
from swarm_formation.formation.fast.search import Search
from swarm_formation.formation.fast.starts import beyond_limits
from swarm_formation.formation.problem import Problem
from swarm_formation.radio.array import angles, boresight_rotation

_FIRMNESS = 4.0
_WORTH_MOVING = 0.005  # the least gain for which to leave the present arrangement
_WORTH_ADJUSTING = 1.5e-3  # the least gain for which to move at all
_NEAR_BOUND = 0.02
_UNSETTLED = 0.1  # a start that gains this much was no optimum of any similar problem
_AMPLE_BUDGET = 1000  # evaluations, beside which the search for a heading costs nothing
_SWINGS = np.radians(4.0 / 2.0 ** np.arange(6))
_ASTRAY = 0.25  # of its range: a drone this far beyond a limit is placed afresh
_SMALLEST_TURN = 0.01  # radians
_GLANCE = 1.0 / 40.0  # of the cold search's budget, for each of its likeliest starts
_PROBE, _BRIEFEST, _LONGEST = 3, 5, 30  # iterations


def replan(search: Search, positions: FloatArray) -> Candidate | None:
    """Improve on these world positions, and search from cold only if the result looks poor.

    Returns:
        The positions as first brought within the limits, if they could be.
    """
    record = search.record
    _adopt(search, positions)
    present = record.best
    if present.excess:
        search.run()
        return None
    probe = min(max(int(_GLANCE * search.budget), _PROBE), ITERATIONS)
    record.descend(present.local, 1.0 + _WORTH_ADJUSTING, probe, _FIRMNESS)
    nearby = record.best
    if record.gap > _NEAR_BOUND and not record.out_of_time and _looks_poor(search, present):
        record.evaluations = 0
        search.run()
    if nearby.feasible and not record.best.beats(nearby, _WORTH_MOVING):
        record.keep(nearby)
    return present


def _adopt(search: Search, positions: FloatArray) -> None:
    """Begin with the formation as it stands, or turned if that is clearly better."""
    record = search.record

    def consider(local: FloatArray) -> None:
        if (candidate := record.judge(local)).beats(record.best, _WORTH_MOVING / 2.0):
            record.keep(candidate)

    readings = _readings(search, positions)
    if len(readings) > 1:  # one that is behind already will only fall further within the limits
        unturned, turned = (record.rate_at(local) for local in readings)
        readings = readings[1:] if unturned < turned else readings
    for local in readings:
        consider(local)
    if readings and search.budget > _AMPLE_BUDGET and not record.out_of_time:
        consider(_best_heading(record, readings[-1]))


def _readings(search: Search, positions: FloatArray) -> list[FloatArray]:
    """The formation as it stands and as turned to face the array, each with its gaps filled."""
    problem = search.record.problem
    known = np.all(np.abs(positions) < 1e9, axis=1)  # false for NaN too
    local = problem.array.to_local(np.where(known[:, None], positions, problem.array.position))
    ranges = np.linalg.norm(local, axis=1)
    known &= ranges > 1e-6
    if not known.any():
        return []
    turn = _turn_into_sector(problem, local[known])
    starts = []
    for start in [local] if turn is None else [local, local @ turn.T]:
        missing = ~known | (beyond_limits(problem, start) > _ASTRAY * ranges)
        if missing.mean() <= 0.5:
            starts.append(search.starts.refilled(start, missing) if missing.any() else start)
    return starts


def _turn_into_sector(problem: Problem, local: FloatArray) -> FloatArray | None:
    """The least rotation that brings the drones within the angles, if they need any.

    After the array has turned, this gives back much the same formation as it saw before.
    """
    limits, turn = problem.limits, np.eye(3)
    for _ in range(3):  # before a tilted array, a swing changes azimuths by a little less
        heading = _shift_into(angles(local @ turn.T)[1], limits.max_azimuth)
        turn = _swing(problem, heading) @ turn
    tilt = _shift_into(angles(local @ turn.T)[0], limits.max_elevation)
    turn = boresight_rotation(0.0, tilt) @ turn
    return turn if np.abs(turn - np.eye(3)).max() > _SMALLEST_TURN else None


def _shift_into(values: FloatArray, limit: float) -> float:
    """The least shift that brings the values within ±limit, or else the one that centres them."""
    least, most = -limit - values.min(), limit - values.max()
    return float(np.clip(0.0, least, most) if least <= most else (least + most) / 2.0)


def _best_heading(record: Record, local: FloatArray) -> FloatArray:
    """The formation swung about the mast to where its rate is highest, by halving steps."""
    best = record.rate_at(local), local
    for step in _SWINGS:
        turned = [best[1] @ _swing(record.problem, angle).T for angle in (step, -step)]
        best = max(best, *((record.rate_at(t), t) for t in turned), key=lambda option: option[0])
    return best[1]


def _swing(problem: Problem, angle: float) -> FloatArray:
    """A rotation about the vertical, in the frame of the array, which may lean."""
    axes = problem.array.rotation
    return axes.T @ boresight_rotation(angle, 0.0) @ axes


def _looks_poor(search: Search, present: Candidate) -> bool:
    """Whether the descent from `present` ended somewhere that a cold search would well beat."""
    record, starts = search.record, search.starts
    if not record.best.feasible:
        return True
    if record.problem.objective == "tin":
        if record.best.beats(present, _UNSETTLED):
            return True
        if record.best.starved.any():  # a beam may have come free
            record.descend(starts.relocated(record.best, 1), needed=0.99, firmness=_FIRMNESS)
    return _soon_wins(search, starts.plain()) or any(
        _soon_wins(search, starts.lattice(served)) for served in search.served_counts()[:2]
    )


def _soon_wins(search: Search, start: FloatArray) -> bool:
    """Whether a cold start beats the best formation after only a glance."""
    record, iterations = search.record, int(_GLANCE * search.budget)
    if iterations >= _BRIEFEST:
        descent = record.descent(start)
        descent.advance(min(iterations, _LONGEST))
        start = descent.finish()
    before = record.best
    return record.offer(start).beats(before, _WORTH_MOVING)
