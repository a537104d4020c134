"""The speed of the closed loop, with 64 drones on 8 x 8: `python -m benchmarks.loop`."""

import time
from importlib.util import find_spec

from swarm_formation.scenario.scenario import Scenario

SCENARIO = Scenario().updated({"swarm.count": 64, "limits.margin_m": 1.0})


def loop_speed() -> None:
    """`sim` from the first tick of the clock to the last, the planner's work included."""
    from swarm_formation.nodes.sim.loop import run_loop

    ticks: list[float] = []
    recording = run_loop(SCENARIO, lambda *_: ticks.append(time.perf_counter()))
    simulated, wall = recording.times[-1], ticks[-1] - ticks[0]
    print(f"closed loop: {simulated:.0f} s in {wall:.1f} s, {simulated / wall:.1f} times real time")


if __name__ == "__main__":
    if find_spec("rclpy"):
        loop_speed()
    else:
        print("closed loop: not run, since ROS 2 is not installed")
