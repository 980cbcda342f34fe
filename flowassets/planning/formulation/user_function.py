"""Call a function that was written for PyPSA's `extra_functionality`."""

from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager

import pandas as pd
import pypsa

from flowassets.adapters import linopy_internals
from flowassets.grid.period import restored_period
from flowassets.planning.formulation import shedding
from flowassets.planning.formulation.assets import Assets
from flowassets.planning.formulation.flow_model import Flows
from flowassets.planning.formulation.pypsa_rows import PyPSARows
from flowassets.planning.formulation.rows import OTHER, of_kind
from flowassets.study import InputError, Problem


def call(
    function: Callable[[pypsa.Network, pd.Index], object],
    function_name: str,
    n: pypsa.Network,
    flows: Mapping[str, Flows],
) -> list[str]:
    """Let the function change the network's model, and return the names of the constraints that it added."""
    model, limits = n.model, PyPSARows(n, flows)
    with linopy_internals.as_dense(model, limits):
        for component, of_branches in flows.items():
            _name_flow(n, component, of_branches)
        before = {name: rows.range for name, rows in model.constraints.items()}
        with shedding.never_free(n), _in_its_period(n):
            function(n, n.snapshots)
    for name in limits.loosened_in_vain():
        cause = f"loosens {name!r}, a limit that this flow model keeps in a form of its own"
        remedy = "Raise the limit in the network, and let the function tighten it"
        raise InputError([Problem(function_name, "extra_functionality", cause, remedy)])
    limits.release_capacities()
    new = (name for name, rows in model.constraints.items() if rows.range != before.get(name))
    return [name for name in new if name not in limits.dispatch_limits]


@contextmanager
def _in_its_period(n: pypsa.Network) -> Iterator[None]:
    """Show a network that had one investment period, and its model, as PyPSA would."""
    plain = n.snapshots
    with restored_period(n) as weight:
        if weight is None:
            yield
            return
        model = n.model
        model.objective = weight * model.objective.expression
        with linopy_internals.relabelled(model, plain, n.snapshots):
            yield
        model.add_objective(model.objective.expression / weight, overwrite=True, sense=model.objective.sense)


def _name_flow(n: pypsa.Network, component: str, flows: Flows) -> None:
    """Give PyPSA's variable to a flow that the flow model composes of others."""
    if f"{component}-s" not in n.model.variables:
        flow = Assets(n, component).variable("s")
        with of_kind(n.model, OTHER):
            n.model.add_constraints(flow - flows.flow, "=", 0, name=f"{component}-s-definition")
