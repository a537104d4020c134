"""The last good contents of a scenario's files, which may be edited or removed while nodes run.

A plain `Scenario` always reads a file as it now is. One from `keeping_files` reads each file once,
so that all that is built from it sees one version. `reread` then brings in what has changed.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, TypeVar

from swarm_formation.files.errors import InputError
from swarm_formation.scenario.scenario import Scenario

_Content = TypeVar("_Content")


class _File(NamedTuple):
    """How to read a file, what that last gave, and why it has failed since, if it has."""

    read: Callable[[], Any]
    content: Any
    fault: str = ""


_Files = dict[tuple[str, str], _File]  # by the scenario's key and its value


@dataclass(frozen=True)
class _KeepingScenario(Scenario):
    kept: _Files = field(default_factory=dict, compare=False, repr=False)


def keeping_files(scenario: Scenario) -> Scenario:
    """The same scenario, but it and its `updated` copies keep what they read from each file."""
    return _KeepingScenario(**vars(scenario))


def file_content(scenario: Scenario, key: str, path: str, read: Callable[[], _Content]) -> _Content:
    """What `read` makes of the file that `key` names, unless the scenario has kept that."""
    kept = _kept(scenario)
    if (key, path) not in kept:
        kept[key, path] = _File(read, read())
    return kept[key, path].content


def reread(scenario: Scenario) -> Scenario:
    """A copy with each kept file as it now is. One that cannot be used keeps its old contents."""
    if not isinstance(scenario, _KeepingScenario):
        return scenario
    kept: _Files = {}
    for name in scenario.kept.keys() & scenario.items():
        file = scenario.kept[name]
        try:
            kept[name] = _File(file.read, file.read())
        except InputError as error:
            kept[name] = file._replace(fault=f"{error}; its last good version stays in use")
    return replace(scenario, kept=kept)


def edited_files(old: Scenario, new: Scenario) -> list[str]:
    """The keys that name the same file in both scenarios, but with other contents."""
    before, after = _kept(old), _kept(new)
    shared = sorted(before.keys() & after.keys())
    return [name[0] for name in shared if before[name].content != after[name].content]


def file_faults(scenario: Scenario) -> list[str]:
    """The error of each file that could not be read again."""
    return sorted(file.fault for file in _kept(scenario).values() if file.fault)


def _kept(scenario: Scenario) -> _Files:
    return scenario.kept if isinstance(scenario, _KeepingScenario) else {}
