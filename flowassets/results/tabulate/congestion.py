"""Where the grid is full, what that earns, and what more capacity would be worth."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from flowassets import electrical
from flowassets.electrical import topology, voltages
from flowassets.results.angles import binding_angles
from flowassets.results.draft import Rows
from flowassets.results.tabulate.series import nodal_prices, snapshot_columns
from flowassets.results.tabulate.units import KINDS
from flowassets.time_axis import TimeAxis

if TYPE_CHECKING:
    import pypsa

# An interior-point solver stays a little inside the limits that bind, and prices the others a little.
FULL_PU = 0.999
LEAST_PRICE_EUR_PER_MWH = 0.01
LEAST_LIMIT_MW = 1e-3
_DUALS = ("mu_upper", "mu_lower")
_LINK_BOUNDS = ((1, "p_max_pu"), (-1, "p_min_pu"))


def congestion_tables(n: "pypsa.Network") -> Iterator[Rows]:
    prices = nodal_prices(n)
    for component in ("Line", "Transformer", "Link"):
        names = topology.hvdc_links(n) if component == "Link" else n.components[component].static.index
        if len(names):
            yield from _of_branches(n, component, names, prices)


def _of_branches(n: "pypsa.Network", component: str, names: pd.Index, prices: np.ndarray) -> Iterator[Rows]:
    static = n.components[component].static.loc[names]
    label = "hvdc_link" if component == "Link" else KINDS[component].label
    twins = topology.reversed_twins(n).to_dict() if component == "Link" else {}
    branch = np.array([twins.get(name, name) for name in names], object)
    time = TimeAxis.of(n)
    hours, cost_hours = time.hours, time.cost_hours
    p0, p1 = (electrical.series(n, component, end, names) for end in ("p0", "p1"))
    price0, price1 = (prices[:, n.buses.index.get_indexer(static[end])] for end in ("bus0", "bus1"))
    at_angle = np.zeros(p0.shape, bool)
    if component != "Link":
        at_angle = ~np.isnan(binding_angles(n, component))
    full = _is_full(n, component, names, p0, p1) | at_angle
    duals = _forward_duals(n, component, names)
    worth = np.where(np.abs(duals) > LEAST_PRICE_EUR_PER_MWH * cost_hours[:, None], np.abs(duals), 0)
    worth[cost_hours == 0] = 0

    is_priced = any(n.components[component].dynamic[dual].notna().any(axis=None) for dual in _DUALS)
    totals = pd.DataFrame(
        {
            "rent_eur": -cost_hours @ (p0 * price0 + p1 * price1),
            "congested_h": hours @ full,
            "angle_limited_h": hours @ at_angle,
            "shadow_price_eur_per_mw": np.where(is_priced | ~full.any(axis=0), worth.sum(axis=0), np.nan),
        }
    )
    totals = totals.groupby(branch, sort=False).sum(skipna=False)
    ends = static.loc[totals.index, ["bus0", "bus1"]]
    yield "congestion_rents", {"component": label, "name": totals.index, **ends, **totals}

    snapshot, position = np.nonzero(worth)
    is_forward = (duals[snapshot, position] > 0) != names.isin(twins)[position]
    yield (
        "branch_shadow_prices",
        {
            **{column: values[snapshot] for column, values in snapshot_columns(n).items()},
            "component": label,
            "name": branch[position],
            "direction": np.where(is_forward, "forward", "backward"),
            "shadow_price_eur_per_mwh": worth[snapshot, position] / cost_hours[snapshot],
        },
    )


def _forward_duals(n: "pypsa.Network", component: str, names: pd.Index) -> np.ndarray:
    """Positive where the forward limit binds. Without capacity both do, and only their balance is defined."""
    duals = -np.nan_to_num(np.sum([electrical.series(n, component, dual, names) for dual in _DUALS], axis=0))
    if component == "Link":  # The lower bound of a one-way link is no limit of its capacity.
        return np.where(electrical.series(n, "Link", "p_min_pu", names) < 0, duals, duals.clip(min=0))
    return duals


def _is_full(
    n: "pypsa.Network", component: str, names: pd.Index, p0: np.ndarray, p1: np.ndarray
) -> np.ndarray:
    """By snapshot and branch, whether it takes all that its limit allows."""
    capacity = n.components[component].static[f"{KINDS[component].nominal}_opt"][names].to_numpy(float)
    capacity = np.where(np.isfinite(capacity), capacity, np.nan)
    if component == "Link":
        limit = np.where(
            p0 >= p1, *(sign * electrical.series(n, "Link", bound, names) for sign, bound in _LINK_BOUNDS)
        )
        taken = np.maximum(p0, p1)
    else:
        limit, taken = electrical.series(n, component, "s_max_pu", names), np.abs(p0 - p1) / 2 + p0 + p1
        if voltages.are_planned(n):
            taken = electrical.apparent_power(n, component)
    return (taken > FULL_PU * limit * capacity) & (limit * capacity > LEAST_LIMIT_MW)
