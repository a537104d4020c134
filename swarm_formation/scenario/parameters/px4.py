"""The parameters of `px4_bridge`."""

import re
from dataclasses import dataclass

from swarm_formation.files.errors import InputError
from swarm_formation.scenario.parameters.declare import parameter

_MAX_SYSTEM_ID = 250  # PX4's own limit on MAV_SYS_ID
_FIRST_PORT, _SHARED_PORT = 14540, 14549  # in PX4's simulator, the tenth and later share a port
_NAMESPACE = re.compile(r"/?([A-Za-z_]\w*(/[A-Za-z_]\w*)*/?)?", re.ASCII)


@dataclass(frozen=True)
class Px4Parameters:
    """How `px4_bridge` reaches the autopilots. The defaults match PX4's simulator."""

    link: str = parameter(
        "dds", "The protocol: uXRCE-DDS or MAVLink.", choices=("dds", "mavlink"), fixed=True
    )
    system_ids: tuple[int, ...] = parameter(
        (),
        "Each drone's MAV_SYS_ID, in the order of the ids; empty for 1, 2, and so on.",
        minimum=1,
        maximum=_MAX_SYSTEM_ID,
        fixed=True,
    )
    namespaces: tuple[str, ...] = parameter(
        (),
        "DDS: what comes before /fmu in each drone's topics. If this is empty, system id 1 has "
        "no namespace, 2 has px4_1, and so on.",
        fixed=True,
    )
    address: str = parameter(
        "127.0.0.1", "MAVLink: the local IPv4 address to listen on.", fixed=True
    )
    ports: tuple[int, ...] = parameter(
        (),
        "MAVLink: the UDP ports to listen on, which drones may share. If this is empty, system "
        "id 1 has 14540, 2 has 14541, and so on up to 14549.",
        minimum=1,
        maximum=65535,
        fixed=True,
    )
    arm: bool = parameter(
        False, "Arm once, as soon as all are ready, without `~/arm`. For simulation.", fixed=True
    )
    takeoff_height_m: float = parameter(
        1.5, "Armed drones hover this high until a plan comes.", minimum=0.5, maximum=5, fixed=True
    )
    offboard_loss_s: float = parameter(
        1.0,
        "The autopilots' COM_OF_LOSS_T. A drone that is not heard for 80% of this time becomes "
        "uncontrolled.",
        minimum=0.2,
        maximum=60,
        fixed=True,
    )

    def __post_init__(self) -> None:
        if not self.address:
            raise InputError("px4.address is empty; give 127.0.0.1, or this computer's address")
        for namespace in self.namespaces:
            if not _NAMESPACE.fullmatch(namespace):
                raise InputError(
                    f"px4.namespaces has {namespace!r}, but a ROS name has only letters, digits "
                    "and underscores, and does not begin with a digit"
                )
        _check_distinct("system_ids", list(self.system_ids))
        _check_distinct("namespaces", [name.strip("/") for name in self.namespaces])

    def system_ids_of(self, count: int) -> tuple[int, ...]:
        """The system id of each of `count` drones."""
        if count > _MAX_SYSTEM_ID:
            raise InputError(f"swarm.count is {count}, but PX4 has {_MAX_SYSTEM_ID} system ids")
        _check_length("system_ids", len(self.system_ids), count)
        return self.system_ids or tuple(range(1, count + 1))

    def namespaces_of(self, count: int) -> tuple[str, ...]:
        """Each drone's absolute namespace, without a final slash."""
        _check_length("namespaces", len(self.namespaces), count)
        usual = [f"px4_{n - 1}" if n > 1 else "" for n in self.system_ids_of(count)]
        names = self.namespaces or usual
        return tuple(f"/{name.lstrip('/')}".rstrip("/") for name in names)

    def ports_of(self, count: int) -> tuple[int, ...]:
        """The ports on which `count` drones are heard."""
        usual = {min(_FIRST_PORT + n - 1, _SHARED_PORT) for n in self.system_ids_of(count)}
        return self.ports or tuple(sorted(usual))


def _check_distinct(name: str, values: list[object]) -> None:
    for value in values:
        if values.count(value) > 1:
            raise InputError(f"px4.{name} has {value!r} twice, but each drone needs its own")


def _check_length(name: str, length: int, count: int) -> None:
    if length not in (0, count):
        raise InputError(
            f"px4.{name} has {length} values, but swarm.count is {count}; give one for each drone"
        )
