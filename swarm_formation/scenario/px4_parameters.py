"""The parameters of `px4_bridge`."""

from dataclasses import dataclass

from swarm_formation.scenario.declare import parameter


@dataclass(frozen=True)
class Px4:
    """How `px4_bridge` reaches the autopilots."""

    link: str = parameter("dds", "uXRCE-DDS or MAVLink.", choices=("dds", "mavlink"), fixed=True)
