"""How long flights take, and how long they take to plan: `python -m benchmarks.flight`."""

import argparse
import json
import os
import subprocess
import sys
import tempfile
from collections.abc import Sequence
from contextlib import ExitStack
from dataclasses import asdict, fields
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.flight_cases import KINDS, Case, block, formation, grid, random_case, rules_of
from benchmarks.flight_places import PLACES, town_buildings
from benchmarks.reference import REFERENCES
from swarm_formation.arrays import FloatArray
from swarm_formation.scenario.scenario import Scenario

Result = dict[str, Any]
_HERE = Path(__file__).resolve().parents[1]
_WORKER = _HERE / "benchmarks" / "flight_worker.py"
_COUNTS = (8, 20, 32, 49)
# The array's columns and rows, the pads' pitch and centre, and the limits.
_WHOLE_COMMANDS = (
    (24, 24, 3.0, (120, 0), {"margin_m": 1.0}),
    (32, 16, 5.0, (100, 30), {"margin_m": 0.0}),
    (8, 8, 3.0, (80, 0), {"margin_m": 0.0}),
    (20, 20, 8.0, (150, 0), {"margin_m": 0.5, "min_separation_m": 5.0}),
    (32, 32, 12.0, (160, 0), {"margin_m": 1.0}),
)
_COMMAND = "import sys; from swarm_formation.cli import main; sys.exit(main(sys.argv[1:]))"


def _python(checkout: Path, *arguments: str) -> "subprocess.Popen[str]":
    """A fresh process that imports a checkout's code, with pipes to and from it."""
    environment = {**os.environ, "PYTHONPATH": str(checkout), "OPENBLAS_NUM_THREADS": "1"}
    command, pipe = [sys.executable, *arguments], subprocess.PIPE
    return subprocess.Popen(
        command, stdin=pipe, stdout=pipe, text=True, env=environment, cwd=checkout
    )


def _cost(checkout: Path, *arguments: str) -> tuple[float, float]:
    """The CPU seconds and the peak megabytes of one `swarm-formation` command."""
    with _python(checkout, "-c", _COMMAND, *arguments) as process:
        assert process.stdout
        process.stdout.read()
        _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise subprocess.CalledProcessError(os.waitstatus_to_exitcode(status), arguments)
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / 1024.0


def _plain(case: Case) -> dict[str, Any]:
    """A case as JSON, without the settings that an older checkout would not know."""
    rules = {field.name: getattr(case.rules, field.name) for field in fields(case.rules)}
    return {
        "starts": case.starts.tolist(),
        "targets": case.targets.tolist(),
        "groups": None if case.groups is None else case.groups.tolist(),
        "obstacles": [part.tolist() for part in case.obstacles.flat()] if case.obstacles else None,
        "zones": [
            (type(zone).__name__, {k: v for k, v in asdict(zone).items() if v or k != "clearance"})
            for zone in rules.pop("zones")
        ],
        "rules": {name: value for name, value in rules.items() if value is not None},
    }


def fly(checkouts: Sequence[Path], cases: Sequence[Case]) -> list[list[Result]]:
    """Each checkout's results. They take turns, so that a busy machine slows them alike."""
    runs: list[list[Result]] = [[] for _ in checkouts]
    with ExitStack() as stack:
        workers = [stack.enter_context(_python(checkout, str(_WORKER))) for checkout in checkouts]
        for line in (json.dumps(_plain(case)) for case in cases):
            for worker, run in zip(workers, runs, strict=True):
                assert worker.stdin and worker.stdout
                print(line, file=worker.stdin, flush=True)
                run.append(json.loads(worker.stdout.readline()))
    return runs


def _row(*cells: object) -> None:
    texts = (f"{cell:.2f}" if isinstance(cell, float) else str(cell) for cell in cells)
    print("|", " | ".join(texts), "|", flush=True)


def _heading(*titles: str) -> None:
    print()
    _row(*titles)
    print("|---" * len(titles) + "|")


def compare(title: str, groups: dict[str, list[Case]], older: Path | None) -> None:
    """One row for each group of cases, and with `older`, ratios to that checkout."""
    cases = [case for group in groups.values() for case in group]
    names = np.repeat(list(groups), [len(group) for group in groups.values()])
    runs = fly([_HERE, older] if older else [_HERE], cases)
    against = ["Before: flown, with margin", "Duration", "Crowded", "Speed-up"] if older else []
    _heading(title, "Flown, with margin", "Median ratio", "Mean CPU s", "Most", *against)
    for name in [*groups, "all"] if len(groups) > 1 else groups:
        now, *old = (
            [r for r, n in zip(run, names, strict=True) if name in (n, "all")] for run in runs
        )
        cpu, ratios = [r["cpu"] for r in now], [r["ratio"] for r in now if "ratio" in r]
        figures = float(np.median(ratios or np.nan)), float(np.mean(cpu)), max(cpu)
        _row(name, _flown(now), *figures, *(_against(now, *old) if old else ()))
    for label, run in zip(("Refused", "Refused before"), runs, strict=False):
        for name, result in zip(names, run, strict=True):
            if "refusal" in result:
                print(f"\n{label}, {name}: {result['refusal']}")


