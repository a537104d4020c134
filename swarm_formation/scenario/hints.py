"""What to tell a user who wrote a key that is no parameter."""

import re
from collections.abc import Collection, Mapping
from difflib import get_close_matches

from swarm_formation.scenario.parameters.declare import parameters_of

# Other trades' names for the array's pose. The nearest key by spelling is the wrong one for these,
# or the right one with another zero or sign.
_OTHER_CONVENTIONS = {
    r"(compass_?)?(azimuth|bearing)|compass(_heading)?": (
        "use base_station.heading_deg, which turns anticlockwise from east: it is 90 - bearing, "
        "so a compass bearing or azimuth of 120 is heading_deg -30"
    ),
    r"yaw": (
        "use base_station.heading_deg, which turns anticlockwise from east like a yaw in ROS; for "
        "PX4's yaw, which turns clockwise from north, it is 90 - yaw"
    ),
    r"((mech|elec)[a-z]*_)?down_?tilt|(mech|elec)[a-z]*_tilt": (
        "use base_station.tilt_deg, which raises the beam: it is -downtilt, so a downtilt of 6 is "
        "tilt_deg -6"
    ),
    r"elevation|pitch|up_?tilt": "use base_station.tilt_deg, which is positive upwards",
    r"(antenna_|mast_)?height|altitude": (
        "the array's height above the ground is the third number of base_station.position_m"
    ),
    r"(carrier_|cent(er|re)_)?freq(uency)?": "use base_station.carrier_ghz, which is in GHz",
}
_UNITS = {
    "m": "metres",
    "s": "seconds",
    "deg": "degrees",
    "mps": "m/s",
    "mps2": "m/s²",
    "dps": "degrees a second",
    "db": "dB",
    "dbm": "dBm",
    "hz": "Hz",
    "mhz": "MHz",
    "ghz": "GHz",
    "wavelengths": "wavelengths",
}
_OTHER_UNITS = ("mm", "cm", "km", "ft", "ms", "min", "rad", "kmh", "kph", "kt", "khz", "w", "mw")


def key_hint(key: str, sections: Mapping[str, type], groups: Mapping[str, type]) -> str:
    """The end of a message about an unknown key, which offers the right one if there is one."""
    parts = key.split(".")
    member = parts[1] if len(parts) > 2 and parts[1] else "NAME"
    owners = {**sections, **{f"{group}.{member}": groups[group] for group in groups}}
    known = [f"{owner}.{name}" for owner in owners for name in parameters_of(owners[owner])]
    if inside := [other for other in known if other.startswith(f"{key}.")]:
        return f", but a section with keys such as {inside[0]}"
    if parts[0] in groups and len(parts) != 3:
        return f"; write {parts[0]}.NAME.KEY, with a name of your own that has no dot"
    if parts[0] == "robots":
        return "; a Crazyswarm2 fleet is a start file, so give it to --start"
    stem, unit = _stem_and_unit(parts[-1].lower())
    if parts[:-1] == ["base_station"] or (len(parts) == 1 and stem != "height"):
        for pattern, advice in _OTHER_CONVENTIONS.items():
            if re.fullmatch(pattern, stem[:40]):
                return f"; {advice}"
    closest = _closest(key[:200].lower(), known)
    if closest is None:
        return ""
    our_unit = _stem_and_unit(closest)[1]
    if unit and our_unit in _UNITS and unit != our_unit:
        return f"; did you mean {closest}? It is in {_UNITS[our_unit]}, so convert the value"
    return f"; did you mean {closest}?"


def _stem_and_unit(name: str) -> tuple[str, str]:
    stem, _, unit = name.rpartition("_")
    return (stem, unit) if stem and unit in (*_UNITS, *_OTHER_UNITS) else (name, "")


def _closest(key: str, known: Collection[str]) -> str | None:
    """The same name in another section, or else the most similar key."""
    name = key.rpartition(".")[2]
    if misplaced := [other for other in known if other.endswith(f".{name}")]:
        return get_close_matches(key, misplaced, n=1, cutoff=0.0)[0]
    by_name = {other.rpartition(".")[2]: other for other in reversed(list(known))}
    if key == name and (close := get_close_matches(name, by_name, n=1)):
        return by_name[close[0]]
    return next(iter(get_close_matches(key, known, n=1)), None)
