"""What a node's `--params-file` arguments hold.

ROS gives a node only the sections that match its full name, and says nothing about the others. A
node that was moved into a namespace may so get no key at all, and run on defaults.
"""

import re
from collections.abc import Callable, Collection, Sequence
from contextlib import suppress
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

from swarm_formation.files.errors import InputError
from swarm_formation.files.text import read_text
from swarm_formation.files.yaml_text import read_entries
from swarm_formation.scenario.ros_file import ROS_OWN_PARAMETERS

_WRAPPER = "ros__parameters"


class _Key(NamedTuple):
    name: str
    text: object
    section: str
    arrived: bool


class ParameterFiles:
    """The keys in each parameter file of one node, and whether they reached it."""

    def __init__(self, arguments: Sequence[str], node: str, received: Collection[str]) -> None:
        """Takes the command line, the node's full name and the keys that ROS gave it."""
        self._node = node
        paths = [Path(value) for option, value in pairwise(arguments) if option == "--params-file"]
        self._files = {path: _read_keys(path, node, received) for path in paths}

    def folder_of(self, key: str, value: object) -> Path:
        """Where a relative path begins: at the file that gave it, or else the working folder."""
        for path, keys in reversed(self._files.items()):
            if any(k.arrived and (k.name, k.text) == (key, value) for k in keys):
                return path.parent
        return Path()

    def missed(self, offers: Callable[[str], bool]) -> str | None:
        """A complaint if no file gave the node a key, or if one that has keys for it gave none."""
        got_any = any(key.arrived for keys in self._files.values() for key in keys)
        for path, keys in self._files.items():
            ours = [key for key in keys if not key.name.startswith(ROS_OWN_PARAMETERS)]
            meant_for_it = any(offers(key.name) for key in ours)
            if not got_any or (meant_for_it and not any(key.arrived for key in ours)):
                sections = ", ".join(dict.fromkeys(key.section for key in ours or keys))
                cause = f"its keys are for {sections:.200}" if keys else "it holds none"
                return (
                    f"the parameter file {path} gave {self._node} no key, because {cause}; put "
                    f"the keys below `/**:` or `{self._node}:`, and then `{_WRAPPER}:`"
                )
        return None


def _read_keys(path: Path, node: str, received: Collection[str]) -> list[_Key]:
    """Of a pipe, or of a file too large for our reader, we know only what ROS passed on."""
    entries = None
    if path.is_file():
        with suppress(InputError):
            entries = read_entries(read_text(path), str(path))
    if entries is None:
        return [_Key(name, None, node, True) for name in received]
    keys = []
    for entry in entries:
        if _WRAPPER in entry.keys[:-1]:
            split = entry.keys.index(_WRAPPER)
            section = "/" + "/".join(part.strip("/") for part in entry.keys[:split])
            name = ".".join(entry.keys[split + 1 :])
            arrived = name in received and _matches(section, node)
            keys.append(_Key(name, entry.value, section, arrived))
    return keys


def _matches(section: str, node: str) -> bool:
    """ROS's wildcards: `*` stands for one part of a name, and `**` for any number of parts."""
    wildcards = {"**": r"(/\w+)*", "*": r"/\w+"}
    parts = [wildcards.get(part, "/" + re.escape(part)) for part in section.split("/") if part]
    return re.fullmatch("".join(parts), node) is not None
