"""Stores that hold a budget for the whole time, such as a year's biomass or room for a year's CO2."""

import numpy as np
import pandas as pd
import pypsa

from flowassets import electrical
from flowassets.constraints import emissions
from flowassets.electrical import topology

_STORAGE = r"storage|cavern|tank"


def stocks(n: pypsa.Network) -> pd.Index:
    """The stores of a normalised network that only run down or only fill up.

    A store of fuel that starts full is one even beside another source, unless its carrier calls it storage.
    """
    stores = n.stores[~n.stores.e_cyclic & ~n.stores.bus.isin(topology.electricity_buses(n))]
    if stores.empty:
        return stores.index
    fed, drawn = _fed_and_drawn(n)
    kind = (stores.carrier + " " + stores.bus.map(n.buses.carrier)).str.lower()
    is_fuel = kind.str.contains(f"{emissions.FOSSIL_FUELS}|bio|uranium") & ~kind.str.contains(_STORAGE)
    starts_full = (stores.e_initial > 0) & (stores.e_initial >= stores.e_nom)
    is_air = stores.index.isin(emissions.atmosphere(n, emissions.CO2))
    return stores.index[(stores.bus.isin(fed) != stores.bus.isin(drawn)) | (is_fuel & starts_full) | is_air]


def scale_stocks(n: pypsa.Network, factor: float) -> pd.Index:
    """Scale their contents and limits in place, and return their names. Capacity and its cost stay."""
    names = stocks(n)
    n.stores.loc[names, ["e_initial", "e_min_pu", "e_max_pu", "e_set"]] *= factor
    for attribute in ("e_min_pu", "e_max_pu", "e_set"):
        series = n.stores_t[attribute]
        n.stores_t[attribute] = series * np.where(series.columns.isin(names), factor, 1.0)
    return names


def _fed_and_drawn(n: pypsa.Network) -> tuple[set[str], set[str]]:
    """The buses that something other than a store can feed, and those that something can draw from."""
    fed, drawn = set(n.storage_units.bus), set(n.storage_units.bus)

    def note(buses: pd.Series, *powers: np.ndarray) -> None:
        for power in powers:
            fed.update(buses[(power > 0).any(axis=0)])
            drawn.update(buses[(power < 0).any(axis=0)])

    def extremes(component: str) -> list[np.ndarray]:
        return [electrical.series(n, component, bound) for bound in ("p_min_pu", "p_max_pu")]

    note(n.loads.bus, n.loads.sign.to_numpy() * electrical.series(n, "Load", "p_set"))
    note(n.generators.bus, *(n.generators.sign.to_numpy() * power for power in extremes("Generator")))
    for port in topology.link_ports(n.links):
        efficiency = f"efficiency{port.removeprefix('bus')}" if port != "bus1" else "efficiency"
        rate = -1 if port == "bus0" else electrical.series(n, "Link", efficiency)
        note(n.links[port], *(rate * power for power in extremes("Link")))
    return fed, drawn
