"""The parameters of a drone's work area."""

from dataclasses import dataclass

from swarm_formation.files.errors import InputError
from swarm_formation.scenario.parameters.declare import COORDINATE, LENGTH, parameter


@dataclass(frozen=True)
class WorkAreaParameters:
    """The ball that a drone hovers in, under that drone's name. A drone without one is free."""

    center_m: tuple[float, ...] = parameter(
        (), "The ball's centre: east, north, up.", length=3, **COORDINATE
    )
    radius_m: float | None = parameter(
        None, "The ball's radius. The other limits still bind the drone.", **LENGTH
    )

    def __post_init__(self) -> None:
        if not self.center_m or self.radius_m is None:
            raise InputError("give both center_m and radius_m")
