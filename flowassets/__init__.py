"""Plan a power system under several flow models and check each plan against AC power flow."""

from importlib import import_module
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from flowassets import solver
    from flowassets.api import complete, operate, optimize
    from flowassets.constraints import shadow_prices
    from flowassets.planning import PlanningError
    from flowassets.planning.flow_models import FlowModel, Flows
    from flowassets.planning.flow_models.registry import register_flow_model
    from flowassets.planning.formulation.assets import Branches
    from flowassets.registration import register_solver
    from flowassets.study import InputError

__all__ = [
    "Branches",
    "FlowModel",
    "Flows",
    "InputError",
    "PlanningError",
    "complete",
    "operate",
    "optimize",
    "register_flow_model",
    "register_solver",
    "shadow_prices",
    "solver",
]
__version__ = version("flowassets")

# Loaded on first use: PyPSA takes seconds to import, and most commands do without it.
_MODULES = {
    "Branches": "planning.formulation.assets",
    "FlowModel": "planning.flow_models",
    "Flows": "planning.flow_models",
    "InputError": "study",
    "PlanningError": "planning",
    "complete": "api",
    "operate": "api",
    "optimize": "api",
    "register_flow_model": "planning.flow_models",
    "register_solver": "registration",
    "shadow_prices": "constraints",
}


def __getattr__(name: str) -> Any:
    if name == "solver":
        return import_module(f"{__name__}.solver")
    if name in _MODULES:
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
