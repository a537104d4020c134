"""A whole scenario: every section of parameters, validated together."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields, is_dataclass, replace
from typing import Any

from swarm_formation.files.errors import InputError
from swarm_formation.files.names import default_ids
from swarm_formation.files.sizes import MAX_DRONES
from swarm_formation.files.yaml_text import parse_value
from swarm_formation.formation.paper_scope import check_supported
from swarm_formation.scenario.degrees import check_metres
from swarm_formation.scenario.hints import key_hint
from swarm_formation.scenario.parameters.declare import Parameter, parameters_of
from swarm_formation.scenario.parameters.fleet import FleetParameters
from swarm_formation.scenario.parameters.limits import FlightParameters, LimitsParameters
from swarm_formation.scenario.parameters.planner import PlannerParameters, SwarmParameters
from swarm_formation.scenario.parameters.px4 import Px4Parameters
from swarm_formation.scenario.parameters.radio import (
    BaseStationParameters,
    EmulatorParameters,
    LinkParameters,
)
from swarm_formation.scenario.parameters.simulation import Event, SimulatorParameters
from swarm_formation.scenario.parameters.site import NoFlyZone, SiteParameters
from swarm_formation.scenario.parameters.work_areas import WorkAreaParameters


@dataclass(frozen=True)
class Scenario:
    """Every parameter, by section: `scenario.limits.min_range_m`. Change it with `updated`."""

    base_station: BaseStationParameters = field(default_factory=BaseStationParameters)
    link: LinkParameters = field(default_factory=LinkParameters)
    limits: LimitsParameters = field(default_factory=LimitsParameters)
    flight: FlightParameters = field(default_factory=FlightParameters)
    swarm: SwarmParameters = field(default_factory=SwarmParameters)
    planner: PlannerParameters = field(default_factory=PlannerParameters)
    site: SiteParameters = field(default_factory=SiteParameters)
    emulator: EmulatorParameters = field(default_factory=EmulatorParameters)
    simulator: SimulatorParameters = field(default_factory=SimulatorParameters)
    px4: Px4Parameters = field(default_factory=Px4Parameters)
    fleet: FleetParameters = field(default_factory=FleetParameters)
    no_fly_zones: Mapping[str, NoFlyZone] = field(default_factory=dict)
    buildings: Mapping[str, NoFlyZone] = field(default_factory=dict)
    work_areas: Mapping[str, WorkAreaParameters] = field(default_factory=dict)
    events: Mapping[str, Event] = field(default_factory=dict)
    # Doubts about how the user's input was read, by key. Results repeat them as warnings.
    doubts: Mapping[str, str] = field(default_factory=dict, compare=False, repr=False)

    def __post_init__(self) -> None:
        for name, kind in (SECTIONS | dict.fromkeys(GROUPS, Mapping)).items():
            if not isinstance(getattr(self, name), kind):
                raise InputError(
                    "Scenario() takes no values; write "
                    'Scenario().updated({"swarm.count": 8}), or load_scenario(path)'
                )
        offsets = len(self.link.power_offsets_db)
        if offsets not in (0, self.swarm.count):
            raise InputError(
                f"link.power_offsets_db has {offsets} values, but swarm.count is "
                f"{self.swarm.count}; give one for each drone",
                key="link.power_offsets_db",
            )
        planner = self.planner
        if planner.method == "paper":
            robust = planner.robust and planner.position_error_m > 0.0
            try:
                check_supported(planner.objective, robust, self.swarm.count)
            except ValueError as error:
                raise InputError(str(error)) from None

    @property
    def ids(self) -> tuple[str, ...]:
        """The drones' names."""
        return self.swarm.ids or default_ids(self.swarm.count)

    def updated(self, values: Mapping[str, Any]) -> "Scenario":
        """A copy with some parameters changed, as in `{"limits.margin_m": 1}`.

        Raises:
            InputError: A key is unknown, or a value is invalid or conflicts with another.
        """
        converted, doubts = checked_values(values)
        try:
            scenario = self._with(converted)
        except InputError as error:
            error.key = self._key_at_fault(converted, error)
            raise
        changed = {key.rpartition(".")[0] for key in converted}
        owners = scenario._owners()
        check_metres(
            owners if "site" in changed else {o: owners[o] for o in changed}, scenario.site
        )
        kept = {key: doubt for key, doubt in self.doubts.items() if key not in converted}
        return replace(scenario, doubts=kept | doubts)

    def _key_at_fault(self, values: Mapping[str, Any], error: InputError) -> str | None:
        """The last of the values without which the error is gone, or else the error's own key.

        A section's checks therefore need not say which key they blame.
        """
        if error.key:
            suspects = [key for key in values if key.startswith(f"{error.key}.")]
        else:
            suspects = [key for key in values if key.partition(".")[0] in SECTIONS]
        for suspect in reversed(suspects):
            try:
                self._with({key: value for key, value in values.items() if key != suspect})
            except InputError as other:
                if other.args == error.args:
                    continue
            return suspect
        return error.key

    def _with(self, values: Mapping[str, Any]) -> "Scenario":
        changes: dict[str, dict[str, Any]] = {}
        for key, value in values.items():
            owner, _, name = key.rpartition(".")
            changes.setdefault(owner, {})[name] = value
        if ids := changes.get("swarm", {}).get("ids"):
            if len(ids) > MAX_DRONES:
                raise InputError(
                    f"swarm.ids has {len(ids)} names, but a swarm has at most {MAX_DRONES} drones"
                )
            changes["swarm"].setdefault("count", len(ids))

        sections: dict[str, Any] = {group: dict(getattr(self, group)) for group in GROUPS}
        for owner, changed in changes.items():
            group, _, member = owner.partition(".")
            if not member:
                sections[owner] = replace(getattr(self, owner), **changed)
                continue
            old = sections[group].get(member)
            try:
                sections[group][member] = GROUPS[group](**(vars(old) if old else {}) | changed)
            except InputError as error:
                raise InputError(f"{owner}: {error}", key=owner) from None
        return replace(self, **sections)

    def items(self) -> Iterator[tuple[str, Any]]:
        """Every parameter's dotted key and value."""
        for owner, section in self._owners().items():
            for name in parameters_of(section.__class__):
                yield f"{owner}.{name}", getattr(section, name)

    def files(self) -> list[str]:
        """The absolute paths of the files that the scenario names."""
        return [
            value
            for section in SECTIONS
            for name, declared in parameters_of(SECTIONS[section]).items()
            if declared.rule.path
            and (value := getattr(getattr(self, section), name))
            and value not in declared.rule.choices
        ]

    def _owners(self) -> dict[str, Any]:
        """Every section and every member of a group, by the start of its keys."""
        owners = {section: getattr(self, section) for section in SECTIONS}
        for group in GROUPS:
            owners |= {f"{group}.{name}": value for name, value in getattr(self, group).items()}
        return owners


