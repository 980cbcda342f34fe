"""The energy balance of each bus, with the load that may be shed."""

from collections.abc import Iterator
from contextlib import contextmanager

import linopy
import numpy as np
import pandas as pd
import pypsa
import xarray as xr
from pypsa.optimization.common import get_bus_counts
from pypsa.optimization.constraints import define_nodal_balance_constraints

from flowassets import electrical
from flowassets.planning.assets import Assets, Expression
from flowassets.planning.errors import PlanningError
from flowassets.solver import Status

BALANCE = "Bus-nodal_balance"
SHED = "Bus-load_shed"
# Buses are grouped by their number of devices, so that one hub does not pad the rows of all others.
DEVICE_COUNT_BINS = [30, 100, 400]


def add_shedding(n: pypsa.Network) -> linopy.Variable:
    """Let each bus shed up to its load."""
    load = _load(n)
    return n.model.add_variables(0, load.clip(min=0), name=SHED, mask=load > 0)


def feed(
    n: pypsa.Network, component: str, power: Expression, bus0: float, bus1: float
) -> linopy.LinearExpression:
    """What the buses get when each branch feeds these multiples of `power` into its two ends."""
    names = power.indexes["name"]
    branches = n.c[component].static.loc[names]
    incidence = np.zeros((len(names), len(n.buses)))
    for end, factor in (("bus0", bus0), ("bus1", bus1)):
        incidence[np.arange(len(names)), n.buses.index.get_indexer(branches[end])] += factor
    coords = {"name": names, "bus": n.buses.index.to_numpy(object)}
    return (power @ xr.DataArray(incidence, coords=coords)).rename(bus="name")


def add_balance(n: pypsa.Network, feeds: list[Expression]) -> None:
    """At each bus, the devices and `feeds` together meet the load."""
    load = _load(n)
    parts = [*_devices(n), *feeds]
    supply = linopy.merge([(1 * part).reindex(name=load.indexes["name"]).fillna(0) for part in parts])
    stranded = load.where(~supply.has_terms, 0.0).transpose("snapshot", "name").to_numpy()
    if stranded.any():
        snapshot, bus = np.unravel_index(np.abs(stranded).argmax(), stranded.shape)
        raise PlanningError(
            Status.INFEASIBLE,
            f"The problem is infeasible: nothing can serve the load at {n.buses.index[bus]!r}, which is "
            f"{stranded[snapshot, bus]:.6g} MW at {n.snapshots[snapshot]}. Connect that bus.",
        )
    n.model.add_constraints(supply, "=", load, name=BALANCE, mask=supply.has_terms)


def _load(n: pypsa.Network) -> xr.DataArray:
    return Assets(n, "Bus").array(electrical.load(n))


def _devices(n: pypsa.Network) -> Iterator[linopy.LinearExpression]:
    """PyPSA's own terms for generators, storage and links, with the links' ports and delays."""
    with _hidden(n, "Line", "Transformer", "Load", "ShuntImpedance"):
        counts = get_bus_counts(n).reindex(n.buses.index).dropna()
        for _, group in counts.groupby(np.searchsorted(DEVICE_COUNT_BINS, counts)):
            buses = pd.Index(group.index, dtype=object, name="name")
            define_nodal_balance_constraints(n, n.snapshots, piecewise_options=[], buses=buses)
            yield n.model.constraints[BALANCE].lhs
            n.model.remove_constraints(BALANCE)


@contextmanager
def _hidden(n: pypsa.Network, *components: str) -> Iterator[None]:
    tables = {component: n.c[component].static for component in components}
    for component, table in tables.items():
        n.c[component].static = table.iloc[:0]
    try:
        yield
    finally:
        for component, table in tables.items():
            n.c[component].static = table
