"""What everything but lines and transformers feeds into each bus, as arrays by snapshot and bus."""

import numpy as np
import pandas as pd
import pypsa
from scipy.sparse import coo_array

from flowassets.electrical import topology


def series(n: pypsa.Network, component: str, attribute: str, names: pd.Index | None = None) -> np.ndarray:
    """A static or varying attribute by snapshot and component: all of them, or those in `names`.

    An output is zero where it is missing, since a file leaves out series that hold only their default.
    """
    c = n.c[component]
    static = c.static if names is None else c.static.loc[names]
    values = np.zeros((len(n.snapshots), len(static)))
    if attribute in static:
        values[:] = static[attribute].to_numpy(float)
    varying = c.dynamic.get(attribute)
    if varying is not None and not varying.empty:
        columns = varying.columns.get_indexer(static.index)
        values[:, columns >= 0] = varying.to_numpy(float)[:, columns[columns >= 0]]
    return values


def by_bus(n: pypsa.Network, values: np.ndarray, buses: pd.Series) -> np.ndarray:
    """Add up the last axis of `values` by the bus of each entry. Entries without a bus are left out."""
    target = n.buses.index.get_indexer(buses)
    source = np.flatnonzero(target >= 0)
    shape = (len(buses), len(n.buses))
    return values @ coo_array((np.ones(len(source)), (source, target[source])), shape=shape).tocsc()


def port_rates(n: pypsa.Network, component: str, port: str) -> np.ndarray:
    """What each link or process feeds into the bus at a port, for each MW of its dispatch."""
    number = port.removeprefix("bus")
    if component == "Process":
        return series(n, component, f"rate{number}")
    if number == "0":
        return np.full((len(n.snapshots), len(n.links)), -1.0)
    return series(n, component, "efficiency" if number == "1" else f"efficiency{number}")


def load(n: pypsa.Network, attribute: str = "p_set") -> np.ndarray:
    """The active or reactive power that loads ask of each bus."""
    return by_bus(n, -n.loads.sign.to_numpy(float) * series(n, "Load", attribute), n.loads.bus)


def load_shed(n: pypsa.Network) -> np.ndarray:
    """The load that a plan leaves unserved, by the scenario's shedding or by the network's own generators."""
    units = n.generators
    scale = units.sign.where(units.index.isin(topology.shedding_generators(n)), 0.0).to_numpy(float)
    own = scale * series(n, "Generator", "p").clip(min=0)
    return series(n, "Bus", "load_shed") + by_bus(n, own, units.bus)


def injections(n: pypsa.Network) -> np.ndarray:
    """The active power that a solved network's dispatch feeds into each bus, less the load served."""
    total = series(n, "Bus", "load_shed") - load(n)
    for component in ("Generator", "StorageUnit", "Store"):
        units = n.c[component].static
        total += by_bus(n, units.sign.to_numpy(float) * series(n, component, "p"), units.bus)
    for component in ("Link", "Process"):
        units = n.c[component].static
        for port in topology.link_ports(units):
            total -= by_bus(n, series(n, component, port.replace("bus", "p")), units[port])
    return total
