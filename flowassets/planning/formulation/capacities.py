"""Capacities: their variables, and the round-off that an earlier solve left in them.

There is one way to bound or fix a capacity: `bound` and `fix` write PyPSA's own attributes, before the model
is built.
"""

import logging
from collections.abc import Collection

import linopy
import numpy as np
import pandas as pd
import pypsa
import xarray as xr

from flowassets import electrical
from flowassets.adapters.pypsa_internals import NOMINAL
from flowassets.electrical import topology
from flowassets.planning.formulation.assets import Assets
from flowassets.planning.state import ByName

logger = logging.getLogger(__name__)

Capacities = dict[str, pd.Series]
"""By component and name."""

CAPACITY_LIMITS = (
    "transmission_volume_expansion_limit",
    "transmission_expansion_cost_limit",
    "tech_capacity_expansion_limit",
)
# Capacities that an earlier solve chose may miss a row by this share of its terms.
ROUND_OFF = 1e-4


def extendable_grid(n: pypsa.Network) -> list[tuple[Assets, pd.Index]]:
    """The lines, transformers and HVDC links whose capacity a plan chooses."""
    names = {component: n.c[component].static.index for component in electrical.BRANCHES}
    names["Link"] = topology.hvdc_links(n)
    grid = [(Assets(n, component), among) for component, among in names.items()]
    chosen = [(assets, among[assets.extendable[among].to_numpy()]) for assets, among in grid]
    return [(assets, among) for assets, among in chosen if len(among)]


def of_grid(solved: pypsa.Network, components: Collection[str] = (*electrical.BRANCHES, "Link")) -> ByName:
    """The capacities that a solve chose for the grid."""
    return {
        assets.component: assets.static[f"{assets.nominal}_opt"][names].to_dict()
        for assets, names in extendable_grid(solved)
        if assets.component in components
    }


def bound(assets: Assets, least: pd.Series, room: pd.Series) -> None:
    """Raise the minimums of these capacities to `least`, and their maximums to `room`."""
    for column, values in ((f"{assets.nominal}_min", least), (f"{assets.nominal}_max", room)):
        assets.static.loc[values.index, column] = np.maximum(assets.static[column][values.index], values)


def fix(assets: Assets, capacities: pd.Series) -> None:
    """Hold these capacities. A minimum above them, or a maximum below them, gives way."""
    static, names = assets.static, capacities.index
    least, most, given = (f"{assets.nominal}_{end}" for end in ("min", "max", "set"))
    static.loc[names, given] = capacities
    static.loc[names, least] = np.minimum(static[least][names], capacities)
    static.loc[names, most] = np.maximum(static[most][names], capacities)


def add_capacities(n: pypsa.Network) -> None:
    """A variable for each extendable capacity. The bounds of one that is set meet."""
    for component, nominal in NOMINAL.items():
        assets = Assets(n, component)
        if assets.extendable.any():
            least, most, given = (assets.static[f"{nominal}_{end}"] for end in ("min", "max", "set"))
            lower, upper = (
                assets.array(limit.to_numpy(float))[assets.extendable.to_numpy()]
                for limit in (np.fmax(least, given), np.fmin(most, given))
            )
            n.model.add_variables(lower, upper, name=f"{component}-{nominal}")


def capacity_limits(n: pypsa.Network) -> list[str]:
    """The model's global constraints on capacities."""
    limits = n.global_constraints
    names = (f"GlobalConstraint-{name}" for name in limits.index[limits.type.isin(CAPACITY_LIMITS)])
    return [name for name in names if name in n.model.constraints]


def room_in_limits(n: pypsa.Network, among: pd.MultiIndex) -> tuple[tuple[tuple[float, ...], float], ...]:
    """Each of those limits in the solved model, as factors · (change of these capacities) ≤ room."""
    found = []
    for name in capacity_limits(n):
        limit = n.model.constraints[name].mutable()
        factors = _factors(limit)
        used = sum(
            factor * n.model[_variable(c)].solution.loc[own].item() for (c, own), factor in factors.items()
        )
        for side, sign in (("<=", 1), (">=", -1)):
            if limit.sign.item() in (side, "="):
                own = sign * factors.reindex(among, fill_value=0.0)
                found.append((tuple(own.tolist()), float(sign * (limit.rhs.item() - used))))
    return tuple(found)


def tolerate_optimised(n: pypsa.Network, optimised: Capacities) -> None:
    """Move each of those limits to where the optimised capacities are, if they are just beyond it."""
    for name in capacity_limits(n):
        limit = n.model.constraints[name].mutable()
        reached = sum(factor * optimised[c][own] for (c, own), factor in _factors(limit).items())
        constant = limit.rhs.item()
        moved = {"<=": np.maximum(constant, reached), ">=": np.minimum(constant, reached), "=": reached}
        n.model.constraints.add(limit.update(rhs=moved[limit.sign.item()]), freeze=True)


def tolerate_fixed(model: linopy.Model, names: Collection[str], *, waive: bool) -> dict[str, xr.DataArray]:
    """Let each row without a free variable pass with its round-off, or with `waive`, however far off it is.

    Returns which rows of each constraint have no free variable.
    """
    values, fixed = _fixed_values(model) if names else np.empty(0), {}
    for name in names:
        rows = model.constraints[name].mutable()
        terms = (rows.coeffs * rows.vars.copy(data=values[rows.vars])).where(rows.vars >= 0, 0.0)
        reached, size = (part.sum(rows.term_dim, skipna=False) for part in (terms, abs(terms)))
        fixed[name] = reached.notnull()
        passes = abs(reached - rows.rhs) <= ROUND_OFF * (1 + size)
        if waive:
            met = ((rows.sign == "<=") & (reached < rows.rhs)) | ((rows.sign == ">=") & (reached > rows.rhs))
            if (fixed[name] & (rows.labels >= 0) & ~passes & ~met).any():
                logger.warning("The plan's capacities do not meet %r, which is waived in operation.", name)
            passes = fixed[name]
        if passes.any():
            model.constraints.add(rows.update(rhs=rows.rhs.where(~passes, reached)), freeze=True)
    return fixed


def _factors(limit: linopy.Constraint) -> pd.Series:
    """Those of the capacities in a single row, by component and name."""
    present = limit.vars.to_numpy() >= 0
    places = limit.model.variables.get_label_position(limit.vars.to_numpy()[present])
    names = [(variable.partition("-")[0], position["name"]) for variable, position in places]
    index = pd.MultiIndex.from_tuples(names, names=["component", "name"])
    return pd.Series(limit.coeffs.to_numpy()[present], index).groupby(level=[0, 1]).sum()


def _variable(component: str) -> str:
    return f"{component}-{NOMINAL[component]}"


def _fixed_values(model: linopy.Model) -> np.ndarray:
    """By label, the value of each variable whose bounds meet; NaN for the others."""
    values = np.full(max(variable.range[1] for _, variable in model.variables.items()), np.nan)
    for _, variable in model.variables.items():
        fixed = ((variable.labels >= 0) & (variable.lower == variable.upper)).to_numpy()
        values[variable.labels.to_numpy()[fixed]] = variable.lower.to_numpy()[fixed]
    return values
