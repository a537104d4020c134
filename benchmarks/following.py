"""The CPU time of one following step: optimise, steer and check. `python -m benchmarks.following`.

It is compared with a cold solve of 48 drones on the default array, by this checkout or by the one
that `--older` names.
"""

import argparse
import time
from dataclasses import replace
from pathlib import Path

import numpy as np

from benchmarks.checkout import THIS_CHECKOUT, Checkout
from swarm_formation.blas import single_threaded
from swarm_formation.scenario.build.radio import antenna_array
from swarm_formation.scenario.planner import Planner
from swarm_formation.scenario.scenario import Scenario
from swarm_formation.supervision.jobs import FollowingJob

DRONES = 32
VELOCITY_MPS = np.array([2.0, 0.0, 0.0])
STEP_S, STEPS_TIMED, LONGEST_S = 0.1, 20, 300.0


def following_steps(tied: bool) -> list[float]:
    """The seconds of each step in which the planner optimised and steered, with ideal drones.

    Args:
        tied: The drones have standing work areas, so the best formation changes as the array moves.
    """
    scenario = Scenario().updated({"swarm.count": DRONES, "limits.margin_m": 1.0})
    planner, array, ids = Planner(scenario), antenna_array(scenario), scenario.ids
    rows, columns = np.divmod(np.arange(DRONES), 8)
    positions = np.column_stack([200.0 + 40 * rows, 40.0 * columns - 140, np.full(DRONES, 60.0)])
    if tied:
        planner.set_work_areas(ids, positions, np.full(DRONES, 15.0), 0.0)
    velocities, plan, steering, now = 0.0 * positions, None, 0.0, 0.0
    found: list[float] = []
    while len(found) < STEPS_TIMED:
        now += STEP_S
        if plan is not None:
            positions, velocities, _ = plan.sample(now)
        planner.tracker.update(ids, positions, velocities, np.zeros(DRONES, dtype=bool), now, now)
        planner.set_array(replace(array, position=array.position + now * VELOCITY_MPS), now)
        revision, began = planner.supervisor.schedule.revision, time.process_time()
        planner.step(now)
        if planner.supervisor.schedule.revision != revision:
            steering = time.process_time() - began
        if job := planner.job:
            began = time.process_time()
            planner.finish(job, job.run())
            if isinstance(job, FollowingJob):
                found.append(steering + time.process_time() - began)
        if planner.errors or now > LONGEST_S:
            raise RuntimeError(f"the swarm does not follow: {planner.status().reason}")
        plan = waypoints.plan if (waypoints := planner.take_waypoints()) else plan
    return found


def main() -> None:
    parser = argparse.ArgumentParser("python -m benchmarks.following", description=__doc__)
    parser.add_argument("--older", "--against", type=Path, default=THIS_CHECKOUT, metavar="PATH")
    single_threaded()
    with Checkout(parser.parse_args().older.resolve()) as checkout:
        cold = checkout.plan({"swarm.count": 48}).seconds
    print(f"cold solve of 48 drones: {1e3 * cold:.0f} ms")
    for tied in False, True:
        median, worst = np.percentile(following_steps(tied), [50, 100])
        print(
            f"following step, {DRONES} {'tied' if tied else 'free'} drones: median "
            f"{1e3 * median:.0f} ms ({median / cold:.3f} of that), worst {1e3 * worst:.0f} ms"
        )


if __name__ == "__main__":
    main()
