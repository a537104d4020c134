"""The points of a sweep: every combination of the varied values, each as a whole scenario."""

import itertools
import json
import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from swarm_formation.files.errors import InputError
from swarm_formation.files.yaml_text import parse_value
from swarm_formation.scenario.loading import ScenarioValues
from swarm_formation.scenario.scenario import declaration, split_setting

MAX_POINTS = 100_000
_SPAN = re.compile(r"(-?\d{1,10})\.\.(-?\d{1,10})")
_SET_BY_A_START_FILE = {"swarm.count", "swarm.ids", "swarm.start_m"}

Axes = Mapping[str, tuple[Any, ...]]


class Task(NamedTuple):
    """A scenario that any process can plan: all its values as JSON, and the files that it names."""

    values: str
    files: tuple[str, ...]


@dataclass(frozen=True)
class Point:
    """One combination of the varied values.

    Attributes:
        task: None if the values make no valid scenario, and `fault` then says why.
        doubts: About how the scenario's input was read.
    """

    values: dict[str, Any]
    task: Task | None
    fault: str = ""
    doubts: tuple[str, ...] = ()


def parse_axes(settings: Iterable[str]) -> Axes:
    """The values of each "key=a,b,c", where "1..4" is 1, 2, 3, 4 and a list is in brackets."""
    axes: dict[str, tuple[Any, ...]] = {}
    for key, text in map(split_setting, settings):
        if key in axes:
            raise InputError(f"{key} is varied twice; list all its values in one --vary")
        axes[key] = _axis(key, text)
    _check_size(math.prod(map(len, axes.values())))
    return axes


def grid_points(
    given: ScenarioValues, axes: Axes, start: Path | None = None, work: Path | None = None
) -> list[Point]:
    """Every combination, with the last axis changing fastest.

    Raises:
        InputError: None of them is valid, so the fault is not a point's own.
    """
    if start is not None and (fixed := _SET_BY_A_START_FILE & axes.keys()):
        raise InputError(f"{min(fixed)} cannot be varied, since the start file sets it")
    points = []
    for combination in itertools.product(*axes.values()):
        values = dict(zip(axes, combination, strict=True))
        try:
            scenario = given.updated(values).ready_to_plan(start, work)
            task = Task(json.dumps(dict(scenario.items())), tuple(scenario.files()))
            points.append(Point(values, task, doubts=tuple(scenario.doubts.values())))
        except InputError as error:
            points.append(Point(values, None, str(error)))
    if not any(point.task for point in points):
        raise InputError(points[0].fault)
    return points


def _axis(key: str, text: str) -> tuple[Any, ...]:
    declared = declaration(key)
    bracketed = text.startswith("[") and not declared.is_list
    values: list[Any] = []
    for item in parse_value(key, text if bracketed else f"[{text}]"):
        if declared.is_list and not isinstance(item, list):
            raise InputError(f"{key} is a list, so vary it as {key}=[a,b],[c,d]")
        if span := _SPAN.fullmatch(str(item)):
            first, last = map(int, span.groups())
            _check_size(len(values) + abs(last - first))
            step = 1 if first <= last else -1
            values += range(first, last + step, step)
        else:
            values.append(None if item == "null" else item)
    if not values:
        raise InputError(f"{key} has no values to vary; write {key}=a,b,c")
    return tuple(dict.fromkeys(declared.convert(key, value) for value in values))


def _check_size(count: int) -> None:
    if count > MAX_POINTS:
        raise InputError(f"the sweep has over {MAX_POINTS:,} points; split it into several")
