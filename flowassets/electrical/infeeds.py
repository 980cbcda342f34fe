"""The HVDC links and plants whose failure takes power from a synchronous zone."""

import numpy as np
import pandas as pd
import pypsa

from flowassets.electrical import topology
from flowassets.electrical.injections import series
from flowassets.electrical.units import unit_table


def infeeds(n: pypsa.Network) -> pd.DataFrame:
    """A row for each end of an HVDC link between zones, and for each plant whose unit size is known.

    The columns are `zone`, `component`, `name`, `port` and `unit_mw`. A failure takes what is fed in at
    that port, up to `unit_mw`: the `p_nom_mod` as the bus sees it, or infinity for a link without one.
    """
    units, zones = unit_table(n), topology.zones(n)
    units = units[(units.component != "Store") & ~units.bus.isin(topology.dc_buses(n))]
    module, is_hvdc = pd.Series(0.0, units.index), pd.Series(False, units.index)
    for component, rows in units.groupby("component"):
        static = n.c[component].static
        module[rows.index] = static.p_nom_mod[rows.name].to_numpy(float)
        if component in ("Link", "Process"):
            links = static.loc[topology.hvdc_links(n, component)]
            # A link within a zone takes from it what it gives.
            between_zones = links.index[links.bus0.map(zones) != links.bus1.map(zones)]
            is_hvdc[rows.index] = rows.name.isin(between_zones)
    unit_mw = module.where(is_hvdc, module * units.mw_per_p_nom).where(module > 0, np.inf)
    table = units.assign(zone=units.bus.map(zones), unit_mw=unit_mw)
    table = table[is_hvdc | (units.is_source & (module > 0))]
    return table[["zone", "component", "name", "port", "unit_mw"]].reset_index(drop=True)


def lost_infeed(solved: pypsa.Network, table: pd.DataFrame) -> np.ndarray:
    """The power that the failure of each row of `infeeds` takes from its zone, by snapshot and row."""
    power = np.zeros((len(solved.snapshots), len(table)))
    for (component, port), positions in table.groupby(["component", "port"]).indices.items():
        names = pd.Index(table.name.iloc[positions])
        sign = solved.c[component].static.sign[names].to_numpy(float) if port == "bus" else -1.0
        power[:, positions] = sign * series(solved, component, port.replace("bus", "p"), names)
    return power.clip(0, table.unit_mw.to_numpy(float))
