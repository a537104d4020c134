"""Timing `plan` in this checkout or in another, so that one run gives their ratio."""

import json
import os
import subprocess
import sys
from pathlib import Path
from typing import Any, NamedTuple

THIS_CHECKOUT = Path(__file__).parents[1]

# Uses only the public API, so that it runs in any checkout. It reads one scenario a line.
_WORKER = """
import json, sys, time
import swarm_formation as sf
if sys.argv[1] == "plain allocator":
    import swarm_formation.formation.solve as module
    module._prepare_process = lambda: None
sf.plan(sf.Scenario().updated({"swarm.count": 2}))
for line in sys.stdin:
    scenario = sf.Scenario().updated(json.loads(line))
    started = time.process_time()
    value = sf.plan(scenario).history[-1]
    print(json.dumps([value, time.process_time() - started]), flush=True)
"""


class Timed(NamedTuple):
    value: float
    seconds: float


class Checkout:
    """Plans with the code of one checkout, in a process of its own."""

    def __init__(self, path: Path, variant: str = "") -> None:
        environment = os.environ | {"PYTHONPATH": str(path), "OPENBLAS_NUM_THREADS": "1"}
        self._process = subprocess.Popen(
            [sys.executable, "-c", _WORKER, variant],
            cwd=path,
            env=environment,
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            text=True,
        )

    def __enter__(self) -> "Checkout":
        return self

    def __exit__(self, *_: object) -> None:
        self._process.communicate()

    def plan(self, settings: dict[str, Any]) -> Timed:
        assert self._process.stdin
        assert self._process.stdout
        print(json.dumps(settings), file=self._process.stdin, flush=True)
        return Timed(*json.loads(self._process.stdout.readline()))
