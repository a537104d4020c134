"""What an emulator's update costs for 64 drones on each kind of site.

    python -m benchmarks.emulator [MAP.npz ...]

It counts all but the filling and sending of messages. At 20 Hz an update may take 50 ms.
"""

import math
import sys
import time
import timeit
from dataclasses import replace

import numpy as np

from swarm_formation.blas import single_threaded
from swarm_formation.files.channel_map import read_map
from swarm_formation.geometry.shapes import Box
from swarm_formation.geometry.zones import Zones
from swarm_formation.radio.array import AntennaArray
from swarm_formation.radio.built_in import BuiltIn
from swarm_formation.radio.emulation import ChannelModel
from swarm_formation.radio.links import upper_bound
from swarm_formation.radio.maps.channel_map import ChannelMap
from swarm_formation.radio.propagation import FREE_SPACE, Propagation

DRONES, BUILDINGS, PERIOD_S = 64, 2000, 0.05
ARRAY = AntennaArray(8, 8, position=np.array([0.0, 0.0, 25.0]))


def town() -> Zones:
    """A square grid of houses around the array, 17 m wide with 8 m streets, and a few towers."""
    rng = np.random.default_rng(0)
    side = math.ceil(math.sqrt(BUILDINGS))
    corners = 25.0 * (np.transpose(np.divmod(np.arange(BUILDINGS), side)) - side // 2) + 4.0
    tops = rng.uniform(8.0, 24.0, BUILDINGS) * rng.choice([1, 3], BUILDINGS, p=[0.95, 0.05])
    return Zones(
        Box("house", (x, y, 0.0), (x + 17.0, y + 17.0, top))
        for (x, y), top in zip(corners, tops, strict=True)
    )


def update_seconds(site: Propagation, array: AntennaArray = ARRAY) -> float:
    """With drones low and far, so that each ray passes many buildings."""
    offsets = np.random.default_rng(1).uniform([100, -250, 5], [400, 250, 40], (DRONES, 3))
    model, powers, drones = ChannelModel(), np.full(DRONES, 1e6), np.arange(DRONES)

    def update() -> object:
        links, _ = model.measure(array, array.position + offsets, powers, drones, 0.0, False, site)
        return site.misfit(array), links.sinr_db, upper_bound(array, powers, 50.0, site)

    return min(timeit.repeat(update, timer=time.process_time, number=5, repeat=10)) / 5


def main() -> None:
    seconds = {
        "free space": update_seconds(FREE_SPACE),
        "ground": update_seconds(BuiltIn(ground="medium")),
        f"ground and {BUILDINGS:,} buildings": update_seconds(BuiltIn(town(), "medium")),
    }
    for path in sys.argv[1:]:
        recording = read_map(path).recording
        array = replace(ARRAY, position=recording.array_position, carrier_hz=recording.carrier_hz)
        seconds[path] = update_seconds(ChannelMap(recording), array)
    for name, cost in seconds.items():
        print(
            f"{name}: {cost / PERIOD_S:.1%} of an update's time at 20 Hz, "
            f"{cost / seconds['free space']:.1f} times free space"
        )


if __name__ == "__main__":
    with single_threaded():
        main()
