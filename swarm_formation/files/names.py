"""Drones' names: any text, except where one becomes part of a topic."""

import re
from collections.abc import Iterable, Sequence

from swarm_formation.files.errors import DroneError, InputError
from swarm_formation.files.text import UNREADABLE

MAX_NAME_LENGTH = 128
_UNPRINTABLE = re.compile("[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")
_ROS_TOKEN = re.compile("[A-Za-z_][A-Za-z0-9_]*")


def default_ids(count: int) -> tuple[str, ...]:
    return tuple(f"uav{k}" for k in range(count))


def check_names(ids: Sequence[str], source: str) -> None:
    """Refuse a name that is repeated, or that would not read back from a file."""
    seen = set()
    for drone, name in enumerate(ids):
        fault = "is repeated; each drone needs its own" if name in seen else _fault(name)
        if fault:
            raise DroneError(f"{source} has the name {name!r:.80}, which {fault}", drone)
        seen.add(name)


def check_ros_names(ids: Iterable[str]) -> None:
    """Refuse a name that cannot be one part of a topic, as in `<id>/odom`."""
    for name in ids:
        if _ROS_TOKEN.fullmatch(name) and "__" not in name:
            continue
        usable = re.sub("[^A-Za-z0-9]+", "_", name).strip("_")
        example = usable if usable[:1].isalpha() else f"uav{usable or 0}"
        raise InputError(
            f"the drone name {name!r} cannot be part of a ROS topic; use letters, digits and "
            f"single underscores, with no digit first, as in {example}"
        )


def _fault(name: str) -> str | None:
    if not name:
        return "is empty; each drone needs one"
    if len(name) > MAX_NAME_LENGTH:
        return f"is longer than {MAX_NAME_LENGTH} characters"
    if name != name.strip():
        return "begins or ends with a space"
    if UNREADABLE in name:
        return "is in an unknown code page; save the file as UTF-8"
    if _UNPRINTABLE.search(name):
        return "has a character that cannot be printed"
    return None
