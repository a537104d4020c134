"""The planner's state in the words that users see."""

from typing import NamedTuple

from swarm_formation.supervision.states import State
from swarm_formation.supervision.supervisor import Supervisor

OK, WARNING, ERROR = 0, 1, 2


class Status(NamedTuple):
    """A state, the reason for it, and how bad that is: 0 fine, 1 a warning, 2 an error."""

    state: str
    reason: str
    severity: int = OK


def status_of(supervisor: Supervisor) -> Status:
    """The state and its reason, followed by whatever the latest stop gave up."""
    state, reason, severity = _headline(supervisor)
    if supervisor.state in (State.FLYING, State.FOLLOWING) and supervisor.formation.outrun:
        reason, severity = f"{reason}; {supervisor.formation.outrun}", max(severity, WARNING)
    if caveat := supervisor.schedule.caveat(supervisor.now):
        reason, severity = f"{reason}; {caveat.text}", max(severity, caveat.severity)
    return Status(state, reason, severity)


def _headline(supervisor: Supervisor) -> Status:
    state, reason, swarm = supervisor.state, supervisor.reason, supervisor.swarm
    if state is State.FAILED or (supervisor.trouble and state is State.HALTED):
        return Status("holding", f"{reason}; call ~/resume or ~/land", ERROR)
    if supervisor.mission is None:
        return Status("waiting", "no array on base_station yet", WARNING)
    if swarm is None or not swarm.ids:
        return Status("waiting", "no drone on swarm/state yet", WARNING)
    if not swarm.heard.any():
        return Status("waiting", "every drone is silent, and keeps its last plan", ERROR)
    if not supervisor.schedule.ids and supervisor.unreachable:
        return Status("waiting", "our plans reach no drone, and each keeps its last", ERROR)
    if not supervisor.schedule.ids and state is not State.LANDED:
        return Status("waiting", "no drone follows waypoints yet", WARNING)

    after_fault = WARNING if supervisor.faults else OK
    match state:
        case State.HOLDING if supervisor.mission.refusal:
            return Status("holding", supervisor.mission.refusal, ERROR)
        case State.HOLDING:
            return Status("holding", "until ~/resume is called")
        case State.PAUSED:
            return Status("holding", reason, ERROR if supervisor.trouble else WARNING)
        case State.HALTED:
            return Status("holding", f"{reason}, again and again; call ~/resume or ~/land", ERROR)
        case State.REFUSED:
            return Status("refused", f"keeping the last safe plan: {supervisor.refusal}", ERROR)
        case State.PLANNING | State.REPLANNING:
            return Status("planning", reason, after_fault)
        case State.FLYING:
            return Status("flying", reason, after_fault)
        case State.FOLLOWING:
            return Status("flying", f"following, as {reason}", after_fault)
        case State.LANDING | State.LANDED:
            return Status(state.name.lower(), reason)
    if supervisor.rates.shortfall:
        complaint = supervisor.rates.complaint
        return Status("holding", f"{complaint}, and replanning did not help", WARNING)
    targets = supervisor.formation.targets
    share = targets.links.sum_rate / targets.upper_bound if targets else 0.0
    return Status("settled", f"the predicted sum rate is {share:.1%} of the upper bound")
