"""Reading scenario files, and adding to them what the command line gives."""

import json
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from swarm_formation.files.errors import InputError
from swarm_formation.files.names import default_ids
from swarm_formation.files.paths import user_path
from swarm_formation.files.positions import read_position_file
from swarm_formation.files.text import read_text
from swarm_formation.files.yaml_text import read_entries
from swarm_formation.scenario.build.radio import antenna_array
from swarm_formation.scenario.build.site import site_zones
from swarm_formation.scenario.events import check_events
from swarm_formation.scenario.heights import datum_doubt, start_datum_doubt
from swarm_formation.scenario.parameters.site import SiteParameters
from swarm_formation.scenario.ros_file import our_settings
from swarm_formation.scenario.scenario import Scenario, checked_values, declaration, read_setting
from swarm_formation.scenario.start import check_start, drone_values
from swarm_formation.scenario.work import check_work_areas, work_values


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
        doubts: A warning for each value that may have been misread.
    """

    values: Mapping[str, Any] = field(default_factory=dict)
    places: Mapping[str, str] = field(default_factory=dict)
    doubts: Mapping[str, str] = field(default_factory=dict)

    def updated(self, overrides: Mapping[str, Any]) -> "ScenarioValues":
        changes, doubts = checked_values(overrides)
        gone = {*changes, *(["swarm.count"] if changes.get("swarm.ids") else [])}

        def kept(by_key: Mapping[str, Any]) -> dict[str, Any]:
            return {key: value for key, value in by_key.items() if key not in gone}

        return ScenarioValues(
            kept(self.values) | changes, kept(self.places), kept(self.doubts) | doubts
        )

    def with_drones(self, ids: Sequence[str]) -> "ScenarioValues":
        """The values with these drones in place of their own, and no start."""
        named, offsets = self._value("swarm.ids"), self._value("link.power_offsets_db")
        with self._located():
            return self.updated(drone_values(ids, named, offsets))

    def with_work(self, path: str | Path, has_start: bool) -> "ScenarioValues":
        """The values with the work areas of a file, which replace those of the same drones.

        The file also names the swarm where nothing else does, unless its names are mostly those
        that the drones have by default.
        """
        file = read_position_file(path, self.site)
        with file.located():
            values = self.updated(work_values(file))
        places = {f"work_areas.{name}": file.place(k) for k, name in enumerate(file.ids)}
        ceiling = self._value("limits.max_altitude_m")
        values = replace(values, places={**values.places, **places})
        values = values.doubting("work_areas", datum_doubt(file, self.site, ceiling))
        if has_start or self._value("swarm.ids") or self._value("swarm.start_m"):
            return values
        count, rows = self._value("swarm.count"), len(file.ids)
        known = len(set(file.ids) & set(default_ids(count)))
        if known == rows or (known and rows < count):
            return values
        if "swarm.count" in self.values and rows != count:
            doubt = f"swarm.count is {count}, but the swarm is the {rows} named in {path}"
            values = values.doubting("swarm.ids", doubt)
        return replace(values.with_drones(file.ids), doubts=values.doubts)

    def doubting(self, key: str, doubt: str | None) -> "ScenarioValues":
        """The values with one more warning, if there is one."""
        return replace(self, doubts={**self.doubts, key: doubt}) if doubt else self

    @property
    def site(self) -> SiteParameters:
        values = {key: value for key, value in self.values.items() if key.startswith("site.")}
        with self._located():
            return Scenario().updated(values).site

    def scenario(self) -> Scenario:
        """The scenario, if the values agree with one another and its files can be read."""
        with self._located():
            scenario = replace(Scenario().updated(self.values), doubts=self.doubts)
            site_zones(scenario)
            antenna_array(scenario)
        return scenario

    def finished(self, start: str | Path | None = None) -> Scenario:
        """The scenario, with the drones of a start file if there is one, and fit to fly."""
        if start is None:
            scenario = self.scenario()
            with self._located("swarm.start_m"):
                check_start(scenario)
        else:
            site = self.site
            file = read_position_file(start, site)
            started = self.with_drones(file.ids).updated({"swarm.start_m": file.positions.ravel()})
            scenario = started.doubting("swarm.start_m", start_datum_doubt(file, site)).scenario()
            with file.located():
                check_start(scenario)
        with self._located():
            check_events(scenario)
        return scenario

    def ready_to_plan(self, start: str | Path | None, work: str | Path | None) -> Scenario:
        """`finished`, with a file of work areas if there is one, for a swarm that is all known."""
        values = self.with_work(work, start is not None) if work else self
        scenario = values.finished(start)
        with values._located():
            check_work_areas(scenario)
        return scenario

    def _value(self, key: str) -> Any:
        return self.values.get(key, declaration(key).default)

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
    entries, folder = read_entries(read_text(path), str(path)), user_path(path).parent
    values: dict[str, Any] = {}
    lines: dict[str, int] = {}
    doubts: dict[str, str] = {}
    for key, entry in our_settings(entries, str(path)):
        place = f"{path}, line {entry.line}"
        try:
            declared = declaration(key)
            value = declared.convert(key, entry.value, folder)
            if key.startswith("events.") and declared.name == "set":
                value = tuple(_with_absolute_path(setting, folder) for setting in value)
            if values.setdefault(key, value) != value:
                raise InputError(f"{key} has another value on line {lines[key]}; keep one of them")
        except InputError as error:
            raise InputError(f"{place}: {error}", key) from None
        lines.setdefault(key, entry.line)
        if doubt := declared.doubt(key, entry.value):
            doubts[key] = f"{place}: {doubt}"
    places = {key: f"{path}, line {line}" for key, line in lines.items()}
    return ScenarioValues(values, places, doubts)


def _with_absolute_path(setting: str, folder: Path) -> str:
    """An event's "key=value", where a path begins at the scenario's folder like any other."""
    with suppress(InputError):  # `check_events` refuses it, with the event's name
        key, value = read_setting(setting)
        if (declared := declaration(key)).rule.path and (
            path := declared.convert(key, value, folder)
        ):
            return setting if path == value else f"{key}={json.dumps(path, ensure_ascii=False)}"
    return setting
