"""Records the installed version as a release: `python test/release/record.py COMMIT`.

It needs `launch_ros` and the extra `dev`. To record another checkout, put that on PYTHONPATH.
"""

import json
import os
import shutil
import sys
import tempfile
import time
from pathlib import Path

import surface

HERE = Path(__file__).resolve().parent
DISCOVERY_S = 30  # ample for six nodes to start and be found on a busy machine
TRACK_LINES = 10  # enough to show the format


def record(folder, scratch):
    shutil.copytree(surface.ROOT / "config", folder / "scenarios", ignore=_all_but_scenarios)
    shutil.copy(surface.ROOT / "docs/python-api.md", folder)

    os.environ.update(ROS_AUTOMATIC_DISCOVERY_RANGE="LOCALHOST", ROS_HOME=str(scratch))
    with surface.running_nodes(port=24540) as list_endpoints:
        time.sleep(DISCOVERY_S)
        found = {"nodes": list_endpoints()}
    parts = "api", "flags", "parameters", "messages", "launch_arguments"
    found |= {part: getattr(surface, part)() for part in parts}
    (folder / "surface.json").write_text(json.dumps(found, indent=1) + "\n")
    shutil.copy(next(scratch.glob("swarm_formation/*.npz")), folder / "memory.npz")

    os.chdir(shutil.copytree(HERE / "inputs", scratch / "inputs"))
    for name, line in surface.SCORES.items():
        (folder / name).write_text(surface.printed(f"{line} --json"))
    for name, line in surface.RUNS.items():
        surface.printed(f"{line.format(out=name)} --out {name}")
        for track in Path(name).glob("track.csv"):
            track.write_text("".join(track.read_text().splitlines(True)[:TRACK_LINES]))
        shutil.copytree(
            name, folder / name, ignore=shutil.ignore_patterns("*.png", "*.html", "*.mcap")
        )


def _all_but_scenarios(_, names):
    return [name for name in names if not name.endswith(".yaml")]


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as temporary:
        record(HERE / sys.argv[1], Path(temporary))
