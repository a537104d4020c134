"""Finding one swarm's parameters in a ROS parameter file, which may serve other nodes too."""

from collections.abc import Iterable
from difflib import get_close_matches

from swarm_formation.files.errors import InputError
from swarm_formation.files.yaml_text import Entry
from swarm_formation.scenario.scenario import GROUPS, SECTIONS, is_parameter

ROS_OWN_PARAMETERS = ("use_sim_time", "start_type_description_service", "qos_overrides")
_WRAPPER = "ros__parameters"
_WILDCARDS = ("*", "**")
_OUR_NODES = (
    "base_station",
    "channel_emulator",
    "fleet_adapter",
    "formation_planner",
    "px4_bridge",
    "swarm_simulator",
)
_MISSPELT = 0.9  # a node's name that is this similar to one of ours was meant to be it

Node = tuple[str, ...]  # the parts of its namespace, then its name
Settings = list[tuple[str, Entry]]  # each with its dotted key


def our_settings(entries: Iterable[Entry], source: str) -> Settings:
    """The entries that set our parameters, in the order of the file, with their dotted keys.

    ROS's own keys, empty sections and the sections of other packages' nodes are left out.

    Raises:
        InputError: The file has settings for two swarms, each in a namespace of its own.
    """
    by_node: dict[Node, Settings] = {}
    for entry in entries:
        node, key = _node_and_key(entry)
        empty = entry.value in (None, []) and key in ("", "/**", *SECTIONS, *GROUPS)
        if not empty and key.partition(".")[0] not in ROS_OWN_PARAMETERS:
            by_node.setdefault(node, []).append((key, entry))
    ours = {node: settings for node, settings in by_node.items() if _is_ours(node, settings)}
    _check_one_swarm(ours, source)
    found = sorted((each for node in ours for each in ours[node]), key=lambda each: each[1].line)
    for key, entry in found:
        if key.startswith("/") or not key:
            raise InputError(
                f"{source}, line {entry.line}: parameters go below `/**:` and then `{_WRAPPER}:`, "
                "as `key: value`"
            )
    return found


def _node_and_key(entry: Entry) -> tuple[Node, str]:
    """A key without the wrapper is for every node."""
    if _WRAPPER not in entry.keys:
        return ("**",), ".".join(entry.keys)
    index = entry.keys.index(_WRAPPER)
    node = tuple(filter(None, "/".join(entry.keys[:index]).split("/")))
    return node or ("**",), ".".join(entry.keys[index + 1 :])


def _is_ours(node: Node, settings: Settings) -> bool:
    """A node of ours may have been renamed, so a single key of ours is enough."""
    if any(is_parameter(key) for key, _ in settings):
        return True
    if node[-1] in _WILDCARDS and _namespace(node) in (None, "/"):
        return True
    if node[-1] in _WILDCARDS:  # as in /mavros/**
        return any(key.partition(".")[0] in (*SECTIONS, *GROUPS) for key, _ in settings)
    return bool(get_close_matches(node[-1][:100], _OUR_NODES, cutoff=_MISSPELT))


def _namespace(node: Node) -> str | None:
    """None if the section is for any namespace."""
    named = [part for part in node[:-1] if part not in _WILDCARDS]
    if not named and (len(node) > 1 or node[-1] in _WILDCARDS):
        return None
    return "/" + "/".join(named)


def _check_one_swarm(ours: dict[Node, Settings], source: str) -> None:
    """Namespaces that all have the same settings are no conflict."""
    swarms: dict[str, Settings] = {}
    for node, settings in ours.items():
        if namespace := _namespace(node):
            swarms.setdefault(namespace, []).extend(settings)
    values = {name: {key: entry.value for key, entry in swarms[name]} for name in swarms}
    first = next(iter(swarms), "")
    for other in swarms:
        if values[other] != values[first]:
            raise InputError(
                f"{source}, line {swarms[other][0][1].line}: this is for the namespace {other}, "
                f"but line {swarms[first][0][1].line} is for {first}, and a scenario is one "
                "swarm's; give each namespace a file of its own, or put everything below `/**:`"
            )
