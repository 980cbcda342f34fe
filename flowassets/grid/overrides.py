"""A scenario's own costs and CO2 cap."""

import logging
from collections.abc import Mapping

import numpy as np
import pandas as pd
import pypsa
from pypsa.components import Components

from flowassets.constraints import pairs
from flowassets.constraints.emissions import atmosphere, tracking_stores
from flowassets.constraints.rules import ATMOSPHERE
from flowassets.electrical import topology
from flowassets.electrical.costs import NO_LOAD_COST
from flowassets.grid.editing import CAPACITY, annualise, drop, refuse
from flowassets.study.problems import suggest
from flowassets.study.settings import CostOverride, Scenario
from flowassets.time_axis import HOURS_PER_YEAR, TimeAxis

logger = logging.getLogger(__name__)

CO2_LIMIT = "CO2Limit"


def apply(n: pypsa.Network, scenario: Scenario) -> None:
    """Give the network the scenario's costs and CO2 cap, in place."""
    if scenario.costs:
        override_costs(n, scenario.costs)
    if scenario.co2_cap_t is not None:
        cap_co2(n, scenario.co2_cap_t)


def cost_carriers(n: pypsa.Network) -> set[str]:
    """The carriers whose costs a scenario can override."""
    return {name for table in _carriers(n).values() for name in table.to_numpy().ravel()} - {""}


def unknown_carriers(n: pypsa.Network, scenario: Scenario) -> dict[str, str]:
    """The carriers whose cost override would change nothing, each with the remedy."""
    if not scenario.costs:
        return {}
    edits = [change.add or change.set for change in scenario.changes]
    known = sorted(cost_carriers(n) | {str(own["carrier"]) for own in edits if own.get("carrier")})
    return {carrier: suggest(carrier, known) for carrier in scenario.costs if carrier not in known}


def check_carriers(n: pypsa.Network, scenario: Scenario) -> None:
    for carrier, remedy in sorted(unknown_carriers(n, scenario).items()):
        refuse(n, f"costs.{carrier}", "no component has this carrier", remedy)


def override_costs(n: pypsa.Network, costs: Mapping[str, CostOverride]) -> None:
    """Change the costs in place. A branch's own carrier goes before its family's, AC or DC."""
    twins = topology.reversed_twins(n, among=n.links.index).index.union(pairs.reversed_links(n))
    for component, carriers in _carriers(n).items():
        c = n.c[component]
        chosen = carriers.own.where(carriers.own.isin(costs), carriers.family)
        for carrier in sorted(costs.keys() & set(chosen)):
            names = chosen.index[chosen == carrier]
            _set_capital_cost(c, names, costs[carrier], unpaid=twins if component == "Link" else names[:0])
            if "marginal_cost" in c.dynamic:
                _set_marginal_cost(c, names, costs[carrier])
    hours = TimeAxis.of(n).cost_hours.sum()
    if any(cost.capital_cost for cost in costs.values()) and not np.isclose(hours, HOURS_PER_YEAR, rtol=0.02):
        logger.warning(
            "The snapshots stand for %g hours: a capital_cost counts in full for that time.", hours
        )


def cap_co2(n: pypsa.Network, tonnes: float) -> None:
    """Replace the network's CO2 cap in place."""
    limits, kind = n.global_constraints, co2_limit_type(n)
    drop(n.c["GlobalConstraint"], limits.index[_is_on_co2(limits) | (limits.index == CO2_LIMIT)])
    add_co2_limit(n, CO2_LIMIT, tonnes, kind)


def co2_limit_type(n: pypsa.Network) -> str:
    """A limit is on the atmosphere where only that sees the CO2."""
    kinds = n.global_constraints.type[_is_on_co2(n.global_constraints)]
    in_atmosphere = (kinds == ATMOSPHERE).any() and len(atmosphere(n, "co2_emissions"))
    return ATMOSPHERE if in_atmosphere or len(tracking_stores(n)) else "primary_energy"


def add_co2_limit(n: pypsa.Network, name: str, tonnes: float, kind: str) -> None:
    limit = {"type": kind, "carrier_attribute": "co2_emissions", "sense": "<=", "constant": tonnes}
    n.add("GlobalConstraint", name, overwrite=True, **limit)


def _is_on_co2(limits: pd.DataFrame) -> pd.Series:
    return limits.type.isin(["primary_energy", ATMOSPHERE]) & (limits.carrier_attribute == "co2_emissions")


def _carriers(n: pypsa.Network) -> dict[str, pd.DataFrame]:
    """By component, each unit's own carrier and its family: AC for lines, DC for HVDC links."""
    tables = {
        name: pd.DataFrame({"own": n.c[name].static.get("carrier", ""), "family": ""}, n.c[name].static.index)
        for name in CAPACITY
    }
    electric = topology.electricity_buses(n)
    tables["Line"]["family"] = np.where(n.lines.bus0.map(n.buses.carrier) == "DC", "DC", "AC")
    tables["Link"].loc[topology.hvdc_links(n), "family"] = "DC"
    # A solve hands the carrier of their bus to links and stores that have none.
    links, stores = tables["Link"], tables["Store"]
    converting = ~(n.links.bus0.isin(electric) & n.links.bus1.isin(electric))
    links.loc[links.own.isin(["AC", "DC"]) & (converting | (links.family == "DC")), "own"] = ""
    stores.loc[stores.own.isin(["AC", "DC"]), "own"] = ""
    return tables


def _set_capital_cost(c: Components, names: pd.Index, cost: CostOverride, unpaid: pd.Index) -> None:
    if cost.capital_cost is None and cost.capital_cost_factor == 1:
        return
    annualise(c)
    if cost.capital_cost is not None:
        c.static.loc[names, "capital_cost"] = np.where(names.isin(unpaid), 0.0, cost.capital_cost)
        c.static.loc[names, "fom_cost"] = 0.0
    c.static.loc[names, ["capital_cost", "fom_cost"]] *= cost.capital_cost_factor


def _set_marginal_cost(c: Components, names: pd.Index, cost: CostOverride) -> None:
    if cost.marginal_cost is None and cost.marginal_cost_factor == 1:
        return
    _scale_cost_curves(c, names, 0.0 if cost.marginal_cost is not None else cost.marginal_cost_factor)
    series = c.dynamic["marginal_cost"]
    if cost.marginal_cost is not None:
        c.static.loc[names, "marginal_cost"] = cost.marginal_cost
        series = series.drop(columns=names, errors="ignore")
    c.static.loc[names, "marginal_cost"] *= cost.marginal_cost_factor
    c.dynamic["marginal_cost"] = series * np.where(series.columns.isin(names), cost.marginal_cost_factor, 1.0)


def _scale_cost_curves(c: Components, names: pd.Index, factor: float) -> None:
    """A factor covers every term of the running cost. A new marginal cost takes the place of them all."""
    for attribute in c.static.columns.intersection(["marginal_cost_quadratic", NO_LOAD_COST]):
        c.static.loc[names, attribute] *= factor
    series = c.dynamic["marginal_cost_quadratic"]
    c.dynamic["marginal_cost_quadratic"] = series * np.where(series.columns.isin(names), factor, 1.0)
    curves = c.piecewise["marginal_cost"]
    chosen = curves.columns.get_level_values("name").isin(names)
    is_slope = curves.columns.get_level_values("attribute") == "marginal_cost"
    scaled = curves * np.where(chosen & is_slope, factor, 1.0)
    c.piecewise["marginal_cost"] = scaled if factor else scaled.loc[:, ~chosen]
