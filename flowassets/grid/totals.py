"""The sums that clustering and resampling must keep."""

import numpy as np
import pandas as pd
import pypsa

from flowassets.electrical import topology
from flowassets.grid.editing import CAPACITY, CONVERTERS
from flowassets.time_axis import TimeAxis


def totals(n: pypsa.Network) -> pd.Series:
    """Hours, load, capacities, potentials, storage, inflow and available energy, by carrier.

    An infinite capacity would hide all others of its carrier, and is left out.
    """
    sums = {f"hours ({name})": weights.sum() for name, weights in TimeAxis.of(n).weightings.items()}
    demand = energy(n, "Load", "p_set")
    electrical = demand.index.isin(topology.electrical_loads(n))
    sums |= {"electrical load (MWh)": demand[electrical].sum(), "other load (MWh)": demand[~electrical].sum()}
    for component in ("Generator", "StorageUnit", "Store", *CONVERTERS):
        c = n.c[component]
        carrier = (
            c.static.carrier[_conversions(n, component)] if component in CONVERTERS else c.static.carrier
        )
        for quantity, values in _quantities(n, component).items():
            for name, total in values[carrier.index].groupby(carrier).sum().items():
                sums[" ".join(filter(None, [name, c.list_name])) + f": {quantity}"] = total
    return pd.Series(sums, dtype=float).sort_index()


def energy(n: pypsa.Network, component: str, attribute: str, weighting: str = "generators") -> pd.Series:
    """Each unit's static or time-varying attribute, summed over the weighted snapshots."""
    c, hours = n.c[component], TimeAxis.of(n).weightings[weighting].to_numpy(float)
    summed, series = c.static[attribute] * hours.sum(), c.dynamic[attribute]
    summed[series.columns] = hours @ series.to_numpy(float)
    return summed


def _quantities(n: pypsa.Network, component: str) -> dict[str, pd.Series]:
    static, rating = n.c[component].static, CAPACITY[component]
    unit = "MWh" if component == "Store" else "MW"
    existing, maximum = static[rating].replace(np.inf, 0.0), static[f"{rating}_max"]
    limited = static[f"{rating}_extendable"] & np.isfinite(maximum)
    found = {f"existing ({unit})": existing, f"potential ({unit})": maximum.where(limited, 0.0)}
    size = maximum.where(limited, existing)
    if component == "Generator":
        found["available energy (MWh)"] = size * energy(n, component, "p_max_pu")
    if component == "StorageUnit":
        found["storage (MWh)"] = existing * static.max_hours
        found["inflow (MWh)"] = energy(n, component, "inflow", weighting="stores")
    return found


def _conversions(n: pypsa.Network, component: str) -> pd.Index:
    """Links that turn one carrier into another. Those that only transport vanish inside a cluster."""
    carrier = n.buses.carrier.replace(dict.fromkeys(["", "AC", "DC"], "other"))
    carrier[topology.electricity_buses(n)] = "electricity"
    links = n.c[component].static
    return links.index[links.bus0.map(carrier) != links.bus1.map(carrier)]
