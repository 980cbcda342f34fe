"""The planning loop; below it the flow models, the refinements, the diagnosis and the formulation."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from flowassets.planning.flow_models import FLOW_MODELS, FlowModel

if TYPE_CHECKING:
    from flowassets.planning.errors import PlanningError
    from flowassets.planning.linear_program import build_model
    from flowassets.planning.loop import plan
    from flowassets.planning.verification import Violation, verify

__all__ = ["FLOW_MODELS", "FlowModel", "PlanningError", "Violation", "build_model", "plan", "verify"]

# Loaded on first use, so that the names of the flow models can be had without PyPSA's slow import.
_MODULES = {
    "PlanningError": "errors",
    "Violation": "verification",
    "build_model": "linear_program",
    "plan": "loop",
    "verify": "verification",
}


def __getattr__(name: str) -> Any:
    if name in _MODULES:
        return getattr(import_module(f"{__name__}.{_MODULES[name]}"), name)
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
