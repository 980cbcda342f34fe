"""The flow models. Each gives lines and transformers a flow, a loss and limits.

Whether a stored plan is current depends on its model's traits, so this package must import quickly.
"""

from flowassets.planning.flow_models.registry import FLOW_MODELS, register_flow_model
from flowassets.planning.formulation.flow_model import FlowModel, Flows

__all__ = ["FLOW_MODELS", "FlowModel", "Flows", "register_flow_model"]
