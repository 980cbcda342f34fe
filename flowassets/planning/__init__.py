"""Flow models as constraints on PyPSA's planning problem, and the impedance iteration."""

from flowassets.planning.errors import PlanningError
from flowassets.planning.flow_models import FLOW_MODELS, FlowModel
from flowassets.planning.iteration import plan
from flowassets.planning.problem import build_model
from flowassets.planning.verification import Violation, verify

__all__ = ["FLOW_MODELS", "FlowModel", "PlanningError", "Violation", "build_model", "plan", "verify"]
