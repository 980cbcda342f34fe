"""A linear flow model's first solve as a linopy model, for comparing solvers."""

import linopy
import pypsa

from flowassets.planning.flow_models import FLOW_MODELS
from flowassets.planning.formulation.inputs import Inputs
from flowassets.planning.formulation.model import formulate
from flowassets.planning.state import State
from flowassets.study import Scenario


def build_model(network: pypsa.Network, flow_model: str, scenario: Scenario) -> linopy.Model:
    """Of a normalised network. Raises `ValueError` for a flow model that a linopy model cannot hold."""
    if FLOW_MODELS[flow_model].nonlinear:
        raise ValueError(f"{flow_model} is not linear, so no linopy model holds its physics. Use plan().")
    return formulate(Inputs(network, FLOW_MODELS[flow_model], scenario), State()).n.model
