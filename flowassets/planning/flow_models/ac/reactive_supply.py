"""The reactive power of plants and compensation, where voltages are planned.

One variable stands for all that a bus gives, and one more for how far its range grows with what is built.
"""

import linopy
import numpy as np
import pandas as pd
import pypsa
import xarray as xr

from flowassets import electrical
from flowassets.electrical import reactive
from flowassets.planning.formulation import rows
from flowassets.planning.formulation.assets import Assets, Terms
from flowassets.planning.formulation.flow_model import CompensationRange
from flowassets.study import Scenario
from flowassets.study.settings import Voltage

SUPPLY, COMPENSATION = "Bus-reactive_supply", "Bus-compensation"


def add_supply(
    n: pypsa.Network, scenario: Scenario, where: np.ndarray, compensation: CompensationRange | None
) -> tuple[linopy.Variable, list[linopy.LinearExpression]]:
    """The supply of the buses `where`, and the cost of their compensation."""
    buses, units = Assets(n, "Bus"), reactive.ranges(n, scenario.voltage)
    least, most = compensation or (0.0, np.inf)
    if not scenario.voltage.compensation:
        most = least
    least, most = (np.where(where, end, 0.0) for end in (least, most))
    built = n.model.add_variables(buses.array(least), buses.array(most), name=COMPENSATION)

    def by_bus(values: pd.Series) -> np.ndarray:
        return electrical.by_bus(n, values.to_numpy(float), units.bus)

    supply = buses.variable("reactive_supply", where=where)
    uneven = by_bus(units.min_per_mw != -units.max_per_mw) > 0
    upward = _add_growth(n, "upward", built, units, units.max_per_mw, where)
    lower: Terms = [(1.0, supply), (~uneven, upward)]
    if uneven.any():
        lower.append((uneven, _add_growth(n, "downward", built, units, -units.min_per_mw, uneven)))
    upper: Terms = [(1.0, supply), (-1.0, upward)]
    buses.constrain("reactive_supply-lower", lower, ">=", by_bus(units.q_min), where, rows.CAPACITY)
    buses.constrain("reactive_supply-upper", upper, "<=", by_bus(units.q_max), where, rows.CAPACITY)
    return supply, [(built * reactive.compensation_cost(n, scenario.ac)).sum()]


def read_solution(n: pypsa.Network, settings: Voltage) -> None:
    built = n.model[COMPENSATION]
    n.buses[reactive.COMPENSATION] = built.solution.clip(built.lower, built.upper).to_numpy()
    del n.buses_t["reactive_supply"]
    reactive.assign_dispatch(n, settings, np.nan_to_num(n.model[SUPPLY].solution.to_numpy()))


def _add_growth(
    n: pypsa.Network,
    direction: str,
    compensation: linopy.Variable,
    units: pd.DataFrame,
    per_mw: pd.Series,
    where: np.ndarray,
) -> linopy.Variable:
    """What the compensation and the extendable units of each bus add to its range."""
    buses, name = Assets(n, "Bus"), f"Bus-reactive_range_{direction}"
    growth = n.model.add_variables(coords=buses.coords[1:], name=name, mask=buses.array(where))
    parts = [1 * compensation, -1 * growth]
    for component, own in units.assign(per_mw=per_mw)[per_mw != 0].groupby("component"):
        capacity = n.model[f"{component}-p_nom"]
        names, shares = capacity.indexes["name"], np.zeros((capacity.size, len(n.buses)))
        np.add.at(shares, (names.get_indexer(own.name), n.buses.index.get_indexer(own.bus)), own.per_mw)
        coords = {"name": names, "bus": n.buses.index.to_numpy(object)}
        parts.append((capacity @ xr.DataArray(shares, coords=coords)).rename(bus="name"))
    with rows.of_kind(n.model, rows.IDENTITY):
        n.model.add_constraints(linopy.merge(parts), "=", 0, name=name, mask=buses.array(where))
    return growth
