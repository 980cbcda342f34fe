"""What an outage that splits the grid cuts off."""

import numpy as np
import pandas as pd
import pypsa

from flowassets import electrical
from flowassets.acflow.outages import Outages
from flowassets.electrical import topology


def cut_off(solved: pypsa.Network, outages: Outages) -> pd.DataFrame:
    """By splitting outage: the `buses` that it cuts off, and their highest `load_mw` and `generation_mw`.

    Of an island that falls apart, the part with the most buses stays, or else that which generates most.
    """
    generation = _generation(solved)
    load = generation - electrical.injections(solved)
    buses = pd.DataFrame({"island": outages.grid.islands.to_numpy(), "generation": generation.sum(axis=0)})
    rows = {}
    for outage in np.flatnonzero(outages.splits).tolist():
        part = outages.islands_after(outage).to_numpy()
        parts = buses.groupby(part).agg({"island": ["first", "size"], "generation": "sum"})
        parts.columns = ["island", "buses", "generation"]
        staying = parts.sort_values(["buses", "generation"]).drop_duplicates("island", keep="last").index
        is_cut = ~np.isin(part, staying)
        peaks = (power[:, is_cut].sum(axis=1).max(initial=0) for power in (load, generation))
        rows[outages.names[outage]] = (is_cut.sum(), *peaks)
    return pd.DataFrame(list(rows.values()), list(rows), ["buses", "load_mw", "generation_mw"], float)


def _generation(n: pypsa.Network) -> np.ndarray:
    """What plants, storage and links feed in, by snapshot and bus, without what any of them draws."""
    total = np.zeros((len(n.snapshots), len(n.buses)))
    for component in ("Generator", "StorageUnit", "Store"):
        units = n.c[component].static
        sign = units.sign.to_numpy(float)
        if component == "Generator":
            sign = np.where(units.index.isin(topology.shedding_generators(n)), 0.0, sign)
        total += electrical.by_bus(n, (sign * electrical.series(n, component, "p")).clip(min=0), units.bus)
    for component in ("Link", "Process"):
        units = n.c[component].static
        for port in topology.link_ports(units):
            drawn = electrical.series(n, component, port.replace("bus", "p"))
            total += electrical.by_bus(n, (-drawn).clip(min=0), units[port])
    return total
