"""The parameters of `fleet_adapter`."""

from dataclasses import dataclass

import numpy as np

from swarm_formation.arrays import FloatArray
from swarm_formation.files.errors import InputError
from swarm_formation.scenario.parameters.declare import COORDINATE, parameter
from swarm_formation.vehicles.velocity_control import VelocityController


@dataclass(frozen=True)
class FleetParameters:
    """How `fleet_adapter` serves vehicles that speak standard messages."""

    rate_hz: float = parameter(
        25.0, "How often each drone is sent a command.", minimum=1, maximum=200, fixed=True
    )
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

    def origins(self, count: int) -> FloatArray:
        """`origins_m` for a swarm of `count` drones, shape (K, 3)."""
        if len(self.origins_m) not in (0, 3 * count):
            raise InputError(
                f"fleet.origins_m has {len(self.origins_m)} numbers, but {count} drones need "
                f"{3 * count}"
            )
        return np.reshape(self.origins_m, (count, 3)) if self.origins_m else np.zeros((count, 3))
