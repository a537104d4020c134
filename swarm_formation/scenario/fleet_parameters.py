"""The parameters of `fleet_adapter`."""

from dataclasses import dataclass

from swarm_formation.scenario.declare import parameter


@dataclass(frozen=True)
class Fleet:
    """How `fleet_adapter` serves vehicles that speak standard messages."""

    rate_hz: float = parameter(20.0, "Commands a second.", minimum=1, maximum=200, fixed=True)
