"""The formation that the swarm is sent to, and how the swarm is kept on it as its slots move."""

import math
from dataclasses import replace

import numpy as np

from swarm_formation.arrays import FloatArray
from swarm_formation.flight.ground import near_ground
from swarm_formation.flight.rules import FlightRules
from swarm_formation.flight.stopping.hazards import Hazards
from swarm_formation.flight.straight import SPEED_SHARE
from swarm_formation.formation.problem import Problem
from swarm_formation.geometry.segments import norm
from swarm_formation.supervision.following.scene import Forecast, Scene
from swarm_formation.supervision.following.steering import steer, steering_time
from swarm_formation.supervision.jobs import (
    Departure,
    FollowingJob,
    FormationJob,
    Job,
    SlotSearch,
    Targets,
)
from swarm_formation.supervision.mission import Mission
from swarm_formation.supervision.monitor import Debounce
from swarm_formation.supervision.schedule import Schedule
from swarm_formation.supervision.states import Cause, State

STEER_PERIOD_S = 0.5
_MOVED_M = 0.5  # a slot that has moved less, beyond what noise explains, is not worth following
_NOISE_FACTOR = 5.0  # standard deviations
_OPTIMISE_AHEAD_S = 2.0  # about when the drones reach slots that are asked for now
_AT_REST_S = 3.0  # slots must stand this long before following ends
_PATIENCE_S = 4.0  # with slots out of reach or a flight off course, before a new one is routed
_WIDE_MISS_M = 25.0  # steering makes up for less in a few seconds, which is quicker than a stop


class MovingFormation:
    """The targets, and what it takes to follow them.

    Attributes:
        targets: Where the drones were last sent.
        proposed: Better targets from a job, which steering has yet to reach.
        what_moves: The array or the work areas, in words.
        outrun: Which slot moves faster than its drone may fly, in words; or empty.
    """

    def __init__(self, scene: Scene) -> None:
        self.targets: Targets | None = None
        self.proposed: Targets | None = None
        self.what_moves = self.outrun = ""
        self._scene = scene
        self._missing: Debounce[bool] = Debounce(_PATIENCE_S)
        self._forgotten: Targets | None = None
        self._problem: tuple[Mission, list[str], Problem] | None = None
        self._moved_at = self._steered_at = -math.inf

    def adopt(self, targets: Targets) -> None:
        self.targets, self.proposed, self.outrun = targets, None, ""
        self._missing = Debounce(_PATIENCE_S)

    def forget(self) -> None:
        """Have the next job search as if there were no formation."""
        self._forgotten = self.targets

    def search(self, mission: Mission, ids: list[str], now: float, hazards: Hazards) -> SlotSearch:
        """The problem of placing these drones, with the forecast from `now`."""
        if self._problem is None or self._problem[:2] != (mission, ids):
            self._problem = mission, ids, mission.problem(ids)
        problem = self._problem[2]
        forecast = self._scene.forecast(now, ids, problem.limits.work_areas)
        return SlotSearch(problem, forecast, mission.search, hazards)

    def job(self, search: SlotSearch, departure: Departure | None) -> Job:
        """The job that plans a flight from `departure`, or without one adjusts the targets."""
        targets = self.targets
        if departure is None:
            assert targets is not None
            return FollowingJob(search, targets, search.forecast.time + _OPTIMISE_AHEAD_S)
        slots = {}
        if targets and targets is not self._forgotten:
            slots = dict(zip(targets.ids, targets.positions, strict=True))
        incumbent = np.array([slots.get(name, np.full(3, np.nan)) for name in departure.ids])
        return FormationJob(departure, search, incumbent)

    def follow(
        self, state: State, search: SlotSearch, mission: Mission, schedule: Schedule
    ) -> Cause | None:
        """Steer after the slots if they move, and say if that changes the planner's state."""
        targets, forecast, now = self.targets, search.forecast, search.forecast.time
        assert targets is not None

        def steer_to(targets: Targets, must_arrive: bool = False) -> bool:
            rules, start = mission.rules, now + mission.lead
            slots, velocities = _slots(targets, forecast, start + steering_time(rules))
            onward, arrives = steer(schedule.plan, start, slots, velocities, rules)
            if (must_arrive and not arrives) or near_ground(onward.positions[:, 0]).any():
                return False
            return schedule.divert(onward, now, rules, search.hazards)

        self.outrun = _outrun(targets, forecast, mission.rules)
        if state is State.FOLLOWING:
            if forecast.moves:
                self._moved_at = now
            if self.proposed and steer_to(self.proposed):
                self.targets, self.proposed, self._steered_at = self.proposed, None, now
            elif steer_to(targets) and not self.proposed:
                self._steered_at = now
                if abs(now - self._moved_at) > _AT_REST_S:
                    anchors = forecast.anchors(now)
                    slots = targets.anchors.carry(targets.positions, anchors)
                    if norm(slots - schedule.plan.final_positions).max() < _MOVED_M:
                        self.targets = replace(targets, positions=slots, anchors=anchors)
                        return Cause.SLOTS_REST
            return Cause.SLOTS_LOST if abs(now - self._steered_at) > _PATIENCE_S else None

        if not _has_moved(targets, forecast):
            return None
        areas = np.nan_to_num(forecast.anchors(now).centres - targets.anchors.centres)
        self.what_moves = "the work areas move" if areas.any() else "the array moves"
        # A routed flight is left only for a way that is checked right up to the slots.
        in_flight = state is State.FLYING
        if steer_to(targets, must_arrive=in_flight):
            self._moved_at = self._steered_at = now
            return Cause.SLOTS_MOVE
        if not in_flight:
            return Cause.SLOTS_LOST
        misses = _miss(targets, forecast, schedule.plan.end_time) > _WIDE_MISS_M
        return Cause.COURSE_CHANGED if self._missing.update(now, [True] * misses) else None


