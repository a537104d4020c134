"""Capacity-optimal, collision-free drone formations for a multi-antenna base station."""

from importlib import import_module
from pkgutil import extend_path
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from swarm_formation.api import Evaluation, PlanResult, evaluate, plan
    from swarm_formation.formation.limits import InfeasibleError
    from swarm_formation.scenario.errors import InputError
    from swarm_formation.scenario.files import load_scenario
    from swarm_formation.scenario.positions import read_positions, write_positions
    from swarm_formation.scenario.scenario import Scenario

# The generated messages live in the install tree; find them from a checkout too.
__path__ = extend_path(__path__, __name__)

__all__ = [
    "Evaluation",
    "InfeasibleError",
    "InputError",
    "PlanResult",
    "Scenario",
    "evaluate",
    "load_scenario",
    "plan",
    "read_positions",
    "write_positions",
]

# Each name loads on first use, so that importing only the messages does not wait for SciPy.
_MODULES = {
    "Evaluation": "api",
    "InfeasibleError": "formation.limits",
    "InputError": "scenario.errors",
    "PlanResult": "api",
    "Scenario": "scenario.scenario",
    "evaluate": "api",
    "load_scenario": "scenario.files",
    "plan": "api",
    "read_positions": "scenario.positions",
    "write_positions": "scenario.positions",
}


def __getattr__(name: str) -> object:
    if name not in _MODULES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
