"""The parameters of `fleet_adapter`."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

from swarm_formation.scenario.declare import parameter
from swarm_formation.scenario.errors import InputError
from swarm_formation.scenario.parameters import COORDINATE
from swarm_formation.vehicles.velocity_control import VelocityController

_TOPIC_ID = re.compile(r"[A-Za-z][A-Za-z0-9_]{0,63}")


@dataclass(frozen=True)
class Fleet:
    """How `fleet_adapter` serves vehicles that speak standard messages."""

    rate_hz: float = parameter(25.0, "Commands a second.", minimum=1, maximum=200, fixed=True)
    origins_m: tuple[float, ...] = parameter(
        (),
        "x, y and z in the world of each drone's odometry origin, in one list; empty when "
        "odometry is in the world frame, as Gazebo's is.",
        fixed=True,
        **COORDINATE,
    )
    position_gain_per_s: float = parameter(
        VelocityController.gain,
        "Speed that cmd_vel adds for each metre of position error.",
        positive=True,
        maximum=20,
    )
    velocity_lag_s: float = parameter(
        VelocityController.lag,
        "The time constant with which the vehicles follow cmd_vel.",
        minimum=0,
        maximum=5,
    )


def check_topic_ids(ids: Sequence[str]) -> None:
    """Raise an `InputError` for a drone's name that cannot be part of a topic's."""
    for name in ids:
        if not _TOPIC_ID.fullmatch(name):
            raise InputError(
                f"the id {name!r:.80} cannot name a topic; use a letter and then up to 63 letters, "
                "digits or underscores, as in uav_7"
            )
