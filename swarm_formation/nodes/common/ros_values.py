"""A scenario as ROS takes it: typed values, and a parameter file that rcl can read."""

import json
import math
from typing import Any

from swarm_formation.scenario.scenario import Scenario


def ros_parameters(scenario: Scenario) -> dict[str, Any]:
    """The scenario's values by key, without the unset and empty ones, which have no ROS type."""
    return {
        key: list(value) if isinstance(value, tuple) else value
        for key, value in scenario.items()
        if value is not None and value != ()
    }


def parameter_file(scenario: Scenario, **extra: Any) -> str:
    """The text of a `--params-file` for every node, with `extra` parameters such as use_sim_time.

    Text is always quoted, or rcl would read a drone named "007" or "no" as something else.
    """
    lines = [
        f"    {_yaml(key)}: {_yaml(value)}"
        for key, value in (ros_parameters(scenario) | extra).items()
    ]
    return "\n".join(["/**:", "  ros__parameters:", *lines, ""])


def _yaml(value: Any) -> str:
    if isinstance(value, list):
        return f"[{', '.join(map(_yaml, value))}]"
    if isinstance(value, float) and math.isinf(value):
        return ".inf" if value > 0 else "-.inf"
    return json.dumps(value, ensure_ascii=False)
