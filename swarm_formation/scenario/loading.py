"""Reading scenario files."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from swarm_formation.files.errors import InputError
from swarm_formation.files.paths import user_path
from swarm_formation.files.positions import read_position_file
from swarm_formation.files.text import read_text
from swarm_formation.files.yaml_text import Entry, read_entries
from swarm_formation.scenario.build.site import site_zones
from swarm_formation.scenario.events import check_events
from swarm_formation.scenario.parameters.site import SiteParameters
from swarm_formation.scenario.scenario import GROUPS, SECTIONS, Scenario, declaration
from swarm_formation.scenario.start import check_start, drone_values

ROS_OWN_PARAMETERS = ("use_sim_time", "start_type_description_service", "qos_overrides")
_WRAPPER = "ros__parameters"


def load_scenario(
    path: str | Path, overrides: Mapping[str, Any] | None = None, start: str | Path | None = None
) -> Scenario:
    """Read a scenario file, with or without the `/**: ros__parameters:` wrapper.

    Args:
        overrides: Values that replace the file's, as in `{"limits.margin_m": 1}`.
        start: A position file, which sets the drones' names, number and start.

    Raises:
        InputError: With the file, the line and the cause.
    """
    return read_values(path).updated(overrides or {}).finished(start)


@dataclass(frozen=True)
class ScenarioValues:
    """Values that are each valid, but are not yet checked against one another.

    A file need only make sense once the command line and the start file have had their say.

    Attributes:
        places: The file and line of each value that comes from one.
    """

    values: Mapping[str, Any] = field(default_factory=dict)
    places: Mapping[str, str] = field(default_factory=dict)

    def updated(self, overrides: Mapping[str, Any]) -> "ScenarioValues":
        changes = {key: declaration(key).convert(key, value) for key, value in overrides.items()}
        gone = {*changes, *(["swarm.count"] if changes.get("swarm.ids") else [])}
        values = {key: value for key, value in self.values.items() if key not in gone}
        places = {key: place for key, place in self.places.items() if key not in gone}
        return ScenarioValues(values | changes, places)

    def with_drones(self, ids: Sequence[str]) -> "ScenarioValues":
        """The values with these drones in place of their own, and no start."""
        named, offsets = (self.values.get(k, ()) for k in ("swarm.ids", "link.power_offsets_db"))
        with self._located():
            return self.updated(drone_values(ids, named, offsets))

    @property
    def site(self) -> SiteParameters:
        values = {key: value for key, value in self.values.items() if key.startswith("site.")}
        return replace(self, values=values).scenario().site

    def scenario(self) -> Scenario:
        """The scenario, if the values agree with one another."""
        with self._located():
            return Scenario().updated(self.values)

    def finished(self, start: str | Path | None = None) -> Scenario:
        """The scenario, with the drones of a start file if there is one, and fit to fly."""
        if start is None:
            scenario = self.scenario()
            with self._located("swarm.start_m"):
                check_start(scenario)
        else:
            file = read_position_file(start, self.site)
            started = self.with_drones(file.ids).updated({"swarm.start_m": file.positions.ravel()})
            scenario = started.scenario()
            with file.located():
                check_start(scenario)
        with self._located():
            site_zones(scenario)  # a bad site file is refused now, not by every node
            check_events(scenario)
        return scenario

    @contextmanager
    def _located(self, key: str | None = None) -> Iterator[None]:
        """Give an error the file and line of its key, or of `key` if it has none."""
        try:
            yield
        except InputError as error:
            at_fault = error.key or key
            for other, place in self.places.items():
                if f"{other}.".startswith(f"{at_fault}."):
                    raise InputError(f"{place}: {error}", at_fault) from None
            raise


def read_values(path: str | Path) -> ScenarioValues:
    """The values in a scenario file. A key may be repeated only with the same value."""
    values: dict[str, Any] = {}
    lines: dict[str, int] = {}
    for entry in read_entries(read_text(path), str(path)):
        try:
            if not (key := _parameter_key(entry)):
                continue
            value = declaration(key).convert(key, entry.value, user_path(path).parent)
            if values.setdefault(key, value) != value:
                raise InputError(f"{key} has another value on line {lines[key]}; keep one of them")
        except InputError as error:
            raise InputError(f"{path}, line {entry.line}: {error}", error.key) from None
        lines.setdefault(key, entry.line)
    return ScenarioValues(values, {key: f"{path}, line {line}" for key, line in lines.items()})


def _parameter_key(entry: Entry) -> str | None:
    """The dotted key below any node's wrapper; none for ROS's own keys and empty sections."""
    keys = entry.keys
    key = ".".join(keys[keys.index(_WRAPPER) + 1 :] if _WRAPPER in keys else keys)
    if key.partition(".")[0] in ROS_OWN_PARAMETERS:
        return None
    if entry.value in (None, []) and key in ("", "/**", *SECTIONS, *GROUPS):
        return None
    if key.startswith("/") or not key:
        raise InputError(f"parameters go below `/**:` and then `{_WRAPPER}:`, as `key: value`")
    return key
