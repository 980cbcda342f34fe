"""Call a function that was written for PyPSA's `extra_functionality`."""

from collections.abc import Callable, Mapping

import pandas as pd
import pypsa

from flowassets.adapters.linopy_internals import as_dense
from flowassets.planning.formulation.assets import Assets
from flowassets.planning.formulation.flow_model import Flows
from flowassets.planning.formulation.rows import OTHER, of_kind


def call(
    function: Callable[[pypsa.Network, pd.Index], object], n: pypsa.Network, flows: Mapping[str, Flows]
) -> list[str]:
    """Let the function change the network's model, and return the names of the constraints that it added."""
    model = n.model
    with as_dense(model):
        for component, of_branches in flows.items():
            _name_flow(n, component, of_branches)
        before = {name: rows.range for name, rows in model.constraints.items()}
        function(n, n.snapshots)
    return [name for name, rows in model.constraints.items() if rows.range != before.get(name)]


def _name_flow(n: pypsa.Network, component: str, flows: Flows) -> None:
    """Give PyPSA's variable to a flow that the flow model composes of others."""
    if f"{component}-s" not in n.model.variables:
        flow = Assets(n, component).variable("s")
        with of_kind(n.model, OTHER):
            n.model.add_constraints(flow - flows.flow, "=", 0, name=f"{component}-s-definition")
