"""No drone that the planner flies enters a zone, the mast's clearance or the ceiling."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from benchmarks.campaign.judge.log import STEP_S, Finding, Floats, Log, Volume, rows
from benchmarks.campaign.judge.separation import AFTERMATH_S, APART_M, SeparationJudge

Depth = Callable[[Floats], Floats]
CONFESSED_S = 8.0  # how long after a link fault a stop may still have to give up a zone


def cylinder(centre: Sequence[float], radius: float, top: float) -> Depth:
    return lambda at: np.minimum(
        radius - np.linalg.norm(at[..., :2] - centre, axis=-1), top - at[..., 2]
    )


def convex_prism(corners: Floats, top: float) -> Depth:
    """`corners` run anticlockwise, shape (N, 2)."""
    sides = np.roll(corners, -1, axis=0) - corners
    inward = sides[:, ::-1] * [-1.0, 1.0] / np.linalg.norm(sides, axis=1, keepdims=True)
    levels = (inward * corners).sum(axis=1)
    return lambda at: np.minimum((at[..., :2] @ inward.T - levels).min(axis=-1), top - at[..., 2])


def around_box(low: Floats, high: Floats, clearance: float) -> Depth:
    return lambda at: clearance - np.linalg.norm(at - np.clip(at, low, high), axis=-1)


def outside(depth: Depth) -> Depth:
    return lambda at: -depth(at)


def above(altitude: float) -> Depth:
    return lambda at: at[..., 2] - altitude


def findings(log: Log, separation: SeparationJudge) -> Iterator[Finding]:
    """The first entry into each volume that nothing excuses."""
    for volume in log.volumes:
        for row, drone in _entries(log, volume):
            if not _excused(log, separation, volume, row, drone):
                text = f"{log.ids[drone]} entered {volume.name}"
                yield Finding("zone", row * STEP_S, text, (drone,))
                break


def _entries(log: Log, volume: Volume) -> list[tuple[int, int]]:
    """The row and the drone, each time one that was well outside gets inside."""
    depths = volume.depth(log.positions)[volume.start : volume.end]
    row_numbers = np.arange(len(depths))[:, None]
    last_clear = np.maximum.accumulate(np.where(depths < -APART_M, row_numbers, -1))
    last_inside = np.maximum.accumulate(np.where(depths > 0.0, row_numbers, -1))
    entering = (depths[1:] > 0.0) & (last_clear > last_inside)[:-1]
    return [(volume.start + row + 1, drone) for row, drone in np.argwhere(entering).tolist()]


def _excused(log: Log, separation: SeparationJudge, volume: Volume, row: int, drone: int) -> bool:
    if not log.controlled[row, drone]:
        return True
    if volume.start:  # it was put in the way of a drone that had to be told, and then to brake
        told = log.reachable[volume.start : row, drone]
        if np.count_nonzero(told) <= log.stopping_rows + rows(AFTERMATH_S):
            return True
    recent = slice(max(row - rows(CONFESSED_S), 0), row + 1)
    if volume.moves:  # only a drone that is free to fly, and can be told, is able to yield
        flying = log.positions[recent, drone, 2] > 0.0
        if log.order(row) != "resume" or not (flying & log.reachable[recent, drone]).all():
            return True
    if any(
        braking.involved[drone] and braking.disturbance.start <= row <= braking.until[drone]
        for braking in separation.brakings
    ):
        return True
    # A stop may give up a zone to keep the separation when plans went missing, if it says so.
    confessed = any(said.is_error and volume.name in said.reason for said in log.said[recent])
    return confessed and bool((log.controlled[recent] & ~log.reachable[recent]).any())
