"""Fly seeded random missions with overlapping faults, and judge them from true positions."""

import argparse
import json
import signal
import time
from collections import Counter
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from benchmarks.campaign.faults import FAULTS, KINDS, fly
from benchmarks.campaign.following import MOTIONS
from benchmarks.campaign.judge import judge
from benchmarks.campaign.judge.log import STEP_S
from benchmarks.campaign.missions import draw_mission
from benchmarks.campaign.trace import trace
from swarm_formation.blas import single_threaded

HANG_CPU_S = 120.0  # many times what the largest mission takes


class Hang(BaseException):
    """Not an `Exception`, so that the planner cannot catch it."""


def run_mission(seed: int) -> dict[str, Any]:
    """Fly and judge one mission. The result can be written as JSON."""
    mission, began = draw_mission(seed, KINDS), time.process_time()
    result: dict[str, Any] = {"seed": seed, "drones": len(mission.starts)}
    result["faults"] = [kind for _, kind in mission.faults]
    result["motion"] = mission.motion
    signal.setitimer(signal.ITIMER_PROF, HANG_CPU_S)
    try:
        log = fly(mission)
    except Hang:
        result |= {"end": "hang", "seconds": 0.0, "slack_m": 0.0}
        result["findings"] = {"hang": f"no end after {HANG_CPU_S:.0f} CPU seconds"}
    else:
        findings, slack = judge(log)
        result |= {"end": log.said[-1].state, "seconds": round(len(log.said) * STEP_S, 1)}
        result["slack_m"] = round(slack, 3)
        result["findings"] = {f.kind: f"at {f.time:.1f} s, {f.text}" for f in findings}
    finally:
        signal.setitimer(signal.ITIMER_PROF, 0.0)
    return result | {"cpu_s": round(time.process_time() - began, 2)}


def summary(results: list[dict[str, Any]]) -> Iterator[str]:
    def counted(items: Any) -> str:
        return ", ".join(f"{n} {name}" for name, n in Counter(items).most_common()) or "none"

    failed = [result for result in results if result["findings"]]
    passed = [result for result in results if not result["findings"]]
    sizes = [result["drones"] for result in results]
    faults = Counter(kind for result in results for kind in result["faults"])
    hours, minutes = (sum(result[key] for result in results) for key in ("seconds", "cpu_s"))
    yield (
        f"{len(results)} missions of {min(sizes)} to {max(sizes)} drones, {faults.total()} faults, "
        f"{hours / 3600:.1f} simulated hours, {minutes / 60:.1f} CPU minutes"
    )
    yield f"following: {counted(result['motion'] for result in results if result['motion'])}"
    yield f"ended: {counted(result['end'] for result in results)}"
    forced = sum(result["slack_m"] < 0.0 for result in passed)
    yield f"passed: {len(passed) - forced} kept the separation throughout"
    yield f"passed: {forced} lost it to a pilot, a push or a newcomer, no worse than by braking"
    yield f"failed: {len(failed)}; findings: {counted(k for r in failed for k in r['findings'])}"
    if failed:
        yield "failed missions, of those with each kind of fault:"
        for kind in (*FAULTS, *MOTIONS):
            having = [each for each in results if kind in (*each["faults"], each["motion"])]
            yield f"  {kind:20} {sum(bool(r['findings']) for r in having):4} of {len(having)}"
        yield "failing seeds: " + ",".join(str(result["seed"]) for result in failed)
        yield f"replay one with: python -m benchmarks.campaign --replay {failed[0]['seed']}"


def seeds(text: str) -> list[int]:
    """Seeds and ranges with commas between them, such as "7,100:200"."""
    parts = [[int(number) for number in part.split(":", 1)] for part in text.split(",")]
    return [seed for part in parts for seed in (part if len(part) == 1 else range(*part))]


def main() -> int:
    parser = argparse.ArgumentParser("python -m benchmarks.campaign", description=__doc__)
    parser.add_argument(
        "--seeds", type=seeds, default="0:2000", help="such as 7,100:200 (default: %(default)s)"
    )
    parser.add_argument("--replay", type=int, metavar="SEED", help="tell one mission's story")
    parser.add_argument(
        "--results",
        type=Path,
        metavar="FILE",
        help="add a JSON line for each mission to this file; those that it has are not flown again",
    )
    arguments = parser.parse_args()
    single_threaded()
    if arguments.replay is not None:
        mission = draw_mission(arguments.replay, KINDS)
        verdict = judge(log := fly(mission))
        print(*trace(mission, log, verdict), sep="\n")
        return int(bool(verdict.findings))
    if not arguments.seeds:
        parser.error("--seeds is an empty range")

    def hang(*_: object) -> None:
        raise Hang

    signal.signal(signal.SIGPROF, hang)
    file = arguments.results
    lines = file.read_text().splitlines() if file and file.exists() else []
    known = {result["seed"]: result for result in map(json.loads, lines)}
    for seed in arguments.seeds:
        if seed not in known:
            known[seed] = run_mission(seed)
            if file:
                with file.open("a") as stream:
                    print(json.dumps(known[seed]), file=stream)
        for kind, text in known[seed]["findings"].items():
            print(f"seed {seed}: {kind} {text}", flush=True)
    results = [known[seed] for seed in arguments.seeds]
    print(*summary(results), sep="\n")
    return int(any(result["findings"] for result in results))


if __name__ == "__main__":
    raise SystemExit(main())
