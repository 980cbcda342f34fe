"""Call a function that was written for PyPSA's `extra_functionality`."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import linopy
import pandas as pd
import pypsa

from flowassets.planning.assets import Assets
from flowassets.planning.flow_models import Flows


def call(
    function: Callable[[pypsa.Network, pd.Index], object], n: pypsa.Network, flows: Mapping[str, Flows]
) -> list[str]:
    """Let the function change the network's model, and return the names of the constraints that it added."""
    model = n.model
    with _as_dense(model):
        for component, of_branches in flows.items():
            _name_flow(n, component, of_branches)
        before = {name: rows.range for name, rows in model.constraints.items()}
        function(n, n.snapshots)
    return [name for name, rows in model.constraints.items() if rows.range != before.get(name)]


def _name_flow(n: pypsa.Network, component: str, flows: Flows) -> None:
    """Give PyPSA's variable to a flow that the flow model composes of others."""
    if f"{component}-s" not in n.model.variables:
        flow = Assets(n, component).variable("s")
        n.model.add_constraints(flow - flows.flow, "=", 0, name=f"{component}-s-definition")


@contextmanager
def _as_dense(model: linopy.Model) -> Iterator[None]:
    """PyPSA's models are dense. A sparse one refuses linopy's default arithmetic, and edits of its rows."""
    own = model.constraints
    model._sparse, model._constraints = False, _Editable(own.data, model)
    try:
        yield
    finally:
        model._sparse, model._constraints = True, linopy.Constraints(own.data, model)


class _Editable(linopy.Constraints):
    """Makes a constraint dense when it is asked for by name, so that the others cost no memory."""

    def __getitem__(self, names: Any) -> Any:
        if isinstance(names, str):
            self.add(self.data[names].mutable())
        return super().__getitem__(names)

    def __getattr__(self, name: str) -> Any:
        return self[super().__getattr__(name).name]
