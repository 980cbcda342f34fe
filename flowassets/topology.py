"""Which buses carry electricity, which links are HVDC, and which buses are synchronous."""

from __future__ import annotations

import re
from collections import Counter
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

if TYPE_CHECKING:
    import pypsa

TWIN_SUFFIX = "-reversed"

_GRID_CARRIER = r"|(hv)?[ad]c|el|elec\w*|power"
_DISTRIBUTION_CARRIER = r"(?:low|medium)[ _]voltage"
_OTHER_ENERGY = (
    r"(?<![a-z])(?:hydrogen|h2|heat|heating|cooling|steam|gas|methane|oil|coal|lignite|biomass|uranium"
    r"|fuel|co2|ammonia|methanol|water|reservoir|battery|storage|store|b?ev)(?![a-z])"
)
# Conversions by the port that is not electric.
_CONVERSIONS = {
    "bus0": r"fuel[ _]?cell|discharg|turbine|[oc]cgt|chp|v2g",
    "bus1": r"electroly|heat[ _]?pump|heater|boiler|(?<!dis)charg",
}


def electricity_buses(n: pypsa.Network) -> pd.Index:
    """The AC and DC buses of the transmission grid.

    A bus with a line or a transformer is one, whatever its carrier. For the others the carrier
    decides, except that "AC" is PyPSA's default and is often left on a heat or storage bus.
    """
    buses = n.buses
    carrier = _text(buses.carrier)
    branches = _passive_branches(n)
    wired = buses.index.isin(branches.bus0) | buses.index.isin(branches.bus1)
    cables = n.links[_text(n.links.carrier).isin(["dc", "hvdc"])]
    cabled = buses.index.isin(cables.bus0) | buses.index.isin(cables.bus1)
    cabled &= ~carrier.str.contains(f"{_OTHER_ENERGY}|{_DISTRIBUTION_CARRIER}")
    return buses.index[wired | cabled | (carrier.str.fullmatch(_GRID_CARRIER) & ~_serves_other_energy(n))]


def electrical_loads(n: pypsa.Network) -> pd.Index:
    """Loads on electricity buses and on the "low voltage" buses below them."""
    distribution = n.buses.index[_text(n.buses.carrier).str.fullmatch(_DISTRIBUTION_CARRIER)]
    return n.loads.index[n.loads.bus.isin(electricity_buses(n).union(distribution))]


def hvdc_links(n: pypsa.Network) -> pd.Index:
    """Links between two electricity buses that have the carrier DC or work in both directions."""
    links, electric = n.links, electricity_buses(n)
    between = links.bus0.isin(electric) & links.bus1.isin(electric)
    for port in link_ports(links)[2:]:
        between &= _text(links[port]) == ""
    lowest = links.p_min_pu.copy()
    lowest.update(n.links_t.p_min_pu.min())
    # PyPSA gives a link with no carrier that of its first bus.
    carrier = _text(links.carrier.mask(_text(links.carrier) == "", links.bus0.map(n.buses.carrier)))
    return links.index[between & (carrier.isin(["dc", "hvdc"]) | (lowest < 0))]


def reversed_twins(n: pypsa.Network, among: pd.Index | None = None) -> pd.Series:
    """The forward link of each of PyPSA-Eur's "-reversed" links, among the HVDC links by default."""
    links = n.links.loc[hvdc_links(n) if among is None else among]
    ends = dict(zip(links.index, zip(links.bus0, links.bus1, strict=True), strict=True))
    twins = {twin: name for name in ends if ends.get(twin := f"{name}{TWIN_SUFFIX}") == ends[name][::-1]}
    return pd.Series(twins, index=pd.Index(list(twins), dtype=str), dtype=str)


