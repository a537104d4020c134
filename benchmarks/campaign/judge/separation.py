"""The separation holds, unless a disturbance made that impossible; then braking is the measure.

A pair's *slack* is its distance less the separation that binds it, so a loss is negative slack.
For each disturbance near a loss, the judge works out what plain braking would have given: every
drone goes on as it really did until a stop that was sent at the first sighting takes effect, and
then brakes in a straight line at `flight.max_accel_mps2` and stays there. The loss is excused only
if it happened to drones that the disturbance came near, at that time, and is no deeper than the
deepest that they would have had by braking.
"""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from benchmarks.campaign.judge.log import STEP_S, Disturbance, Finding, Flags, Floats, Log, rows

# The braking here is ideal, while real vehicles lag, drift and are blown about by this much.
TRACKING_M = 0.3
PUSH_SEEN_S = 0.3  # until then a push cannot be told from a gust
AFTERMATH_S = 2.0  # a swerve can have its closest approach this long after braking would be over
APART_M = 0.5  # an encounter is over when the pair has this much slack again
MOVING_MPS = 0.5  # gusts do not move a hovering drone this fast


class Braking(NamedTuple):
    """What plain braking would have made of one disturbance.

    Attributes:
        involved: The disturbed drone and those that it comes near, shape (K,).
        until: The last row at which each drone is affected, shape (K,).
        slack: The least slack of any pair with an involved drone.
    """

    disturbance: Disturbance
    involved: Flags
    until: Floats
    slack: float


