"""Which columns of a file or a data frame hold the drones' names and coordinates."""

import re
from collections.abc import Sequence

from swarm_formation.files.errors import InputError

LOCAL: tuple[str, ...] = ("x", "y", "z")
GEOGRAPHIC = ("latitude", "longitude", "height")
EXPECTED = "a position file has the columns id,x,y,z, or id,latitude,longitude,height"

# What else a column may be called, best first, without spaces, when none has its own name.
_ALIASES = {
    "id": ("name", "drone", "droneid", "uav", "uavid", "pointname", "pointid", "point"),
    "x": ("east",),
    "y": ("north",),
    "z": ("up",),
    "latitude": ("lat",),
    "longitude": ("lon", "long", "lng"),
    "height": (
        "altitude",
        "alt",
        "orthometricheight",
        "elevation",
        "ellipsoidalheight",
        "ellipsoidheight",
    ),
    "radius": (),
    "time": ("t",),
}
_WORDS = {word for name, aliases in _ALIASES.items() for word in (name, *aliases)}
_METRES = ("", "m", "meter", "meters", "metre", "metres")
_DEGREES = ("", "°", "deg", "degree", "degrees")
_UNITS = (*_METRES, *_DEGREES, "mm", "cm", "km", "ft", "feet", "rad", "s", "ms", "msec")
_TOKEN = re.compile(r"°|[^\s_()\[\]/°-]+")


def find_column(headings: Sequence[str], name: str) -> list[int]:
    """The columns that hold `name`, such as "x" or "id", by the best word that any has."""
    words = [_word_and_unit(heading)[0] for heading in headings]
    best = next((word for word in (name, *_ALIASES[name]) if word in words), None)
    return [column for column, word in enumerate(words) if word == best]


def axes_of(headings: Sequence[str]) -> tuple[str, ...]:
    """`LOCAL` or `GEOGRAPHIC`, whichever has more of its columns among the headings."""
    return max(LOCAL, GEOGRAPHIC, key=lambda axes: _count(headings, axes))


def likeness(cells: Sequence[str]) -> int:
    """How many of a position file's four headings are among these cells."""
    return _count(cells, ("id", *axes_of(cells)))


def the_column(headings: Sequence[str], name: str) -> int:
    """The one column that holds `name`, in the right unit, or an `InputError` that asks for it."""
    found = find_column(headings, name)
    if not found:
        raise InputError(f"no column is called {name}; {_question(headings, name)}")
    if len(found) > 1:
        raise InputError(f"{len(found)} columns are called {name}; keep one")
    units = _DEGREES if name in ("latitude", "longitude") else _METRES
    if _word_and_unit(headings[found[0]])[1] not in units:
        raise InputError(f"the column {headings[found[0]]!r} must be in {units[-1]}")
    return found[0]


def _count(headings: Sequence[str], names: Sequence[str]) -> int:
    return sum(bool(find_column(headings, name)) for name in names)


def _word_and_unit(heading: str) -> tuple[str, str]:
    """("x", "m") for "X (m)". A heading that we do not know has no word."""
    tokens = _TOKEN.findall(heading[:80].lower()) if heading[:1].isalpha() else []  # -z is not z
    if (word := "".join(tokens)) in _WORDS:
        return word, ""
    if (word := "".join(tokens[:-1])) in _WORDS and tokens[-1] in _UNITS:
        return word, tokens[-1]
    return "", ""


def _question(headings: Sequence[str], missing: str) -> str:
    """What to ask of a file that lacks a column, where a guess could mirror or move the swarm."""
    words = {token for heading in headings for token in _TOKEN.findall(heading.lower())}
    if missing == "radius":
        return "work areas need the columns id,x,y,z,radius, in metres"
    if {"hw", "pos", "id"} <= words or {"down", "d"} & words:
        return (
            "which way does x point? Here x is east, y north and z up, but in a MAVSDK drone show "
            "and in PX4 x is north. Call the columns id,north,east,up or id,east,north,up, with "
            "up 0 on the ground"
        )
    if {"easting", "northing"} & words:
        return (
            "where is the site's origin in this map projection? Export latitude, longitude and "
            "height, or subtract the origin and call the columns id,x,y,z"
        )
    if missing == "z" and _count(headings, LOCAL) == 2:
        for column in find_column(headings, "height"):
            return f"is {headings[column]!r:.40} in metres above the ground? Then call it z"
        return "are the drones on the ground, with x east and y north? Then add a column z of zeros"
    return EXPECTED
