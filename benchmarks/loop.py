"""The cost of the running loop, with 64 drones on 8 x 8: `python -m benchmarks.loop`."""

import time
import timeit
from importlib.util import find_spec

import numpy as np
from threadpoolctl import threadpool_limits

from swarm_formation.formation.solve import solve
from swarm_formation.radio.links import upper_bound
from swarm_formation.scenario.build.problem import formation_problem
from swarm_formation.scenario.build.radio import antenna_array, channel_model, drone_powers
from swarm_formation.scenario.scenario import Scenario
from swarm_formation.supervision.tracker import Tracker

SCENARIO = Scenario().updated({"swarm.count": 64, "limits.margin_m": 1.0})


def emulator_cost() -> None:
    """Everything that the emulator does in an update, apart from filling and sending messages."""
    array, model, tracker = antenna_array(SCENARIO), channel_model(SCENARIO), Tracker(1.0, 1024)
    positions = solve(formation_problem(SCENARIO, array, SCENARIO.ids), "random").positions
    tracker.update(SCENARIO.ids, positions, 0.0 * positions, np.zeros(64, bool), 0.0, 0.0)

    def update() -> object:
        swarm = tracker.swarm(0.0)
        powers = drone_powers(SCENARIO, array, swarm.named(swarm.heard))
        drones = np.flatnonzero(swarm.heard)
        links, _ = model.measure(array, swarm.positions[drones], powers, drones, 0.0)
        bound = upper_bound(array, powers, SCENARIO.limits.min_range_m)
        return links.sinr_db, links.rates, links.sum_rate, links.sum_capacity, bound

    matrix = np.random.default_rng(0).normal(size=(64, 128)).view(np.complex128)
    ours, bare = (
        min(timeit.repeat(work, number=20, repeat=50)) / 20
        for work in (update, lambda: np.linalg.inv(matrix))
    )
    print(
        f"emulator update: {ours * 1e6:.0f} us, {ours / bare:.2f} times a complex 64 x 64 inverse"
    )


def loop_speed() -> None:
    """`sim` from the first tick of the clock to the last, the planner's work included."""
    from swarm_formation.nodes.sim.loop import run_loop

    ticks: list[float] = []
    recording = run_loop(SCENARIO, lambda *_: ticks.append(time.perf_counter()))
    simulated, wall = recording.times[-1], ticks[-1] - ticks[0]
    print(f"closed loop: {simulated:.0f} s in {wall:.1f} s, {simulated / wall:.1f} times real time")


if __name__ == "__main__":
    with threadpool_limits(1):
        emulator_cost()
    if find_spec("rclpy"):
        loop_speed()
    else:
        print("closed loop: not run, since ROS 2 is not installed")
