"""The drones of a Crazyswarm2 `crazyflies.yaml`, as the table of a position file."""

import re
from pathlib import Path

from swarm_formation.files.errors import InputError
from swarm_formation.files.table import Row, Table
from swarm_formation.files.yaml_text import TRUTH, Entry, read_entries

# The key of a mapping, and not a CSV file's title such as "robots: 4".
_ROBOTS = re.compile(r"""^["']?robots["']?\s*:\s*?(?:[{&#]|$)""", re.MULTILINE)


def fleet_table(path: str | Path, text: str) -> Table | None:
    """The name and `initial_position` of each enabled robot; None for any other kind of file."""
    if not (heading := _ROBOTS.search(text)):
        return None
    robots: dict[str, dict[str, Entry]] = {}
    for entry in read_entries(text, str(path)):
        if entry.keys[0] == "robots" and len(entry.keys) > 1:
            name, setting = entry.keys[1], ".".join(entry.keys[2:])
            if robots.setdefault(name, {}).setdefault(setting, entry) is not entry:
                raise _error(path, entry, "is given twice; keep one, or rename the robot")
    rows = [_row(path, name, robot) for name, robot in robots.items() if _enabled(path, robot)]
    line = text.count("\n", 0, heading.start()) + 1
    if not rows:
        raise InputError(f"{path}, line {line}: no robot is enabled")
    return Table(path, ",", Row(line, ["id", "x", "y", "z"]), rows)


def _enabled(path: str | Path, robot: dict[str, Entry]) -> bool:
    if (entry := robot.get("enabled")) is None:
        return True
    if (word := str(entry.value).lower()) not in TRUTH:
        raise _error(path, entry, "must be true or false")
    return TRUTH[word]


def _row(path: str | Path, name: str, robot: dict[str, Entry]) -> Row:
    if (entry := robot.get("initial_position")) is None:
        line = min(other.line for other in robot.values())
        raise InputError(f"{path}, line {line}: robots.{name} needs initial_position: [x, y, z]")
    if not isinstance(entry.value, list) or len(entry.value) != 3:
        raise _error(path, entry, "must be [x, y, z], with decimal points")
    return Row(entry.line, [name, *map(str, entry.value)])


def _error(path: str | Path, entry: Entry, cause: str) -> InputError:
    return InputError(f"{path}, line {entry.line}: {'.'.join(entry.keys)} {cause}")
