"""Capacity-optimal, collision-free drone formations for a multi-antenna base station."""

from importlib import import_module
from pkgutil import extend_path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from swarm_formation.api.closed_forms import Bounds, Optimality, bounds, optimality
    from swarm_formation.api.formations import evaluate, plan
    from swarm_formation.api.results import Evaluation, PlanResult
    from swarm_formation.files.errors import InputError
    from swarm_formation.files.positions import read_positions, write_positions
    from swarm_formation.formation.limits import InfeasibleError
    from swarm_formation.scenario.loading import load_scenario
    from swarm_formation.scenario.scenario import Scenario

# The generated messages live in the install tree; find them from a checkout too.
__path__ = extend_path(__path__, __name__)

__all__ = [
    "Bounds",
    "Evaluation",
    "InfeasibleError",
    "InputError",
    "Optimality",
    "PlanResult",
    "Scenario",
    "bounds",
    "evaluate",
    "load_scenario",
    "optimality",
    "plan",
    "read_positions",
    "write_positions",
]

# Each name loads on first use, so that importing only the messages does not wait for SciPy.
_NAMES = {
    "api.formations": ("evaluate", "plan"),
    "api.results": ("Evaluation", "PlanResult"),
    "api.closed_forms": ("Bounds", "Optimality", "bounds", "optimality"),
    "formation.limits": ("InfeasibleError",),
    "files.errors": ("InputError",),
    "scenario.loading": ("load_scenario",),
    "files.positions": ("read_positions", "write_positions"),
    "scenario.scenario": ("Scenario",),
}


def __getattr__(name: str) -> object:
    for module, names in _NAMES.items():
        if name in names:
            return getattr(import_module(f"{__name__}.{module}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return __all__
