"""A mission as a story that a person can read."""

from collections.abc import Iterator

import numpy as np

from benchmarks.campaign.judge import Verdict
from benchmarks.campaign.judge.log import STEP_S, Finding, Log, rows
from benchmarks.campaign.judge.separation import SeparationJudge
from benchmarks.campaign.missions import Mission

_CLOSE_UP_S = (-4.0, 1.0)  # around a finding
_CLOSE_UP_STEP_S = 0.2


def trace(mission: Mission, log: Log, verdict: Verdict) -> Iterator[str]:
    """The settings; each fault, plan and status with the closest pair; and each finding."""
    yield f"seed {mission.seed}: {len(mission.starts)} drones"
    yield ", ".join(f"{key}={_shown(value)}" for key, value in mission.values.items())
    yield "\n  time  closest pair                fastest"
    statuses = [
        (row, f"[{said.state}{' ERROR' * said.is_error}] {said.reason}")
        for row, said in enumerate(log.said)
        if row == 0 or said != log.said[row - 1]
    ]
    pairs = SeparationJudge(log)
    for row, text in sorted([*log.story, *statuses], key=lambda entry: entry[0]):
        at = min(row, len(pairs.slack) - 1)
        pair = pairs.slack[at].argmin()
        names = f"{log.ids[pairs.first[pair]]}-{log.ids[pairs.second[pair]]}"
        gap = f"{pairs.distances[at, pair]:5.2f} of {pairs.required[at, pair]:5.2f} m"
        speed = np.linalg.norm(log.velocities[at], axis=1).max()
        yield f"{row * STEP_S:6.1f}  {names:11} {gap} {speed:4.1f} m/s  {text}"
    yield f"{len(log.said) * STEP_S:6.1f}  the end; the least slack was {verdict.slack:.2f} m"
    for finding in verdict.findings:
        yield f"\n{finding.kind.upper()} at {finding.time:.1f} s: {finding.text}"
        yield from _close_up(log, finding)


def _close_up(log: Log, finding: Finding) -> Iterator[str]:
    """The true position and velocity of the drones in a finding, around its time."""
    first, last = (rows(finding.time + offset) for offset in _CLOSE_UP_S)
    for row in range(max(first, 0), min(last, len(log.said)), rows(_CLOSE_UP_STEP_S)):
        if finding.drones:
            yield f"{row * STEP_S:6.1f}  " + "  ".join(_drone(log, row, k) for k in finding.drones)


def _drone(log: Log, row: int, drone: int) -> str:
    flags = {"uncontrolled": log.controlled, "unheard": log.heard, "unreachable": log.reachable}
    flag = next((name for name, fine in flags.items() if not fine[row, drone]), "")
    position = " ".join(f"{value:6.1f}" for value in log.positions[row, drone])
    velocity = " ".join(f"{value:4.1f}" for value in log.velocities[row, drone])
    return f"{log.ids[drone]} at{position} v {velocity} {flag:12}"


def _shown(value: object) -> object:
    return np.round(value, 2).tolist() if isinstance(value, float | list | tuple) else value
