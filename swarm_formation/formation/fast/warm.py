"""Replanning from the present formation."""

import numpy as np

from swarm_formation.arrays import FloatArray
from swarm_formation.formation.fast.record import WORTH_MOVING, Candidate, Record
from swarm_formation.formation.fast.robust import sampled_errors
from swarm_formation.formation.fast.search import Search
from swarm_formation.formation.limits import TOLERANCE_M
from swarm_formation.formation.problem import Problem
from swarm_formation.geometry.shapes import FAR_M
from swarm_formation.radio.array import angles, boresight_rotation

_FIRMNESS = 2.0  # a formation that is already good would only be upset by soft limits
_WORTH_ADJUSTING = 1.5e-3  # the least gain for which to move at all
_NEAR_BOUND = 0.02  # with a smaller gap to the upper bound, no other arrangement is worth a flight
_ROUNDS, _ITERATIONS = 6, 15  # of the descent from the present formation
_STEP_ROUNDS, _STEP_ITERATIONS = 3, 6  # of one step of following; the next step goes on from it
_STEP_DRONE_PAIRS = 128  # of position errors in such a step, which has to stay quick
_GLANCE = 0.25  # of a cold search's work, to see whether a whole one would pay
_SWINGS = np.radians(4.0 / 2.0 ** np.arange(6))  # together they span an 8-element side's half beam
_ASTRAY = 0.25  # of its range: a drone this far beyond a limit is placed afresh
_SMALLEST_TURN = 0.01  # radians: a descent makes up for less than this by itself


def adjust(record: Record, positions: FloatArray) -> None:
    """Bring these world positions within the limits, and improve them by a few iterations."""
    problem = record.problem
    (present,) = record.offer(*record.within_limits(problem.array.to_local(positions)[None]))
    errors = sampled_errors(record, _STEP_DRONE_PAIRS) if problem.position_error else None
    descent = record.descent(present.local[None], _FIRMNESS, errors)
    descent.converge(_STEP_ROUNDS, _STEP_ITERATIONS)
    (moved,) = record.judge(*descent.finish())
    if errors is not None and moved.feasible and present.feasible:
        before, after = (record.worth_at(c.local + errors).mean() for c in (present, moved))
        record.keep(moved if after > before * (1.0 + _WORTH_ADJUSTING) else present)
    elif moved.beats(present, _WORTH_ADJUSTING):
        record.keep(moved)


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
    if not search.done:
        descent = record.descent(present.local[None], _FIRMNESS)
        descent.converge(_ROUNDS, search.budget.iterations(_GLANCE, _ROUNDS, _ITERATIONS))
        (moved,) = record.judge(*descent.finish())
        if moved.beats(present, _WORTH_ADJUSTING):
            record.keep(moved)
    nearby = record.best
    if not nearby.feasible:
        search.run()
    elif record.gap > _NEAR_BOUND and not record.out_of_time:
        search.glance(_GLANCE)
        if record.best.beats(nearby, WORTH_MOVING):
            search.run()
        else:
            record.keep(nearby)
    return present


def _adopt(search: Search, positions: FloatArray) -> None:
    """Begin with the formation as it stands, or turned if that is clearly better."""
    record = search.record
    if not (readings := _readings(search, positions)):
        return
    if not record.problem.limits.work_areas and not record.out_of_time:
        readings.append(_best_heading(record, readings[-1]))
    for candidate in record.judge(*record.within_limits(np.array(readings))):
        if candidate.beats(record.best, WORTH_MOVING / 2.0):
            record.keep(candidate)


def _readings(search: Search, positions: FloatArray) -> list[FloatArray]:
    """The formation as it stands and as turned to face the array, each with its gaps filled."""
    problem = search.record.problem
    known = np.all(np.abs(positions) < FAR_M, axis=1)  # false for NaN too
    local = problem.array.to_local(np.where(known[:, None], positions, problem.array.position))
    ranges = np.linalg.norm(local, axis=1)
    known &= ranges > TOLERANCE_M
    if not known.any():
        return []
    areas = problem.limits.work_areas
    turn = None if areas else _turn_into_sector(problem, local[known])
    starts = []
    for start in [local] if turn is None else [local, local @ turn.T]:
        missing = ~known | (search.proposals.region.excess(start) > _ASTRAY * ranges)
        if areas:
            missing |= areas.excess(problem.array.to_world(start)) > _ASTRAY * ranges
        if missing.mean() <= 0.5:  # otherwise it is more a new formation than the old one
            starts.append(search.proposals.refilled(start, missing) if missing.any() else start)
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
    for step in _SWINGS:
        turned = np.array([local @ _swing(record.problem, a).T for a in (0.0, step, -step)])
        local = turned[record.worth_at(turned).argmax()]
    return local


def _swing(problem: Problem, angle: float) -> FloatArray:
    """A rotation about the vertical, in the frame of the array, which may lean."""
    axes = problem.array.rotation
    return axes.T @ boresight_rotation(angle, 0.0) @ axes