def _slots(targets: Targets, forecast: Forecast, time: float) -> tuple[FloatArray, FloatArray]:
    """Where the slots will be at `time`, and their velocities."""
    before, slots = (
        targets.anchors.carry(targets.positions, forecast.anchors(when))
        for when in (time - STEER_PERIOD_S, time)
    )
    return slots, (slots - before) / STEER_PERIOD_S


def _has_moved(targets: Targets, forecast: Forecast) -> bool:
    """Whether the array or an area is no longer where the targets were made for."""
    slots, soon = targets.positions, forecast.anchors(forecast.time + 2.0 * STEER_PERIOD_S)
    moves = [targets.anchors.carry(slots, soon), targets.anchors.carry_freely(slots, soon)] - slots
    return bool(norm(moves).max() > _MOVED_M + _NOISE_FACTOR * forecast.slot_error(slots))


def _miss(targets: Targets, forecast: Forecast, arrival: float) -> float:
    """By how many metres a flight to `targets` misses the course that the slots are now on."""
    times = np.linspace(forecast.time, 2.0 * arrival - forecast.time, 16).tolist()
    slots = [targets.anchors.carry(targets.positions, forecast.anchors(time)) for time in times]
    return float(norm(np.array(slots) - targets.positions).max(axis=1).min())


def _outrun(targets: Targets, forecast: Forecast, rules: FlightRules) -> str:
    velocities = _slots(targets, forecast, forecast.time)[1]
    for speeds, limit, key in (
        (norm(velocities), rules.max_speed, "flight.max_speed_mps"),
        (np.abs(velocities[:, 2]), rules.max_climb, "flight.max_climb_mps"),
    ):
        if speeds[drone := int(speeds.argmax())] > SPEED_SHARE * limit:
            cause = "its work area" if np.isfinite(forecast.radii[drone]) else "the array"
            return (
                f"{targets.ids[drone]} cannot keep up: {cause} outruns it, and takes its slot "
                f"along at {speeds[drone]:.0f} m/s, while {key} is {limit:g}"
            )
    return ""
