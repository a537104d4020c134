"""A whole scenario: every section of parameters, validated together."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, fields, replace
from difflib import get_close_matches
from typing import Any

from swarm_formation.files.errors import InputError
from swarm_formation.files.names import default_ids
from swarm_formation.files.sizes import MAX_DRONES
from swarm_formation.files.yaml_text import parse_value
from swarm_formation.formation.paper_scope import check_supported
from swarm_formation.scenario.parameters.declare import Parameter, parameters_of, suggestion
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
    events: Mapping[str, Event] = field(default_factory=dict)

    def __post_init__(self) -> None:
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
        converted = {key: declaration(key).convert(key, value) for key, value in values.items()}
        try:
            return self._with(converted)
        except InputError as error:
            error.key = self._key_at_fault(converted, error)
            raise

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
        owners = {section: getattr(self, section) for section in SECTIONS}
        for group in GROUPS:
            owners |= {f"{group}.{name}": value for name, value in getattr(self, group).items()}
        for owner, section in owners.items():
            for name, value in vars(section).items():
                yield f"{owner}.{name}", value


# Groups hold any number of members under names that the user picks.
GROUPS: dict[str, type] = {"no_fly_zones": NoFlyZone, "buildings": NoFlyZone, "events": Event}
SECTIONS: dict[str, Any] = {f.name: f.type for f in fields(Scenario) if f.name not in GROUPS}


def declaration(key: str) -> Parameter:
    """The declaration behind a dotted key, or an `InputError` that suggests the right key."""
    owner, _, name = key.rpartition(".")
    group, _, member = owner.partition(".")
    section = GROUPS.get(group) if member and "." not in member else SECTIONS.get(owner)
    if section and name in parameters_of(section):
        return parameters_of(section)[name]
    raise InputError(f"{key:.200} is not a parameter{_key_hint(key)}", key)


def parse_setting(text: str) -> tuple[str, Any]:
    """The key and the checked value of "key=value". A list's brackets may be left out."""
    key, value = split_setting(text)
    declared = declaration(key)
    if declared.is_list and not value.startswith("[") and value != "null":
        value = f"[{value}]"
    return key, declared.convert(key, parse_value(key, value))


def split_setting(text: str) -> tuple[str, str]:
    """The two sides of "key=value", or of ROS's "key:=value"."""
    key, equals, value = text.partition("=")
    if not equals:
        raise InputError(f"{text!r:.80} has no value; write it as key=value")
    return key.removesuffix(":").strip(), value.strip()


def _key_hint(key: str) -> str:
    parts = key.split(".")
    member = parts[1] if len(parts) > 2 and parts[1] else "NAME"
    owners = SECTIONS | {f"{group}.{member}": section for group, section in GROUPS.items()}
    known = [f"{owner}.{name}" for owner in owners for name in parameters_of(owners[owner])]
    if inside := [other for other in known if other.startswith(f"{key}.")]:
        return f", but a section with keys such as {inside[0]}"
    if parts[0] in GROUPS and len(parts) != 3:
        return f"; write {parts[0]}.NAME.KEY, with a name of your own that has no dot"
    misplaced = [other for other in known if other.endswith(f".{parts[-1].lower()}")]
    if misplaced:
        return suggestion(key, misplaced) or f"; did you mean {misplaced[0]}?"
    by_name = {other.rpartition(".")[2]: other for other in reversed(known)}
    if len(parts) == 1 and (close := get_close_matches(key[:200].lower(), by_name, n=1)):
        return f"; did you mean {by_name[close[0]]}?"
    return suggestion(key, known)
