"""How a parameter is declared. Validation, ROS descriptors and the docs all come from this."""

import difflib
import math
import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, fields
from functools import cache
from itertools import islice
from numbers import Integral, Real
from pathlib import Path
from typing import Any, get_args, get_origin, get_type_hints

import numpy as np

from swarm_formation.files.errors import InputError
from swarm_formation.files.paths import absolute_path
from swarm_formation.files.sizes import MAX_DISTANCE_M, MAX_DRONES
from swarm_formation.files.text import readings
from swarm_formation.files.yaml_text import TRUTH

MAX_ANTENNAS_PER_SIDE = 64
MAX_LIST_LENGTH = 16 * MAX_DRONES

# ROS has no null, so what `ros2 param dump` writes for an unset key comes back as one of these.
_UNSET = ("", "~", "null", "none", "[]")
_NOUNS = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}


@dataclass(frozen=True)
class Rule:
    """What a parameter means and may be. For a list, the bounds apply to each item."""

    description: str
    minimum: float = -math.inf
    maximum: float = math.inf
    positive: bool = False  # strictly above zero
    unlimited: float | None = None  # the infinity that means "no limit"
    choices: tuple[str, ...] = ()
    path: bool = False  # names a file, unless it is one of the choices; kept as an absolute path
    length: int | None = None
    fixed: bool = False  # cannot be set once a node runs


def parameter(default: Any, description: str, **rule: Any) -> Any:
    """Declare a field of a section. Its annotation gives the type, and `rule` a `Rule`'s fields."""
    return field(default=default, metadata={"rule": Rule(description, **rule)})


