"""How a parameter is declared. Validation, ROS descriptors and the docs all come from this."""

import difflib
import math
from collections.abc import Iterable
from dataclasses import dataclass, field, fields
from functools import cache
from numbers import Integral, Real
from typing import Any, get_args, get_origin, get_type_hints

import numpy as np

from swarm_formation.scenario.errors import InputError

MAX_DRONES = 1024
MAX_ANTENNAS_PER_SIDE = 64
MAX_DISTANCE_M = 1e6


@dataclass(frozen=True)
class Rule:
    """What a parameter means and may be. For a list, the bounds apply to each item."""

    description: str
    minimum: float = -math.inf
    maximum: float = math.inf
    positive: bool = False  # strictly above zero
    unlimited: float | None = None  # the infinity that means "no limit"
    choices: tuple[str, ...] = ()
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

    def convert(self, key: str, value: Any) -> Any:
        """`value` as this parameter's type, however it was spelt, or an `InputError`."""
        if value is None and self.default is None:
            return None
        try:
            if not self.is_list:
                return self._convert_item(value)
            if isinstance(value, str | bytes | dict) or not isinstance(value, Iterable):
                raise ValueError
            items = tuple(self._convert_item(item) for item in value)
            if self.rule.length not in (None, len(items)) and items != self.default:
                raise ValueError
            return items
        except (ValueError, TypeError, OverflowError):
            hint = suggestion(str(value), self.rule.choices)
            raise InputError(f"{key} is {value!r:.80}, but must be {self.allowed}{hint}") from None

    @property
    def allowed(self) -> str:
        """The values that would work, in words."""
        rule = self.rule
        if rule.choices:
            return "one of " + ", ".join(rule.choices)
        noun = {bool: "true or false", int: "a whole number", float: "a number", str: "text"}
        bounds = [
            *(["above 0"] if rule.positive else []),
            *([f"at least {rule.minimum:g}"] if math.isfinite(rule.minimum) else []),
            *([f"at most {rule.maximum:g}"] if math.isfinite(rule.maximum) else []),
        ]
        words = f"{noun[self.kind]} {' and '.join(bounds)}".strip()
        if rule.unlimited is not None:
            words += f", or {'-' if rule.unlimited < 0 else ''}.inf for no limit"
        if self.is_list:
            return f"a list{f' of {rule.length}' if rule.length else ''}, each {words}"
        return words

    def _convert_item(self, value: Any) -> Any:
        rule = self.rule
        if isinstance(value, bool | np.bool_) != (self.kind is bool):
            raise ValueError
        if self.kind is bool:
            return bool(value)
        if self.kind is str:
            if not isinstance(value, str | Integral) or value not in (rule.choices or [value]):
                raise ValueError
            return str(value)
        number = _number(value)
        if number == rule.unlimited:
            return number
        in_bounds = rule.minimum <= number <= rule.maximum and (number > 0 or not rule.positive)
        if not (math.isfinite(number) and in_bounds) or self.kind(number) != number:
            raise ValueError
        return self.kind(number)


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
    """ "; did you mean …?", or nothing when no known word is close."""
    close = difflib.get_close_matches(word.lower(), list(known), n=1)
    return f"; did you mean {close[0]}?" if close else ""


def _number(value: Any) -> float:
    if isinstance(value, str):  # YAML 1.1 reads 3.5e9 and 1e-6 as text
        return float(value.lower().replace(".inf", "inf"))
    if isinstance(value, Real):
        return float(value)
    raise ValueError
