"""The running costs of a unit that are not proportional to its dispatch."""

import numpy as np
import pandas as pd
import pypsa
from pypsa.components import Components

from flowassets.electrical.injections import series
from flowassets.time_axis import TimeAxis

# A column for what a unit costs in each hour whatever its dispatch, like the constant term in MATPOWER.
NO_LOAD_COST = "no_load_cost"


def curves(c: Components) -> dict[str, tuple[np.ndarray, np.ndarray]]:
    """By unit with a piecewise marginal_cost: its breakpoints in per unit, and the slopes between them."""
    table = c.piecewise.get("marginal_cost")
    found = {}
    for name in [] if table is None else table.dropna(axis="columns", how="all").columns.unique("name"):
        points = table[name].dropna()
        slopes = points.pop("marginal_cost").to_numpy(float)
        found[name] = points.to_numpy(float).ravel(), slopes[1:]
    return found


def has_cost_curve(c: Components) -> pd.Series:
    """Which units have a quadratic or a piecewise cost."""
    if "marginal_cost_quadratic" not in c.static:
        return pd.Series(False, c.static.index)
    quadratic = series(c.n_save, c.name, "marginal_cost_quadratic").any(axis=0)
    return pd.Series(quadratic | c.static.index.isin(list(curves(c))), c.static.index)


def hourly_costs(solved: pypsa.Network, component: str) -> np.ndarray:
    """The quadratic, piecewise and no-load costs of a plan, by snapshot and unit."""
    n, c = solved, solved.c[component]
    dispatch = np.nan_to_num(series(n, component, "p_dispatch" if component == "StorageUnit" else "p"))
    total = series(n, component, "marginal_cost_quadratic") * dispatch**2
    for name, (points, slopes) in curves(c).items():
        unit, power = c.static.index.get_loc(name), points * c.static.p_nom[name]
        total[:, unit] += np.interp(
            dispatch[:, unit], power, np.append(0, np.cumsum(slopes * np.diff(power)))
        )
    return total + np.nan_to_num(series(n, component, NO_LOAD_COST))


def commitment_costs(solved: pypsa.Network, component: str) -> np.ndarray | float:
    """By unit, over all snapshots. Starts and stops have no weight."""
    n, is_committed = solved, solved.c[component].static.get("committable")
    if is_committed is None or not is_committed.any():
        return 0.0
    total = (
        TimeAxis.of(n).cost_hours[:, None]
        * series(n, component, "stand_by_cost")
        * series(n, component, "status")
    )
    for switch in ("start_up", "shut_down"):
        total += series(n, component, f"{switch}_cost") * series(n, component, switch)
    return np.where(is_committed, np.nansum(total, axis=0), 0.0)
