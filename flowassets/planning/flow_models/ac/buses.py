"""Buses under AC physics: their voltages, their shunts and their reactive balance."""

import linopy
import numpy as np
import pandas as pd
import pypsa

from flowassets import electrical
from flowassets.acflow.admittances import shunt_admittances
from flowassets.electrical import reactive, voltages
from flowassets.planning.flow_models.ac import free_branches, reactive_supply
from flowassets.planning.flow_models.ac.magnitudes import (
    SQUARED_VOLTAGE,
    finds_voltages,
    is_free,
    magnitudes,
    voltage_unit,
)
from flowassets.planning.formulation import balance, rows
from flowassets.planning.formulation.assets import Assets, Branches, Terms
from flowassets.planning.formulation.flow_model import BusTerms, CompensationRange
from flowassets.planning.formulation.shedding import SHED
from flowassets.study import Scenario
from flowassets.time_axis import TimeAxis

REACTIVE_BALANCE = "Bus-reactive_balance"
LOWEST_PU = 0.5  # of a PQ bus


def add_buses(n: pypsa.Network, scenario: Scenario, compensation: CompensationRange | None) -> BusTerms:
    buses, shunt, free = Assets(n, "Bus"), shunt_admittances(n), is_free(n)
    if not finds_voltages(n):
        drawn = np.broadcast_to(shunt.real * magnitudes(n) ** 2, n.buses_t.v_mag_pu.shape)
        return BusTerms([_constant(n, -drawn)] if drawn.any() else [], [])

    unit = voltage_unit(n)
    lowest, highest = voltages.band(n, scenario.voltage) if scenario.voltage.optimize else (LOWEST_PU, np.inf)
    bounds = (unit * (np.where(free, end, magnitudes(n)) ** 2 - 1) for end in (lowest, highest))
    variable = buses.variable("w", *bounds)
    _tie_to_branches(n, variable)

    feeds = [variable * buses.array(shunt.imag / unit)]
    for component in _present(n):
        feeds.append(balance.feed(n, component, n.model[f"{component}-q0"], bus0=-1, bus1=0))
        feeds.append(balance.feed(n, component, n.model[f"{component}-q1"], bus0=0, bus1=-1))
    if SHED in n.model.variables:
        feeds.append(n.model[SHED] * buses.array(reactive.per_mw_shed(n)))
    balanced = free & (n.buses.carrier != "DC").to_numpy()
    costs: list[linopy.LinearExpression] = []
    if scenario.voltage.optimize:
        supply, costs = reactive_supply.add_supply(n, scenario, balanced, compensation)
        feeds.append(1 * supply)
    total = linopy.merge([feed.reindex(name=buses.coords[1]).fillna(0) for feed in feeds])
    demand = buses.array(-reactive.fixed(n, scenario.voltage) - shunt.imag)
    if balanced.any():
        with rows.of_kind(n.model, rows.REACTIVE_BALANCE):
            n.model.add_constraints(total, "=", demand, name=REACTIVE_BALANCE, mask=buses.array(balanced))
    drawn_by_shunts = variable * buses.array(-shunt.real / unit) - buses.array(shunt.real)
    return BusTerms([drawn_by_shunts] if shunt.real.any() else [], costs)


def read_solution(n: pypsa.Network, scenario: Scenario) -> None:
    if SQUARED_VOLTAGE not in n.model.variables:
        return
    for component in _present(n):
        free_branches.read_solution(Branches(n, component, scenario))
    solution = n.model[SQUARED_VOLTAGE].solution.to_numpy()
    found = pd.DataFrame(np.sqrt(1 + solution / voltage_unit(n)), n.snapshots, n.buses.index)
    n.buses_t["v_mag_pu"] = n.buses_t.v_mag_pu.fillna(found)
    del n.buses_t["w"]
    if scenario.voltage.optimize:
        duals, hours = np.zeros(solution.shape), TimeAxis.of(n).cost_hours
        if REACTIVE_BALANCE in n.model.constraints:
            duals = np.nan_to_num(n.model.constraints[REACTIVE_BALANCE].dual.transpose("snapshot", "name"))
        prices = duals / np.where(hours > 0, hours, np.nan)[:, None]
        n.buses_t["reactive_price"] = pd.DataFrame(prices, n.snapshots, n.buses.index)
        reactive_supply.read_solution(n, scenario.voltage)


def _tie_to_branches(n: pypsa.Network, of_buses: linopy.Variable) -> None:
    for component in _present(n):
        branches = Assets(n, component)
        closed = np.isfinite(branches.static.x_pu_planned.to_numpy())
        for end in "01":
            at_end = of_buses.isel(name=n.buses.index.get_indexer(branches.static[f"bus{end}"]))
            terms: Terms = [
                (1.0, n.model[f"{component}-w{end}"]),
                (-1.0, at_end.assign_coords(name=branches.coords[1])),
            ]
            branches.constrain(f"voltage{end}", terms, "=", 0, closed, rows.IDENTITY)


def _present(n: pypsa.Network) -> list[str]:
    return [component for component in electrical.BRANCHES if not n.c[component].empty]


def _constant(n: pypsa.Network, power: np.ndarray) -> linopy.LinearExpression:
    return linopy.LinearExpression.from_constant(n.model, Assets(n, "Bus").array(power))