@dataclass(frozen=True)
class Parameter:
    """A declared parameter. `kind` is bool, int, float or str."""

    name: str
    kind: type
    is_list: bool
    default: Any
    rule: Rule

    def convert(self, key: str, value: Any, folder: Path = Path()) -> Any:
        """`value` as this parameter's type, however it was spelt, or an `InputError`.

        Args:
            folder: Where a relative path begins; by default the working folder.
        """
        unset = value is None or (isinstance(value, str) and value.lower() in _UNSET)
        if unset and self.default in (None, ()):
            return self.default
        if value is None:
            raise InputError(f"{key} has no value, but must be {self.allowed}", key)
        if self.rule.path and self._names_a_file(value, folder):
            return str(absolute_path(value, folder))
        if not self.is_list:
            return self._convert_item(key, value)
        if isinstance(value, np.ndarray):
            value = value.tolist()
        if isinstance(value, str | bytes | Mapping) or not isinstance(value, Iterable):
            raise InputError(f"{key} is {value!r:.80}, but must be {self.allowed}", key)
        items = tuple(islice(value, MAX_LIST_LENGTH + 1))
        if len(items) > MAX_LIST_LENGTH:
            raise InputError(f"{key} is too long; a swarm has at most {MAX_DRONES} drones", key)
        if self.rule.length not in (None, len(items)) and (items or self.default):
            raise InputError(f"{key} has {len(items)} values, but must be {self.allowed}", key)
        return tuple(
            self._convert_item(key, item, f"item {k} of ") for k, item in enumerate(items, 1)
        )

    def doubt(self, key: str, value: Any) -> str | None:
        """A warning for a valid `value` that may have been meant otherwise, as 10,15 may."""
        for item in value if isinstance(value, list | tuple) else [value]:
            if self.kind in (int, float) and isinstance(item, str) and "," in item:
                return (
                    f"{key} has {item}, read as the one number {_parse_number(item):.12g}; "
                    "write it with a decimal point or, to try several values, use sweep --vary"
                )
        return None

    @property
    def allowed(self) -> str:
        """The values that would work, in words."""
        if not self.is_list:
            return self._allowed_item
        length = f" of {self.rule.length}" if self.rule.length else ""
        return f"a list{length}, each {self._allowed_item}"

    @property
    def _allowed_item(self) -> str:
        rule = self.rule
        if rule.choices:
            return "one of " + ", ".join(rule.choices) + (", or a file's path" if rule.path else "")
        if rule.path:
            return "a file's path"
        bounds = [
            *(["above 0"] if rule.positive else []),
            *([f"at least {rule.minimum:.12g}"] if math.isfinite(rule.minimum) else []),
            *([f"at most {rule.maximum:.12g}"] if math.isfinite(rule.maximum) else []),
        ]
        words = f"{_NOUNS[self.kind]} {' and '.join(bounds)}".strip()
        if math.isfinite(rule.minimum) and math.isfinite(rule.maximum):
            words = f"{_NOUNS[self.kind]} from {rule.minimum:.12g} to {rule.maximum:.12g}"
        if rule.unlimited is not None:
            words += f", or {'-' if rule.unlimited < 0 else ''}.inf for no limit"
        return words

    def _names_a_file(self, value: Any, folder: Path) -> bool:
        """Beside choices, a bare word that names no file is taken for a misspelt choice."""
        text = os.fspath(value) if isinstance(value, str | os.PathLike) else ""
        if not text or "\0" in text or text.lower() in map(str.lower, self.rule.choices):
            return False
        return not (self.rule.choices and text.isalnum()) or os.access(folder / text, os.F_OK)

    def _convert_item(self, key: str, value: Any, which: str = "") -> Any:
        try:
            if self.kind is bool:
                return TRUTH[str(value).lower()]
            if isinstance(value, bool | np.bool_):
                raise ValueError
            return self._text(value) if self.kind is str else self._number(value)
        except (KeyError, ValueError, OverflowError):
            shown = value if isinstance(value, Real) or readings(str(value)) else repr(value)
            raise InputError(
                f"{which}{key} is {shown!s:.80}, but must be {self._allowed_item}"
                f"{self._hint(value)}",
                key,
            ) from None

    def _text(self, value: Any) -> str:
        if not isinstance(value, str | Integral) or (self.rule.path and not self.rule.choices):
            raise ValueError
        choices = {choice.lower(): choice for choice in self.rule.choices}
        return choices[str(value).lower()] if choices else str(value)

    def _number(self, value: Any) -> Any:
        rule = self.rule
        number = _parse_number(value) if isinstance(value, str) else value
        if not isinstance(number, Real):
            raise ValueError
        number = float(number)
        if number == rule.unlimited:
            return number
        in_bounds = rule.minimum <= number <= rule.maximum and (number > 0 or not rule.positive)
        if not (math.isfinite(number) and in_bounds) or self.kind(number) != number:
            raise ValueError
        return self.kind(number)

    def _hint(self, value: Any) -> str:
        if self.rule.choices:
            return suggestion(str(value), self.rule.choices)
        if self.kind is str and isinstance(value, Real):
            return "; put it in quotes"
        if isinstance(value, str) and "," in value:
            return "; write one number, with a decimal point and no thousands separator"
        return ""


@cache
def parameters_of(section: type) -> dict[str, Parameter]:
    """The parameters that a section's dataclass declares, by name."""
    hints = get_type_hints(section)
    declared = {}
    for entry in fields(section):
        hint = hints[entry.name]
        kind = (get_args(hint) or (hint,))[0]
        is_list = get_origin(hint) is tuple
        rule = entry.metadata["rule"]
        declared[entry.name] = Parameter(entry.name, kind, is_list, entry.default, rule)
    return declared


def suggestion(word: str, known: Iterable[str]) -> str:
    """The end of a message that offers the closest known word, or nothing when none is close."""
    close = difflib.get_close_matches(word[:200].lower(), list(known), n=1)
    return f"; did you mean {close[0]}?" if close else ""


def _parse_number(text: str) -> float:
    """A number in text. A point is always a decimal mark; a comma only where nothing else fits."""
    if infinity := re.fullmatch(r"([+-]?)\.?inf(inity)?", text.strip(), re.I):
        return float(f"{infinity[1]}inf")
    found = readings(text)
    if len(found) > 1 and "." in text:
        return found["."]
    (number,) = found.values()
    return number


COORDINATE = {"minimum": -MAX_DISTANCE_M, "maximum": MAX_DISTANCE_M}
LENGTH = {"minimum": 0.0, "maximum": MAX_DISTANCE_M}
DECIBELS = {"minimum": -100.0, "maximum": 100.0}
SEED = {"minimum": 0, "maximum": 2**32 - 1}
