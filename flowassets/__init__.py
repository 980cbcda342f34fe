"""Plan a power system under several linear flow models and check each plan against AC power flow."""

from importlib import import_module
from importlib.metadata import version
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from flowassets import solver
    from flowassets.api import optimize
    from flowassets.planning import PlanningError
    from flowassets.study import InputError

__all__ = ["InputError", "PlanningError", "optimize", "solver"]
__version__ = version("flowassets")

# Loaded on first use: PyPSA takes seconds to import, and most commands do without it.
_MODULES = {"InputError": "study", "PlanningError": "planning", "optimize": "api"}


def __getattr__(name: str) -> Any:
    if name == "solver":
        return import_module(f"{__name__}.solver")
    if name in _MODULES:
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
