"""The energy balance of each bus."""

from collections.abc import Iterator

import linopy
import numpy as np
import pandas as pd
import pypsa
import xarray as xr

from flowassets import electrical
from flowassets.adapters import pypsa_internals
from flowassets.adapters.pypsa_internals import BALANCE
from flowassets.planning.errors import PlanningError
from flowassets.planning.formulation import rows
from flowassets.planning.formulation.assets import Assets, Expression
from flowassets.solver import Status

# Buses are grouped by their number of devices, so that one hub does not pad the rows of all others.
DEVICE_COUNT_BINS = [30, 100, 400]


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
    load = Assets(n, "Bus").array(electrical.load(n))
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
    with rows.of_kind(n.model, rows.BALANCE):
        n.model.add_constraints(supply, "=", load, name=BALANCE, mask=supply.has_terms)


def _devices(n: pypsa.Network) -> Iterator[linopy.LinearExpression]:
    counts = pypsa_internals.device_counts(n)
    for _, group in counts.groupby(np.searchsorted(DEVICE_COUNT_BINS, counts)):
        buses = pd.Index(group.index, dtype=object, name="name")
        # Grouping makes the expression sparse. A dense one would pad all buses to the terms of its hub.
        sparse = pypsa_internals.device_feeds(n, buses).groupby(buses.to_series(name="bus")).sum()
        yield sparse.rename(bus="name")
