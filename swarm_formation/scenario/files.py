"""Reading scenario files."""

from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import yaml

from swarm_formation.scenario.scenario import Scenario


def load_scenario(path: str | Path, overrides: Mapping[str, Any] | None = None) -> Scenario:
    """Read a scenario file, with or without the `/**: ros__parameters:` wrapper."""
    tree = yaml.safe_load(Path(path).read_text()) or {}
    tree = tree.get("/**", {}).get("ros__parameters", tree)
    return Scenario().updated(dict(_flatten(tree))).updated(overrides or {})


def _flatten(tree: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    for key, value in tree.items():
        if isinstance(value, Mapping):
            yield from _flatten(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value
