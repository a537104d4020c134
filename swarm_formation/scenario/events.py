"""Scripted events: their order, what they make of the scenario, and their check."""

from collections.abc import Iterator

from swarm_formation.files.errors import InputError
from swarm_formation.scenario.build.radio import antenna_array
from swarm_formation.scenario.parameters.declare import suggestion
from swarm_formation.scenario.parameters.simulation import Event
from swarm_formation.scenario.scenario import Scenario, declaration, parse_setting


def script(scenario: Scenario) -> list[tuple[str, Event]]:
    """The events and their names, in order of time."""
    return sorted(scenario.events.items(), key=lambda item: item[1].at_s)


def scripted_scenarios(scenario: Scenario) -> Iterator[tuple[str, Event, Scenario]]:
    """The `script`, with the scenario as each event leaves it.

    Raises:
        InputError: The nodes would refuse an event's `set`.
    """
    for name, event in script(scenario):
        try:
            values = dict(map(parse_setting, event.set))
            if fixed := [key for key in values if declaration(key).rule.fixed]:
                raise InputError(f"{fixed[0]} cannot change once the nodes run")
            scenario = scenario.updated(values)
            antenna_array(scenario)  # which reads a new pattern file
        except InputError as error:
            raise InputError(f"events.{name}.set: {error}", key=f"events.{name}.set") from None
        yield name, event, scenario


def check_events(scenario: Scenario) -> None:
    """Refuse an event that names no drone of the swarm, or whose `set` the nodes would refuse."""
    ids = set(scenario.ids)
    for name, event, _ in scripted_scenarios(scenario):
        if strangers := [drone for drone in event.drones if drone not in ids]:
            hint = suggestion(strangers[0], scenario.ids) or f"; its first is {scenario.ids[0]}"
            raise InputError(
                f"events.{name}: the swarm has no drone {strangers[0]!r}{hint}",
                key=f"events.{name}",
            )
