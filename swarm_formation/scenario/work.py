"""Work areas from a file, and whether each belongs to a drone of the swarm."""

from typing import Any

from swarm_formation.files.errors import DroneError, InputError
from swarm_formation.files.positions import PositionFile
from swarm_formation.scenario.parameters.declare import suggestion
from swarm_formation.scenario.scenario import Scenario, declaration


def work_values(file: PositionFile) -> dict[str, Any]:
    """The parameters of the work areas in a position file that has a column `radius`."""
    values: dict[str, Any] = {}
    radius, radii = declaration("work_areas.ID.radius_m"), file.radii()
    for drone, name in enumerate(file.ids):
        values[f"work_areas.{name}.center_m"] = file.positions[drone]
        try:
            values[f"work_areas.{name}.radius_m"] = radius.convert("radius", radii[drone])
        except InputError as error:
            raise DroneError(str(error), drone) from None
    return values


def check_work_areas(scenario: Scenario) -> None:
    """Refuse a work area of no drone, since the drone that was meant would fly free."""
    ids = set(scenario.ids)
    for name in scenario.work_areas:
        if name not in ids:
            hint = suggestion(name, scenario.ids) or f"; its first is {scenario.ids[0]}"
            key = f"work_areas.{name}"
            raise InputError(f"{key}: the swarm has no drone {name!r}{hint}", key)