def _flown(results: list[Result]) -> str:
    margins = [result["margin"] for result in results if "margin" in result]
    return f"{len(margins)}, {sum(margins)} of {len(results)}"


def _against(now: list[Result], old: list[Result]) -> list[object]:
    """Sums over the flights that both found: now over before, but before over now for CPU time."""
    both = [pair for pair in zip(now, old, strict=True) if all("seconds" in r for r in pair)]
    seconds, crowded, cpu = (
        (sum(a[key] for a, _ in both) or np.nan) / (sum(b[key] for _, b in both) or np.nan)
        for key in ("seconds", "crowded", "cpu")
    )
    return [_flown(old), seconds, crowded, 1.0 / cpu]


def random_sites(count: int) -> dict[str, list[Case]]:
    return {
        kind: [random_case(kind, _COUNTS[seed % len(_COUNTS)], seed) for seed in range(count)]
        for kind in KINDS
    }


def references() -> dict[str, list[Case]]:
    """From pads 3 m apart to the formation of each reference scenario, kept above the ground."""
    sites = (reference.scenario for reference in REFERENCES.values())
    ends = [
        (formation(site.updated({"limits.min_altitude_m": 0})), rules_of(site)) for site in sites
    ]
    return {"references": [Case(grid(len(end), 3.0, (30, 0)), end, rules) for end, rules in ends]}


def blocks(counts: Sequence[int]) -> dict[str, list[Case]]:
    """From pads 3 m apart into a block in which all neighbours are exactly at the spacing."""
    rules = rules_of(Scenario().updated({"limits.margin_m": 1.0}))
    return {str(n): [Case(grid(n, 3.0, (120, 0)), block(n, rules), rules)] for n in counts}


def places(count: int) -> dict[str, list[Case]]:
    return {
        name: [place(32, np.random.default_rng(seed)) for seed in range(count)]
        for name, place in PLACES.items()
    }


def _inputs(folder: str, keys: dict[str, Any], pads: FloatArray) -> list[str]:
    """Writes a scenario and a start file, and returns the arguments that name them."""
    scenario, start = Path(folder, "site.yaml"), Path(folder, "pads.csv")
    common = {"limits": {"margin_m": 1.0}, "swarm": {"count": len(pads)}}
    scenario.write_text(json.dumps(common | keys))
    rows = (f"d{k},{x},{y},{z}\n" for k, (x, y, z) in enumerate(pads))
    start.write_text("id,x,y,z\n" + "".join(rows))
    return [str(scenario), "--start", str(start), "--json"]


def whole_command(older: Path | None) -> None:
    """`plan --start` for 400 drones: start-up, the optimiser, the flight and the scores."""
    _heading("Whole command", "CPU s", "Peak MB", "Speed-up")
    for columns, rows, pitch, centre, limits in _WHOLE_COMMANDS:
        keys = {"base_station": {"columns": columns, "rows": rows}, "limits": limits}
        with tempfile.TemporaryDirectory() as folder:
            arguments = "plan", *_inputs(folder, keys, grid(400, pitch, centre))
            cpu, megabytes = _cost(_HERE, *arguments)
            speed_up = _cost(older, *arguments)[0] / cpu if older else ""
        name = f"400 drones, {columns} x {rows} array, pads {pitch:g} m apart"
        _row(name, cpu, round(megabytes), speed_up)


def town() -> None:
    """`plan` and `sim` for 32 drones among 2,000 buildings."""
    houses = {
        house.name: {"polygon_m": np.ravel(house.rings).tolist(), "top_m": house.top}
        for house in town_buildings(2000, np.random.default_rng(0))
    }
    _heading("In a town", "CPU s", "Peak MB of the largest process")
    with tempfile.TemporaryDirectory() as folder:
        inputs = _inputs(folder, {"buildings": houses}, grid(32, 3.0, (20, 0)))
        for command, *more in ["plan"], ["sim", "--out", str(Path(folder, "run"))]:
            cpu, megabytes = _cost(_HERE, command, *inputs, *more)
            _row(command, cpu, round(megabytes))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--older", type=Path, metavar="PATH", help="a checkout to compare with")
    parser.add_argument("--sites", type=int, default=0, help="random sites for each kind of start")
    parser.add_argument("--references", action="store_true", help="fly the reference scenarios")
    parser.add_argument("--drones", type=int, nargs="*", default=[], help="swarm sizes to time")
    parser.add_argument("--places", type=int, default=0, help="flights in each built-up place")
    parser.add_argument("--command", action="store_true", help="time a whole `plan` command")
    parser.add_argument("--town", action="store_true", help="memory of `plan` and `sim` in a town")
    options = parser.parse_args(
        sys.argv[1:] or ["--sites=4", "--drones", "32", "160", "--places=1"]
    )
    older = options.older and options.older.resolve()
    if options.sites:
        compare("Start", random_sites(options.sites), older)
    if options.references:
        compare("Scenarios", references(), older)
    if options.drones:
        compare("Drones", blocks(options.drones), older)
    if options.places:
        compare("Place", places(options.places), None)
    if options.command:
        whole_command(older)
    if options.town:
        town()


if __name__ == "__main__":
    main()
