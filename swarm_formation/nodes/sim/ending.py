"""Decides from what the nodes have said whether a run is over, and whether it went well."""

import numpy as np

from swarm_formation.msg import PlannerStatus
from swarm_formation.nodes.common.convert import read_vectors
from swarm_formation.nodes.sim.recorder import STATE_NAMES, Recorder
from swarm_formation.scenario.events import script

SETTLE_S = 3.0  # of hovering, on top of the time that it takes to notice a silent drone
STUCK_S = 20.0  # of a planner in error, which is time for it to try again several times
RESTLESS_S = 300.0  # in all, after the last event, of neither flying nor coming to rest

_AT_REST = PlannerStatus.SETTLED, PlannerStatus.LANDED, PlannerStatus.HOLDING
_AT_WORK = PlannerStatus.PLANNING, PlannerStatus.FLYING, PlannerStatus.LANDING


class Ending:
    """Ask `reached` after every step.

    Args:
        duration: Seconds to run for, whatever the swarm does; None to run until it is at rest.
    """

    def __init__(self, recorder: Recorder, duration: float | None) -> None:
        self._recorder, self._duration = recorder, duration
        scenario = recorder.recording.scenario
        events = [event for _, event in script(scenario)]
        self._last_event = max((event.at_s for event in events), default=0.0)
        calls = [event.call for event in events if event.call not in (None, "replan")]
        self._wants_formation = calls[-1] == "resume" if calls else scenario.planner.autostart
        self._state, self._state_since = PlannerStatus.WAITING, 0.0
        self._asked, self._restless = 0.0, 0.0

    @property
    def expected(self) -> float:
        """When the run will end if nothing further happens."""
        recorder = self._recorder
        if self._duration is not None:
            return self._duration
        flying = np.nan_to_num(recorder.status.seconds_to_arrival)
        calm_from = recorder.now + flying if flying else self._state_since
        return max(calm_from, self._last_event) + self._settle

    def reached(self) -> bool:
        """Whether the run is over. If so, the recording says how it ended."""
        recorder, recording = self._recorder, self._recorder.recording
        status, now = recorder.status, recorder.now
        if status.state != self._state:
            self._state, self._state_since = status.state, now
        if now > self._last_event and status.state not in _AT_WORK:
            self._restless += now - self._asked
        self._asked = now
        in_error = status.level == PlannerStatus.ERROR

        if recorder.event_failure:
            recording.failure = recorder.event_failure
            return True
        if self._duration is not None:
            over, failed = now >= self._duration, in_error
            recording.in_formation = status.state == PlannerStatus.SETTLED
        elif recorder.events_pending:
            return False
        else:
            unchanged = now - max(self._state_since, self._last_event)
            never_flew = status.state == PlannerStatus.REFUSED and recorder.formation is None
            failed = never_flew or (in_error and unchanged > STUCK_S) or self._restless > RESTLESS_S
            over = failed or (not in_error and now > self.expected and self._is_at_rest())
            recording.in_formation = self._wants_formation and not failed
        if over and failed:
            recording.failure = f"{STATE_NAMES[status.state]}: {status.reason}"
        return over

    @property
    def _settle(self) -> float:
        return SETTLE_S + self._recorder.recording.scenario.swarm.timeout_s

    def _is_at_rest(self) -> bool:
        """A hold that nobody ordered is only a pause, unless the swarm is in its formation."""
        state, formation = self._recorder.status.state, self._recorder.formation
        if state != PlannerStatus.HOLDING or not self._wants_formation:
            return state in _AT_REST
        if formation is None:
            return False
        recording = self._recorder.recording
        drones = [recording.scenario.ids.index(name) for name in formation.ids]
        offsets = recording.track[-1][drones] - read_vectors(formation, len(drones))
        return bool(np.linalg.norm(offsets, axis=1).max() <= recording.scenario.planner.stray_m)
