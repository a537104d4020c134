"""The planner's states, what can happen in them, and the one table of transitions."""

from enum import Enum, auto


class Goal(Enum):
    """What the operator last asked for."""

    FORMATION = "formation"
    HOLD = "hold"
    LAND = "land"


class State(Enum):
    HOLDING = auto()  # on command
    PLANNING = auto()  # stopped, while a job plans a formation or a landing
    REPLANNING = auto()  # flying the plan to its end, while a job plans what follows
    REFUSED = auto()  # the job found nothing, and is tried again now and then
    PAUSED = auto()  # after a fault, until things are calm
    HALTED = auto()  # after too many faults, until a command or a new setting
    FAILED = auto()  # after an error in the planner itself, until a command
    FLYING = auto()
    FOLLOWING = auto()  # steering after an array or work areas that move
    SETTLED = auto()
    LANDING = auto()
    LANDED = auto()


class Cause(Enum):
    TOLD_TO_HOLD = auto()
    TOLD_TO_FLY = auto()  # into formation, or to land
    CHANGED = auto()  # a parameter was set, or the array or a work area jumped
    JOINED = auto()
    DROPPED_OUT = auto()  # a drone fell silent or became uncontrolled
    OBSTRUCTED = auto()  # an obstacle or the mast is in the way, or may soon be
    FAULT = auto()  # a drone strayed, a pair was closing, or the job's process was lost
    LAST_FAULT = auto()  # one too many
    CALM = auto()
    ERROR = auto()  # an unexpected exception
    FLIGHT_FOUND = auto()
    LANDING_FOUND = auto()
    NOTHING_FOUND = auto()
    ARRIVED = auto()
    LOW_RATE = auto()
    SLOTS_MOVE = auto()
    SLOTS_REST = auto()
    SLOTS_LOST = auto()  # they are taken, or out of steering's reach, so a flight must be routed
    COURSE_CHANGED = auto()  # a flight no longer leads to where moving slots will be


# In every other state, the plan in force is a stop, or is replaced by one at once.
MAY_FLY = {
    State.REPLANNING,
    State.FLYING,
    State.FOLLOWING,
    State.SETTLED,
    State.LANDING,
    State.LANDED,
}
NEEDS_FLIGHT = {State.PLANNING, State.REPLANNING, State.REFUSED}

_ANY = set(State)
_ACTIVE = MAY_FLY | NEEDS_FLIGHT
_IN_FORMATION = {State.FLYING, State.FOLLOWING, State.SETTLED}

_TABLE = [
    # In these states, this cause, leads to this state.
    (_ANY, Cause.TOLD_TO_HOLD, State.HOLDING),
    (_ANY, Cause.TOLD_TO_FLY, State.PLANNING),
    (_ANY, Cause.ERROR, State.FAILED),
    (_ACTIVE - {State.LANDED} | {State.PAUSED, State.HALTED}, Cause.CHANGED, State.PLANNING),
    (_ACTIVE, Cause.JOINED, State.PLANNING),
    ({State.FLYING, State.REPLANNING}, Cause.DROPPED_OUT, State.REPLANNING),
    ({State.FOLLOWING, State.SETTLED}, Cause.DROPPED_OUT, State.PLANNING),
    ({State.PLANNING, State.REFUSED}, Cause.DROPPED_OUT, State.PLANNING),
    (MAY_FLY, Cause.OBSTRUCTED, State.PLANNING),
    (_ACTIVE | {State.PAUSED}, Cause.FAULT, State.PAUSED),
    (_ACTIVE | {State.PAUSED}, Cause.LAST_FAULT, State.HALTED),
    ({State.PAUSED}, Cause.CALM, State.PLANNING),
    (NEEDS_FLIGHT, Cause.FLIGHT_FOUND, State.FLYING),
    (NEEDS_FLIGHT, Cause.LANDING_FOUND, State.LANDING),
    (NEEDS_FLIGHT | {State.FOLLOWING}, Cause.NOTHING_FOUND, State.REFUSED),
    ({State.FLYING}, Cause.ARRIVED, State.SETTLED),
    ({State.LANDING}, Cause.ARRIVED, State.LANDED),
    ({State.SETTLED}, Cause.LOW_RATE, State.PLANNING),
    ({State.FLYING, State.SETTLED}, Cause.SLOTS_MOVE, State.FOLLOWING),
    ({State.FOLLOWING}, Cause.SLOTS_REST, State.FLYING),
    (_IN_FORMATION, Cause.SLOTS_LOST, State.REPLANNING),
    ({State.FLYING}, Cause.COURSE_CHANGED, State.PLANNING),
]
# A cause that is not listed for a state changes nothing there.
TRANSITIONS = {(old, cause): new for states, cause, new in _TABLE for old in states}
