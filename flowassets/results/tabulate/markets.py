"""How much each technology runs, and what its output is worth."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from flowassets import electrical
from flowassets.results.draft import Rows
from flowassets.results.tabulate.series import nodal_prices
from flowassets.results.tabulate.units import KINDS, unit_labels
from flowassets.time_axis import TimeAxis

if TYPE_CHECKING:
    import pypsa

# Below this share of the load, output is an interior-point solver's trace of an unused technology.
LEAST_SHARE = 1e-6


def market_tables(n: "pypsa.Network", balance: pd.DataFrame) -> Iterator[Rows]:
    """`balance` holds the rows of energy_balance."""
    prices = nodal_prices(n)
    kinds = ("Generator", "StorageUnit", "Store", "Link", "Process")
    units = [_units(n, component, prices) for component in kinds if len(n.components[component].static)]
    if not units:
        return
    totals = pd.concat(units).query("component != 'hvdc_link'").groupby(["component", "carrier"]).sum()
    least_mwh = LEAST_SHARE * max(balance.energy_mwh[balance.component == "load"].abs().sum(), 1e5)
    hours = TimeAxis.of(n).total_hours
    is_built = (totals.existing_mw > 0) | (totals.used_mwh > least_mwh)
    has_factor = is_built & totals.capacity_mw.between(0, np.inf, "neither")
    figures = totals.assign(
        capacity_factor_pct=100 * totals.used_mwh / (hours * totals.capacity_mw).where(has_factor),
        revenue_eur=balance.groupby(["component", "carrier"]).revenue_eur.sum(),
        market_value_eur_per_mwh=totals.sales_eur / totals.sold_mwh.where(totals.used_mwh > least_mwh),
    )
    yield "market_values", dict(figures.drop(columns=totals.columns).reset_index())


def _units(n: "pypsa.Network", component: str, prices: np.ndarray) -> pd.DataFrame:
    static, nominal = n.components[component].static, KINDS[component].nominal
    power = electrical.series(n, component, "p0" if component == "Link" else "p", static.index)
    if "bus1" in static:
        bus, fed = static.bus1, -electrical.series(n, component, "p1", static.index)
    else:
        bus, fed = static.bus, power * static.sign.to_numpy(float)
    used = power.clip(min=0) if component in ("StorageUnit", "Store") else np.abs(power)
    sold = fed.clip(min=0) * TimeAxis.of(n).cost_hours[:, None]
    return unit_labels(n, component)[["component", "carrier"]].assign(
        existing_mw=static[nominal],
        capacity_mw=0.0 if component == "Store" else static[f"{nominal}_opt"],
        used_mwh=TimeAxis.of(n).energy(used),
        sold_mwh=sold.sum(axis=0),
        sales_eur=(sold * prices[:, n.buses.index.get_indexer(bus)]).sum(axis=0),
    )