def zones(n: pypsa.Network) -> pd.Series:
    """The synchronous zone of each electricity bus.

    A zone is named after its countries, largest grid first ("SE-NO-FI", "DE-FR-IT+21"), or else after
    its best-connected bus ("around 81"). Smaller zones of the same name are numbered ("ES 2").
    """
    buses = electricity_buses(n)
    branches = _passive_branches(n)
    branches = branches[branches.active.astype(bool)]
    island = islands(buses, branches.bus0, branches.bus1)
    degree = Counter([*branches.bus0, *branches.bus1])
    country = countries(n).to_dict()
    members = sorted((sorted(group) for group in island.groupby(island).groups.values()), key=_largest_first)
    names: dict[str, str] = {}
    taken: set[str] = set()
    for group in members:
        label = _label(group, country, degree)
        name, number = label, 1
        while name in taken:
            number += 1
            name = f"{label} {number}"
        taken.add(name)
        names |= dict.fromkeys(group, name)
    return pd.Series([names[bus] for bus in buses], index=buses, name="zone", dtype=str)


def countries(n: pypsa.Network) -> pd.Series:
    """The country of each bus; empty where the network does not say."""
    if "country" not in n.buses:
        return pd.Series("", index=n.buses.index, dtype=str)
    return n.buses.country.astype(object).fillna("").astype(str).str.strip().replace("nan", "")


def islands(buses: pd.Index, bus0: pd.Series, bus1: pd.Series) -> pd.Series:
    """Number the connected parts of a graph, ignoring edges that leave `buses`."""
    start, end = buses.get_indexer(bus0), buses.get_indexer(bus1)
    inside = (start >= 0) & (end >= 0)
    graph = coo_array((np.ones(inside.sum()), (start[inside], end[inside])), shape=(len(buses),) * 2)
    return pd.Series(connected_components(graph, directed=False)[1], index=buses)


def link_ports(static: pd.DataFrame) -> list[str]:
    """The columns of a component table that name a bus: bus, or bus0, bus1, bus2 and so on."""
    return sorted((c for c in static.columns if re.fullmatch(r"bus\d*", c)), key=lambda c: (len(c), c))


def _serves_other_energy(n: pypsa.Network) -> pd.Series:
    """Buses behind a link that their name, their links or their lone stores show not to be electric."""
    buses, links = n.buses.index, n.links
    linked = buses.isin(links[link_ports(links)].to_numpy().ravel())
    named = _text(buses.to_series()).str.contains(_OTHER_ENERGY)
    purpose = _text(links.carrier) + " " + _text(links.index.to_series())
    for port, conversion in _CONVERSIONS.items():
        named |= buses.isin(links[port][purpose.str.contains(conversion)])
    named &= ~_text(buses.to_series()).str.contains(r"(?<![a-z])(?:electricity|elec|grid)(?![a-z])")
    occupied = buses.isin([*n.loads.bus, *n.generators.bus, *n.storage_units.bus])
    has_voltage = n.buses.v_nom != 1
    return linked & ~has_voltage & (named | (buses.isin(n.stores.bus) & ~occupied))


def _passive_branches(n: pypsa.Network) -> pd.DataFrame:
    columns = ["bus0", "bus1", "active"]
    return pd.concat([n.lines[columns], n.transformers[columns]], ignore_index=True)


def _text(column: pd.Series) -> pd.Series:
    return column.astype(object).fillna("").astype(str).astype(object).str.strip().str.lower()


def _largest_first(group: list[str]) -> tuple[int, str]:
    return -len(group), group[0]


def _label(group: list[str], country: dict[str, str], degree: Counter[str]) -> str:
    weight: Counter[str] = Counter()
    for bus in group:
        weight[country[bus]] += 1 + degree[bus]
    ranked = sorted(filter(None, weight), key=lambda name: (-weight[name], name))
    if ranked:
        return "-".join(ranked[:3]) + (f"+{len(ranked) - 3}" if len(ranked) > 3 else "")
    return group[0] if len(group) == 1 else f"around {max(group, key=degree.__getitem__)}"
