"""The last solve of an iteration: the same variables and rows, with the grid's capacities held by bounds."""

import linopy
import numpy as np
import pandas as pd
import pypsa

from flowassets import electrical
from flowassets.electrical import topology
from flowassets.planning.assets import Assets

CAPACITY_LIMITS = (
    "transmission_volume_expansion_limit",
    "transmission_expansion_cost_limit",
    "tech_capacity_expansion_limit",
)


def extendable_grid(n: pypsa.Network) -> list[tuple[Assets, pd.Index]]:
    """The lines, transformers and HVDC links whose capacity a plan chooses."""
    names = {component: n.c[component].static.index for component in electrical.BRANCHES}
    names["Link"] = topology.hvdc_links(n)
    grid = [(Assets(n, component), among) for component, among in names.items()]
    chosen = [(assets, among[assets.extendable[among].to_numpy()]) for assets, among in grid]
    return [(assets, among) for assets, among in chosen if len(among)]


def add_headroom(n: pypsa.Network, share: float) -> None:
    """Raise the grid's optimised capacities by `share`, as far as their limits allow."""
    for assets, names in extendable_grid(n):
        static, nominal = assets.static, assets.nominal
        names = names[static[f"{nominal}_set"][names].isna().to_numpy()]
        raised = static[f"{nominal}_opt"] * (1 + share)
        static.loc[names, f"{nominal}_opt"] = raised.clip(upper=static[f"{nominal}_max"])[names]


def fix_grid(n: pypsa.Network) -> None:
    """Hold the grid of the network's model at its optimised capacities."""
    for assets, names in extendable_grid(n):
        fix(assets, assets.static[f"{assets.nominal}_opt"][names])
    admit_optimised(n)


def fix(assets: Assets, capacities: pd.Series) -> None:
    """Let the bounds of these capacities' variables meet."""
    capacity = assets.n.model[f"{assets.component}-{assets.nominal}"]
    values = assets.array(capacities.reindex(assets.static.index)).sel(name=capacity.indexes["name"])
    capacity.update(lower=values.fillna(capacity.lower), upper=values.fillna(capacity.upper))


def capacity_limits(n: pypsa.Network) -> list[str]:
    """The model's global constraints on capacities."""
    limits = n.global_constraints
    names = (f"GlobalConstraint-{name}" for name in limits.index[limits.type.isin(CAPACITY_LIMITS)])
    return [name for name in names if name in n.model.constraints]


def admit_optimised(n: pypsa.Network) -> None:
    """Make sure that the optimised capacities meet those constraints."""
    for name in capacity_limits(n):
        _admit_round_off(n, n.model.constraints[name].mutable())


def _admit_round_off(n: pypsa.Network, limit: linopy.Constraint) -> None:
    """Move a limit to where the optimised capacities are, if the solver left them just beyond it."""
    reached = 0.0
    for coefficient, label in zip(limit.coeffs.to_numpy(), limit.vars.to_numpy(), strict=True):
        if label >= 0:
            variable, position = n.model.variables.get_label_position(label)
            component, nominal = variable.split("-")
            reached += coefficient * n.c[component].static.at[position["name"], f"{nominal}_opt"]
    constant = limit.rhs.item()
    admitted = {"<=": np.maximum(constant, reached), ">=": np.minimum(constant, reached), "=": reached}
    n.model.constraints.add(limit.update(rhs=admitted[limit.sign.item()]), freeze=True)