class SeparationJudge:
    """Pairs are the columns of every array here, in the order of `first` and `second`."""

    def __init__(self, log: Log) -> None:
        self.log = log
        self.first, self.second = np.triu_indices(len(log.ids), 1)
        self.distances = self._distances(log.positions)
        self.required = self._required()
        self.slack = self.distances - self.required

    @cached_property
    def brakings(self) -> list[Braking]:
        return [self._braking(disturbance) for disturbance in self.log.disturbances]

    def findings(self) -> list[Finding]:
        """The worst loss that nothing excuses, if there is one."""
        lost = self.slack < 0.0
        if not lost.any():
            return []
        row_numbers = np.arange(len(lost))[:, None]
        began = np.maximum.accumulate(np.where(self.slack < APART_M, 0, row_numbers))
        allowed = np.full(lost.shape, np.inf)  # the least slack that braking would have left
        for braking in self.brakings:
            covered = (row_numbers >= braking.disturbance.start - 1) & self._any(braking.involved)
            covered &= began <= self._latest(braking.until)
            allowed[covered] = np.minimum(allowed[covered], braking.slack)
        unexcused = lost & (self.slack < allowed - TRACKING_M)
        if not unexcused.any():
            return []

        row, pair = np.unravel_index(np.where(unexcused, self.slack, 0.0).argmin(), lost.shape)
        drones = int(self.first[pair]), int(self.second[pair])
        required, time = self.required[row, pair], float(row * STEP_S)
        text = " and ".join(self.log.ids[k] for k in drones)
        text += f" came to {self.distances[row, pair]:.2f} m of the {required:.2f} m required"
        if np.isinf(allowed[row, pair]):
            return [Finding("separation", time, f"{text}, with no disturbance near", drones)]
        text += f"; plain braking would have left {required + allowed[row, pair]:.2f} m"
        return [Finding("worse than braking", time, text, drones)]

    def _distances(self, positions: Floats) -> Floats:
        """Each pair's least distance between one row and the next, shape (T - 1, pairs).

        Heights are shrunk so that the ellipsoid against downwash is a ball. A drone that does not
        exist yet is infinitely far.
        """
        wide = self.log.setting("limits.min_separation_m", 0)
        tall = self.log.setting("limits.min_vertical_separation_m", 0) or wide
        shrunk = positions * [1.0, 1.0, wide / tall]
        offsets = shrunk[:, self.first] - shrunk[:, self.second]
        starts, moves = offsets[:-1], np.diff(offsets, axis=0)
        along = -_dot(starts, moves) / np.maximum(_dot(moves, moves), 1e-12)
        nearest = starts + np.clip(along, 0.0, 1.0)[..., None] * moves
        return np.nan_to_num(np.sqrt(_dot(nearest, nearest)), nan=np.inf)

    def _required(self) -> Floats:
        """The separation that binds each pair at each row.

        A raised separation binds a pair once the planner has called it settled. A pair whose pads
        are too close must not close in, until it has once been apart.
        """
        log, distances = self.log, self.distances
        required = np.full(distances.shape, log.setting("limits.min_separation_m", 0), dtype=float)
        settled = np.array([said.state == "settled" for said in log.said[:-1]])[:, None]
        flown = (log.controlled & log.heard)[:-1]
        in_formation = settled & flown[:, self.first] & flown[:, self.second]
        for since, values in log.settings[1:]:
            separation, later = values["limits.min_separation_m"], slice(since + 1, None)
            apart = in_formation[later] & (distances[later] >= separation + APART_M)
            binds = np.logical_or.accumulate(apart)
            required[later] = np.where(binds, separation, np.minimum(required[later], separation))
        been_apart = np.logical_or.accumulate(distances >= required + APART_M)
        return np.where(been_apart, required, np.minimum(required, distances[0] - APART_M))

    def _braking(self, disturbance: Disturbance) -> Braking:
        log, start = self.log, disturbance.start
        track = self._braked_track(disturbance)
        moving = np.linalg.norm(np.diff(track, axis=0), axis=2) > MOVING_MPS * STEP_S
        row_numbers = np.arange(len(moving))[:, None]
        rests = np.where(moving & log.controlled[start], row_numbers, 0).max(axis=0)
        until = np.maximum(rests, disturbance.end) + float(rows(AFTERMATH_S))
        during = (row_numbers >= start) & (row_numbers <= self._latest(until))

        braked = np.where(during, self._distances(track) - self.required, np.inf).min(axis=0)
        flown = np.where(during, self.slack, np.inf).min(axis=0)
        involved = np.arange(len(log.ids)) == disturbance.drone
        near = self._any(involved) & (np.minimum(braked, flown) < APART_M)
        involved[self.first[near]] = involved[self.second[near]] = True
        return Braking(disturbance, involved, until, float(braked[self._any(involved)].min()))

    def _braked_track(self, disturbance: Disturbance) -> Floats:
        """Everyone's positions had the swarm braked at the first sighting, shape (T, K, 3)."""
        log, track = self.log, self.log.positions.copy()
        visible = disturbance.start + (rows(PUSH_SEEN_S) if disturbance.kind == "push" else 0)
        sighted = visible + _first(log.heard[visible:, disturbance.drone])
        lead, accel = rows(log.setting("planner.lead_s")), log.setting("flight.max_accel_mps2")
        obeys = log.reachable & log.controlled
        obeys[:-1] &= obeys[1:]  # a plan takes a step to arrive
        for drone in range(len(log.ids)):
            begins = sighted + _first(obeys[sighted:, drone]) + lead
            for other in log.disturbances:  # no drone brakes while it is being moved
                if other.drone == drone and other.start <= begins:
                    begins = max(begins, other.end)
            if begins < len(track):
                velocity = log.velocities[begins, drone]
                duration = max(float(np.linalg.norm(velocity)) / accel, 1e-9)
                times = np.minimum(STEP_S * np.arange(len(track) - begins), duration)[:, None]
                covered = velocity * (times - times**2 / (2.0 * duration))
                track[begins:, drone] = log.positions[begins, drone] + covered
        return track

    def _any(self, drones: Flags) -> Flags:
        """Which pairs have one of these drones."""
        return drones[self.first] | drones[self.second]

    def _latest(self, until: Floats) -> Floats:
        return np.maximum(until[self.first], until[self.second])


def _dot(first: Floats, second: Floats) -> Floats:
    return np.einsum("tpi,tpi->tp", first, second)


def _first(flags: Flags) -> int:
    """The index of the first true flag, or their number if none is."""
    return int(flags.argmax()) if flags.any() else len(flags)
