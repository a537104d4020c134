"""YAML read as text, so that each parameter's declaration decides what a value means.

YAML itself would turn drones named 007, no or 1e3 into 7, false or 1000.0, and would keep only
the last of two keys with one name.
"""

import re
from collections.abc import Iterator
from typing import Any, NamedTuple

import yaml

from swarm_formation.files.errors import InputError

TRUTH = {"true": True, "yes": True, "on": True, "false": False, "no": False, "off": False}

_NULL, _MERGE = "tag:yaml.org,2002:null", "tag:yaml.org,2002:merge"
_MAX_DEPTH = 16
_MAX_NODES = 200_000  # aliases can make a small file expand without end
_SPACES = str.maketrans("\t\xa0", "  ")


class Entry(NamedTuple):
    """A value under its nested keys: text, None, or a list of text and lists."""

    keys: tuple[str, ...]
    value: Any
    line: int


def read_entries(text: str, source: str) -> list[Entry]:
    """Every value in a YAML file, in order and with repeats. `source` names the file."""
    entries: list[Entry] = []
    try:
        reader = _Reader()
        for document in yaml.compose_all(_with_spaces(text, source), yaml.SafeLoader):
            if document.tag != _NULL:
                entries += reader.entries(document, ())
    except yaml.MarkedYAMLError as error:
        raise InputError(f"{source}, {_explain(error)}") from None
    except yaml.reader.ReaderError as error:
        line = text.count("\n", 0, error.position) + 1
        raise InputError(f"{source}, line {line}: remove the control character") from None
    except RecursionError:
        raise InputError(f"{source} is nested too deeply to be a scenario") from None
    return entries


def parse_value(key: str, text: str) -> Any:
    """A value typed on a command line: a [list], "quoted text", null, or else the text itself."""
    if not text.startswith(("[", '"', "'")):
        return None if text in ("", "~", "null") else text
    try:
        (node,) = yaml.compose_all(text, yaml.SafeLoader)
        return _Reader().value(node)
    except (yaml.YAMLError, RecursionError, ValueError):
        raise InputError(
            f"{key} is {text!r:.80}, which cannot be read; write a list as [a, b], and put "
            "quotes around text with other signs than letters and digits"
        ) from None


class _Reader:
    """Walks a document's nodes, and stops at a size that no scenario has."""

    def __init__(self) -> None:
        self._visited = 0

    def entries(self, node: yaml.Node, keys: tuple[str, ...]) -> Iterator[Entry]:
        for key, value in self._pairs(node, len(keys)):
            if isinstance(value, yaml.MappingNode) and value.value:
                yield from self.entries(value, (*keys, key.value))
                continue
            empty = value.tag == _NULL or isinstance(value, yaml.MappingNode)
            line = key.start_mark.line + 1
            yield Entry((*keys, key.value), None if empty else self.value(value), line)

    def value(self, node: yaml.Node, depth: int = 0) -> Any:
        self._visit(node, depth)
        if isinstance(node, yaml.MappingNode):
            raise _refusal(node, "a list holds plain values; give zones and events names instead")
        if isinstance(node, yaml.SequenceNode):
            return [self.value(item, depth + 1) for item in node.value]
        return node.value

    def _pairs(self, node: yaml.Node, depth: int) -> list[tuple[yaml.Node, yaml.Node]]:
        """A mapping's keys and values, then those that it takes from others with `<<`."""
        if not isinstance(node, yaml.MappingNode):
            raise _refusal(node, "expected `key: value`, with a space after the colon")
        pairs: list[tuple[yaml.Node, yaml.Node]] = []
        merged: list[yaml.Node] = []
        for key, value in node.value:
            self._visit(key, depth)
            if not isinstance(key, yaml.ScalarNode):
                raise _refusal(key, "a key must be a plain word")
            if key.tag != _MERGE:
                pairs.append((key, value))
            else:
                merged += value.value if isinstance(value, yaml.SequenceNode) else [value]
        for other in merged:
            taken = {key.value for key, _ in pairs}
            pairs += [pair for pair in self._pairs(other, depth + 1) if pair[0].value not in taken]
        return pairs

    def _visit(self, node: yaml.Node, depth: int) -> None:
        self._visited += 1
        if depth > _MAX_DEPTH or self._visited > _MAX_NODES:
            raise _refusal(node, "this is too large or too deeply nested for a scenario")


def _with_spaces(text: str, source: str) -> str:
    """The text without tabs and no-break spaces, which YAML does not take for white space."""
    lines = text.split("\n")
    indents = [re.match(r"([ \t]*)[^#\s]", line) for line in lines]
    used = {number: match[1] for number, match in enumerate(indents, 1) if match}
    tabbed = [number for number, indent in used.items() if "\t" in indent]
    if tabbed and any(" " in indent for indent in used.values()):
        raise InputError(
            f"{source}, line {tabbed[0]}: the file indents with both tabs and spaces, so this "
            "line's depth is unclear; use spaces"
        )
    return text.translate(_SPACES)


def _refusal(node: yaml.Node, problem: str) -> yaml.MarkedYAMLError:
    return yaml.MarkedYAMLError(problem=problem, problem_mark=node.start_mark)


def _explain(error: yaml.MarkedYAMLError) -> str:
    line = error.problem_mark.line + 1 if error.problem_mark else 1
    if type(error) is yaml.MarkedYAMLError:
        return f"line {line}: {error.problem}"
    begun = error.context_mark.line + 1 if error.context_mark else line
    context = f", {error.context} from line {begun}" if begun != line else ""
    return (
        f"line {line}: not valid YAML ({error.problem}{context}); "
        "check the indentation, colons, brackets and quotes"
    )
