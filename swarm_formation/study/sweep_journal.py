"""The finished points of the sweeps in one folder, from which an interrupted one resumes."""

import hashlib
import json
from contextlib import suppress
from functools import cache
from pathlib import Path

from swarm_formation.study.sweep_workers import Outcome

_DECIDES_A_RESULT = (
    "api.py",
    "scenario/model.py",
    "radio/*.py",
    "formation/**/*.py",
    "flight/*.py",
)


class Journal:
    """Outcomes by task, one line of JSON each.

    A line is filed under a digest of the whole scenario and of the planner's code, so it never
    answers for another scenario or another version.
    """

    def __init__(self, path: Path) -> None:
        self._path = path
        self._outcomes: dict[str, Outcome] = {}
        for line in path.read_bytes().splitlines() if path.exists() else []:
            with suppress(ValueError, TypeError, KeyError):  # a line cut short by a crash
                digest, outcome = json.loads(line)
                if outcome["status"] != "failed":  # which deserves another try
                    self._outcomes[digest] = outcome

    def get(self, task: str) -> Outcome | None:
        return self._outcomes.get(_digest(task))

    def add(self, task: str, outcome: Outcome) -> None:
        self._path.parent.mkdir(parents=True, exist_ok=True)
        with self._path.open("a") as file:  # the newline first, to end a line that was cut short
            file.write("\n" + json.dumps([_digest(task), outcome]))


def _digest(task: str) -> str:
    return hashlib.sha256(_code_digest() + task.encode()).hexdigest()


@cache
def _code_digest() -> bytes:
    package = Path(__file__).parents[1]
    sources = sorted(path for pattern in _DECIDES_A_RESULT for path in package.glob(pattern))
    return hashlib.sha256(b"".join(path.read_bytes() for path in sources)).digest()
