"""DC buses behind a converter join the AC bus that they serve."""

import pandas as pd
import pypsa

from flowassets.electrical import topology
from flowassets.grid.clustering.merging import unique_names
from flowassets.grid.editing import drop

SHARED_COLUMNS = ["bus0", "bus1", "length", "capital_cost", "fom_cost"]
RATING_COLUMNS = ["s_nom", "s_nom_min", "s_nom_max", "s_nom_mod", "s_nom_set", "s_nom_extendable"]


def terminals(n: pypsa.Network) -> pd.Series:
    """The AC bus of each DC bus that is linked to just one, in its own country."""
    buses, direct = topology.electricity_buses(n), topology.dc_buses(n)
    links = pd.concat(
        [table.loc[table.active.astype(bool), ["bus0", "bus1"]] for table in (n.links, n.processes)]
    )
    pairs = pd.concat([links, links.set_axis(["bus1", "bus0"], axis=1)]).drop_duplicates()
    pairs = pairs[pairs.bus0.isin(direct) & pairs.bus1.isin(buses.difference(direct))]
    host = pairs.drop_duplicates("bus0", keep=False).set_index("bus0").bus1.sort_index()
    country = topology.countries(n)
    own = country[host.index].to_numpy()
    return host[(own == "") | (own == country[host].to_numpy())]


def lines_to_links(n: pypsa.Network, buses: pd.Index) -> None:
    """Make HVDC links of the lines at these DC buses, which would else tie AC zones together."""
    lines = n.lines[n.lines.bus0.isin(buses) | n.lines.bus1.isin(buses)]
    if lines.empty:
        return
    names = dict(zip(lines.index, unique_names(lines.index, taken=n.links.index), strict=True))
    links = lines[SHARED_COLUMNS + RATING_COLUMNS].rename(index=names)
    links.columns = links.columns.str.replace("s_nom", "p_nom")
    usable = lines.s_max_pu.rename(names)
    n.add("Link", links.index, carrier="DC", p_max_pu=usable, p_min_pu=-usable, **links)
    for line in n.lines_t.s_max_pu.columns.intersection(lines.index):
        n.links_t.p_max_pu[names[line]] = n.lines_t.s_max_pu[line]
        n.links_t.p_min_pu[names[line]] = -n.lines_t.s_max_pu[line]
    drop(n.c["Line"], lines.index)
