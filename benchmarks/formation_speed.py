"""The parts of `benchmarks.formation` that compare times, each as ratios from one run."""

import time
from dataclasses import replace
from pathlib import Path
from typing import Any
from unittest.mock import patch

import numpy as np
from scipy.optimize import Bounds, minimize

from benchmarks.checkout import THIS_CHECKOUT, Checkout
from benchmarks.formation_cases import CROWDED, crowded_settings, reference_problem, site_problem
from swarm_formation.formation.fast import descent
from swarm_formation.formation.fast.lbfgs import Function, Lbfgs
from swarm_formation.formation.fast.record import Record
from swarm_formation.formation.fast.starts import Starts
from swarm_formation.formation.objective import objective_value
from swarm_formation.formation.solve import follow, solve
from swarm_formation.radio.array import boresight_rotation

SEEDS = 3


def crowded(older: Path | None) -> None:
    """Crowded arrays on the default mast: three seeds' mean, and their worst over their best."""
    with Checkout(THIS_CHECKOUT) as ours, Checkout(older or THIS_CHECKOUT) as theirs:
        for objective in ("tin", "sic", "max_min", "throughput"):
            compared = older and objective != "throughput"  # which the first release lacks
            for size in CROWDED:
                cases = [crowded_settings(size, objective, seed) for seed in range(SEEDS)]
                runs = [[ours.plan(c), *([theirs.plan(c)] if compared else [])] for c in cases]
                (values, seconds), *before = np.transpose(runs, (1, 2, 0))
                row = (
                    f"{objective:11}{size[0]:3} on {size[1]:2} x {size[2]}{values.mean():9.2f}"
                    f"{values.min() / values.max():8.1%}{seconds.mean():6.2f} s"
                )
                for old_values, old_seconds in before:
                    row += f"{values.mean() / old_values.mean():9.2%} of the older's value,"
                    row += f"{old_seconds.mean() / seconds.mean():5.1f} times faster"
                print(row, flush=True)


def following(_: Path | None) -> None:
    """One step of 32 drones, after the array has moved 0.3 m and turned 0.1°."""
    for name, problem in (
        ("open sky", reference_problem("mast_32")),
        ("tower", site_problem("tower")),
    ):
        slots, started = solve(problem).positions, time.process_time()
        standing, steps = objective_value(problem, slots), 30
        for _step in range(steps):
            array, turn = problem.array, boresight_rotation(np.radians(0.1), 0.0)
            ahead = array.position + np.array([0.0, 0.3, 0.0])
            array = replace(array, position=ahead, rotation=turn @ array.rotation)
            problem = replace(problem, array=array)
            slots = follow(problem, slots).positions
        step = (time.process_time() - started) / steps
        kept = objective_value(problem, slots) / standing
        print(f"{name:9}{1e3 * step:5.0f} ms; {kept:.1%} of the rate")


def paper(_: Path | None) -> None:
    """The least time in which the fast method passes the final value of the paper's."""
    solve(reference_problem("ula60_13"), "paper")  # loads the solvers
    for name in ("ula90_16", "ula60_13", "ula60_14", "ula60_16", "upa60_41"):
        for objective in ("sic", "tin"):
            problem, started = reference_problem(name, objective), time.process_time()
            target = solve(problem, "paper").history[-1]
            theirs = time.process_time() - started
            ours = np.inf
            for budget in [0.0] * 5 + np.geomspace(1e-3, 0.1, 60).tolist():
                if budget > ours:
                    break
                started = time.process_time()
                if solve(problem, time_budget=budget).history[-1] >= target:
                    ours = min(ours, time.process_time() - started)
            print(
                f"{name:9}{objective:4}{target:8.2f} in{1e3 * theirs:6.0f} ms; "
                f"passed in{1e3 * ours:5.1f} ms, 1/{theirs / ours:.0f} of that",
                flush=True,
            )


class ScipyLbfgs(Lbfgs):
    """SciPy's L-BFGS-B in the place of ours. It takes a batch as one long vector."""

    def minimise(self, function: Function, iterations: int, *_: Any, **__: Any) -> None:
        def summed(x: Any) -> tuple[float, Any]:
            values, gradients = function(x.reshape(self.x.shape))
            return values.sum(), gradients.ravel()

        bounds = Bounds(self.low.ravel(), self.high.ravel())
        options = {"maxiter": iterations, "maxfun": iterations}
        found = minimize(summed, self.x.ravel(), jac=True, bounds=bounds, options=options)
        self.x = found.x.reshape(self.x.shape)


def lbfgs(_: Path | None) -> None:
    """Six descents of 48 drones with each L-BFGS: the mean value that they reach, and the time."""
    for objective in ("tin", "sic", "max_min"):
        problem = reference_problem("mast_32", objective, swarm={"count": 48})
        record = Record(problem, np.random.default_rng(0), np.inf)
        starts = np.array([Starts(problem, record.rng).scattered(48) for _ in range(6)])
        row = f"{objective:8}"
        for name, kind, batches in (
            ("ours", Lbfgs, [starts]),
            ("SciPy's, one by one", ScipyLbfgs, list(starts[:, None])),
            ("as one", ScipyLbfgs, [starts]),
        ):
            values, started = [], time.process_time()
            for batch in batches:
                with patch.object(descent, "Lbfgs", kind):
                    running = record.descent(batch)
                running.polish(8, 20)
                values += [record.aim.reported(c.worth) for c in record.judge(*running.finish())]
            row += f"  {name} {np.mean(values):.2f} in {time.process_time() - started:.2f} s;"
        print(row, flush=True)


def allocator(_: Path | None) -> None:
    """The time of a plan without the large allocation in `solve.py`, over the time with it."""
    for size in ((48, 8, 8), (160, 16, 16), (400, 32, 32)):
        settings = crowded_settings(size, "tin", 0)
        with Checkout(THIS_CHECKOUT) as ready, Checkout(THIS_CHECKOUT, "plain allocator") as plain:
            runs = [[each.plan(settings).seconds for each in (ready, plain)] for _ in range(3)]
        with_it, without = np.mean(runs, axis=0)
        print(f"{size[0]:4} drones{with_it:6.2f} s; without, {without / with_it:.2f} times that")
