"""The autopilot parameters that decide what a vehicle does on its own, and which suit a swarm.

PX4's defaults are for one vehicle: most faults send it home. Nothing keeps vehicles apart on that
way, and a fault of a shared radio sends all of them at once. Hold leaves each where it is.
"""

import math
from collections.abc import Mapping
from typing import NamedTuple

_RETURN = "flies it home through the others"
_LAND = "lowers it through those below"
_FALL = "drops it on those below"
_MANUAL = "leaves it to a pilot who may not be there"


class Failsafe(NamedTuple):
    """A parameter that chooses an action.

    Attributes:
        advised: The value to set.
        harms: What each unsuitable value does to the vehicle.
    """

    cause: str
    advised: int
    harms: Mapping[int, str]


_LINK_LOSS = {2: _RETURN, 3: _LAND, 5: _FALL, 6: _FALL}
ACTIONS = {
    "COM_OBL_RC_ACT": Failsafe(
        "losing the setpoints",
        5,
        {0: _MANUAL, 1: _MANUAL, 2: _MANUAL, 3: _RETURN, 4: _LAND, 6: _FALL, 7: _FALL},
    ),
    "NAV_RCL_ACT": Failsafe("losing the transmitter", 1, _LINK_LOSS),
    "GF_ACTION": Failsafe("crossing its geofence", 2, {3: _RETURN, 4: _FALL, 5: _LAND}),
    # An empty battery cannot hold, so the shortest way down is the least harm.
    "COM_LOW_BAT_ACT": Failsafe("a low battery", 2, {1: _RETURN, 3: _RETURN}),
    "COM_FLTT_LOW_ACT": Failsafe("running short of flight time", 1, {3: _RETURN}),
    "NAV_DLL_ACT": Failsafe("losing the ground station", 0, _LINK_LOSS),
}
_OVERRIDE_IN_OFFBOARD = 2  # a bit of COM_RC_OVERRIDE; bit 0 is for the automatic modes
ADVISED = {"COM_RC_OVERRIDE": 3} | {name: action.advised for name, action in ACTIONS.items()}

# Not every release has these. MAN_OVERRIDE_SPD replaces COM_RC_OVERRIDE in PX4 1.18.
OPTIONAL = ("COM_FLTT_LOW_ACT", "COM_RC_OVERRIDE", "MAN_OVERRIDE_SPD")
REQUIRED = (*(name for name in ACTIONS if name not in OPTIONAL), "COM_OF_LOSS_T")


def failsafe_warnings(values: Mapping[str, float], loss_timeout: float) -> list[str]:
    """What is wrong with one vehicle's parameters, and what to set.

    Args:
        values: Those that were asked for; NaN where no answer came.
        loss_timeout: What the bridge takes COM_OF_LOSS_T to be.
    """
    warnings = [
        f"{name} is {value:g}, so {action.cause} {harm}: set {action.advised}"
        for name, action in ACTIONS.items()
        for value, harm in action.harms.items()
        if values.get(name) == value
    ]
    override = values.get("COM_RC_OVERRIDE", math.nan)
    if math.isfinite(override) and not int(override) & _OVERRIDE_IN_OFFBOARD:
        warnings.append(f"COM_RC_OVERRIDE is {override:g}, so the sticks do nothing: set 3")
    if values.get("MAN_OVERRIDE_SPD", 0.0) < 0.0:
        warnings.append("MAN_OVERRIDE_SPD is negative, so the sticks do nothing: set 1")
    timeout = values.get("COM_OF_LOSS_T", math.nan)
    if round(abs(timeout - loss_timeout), 3) > 0.0:  # it arrives as a 32-bit number
        warnings.append(
            f"COM_OF_LOSS_T is {timeout:g}, but px4.offboard_loss_s is {loss_timeout:g}: "
            "make them equal"
        )
    if unread := [name for name, value in values.items() if math.isnan(value)]:
        warnings.append(f"it did not answer for {', '.join(unread)}: check them yourself")
    return warnings
