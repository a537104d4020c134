"""Plans flights with whichever checkout is on PYTHONPATH, for `benchmarks.flight` to compare.

It answers each case with a result, as one line of JSON each. It imports nothing from
benchmarks/, and knows the layout of commit 3b5b402 as well as today's.
"""

import json
import sys
import time
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
from scipy.spatial.distance import pdist

import swarm_formation

_HAS_GEOMETRY = Path(swarm_formation.__file__).with_name("geometry").is_dir()
_TODAY = "geometry.shapes", "flight.routing.route", "flight.check.checker"
_RELEASE = "formation.zones", "flight.route", "flight.check"
_BOTH = "flight.plan", "flight.rules", "flight.straight", "formation.limits"
_SAMPLES = 50  # of a flight, to see when it has spread out

shapes, route, checker, plans, rules_module, straight, limits = (
    import_module(f"swarm_formation.{name}")
    for name in (*(_TODAY if _HAS_GEOMETRY else _RELEASE), *_BOTH)
)


def _tuples(value: Any) -> Any:
    return tuple(map(_tuples, value)) if isinstance(value, list) else value


def fly(case: dict[str, Any]) -> dict[str, Any]:
    """CPU seconds, and either the refusal or the flight's duration and quality."""
    zones = tuple(
        getattr(shapes, kind)(**{key: _tuples(value) for key, value in fields.items()})
        for kind, fields in case["zones"]
    )
    rules = rules_module.FlightRules(**case["rules"], zones=zones)
    obstacles = case["obstacles"] and plans.Plan.from_flat(*map(np.array, case["obstacles"]))
    starts, targets = np.array(case["starts"]), np.array(case["targets"])
    began = time.process_time()
    try:
        plan = route.plan_flight(starts, targets, rules, case["groups"], obstacles).plan
    except limits.InfeasibleError as error:
        return {"cpu": time.process_time() - began, "refusal": str(error)}
    cpu = time.process_time() - began
    moments = np.linspace(0.0, plan.end_time, _SAMPLES)
    closest = np.array([pdist(plan.sample(moment).positions).min() for moment in moments])
    return {
        "cpu": cpu,
        "seconds": plan.end_time,
        "ratio": plan.end_time / straight.cruise_times(plan.final_positions - starts, rules).max(),
        "crowded": moments[closest < rules.min_separation - limits.TOLERANCE_M].max(initial=0.0),
        "margin": not checker.check_plan(plan, rules, obstacles, with_margin=True),
    }


if __name__ == "__main__":
    for line in sys.stdin:
        print(json.dumps(fly(json.loads(line))), flush=True)
