"""A parameter study: plan every point of a grid, and keep the results as they come."""

import json
import sys
import time
from collections.abc import Callable, Sequence
from contextlib import closing
from pathlib import Path
from typing import Any

from tqdm import tqdm

from swarm_formation.files.output import check_writable, csv_text, write_atomically
from swarm_formation.report.sweep import remove_plots
from swarm_formation.study.sweep_grid import Point, Task
from swarm_formation.study.sweep_journal import Journal
from swarm_formation.study.sweep_workers import Outcome, Outcomes

_ALWAYS = (
    "sum_rate_bps_hz",
    "sum_capacity_bps_hz",
    "upper_bound_bps_hz",
    "throughput_bps_hz",
    "solve_time_s",
)
_SAVE_S_PER_POINT = 1e-3  # between saves, so that a long table is rewritten less often


class Sweep:
    """The points of a grid, and what the folder `out` knows of their outcomes.

    Attributes:
        reused: How many points an earlier run had finished.
    """

    def __init__(self, points: Sequence[Point], out: Path) -> None:
        self.results = out / "results.csv"
        check_writable(self.results)
        check_writable(out / "progress.jsonl")
        self._points = points
        self._journal = Journal(out / "progress.jsonl")
        self._outcomes = {p.task: self._journal.get(p.task) for p in points if p.task}
        self.reused = sum(outcome is not None for outcome in self._outcomes.values())

    def run(self, runner: Callable[[Sequence[Task]], Outcomes]) -> None:
        """Plan the points that remain. However that ends, `results` holds the finished ones."""
        tasks = [task for task, outcome in self._outcomes.items() if outcome is None]
        done, next_save = len(self._points) - len(tasks), 0.0
        interval = 0.1 if sys.stderr.isatty() else 10.0  # a log keeps every redraw
        progress = tqdm(total=len(self._points), initial=done, unit="point", mininterval=interval)
        try:
            with progress, closing(runner(tasks)) as outcomes:
                for task, outcome in outcomes if tasks else ():
                    self._journal.add(task, outcome)
                    self._outcomes[task] = outcome
                    progress.update()
                    if time.monotonic() >= next_save:
                        self._save()
                        next_save = time.monotonic() + _SAVE_S_PER_POINT * len(self._points)
        finally:
            if next_save or not tasks:  # a run that never began leaves the old results
                self._save()

    def rows(self) -> list[dict[str, Any]]:
        """The varied values and the outcome of each finished point, in the grid's order."""
        outcomes = ((point, self._outcome(point)) for point in self._points)
        return [point.values | outcome for point, outcome in outcomes if outcome]

    def _outcome(self, point: Point) -> Outcome | None:
        if point.task is None:
            return {"status": "invalid", "message": point.fault}
        return self._outcomes[point.task]

    def _save(self) -> None:
        remove_plots(self.results.parent)  # they show an earlier table
        rows, varied = self.rows(), list(self._points[0].values)
        found = dict.fromkeys([*varied, *_ALWAYS, *(name for row in rows for name in row)])
        last = ["status", "message"]
        columns = [name for name in found if name not in last] + last
        cells = ([_cell(row.get(name)) for name in columns] for row in rows)
        write_atomically(self.results, csv_text([columns, *cells]))


def _cell(value: object) -> object:
    return json.dumps(value, ensure_ascii=False) if isinstance(value, tuple | bool) else value
