"""What each technology feeds into the buses of each carrier, earns there and emits, over all snapshots."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from flowassets import electrical
from flowassets.constraints import emissions
from flowassets.electrical import topology
from flowassets.results.draft import Rows
from flowassets.results.tabulate.markets import market_tables
from flowassets.results.tabulate.series import nodal_prices
from flowassets.results.tabulate.units import KINDS, unit_labels
from flowassets.time_axis import TimeAxis

if TYPE_CHECKING:
    import pypsa

_TECHNOLOGY = ["component", "carrier"]
# An interior-point solver leaves a trace of dispatch in units that do not run.
_LEAST_SHARE = 1e-5


def balance_tables(n: "pypsa.Network") -> Iterator[Rows]:
    totals = _totals_by_port(n)
    by_carrier = totals.assign(bus_carrier=totals.bus.map(n.buses.carrier))
    balance = by_carrier.groupby(["bus_carrier", *_TECHNOLOGY])[["energy_mwh", "revenue_eur"]].sum()
    yield "energy_balance", dict(balance.reset_index())
    yield from market_tables(n, balance.reset_index())
    tonnes = pd.concat(_emissions(n, totals)).groupby(_TECHNOLOGY).co2_t.sum(min_count=1)
    yield "emissions", dict(tonnes.reset_index())


def _totals_by_port(n: "pypsa.Network") -> pd.DataFrame:
    """A row for each connection of a component to a bus."""
    time = TimeAxis.of(n)
    prices = nodal_prices(n)
    return pd.concat(
        ports.assign(
            energy_mwh=time.energy(power),
            stored=time.storage_hours @ power,
            revenue_eur=time.cost_hours @ (power * prices[:, n.buses.index.get_indexer(ports.bus)]),
        ).reset_index(drop=True)
        for ports, power in _injections(n)
    )


def _injections(n: "pypsa.Network") -> Iterator[tuple[pd.DataFrame, np.ndarray]]:
    """The labels of some ports, and what each feeds into its bus by snapshot."""
    for component in KINDS:
        if (static := n.components[component].static).empty:
            continue
        labels = unit_labels(n, component)
        for port in topology.link_ports(static):
            used = static.index[static[port].isin(n.buses.index)]
            sign = static.sign[used].to_numpy(float) if port == "bus" else -1
            power = sign * electrical.series(n, component, port.replace("bus", "p"), used)
            yield labels.assign(bus=static[port]).loc[used], power
    loads = n.loads
    carriers = loads.carrier.mask(loads.carrier == "", "load")
    labels = pd.DataFrame({"component": "load", "carrier": carriers, "name": loads.index, "bus": loads.bus})
    yield labels, loads.sign.to_numpy(float) * electrical.series(n, "Load", "p_set")
    shed = electrical.series(n, "Bus", "load_shed")
    buses = n.buses.index[shed.any(axis=0)]
    labels = pd.DataFrame({"name": buses, "bus": buses}).assign(**dict.fromkeys(_TECHNOLOGY, "load_shedding"))
    yield labels, shed[:, shed.any(axis=0)]


def _emissions(n: "pypsa.Network", totals: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """What flows into the atmosphere's stores, and the CO2 of fuel where no such store stands for it."""
    tracking, stores = emissions.tracking_stores(n), n.stores.loc[emissions.atmosphere(n, emissions.CO2)]
    # By PyPSA-Eur's convention the atmosphere is a fuel with a negative factor, which emitters fill up.
    per_unit = -stores.bus.map(n.buses.carrier).map(n.carriers[emissions.CO2]).astype(float)
    per_unit = per_unit.mask(stores.index.isin(tracking), 1.0)
    air = stores[per_unit > 0]
    is_air = (totals.component == "store") & totals.name.isin(air.index)
    inflow = totals[totals.bus.isin(air.bus) & ~is_air]
    by_bus = per_unit[air.index].groupby(air.bus).first()
    yield inflow.assign(co2_t=inflow.bus.map(by_bus).astype(float) * inflow.stored)
    caps = n.global_constraints
    has_fuel_cap = ((caps.type == "primary_energy") & (caps.carrier_attribute == emissions.CO2)).any()
    if air.empty or len(tracking) or has_fuel_cap:
        least = _LEAST_SHARE * totals.energy_mwh.abs().max()
        for component, fuel in _fuel_used(n, but=air.index):
            tonnes = (emissions.fuel_factors(n, component) * fuel).dropna()
            unknown = emissions.without_factors(n, component).intersection(fuel.index[fuel > least])
            yield unit_labels(n, component).assign(co2_t=tonnes).loc[tonnes.index.union(unknown)]


def _fuel_used(n: "pypsa.Network", but: pd.Index) -> Iterator[tuple[str, pd.Series]]:
    """Primary energy as PyPSA's cap counts it: that of generators, and what storage ends up short of."""
    names = n.generators.index
    power, efficiency = (
        electrical.series(n, "Generator", "p", names),
        electrical.series(n, "Generator", "efficiency", names),
    )
    fuel = np.divide(power, efficiency, out=np.zeros_like(power), where=efficiency != 0)
    yield "Generator", pd.Series(TimeAxis.of(n).energy(fuel), names)
    units = n.storage_units[~n.storage_units.cyclic_state_of_charge]
    yield (
        "StorageUnit",
        units.state_of_charge_initial
        - electrical.series(n, "StorageUnit", "state_of_charge", units.index)[-1],
    )
    stores = n.stores[~n.stores.e_cyclic].drop(but)
    yield "Store", stores.e_initial - electrical.series(n, "Store", "e", stores.index)[-1]
