"""What the swarm follows in some missions: an array on a vehicle, or work areas on the move.

The motion lasts through the faults and then stops, so that the swarm can settle.
"""

import math
from collections.abc import Callable

import numpy as np

from benchmarks.campaign.judge.log import STEP_S
from benchmarks.campaign.world import World

GNSS_NOISE_M = 0.02  # on the array's reported position, as with an RTK fix


def drive_array(world: World, seconds: float) -> None:
    """In any direction, so also at the swarm, and sometimes turning."""
    rng = world.rng
    bearing, speed = rng.uniform(-math.pi, math.pi), rng.uniform(1.0, 3.0)
    velocity = speed * np.array([math.cos(bearing), math.sin(bearing), 0.0])
    turn_rate = float(rng.choice([-1.0, 0.0, 0.0, 1.0]))
    world.note(f"the array drives at {velocity.round(1).tolist()} m/s, turning {turn_rate} deg/s")

    def move() -> None:
        station = world.scenario.base_station
        position = station.position_m + STEP_S * velocity
        heading = station.heading_deg + STEP_S * turn_rate
        world.move_array(position, heading, rng.normal(scale=GNSS_NOISE_M, size=3))

    _repeat(world, move, seconds)


def sweep_areas(world: World, seconds: float) -> None:
    """Most drones get areas on a grid, which moves along a lane."""
    rng, limits = world.rng, world.scenario.limits
    tied = np.flatnonzero(world.present)[: math.ceil(0.75 * world.present.sum())]
    radius = limits.margin_m + rng.uniform(2.0, 4.0)
    width = math.ceil(math.sqrt(len(tied)))
    rows, columns = np.divmod(np.arange(len(tied)), width)
    pitch = 2.0 * (limits.min_separation_m + limits.margin_m)
    east, north = 1.3 * limits.min_range_m + pitch * rows, pitch * (columns - (width - 1) / 2.0)
    velocity = np.array([0.0, rng.choice([-1.0, 1.0]) * rng.uniform(0.5, 2.0), 0.0])
    centres = np.column_stack([east, north, np.full(len(tied), 12.0)]) - velocity * seconds / 2.0
    world.areas[tied] = np.column_stack([centres, np.full(len(tied), radius)])
    world.note(f"{len(tied)} work areas sweep north at {velocity[1]:.1f} m/s")

    def move() -> None:
        world.areas[:, :3] += STEP_S * velocity
        world.send_areas()

    _repeat(world, move, seconds)


MOTIONS = {"array drives": drive_array, "areas sweep": sweep_areas}


def _repeat(world: World, move: Callable[[], None], seconds: float) -> None:
    for step in range(round(seconds / STEP_S)):
        world.later(step * STEP_S, move)
    world.later(seconds, lambda: world.note("the motion stops"))
