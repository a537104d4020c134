"""What a planner leaves for the one that is started in its place."""

import io
import json
import zipfile
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from swarm_formation.arrays import FloatArray
from swarm_formation.flight.plan import Plan
from swarm_formation.supervision.sent import Sent
from swarm_formation.supervision.states import Goal

_VERSION = 1
_PLAN_PARTS = ("counts", "times", "positions", "velocities")


@dataclass(frozen=True, eq=False)
class Memory:
    """What cannot be learnt again from the drones' reports.

    Attributes:
        time: When it was made, on the clock of `plans`.
        settings: For each parameter that was set at run time, its value at launch and now.
        ids: Every drone that was ever heard.
        positions: Where each of them was last heard, shape (K, 3).
        pads: Shape (K, 3).
        plans: What they may be flying.
        areas: The work areas that came on the topic, each as x, y, z and radius.
    """

    time: float
    goal: Goal
    settings: dict[str, tuple[Any, Any]]
    ids: list[str]
    positions: FloatArray
    pads: FloatArray
    plans: list[Sent]
    areas: dict[str, list[float]]

    def shifted(self, seconds: float) -> "Memory":
        """The same on a clock that reads this much more."""
        plans = [sent.shifted(seconds) for sent in self.plans]
        return replace(self, time=self.time + seconds, plans=plans)


def encode(memory: Memory, label: dict[str, Any]) -> bytes:
    """A memory and a label for it, as a NumPy archive without pickles."""
    words = {
        "version": _VERSION,
        "label": label,
        "time": memory.time,
        "goal": memory.goal.value,
        "settings": memory.settings,
        "ids": memory.ids,
        "plans": [sent.ids for sent in memory.plans],
        "areas": memory.areas,
    }
    arrays: dict[str, Any] = {"positions": memory.positions, "pads": memory.pads}
    for index, sent in enumerate(memory.plans):
        parts = zip(_PLAN_PARTS, sent.plan.flat(), strict=True)
        arrays |= {f"{name}{index}": values for name, values in parts}
    file = io.BytesIO()
    np.savez(file, words=np.frombuffer(json.dumps(words).encode(), dtype=np.uint8), **arrays)
    return file.getvalue()


def decode(data: bytes) -> tuple[Memory, dict[str, Any]]:
    """The inverse of `encode`. Raises `ValueError` for anything else."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            arrays = {
                name.removesuffix(".npy"): np.load(io.BytesIO(archive.read(name)))
                for name in archive.namelist()
            }
        words = json.loads(arrays["words"].tobytes())
        if words["version"] != _VERSION:
            raise ValueError(
                f"it has version {words['version']}, and this planner reads {_VERSION}"
            )
        plans = [
            Sent(ids, Plan.from_flat(*(arrays[f"{name}{index}"] for name in _PLAN_PARTS)))
            for index, ids in enumerate(words["plans"])
        ]
        settings = {key: (then, now) for key, (then, now) in words["settings"].items()}
        drones = words["ids"], arrays["positions"], arrays["pads"]
        memory = Memory(
            words["time"], Goal(words["goal"]), settings, *drones, plans, words["areas"]
        )
        return memory, words["label"]
    except (zipfile.BadZipFile, LookupError, EOFError, OSError, RuntimeError, TypeError) as error:
        raise ValueError(f"it is damaged ({error})") from error
