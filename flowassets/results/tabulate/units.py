"""Capacity and cost of everything that has a capacity."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
import pandas as pd

from flowassets import electrical
from flowassets.electrical import costs, reactive, topology, voltages
from flowassets.results.draft import Rows
from flowassets.results.solve_record import SolveRecord
from flowassets.study.settings import ACCheck
from flowassets.time_axis import TimeAxis
from flowassets.time_axis.horizon import INHERITED, PAID

if TYPE_CHECKING:
    import pypsa

COMPENSATION = "compensation"


class ComponentKind(NamedTuple):
    """A kind of component: its name in tables, its capacity, and the result that each cost is paid on."""

    label: str
    nominal: str
    priced: dict[str, str]


KINDS = {
    "Generator": ComponentKind("generator", "p_nom", {"marginal_cost": "p"}),
    "StorageUnit": ComponentKind(
        "storage_unit",
        "p_nom",
        {"marginal_cost": "p_dispatch", "marginal_cost_storage": "state_of_charge", "spill_cost": "spill"},
    ),
    "Store": ComponentKind("store", "e_nom", {"marginal_cost": "p", "marginal_cost_storage": "e"}),
    "Line": ComponentKind("line", "s_nom", {}),
    "Transformer": ComponentKind("transformer", "s_nom", {}),
    "Link": ComponentKind("link", "p_nom", {"marginal_cost": "p0"}),
    "Process": ComponentKind("process", "p_nom", {"marginal_cost": "p"}),
}


def unit_labels(n: "pypsa.Network", component: str) -> pd.DataFrame:
    """The columns that identify each component of a kind."""
    static = n.components[component].static
    kind = pd.Series(KINDS[component].label, static.index)
    if component == "Link":
        kind = kind.mask(static.index.isin(topology.hvdc_links(n)), "hvdc_link")
    carrier = static.get("carrier", kind)
    return pd.DataFrame(
        {
            "component": kind,
            "carrier": carrier.where(carrier.notna() & (carrier != ""), kind),
            "name": static.index,
            "bus": static["bus" if "bus" in static else "bus0"],
        }
    )


def existing_capacity(static: pd.DataFrame, nominal: str) -> pd.Series:
    """In a later period, that includes what earlier ones have built."""
    return static.get(INHERITED, static[nominal])


def unit_tables(n: "pypsa.Network", shedding_cost: float) -> Iterator[Rows]:
    for component in KINDS:
        if n.components[component].static.empty:
            continue
        labels = unit_labels(n, component)
        twins = topology.reversed_twins(n).index if component == "Link" else []
        capacities = labels.assign(**_capacities(n, component, labels.component))
        yield "capacities", dict(capacities.drop(twins))
        capital = _capital_costs(n, component).mask(labels.index.isin(twins), 0.0)
        yield "costs", dict(labels, capital_cost_eur=capital, variable_cost_eur=_variable_costs(n, component))
        yield "unit_inputs", dict(labels, **_inputs(n, component))
    yield "costs", _shedding_costs(n, shedding_cost)
    if voltages.are_planned(n):
        cost = compensation_costs(n).loc[lambda cost: cost > 0]
        labels = {"component": COMPENSATION, "carrier": COMPENSATION, "name": cost.index, "bus": cost.index}
        yield "costs", dict(labels, capital_cost_eur=cost, variable_cost_eur=0.0)


def compensation_costs(n: "pypsa.Network") -> pd.Series:
    """By bus, at the price that a plan with planned voltages was made with."""
    settings = ACCheck(**(SolveRecord.of(n).settings or {}).get("ac", {}))
    return n.buses[reactive.COMPENSATION] * reactive.compensation_cost(n, settings)


def overnight_costs(c: "pypsa.Components") -> pd.Series:
    """For each MW or MWh: as given, or else from the annuity. NaN without a discount rate and a lifetime."""
    static = c.static
    is_known = static.discount_rate.notna() & np.isfinite(static.lifetime)
    if not is_known.any():
        return static.overnight_cost
    return static.overnight_cost.fillna(
        (static.capital_cost / (c.annuity * np.mean(c.nyears))).where(is_known)
    )


def _capacities(n: "pypsa.Network", component: str, kind: pd.Series) -> dict[str, Any]:
    static, nominal = n.components[component].static, KINDS[component].nominal
    extendable, limit = static[f"{nominal}_extendable"], static[f"{nominal}_max"]
    existing, planned = existing_capacity(static, nominal), static[f"{nominal}_opt"]
    to_power = np.nan if component == "Store" else 1.0
    to_energy = 1.0 if component == "Store" else static.max_hours if component == "StorageUnit" else np.nan
    return {
        "is_extendable": extendable,
        "existing_mw": existing * to_power,
        "capacity_mw": planned * to_power,
        "max_mw": limit.where(extendable & np.isfinite(limit)) * to_power,
        "existing_mwh": existing * to_energy,
        "capacity_mwh": planned * to_energy,
        "length_km": np.where(kind.isin(["line", "hvdc_link"]), static.get("length", np.nan), np.nan),
    }


def _inputs(n: "pypsa.Network", component: str) -> dict[str, Any]:
    components, nominal = n.components[component], KINDS[component].nominal
    static = components.static
    limits = static[[f"{nominal}_min", f"{nominal}_max"]].where(static[f"{nominal}_extendable"], axis="index")
    lowest, highest = limits.where(np.isfinite(limits)).to_numpy(float).T
    unit, other = ("mwh", "mw") if component == "Store" else ("mw", "mwh")
    by_unit = {"capital_cost_eur_per": components.periodized_cost.to_numpy(), "min": lowest, "max": highest}
    by_unit["overnight_cost_eur_per"] = overnight_costs(components).to_numpy()

    def mean(attribute: str) -> np.ndarray:
        return TimeAxis.of(n).mean(electrical.series(n, component, attribute, static.index))

    efficiency = mean("efficiency") if component in ("Generator", "Link") else None
    if component == "StorageUnit":
        efficiency = mean("efficiency_store") * mean("efficiency_dispatch")
    elif component == "Process":
        efficiency = pd.Series(-mean("rate1")).div(mean("rate0")).where(np.isfinite).to_numpy()
    return {
        **{f"{name}_{unit}": values for name, values in by_unit.items()},
        **{f"{name}_{other}": None for name in by_unit},
        "marginal_cost_eur_per_mwh": mean("marginal_cost") if KINDS[component].priced else None,
        "efficiency": efficiency,
    }


def _capital_costs(n: "pypsa.Network", component: str) -> pd.Series:
    components = n.components[component]
    if PAID in components.static:
        return components.static[PAID]
    per_unit = components.periodized_cost.to_numpy()
    # Free capacity may be infinite.
    return (components.static[f"{KINDS[component].nominal}_opt"] * per_unit).where(per_unit != 0, 0.0)


def _variable_costs(n: "pypsa.Network", component: str) -> np.ndarray:
    names = n.components[component].static.index
    weights = TimeAxis.of(n).cost_hours
    total = np.zeros(len(names))
    for price, attribute in KINDS[component].priced.items():
        paid_on = electrical.series(n, component, attribute, names)
        if component == "Link":
            # HVDC pays on what is sent, whichever end sends it.
            sent = np.maximum(paid_on, electrical.series(n, component, "p1", names))
            paid_on = np.where(names.isin(topology.hvdc_links(n)), sent, paid_on)
        if price == "marginal_cost":
            # A piecewise cost takes its place.
            paid_on = np.where(names.isin(list(costs.curves(n.c[component]))), 0.0, paid_on)
            total += weights @ costs.hourly_costs(n, component)
        total += weights @ np.nan_to_num(paid_on * electrical.series(n, component, price, names))
    return total + costs.commitment_costs(n, component)


def _shedding_costs(n: "pypsa.Network", price: float) -> dict[str, Any]:
    shed = TimeAxis.of(n).cost_hours @ electrical.series(n, "Bus", "load_shed")
    buses = n.buses.index[shed != 0]
    return {
        "component": "load_shedding",
        "carrier": "load_shedding",
        "name": buses,
        "bus": buses,
        "capital_cost_eur": 0.0,
        "variable_cost_eur": price * shed[shed != 0],
    }