# Groups hold any number of members under names that the user picks.
GROUPS: dict[str, type] = {
    "no_fly_zones": NoFlyZone,
    "buildings": NoFlyZone,
    "work_areas": WorkAreaParameters,
    "events": Event,
}
SECTIONS: dict[str, Any] = {f.name: f.type for f in fields(Scenario) if is_dataclass(f.type)}


def check_is_scenario(value: object) -> None:
    """Refuse what a Python caller may pass in place of a scenario, such as its file's path."""
    if not isinstance(value, Scenario):
        raise InputError(
            f"scenario is {value!r:.80}, but must be a Scenario; read a file with "
            'load_scenario(path), or write Scenario().updated({"swarm.count": 8})'
        )


def declaration(key: str) -> Parameter:
    """The declaration behind a dotted key, or an `InputError` that suggests the right key."""
    if declared := _declared(key):
        return declared
    raise InputError(f"{key:.200} is not a parameter{key_hint(key, SECTIONS, GROUPS)}", key)


def is_parameter(key: str) -> bool:
    return _declared(key) is not None


def _declared(key: str) -> Parameter | None:
    owner, _, name = key.rpartition(".")
    group, _, member = owner.partition(".")
    named = member and ("." not in member or group == "work_areas")  # a drone's name is any text
    section = GROUPS.get(group) if named else SECTIONS.get(owner)
    return parameters_of(section).get(name) if section else None


def checked_values(values: Mapping[str, Any]) -> tuple[dict[str, Any], dict[str, str]]:
    """Each value as its parameter's type, and a warning for each that may have been misread."""
    if not hasattr(values, "items") or not all(isinstance(key, str) for key, _ in values.items()):
        raise InputError(
            f'{values!r:.80} must be a dict of keys and values, such as {{"limits.margin_m": 1}}'
        )
    converted, doubts = {}, {}
    for key, value in values.items():
        declared = declaration(key)
        converted[key] = declared.convert(key, value)
        if doubt := declared.doubt(key, value):
            doubts[key] = doubt
    return converted, doubts


def parse_setting(text: str) -> tuple[str, Any]:
    """The key and the checked value of "key=value"."""
    key, value = read_setting(text)
    return key, declaration(key).convert(key, value)


def read_setting(text: str) -> tuple[str, Any]:
    """The key of "key=value", and its value as typed. A list's brackets may be left out."""
    key, value = split_setting(text)
    if declaration(key).is_list and not value.startswith("[") and value != "null":
        value = f"[{value}]"
    return key, parse_value(key, value)


def split_setting(text: str) -> tuple[str, str]:
    """The two sides of "key=value", or of ROS's "key:=value"."""
    key, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"{text!r:.80} has no value; write it as key=value")
    return key.removesuffix(":").strip(), value.strip()
