"""The CPU time of stops with obstacles in the way: `python -m benchmarks.stops`.

A block of drones cruises over a town at full speed, as close together as the margin allows.
Uncontrolled drones appear just ahead of it, too near for any stop to keep the separation.
"""

import time

import numpy as np

from swarm_formation.blas import single_threaded
from swarm_formation.flight.plan import Plan
from swarm_formation.flight.rules import FlightRules
from swarm_formation.flight.stopping.hazards import Hazards
from swarm_formation.flight.stopping.stop import stop
from swarm_formation.flight.straight import fly_straight
from swarm_formation.geometry.shapes import Box
from swarm_formation.geometry.zones import Zones

PITCH_M, HEIGHT_M, WHEN_S = 11.0, 30.0, 10.0


def stop_times(drones: int, buildings: int) -> tuple[float, float]:
    """The seconds for a stop with a free way, and with three obstacles in it."""
    blocks = 15.0 * (np.column_stack(np.divmod(np.arange(buildings), 50)) - [10, 25])
    town = [Box("building", (x, y, 0.0), (x + 9.0, y + 9.0, 27.0)) for x, y in blocks.tolist()]
    rules = FlightRules(10.0, 8.0, 3.0, 4.0, margin=1.0, ceiling=120.0, zones=Zones(town))
    rows, columns = np.divmod(np.arange(drones), round(drones**0.5))
    starts = np.column_stack([-PITCH_M * rows, PITCH_M * columns, np.full(drones, HEIGHT_M)])
    plan = fly_straight(starts, starts + np.array([300.0, 0.0, 0.0]), rules, 0.0)
    ahead = Plan.hover(plan.sample(WHEN_S).positions[:3] + np.array([13.0, 0.0, 0.0]))
    stop(plan, WHEN_S, rules)  # builds the index of the zones, as the check of the flight would

    def timed(hazards: Hazards) -> float:
        began = time.process_time()
        stop(plan, WHEN_S, rules, hazards)
        return time.process_time() - began

    return timed(Hazards()), timed(Hazards(("a", "b", "c"), ahead, np.zeros(3, dtype=bool)))


def main() -> None:
    single_threaded()
    print("| Drones | Buildings | Free way, CPU ms | Obstacles, CPU ms |\n|---|---|---|---|")
    for drones, buildings in (32, 0), (32, 2000), (400, 0), (400, 2000):
        free, blocked = stop_times(drones, buildings)
        print(f"| {drones} | {buildings} | {1e3 * free:.0f} | {1e3 * blocked:.0f} |")


if __name__ == "__main__":
    main()
