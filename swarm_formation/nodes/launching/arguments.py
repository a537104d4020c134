"""From the text of the launch arguments to a scenario."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from swarm_formation.files.errors import InputError
from swarm_formation.files.paths import user_path
from swarm_formation.scenario.loading import load_scenario
from swarm_formation.scenario.scenario import Scenario, parse_setting, read_setting

# Brackets and quotes are stepped over. Elsewhere, a space, comma or semicolon before `key=` splits.
_SETTING_BOUNDARY = re.compile(r"""\[[^]]*]|"[^"]*"|'[^']*'|([\s,;]+)(?=[\w.-]+\s*:?=)""")


def chosen_scenario(
    arguments: Mapping[str, str], overrides: Mapping[str, Any], examples: Path
) -> Scenario:
    """The scenario file, changed by `set`, then `count`, then the launch file's own overrides.

    Args:
        examples: The folder in which to look for a scenario that is given by its bare name.
    """
    path = user_path(arguments["scenario"])
    if not path.exists() and not path.parent.name and (examples / path.name).exists():
        path = examples / path.name
    values = dict(map(read_setting, split_settings(arguments["set"])))
    if count := arguments["count"]:
        values |= dict([parse_setting(f"swarm.count={count}")])
    start = user_path(arguments["start"]) if arguments["start"] else None
    scenario = load_scenario(path, values | dict(overrides), start)
    if count and scenario.swarm.count != values["swarm.count"]:
        raise InputError(
            f"count is {count}, but {start or path} names {scenario.swarm.count} drones; "
            "leave count out"
        )
    return scenario


def split_settings(text: str) -> list[str]:
    """The settings in text such as "limits.margin_m=2 base_station.position_m=[0, 0, 30]"."""
    cuts = [match.span() for match in _SETTING_BOUNDARY.finditer(text) if match[1]]
    starts, ends = [0, *(end for _, end in cuts)], [*(start for start, _ in cuts), len(text)]
    settings = (text[start:end].strip(" ;") for start, end in zip(starts, ends, strict=True))
    return [setting for setting in settings if setting]


def with_every_set(arguments: Mapping[str, str], command_line: Sequence[str]) -> dict[str, str]:
    """`ros2 launch` keeps only the last `set:=`. This joins them all, as `--set` would."""
    given = [word.removeprefix("set:=") for word in command_line if word.startswith("set:=")]
    from_command_line = given and given[-1] == arguments["set"]  # not from an including file
    return {**arguments, "set": " ".join(given)} if from_command_line else dict(arguments)
