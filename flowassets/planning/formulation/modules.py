"""The capacities that come in whole circuits or modules, and the values that each of them may take."""

import numpy as np
import pandas as pd
import pypsa

from flowassets import electrical
from flowassets.adapters.pypsa_internals import NOMINAL
from flowassets.electrical import topology
from flowassets.electrical.circuits import circuit_ratings
from flowassets.planning.formulation.assets import Assets
from flowassets.study.problems import Problem, raise_errors

# A limit that misses a whole number of modules by this much of one is taken for it.
ROUND_OFF = 1e-3


def modules(n: pypsa.Network, whole_circuits: bool) -> pd.DataFrame:
    """By component and name, the `size` of a module and the `base` to which whole modules are added."""
    tables = {}
    for component, nominal in NOMINAL.items():
        assets = Assets(n, component)
        if not assets.chosen.any():
            continue
        size, base = assets.static[f"{nominal}_mod"].astype(float), 0.0
        if whole_circuits and component in electrical.BRANCHES:
            size, base = circuit_ratings(n, component), assets.static.s_nom.mask(size > 0, 0.0)
        is_modular = assets.chosen & (size > 0)
        if component == "Link":  # A reversed twin has the capacity of its forward link.
            is_modular &= ~assets.static.index.isin(topology.reversed_twins(n).index)
        tables[component] = pd.DataFrame({"size": size, "base": base})[is_modular]
    if not tables:
        return pd.DataFrame({"size": [], "base": []}, pd.MultiIndex.from_arrays([[], []]))
    return pd.concat(tables)


def column(n: pypsa.Network, table: pd.DataFrame, ending: str) -> pd.Series:
    """An attribute such as p_nom_max, given as "max", for each row of a table of modules."""
    values = [
        n.c[component].static.at[name, f"{NOMINAL[component]}_{ending}"] for component, name in table.index
    ]
    return pd.Series(values, table.index, float)


def round_limits(n: pypsa.Network, given: pypsa.Network, whole_circuits: bool) -> None:
    """Move minimums and maximums onto whole modules. Only a maximum that `given` lacks may rise."""
    table = modules(n, whole_circuits)
    least, most = (column(n, table, end) for end in ("min", "max"))
    fewest, highest = ((limit - table.base) / table["size"] for limit in (least, most))
    is_default = np.isinf(column(given, table, "max"))
    highest = np.ceil(highest - ROUND_OFF).where(is_default, np.floor(highest + ROUND_OFF))
    lower, upper = (table.base + table["size"] * count for count in (np.ceil(fewest - ROUND_OFF), highest))
    lower = lower.mask(least == 0, 0.0)
    upper = upper.where(is_default, np.minimum(upper, most)).clip(lower=0)
    raise_errors(
        Problem(
            n.name or "network",
            f"{component} {name!r}",
            f"no whole number of circuits or modules of {size:g} lies between its minimum and its maximum",
            f"Widen {NOMINAL[component]}_min and {NOMINAL[component]}_max",
        )
        for (component, name), size in table["size"][lower > upper + ROUND_OFF * table["size"]].items()
    )
    for end, limits in (("min", np.minimum(lower, upper)), ("max", upper)):
        for component, own in limits.groupby(level=0):
            n.c[component].static.loc[own.index.droplevel(0), f"{NOMINAL[component]}_{end}"] = own.to_numpy()
