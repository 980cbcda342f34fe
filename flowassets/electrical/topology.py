"""Which buses carry electricity, which links are HVDC, and which buses are synchronous."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

if TYPE_CHECKING:
    import pypsa

MATPOWER = "MATPOWER"
TWIN_SUFFIX = "-reversed"
# The column that holds the capacity which a new branch's impedance belongs to.
UNBUILT = "s_nom_unbuilt"
# A usual circuit: four bundled Al/St 240/40 conductors, which carry 2.58 kA at 380 kV.
CIRCUIT_KA, CIRCUIT_KV = 2.58, 380.0

_GRID_CARRIER = r"^(?:|(?:hv)?[ad]c|el|elec|electric|electricity|power)$"
_DC_CARRIER = r"^(?:hv)?dc$"
_ELECTRICITY = r"(?<![a-z])(?:electricity|elec|el|power)(?![a-z])"
_DISTRIBUTION_CARRIER = r"^(?:low|medium)[ _]voltage$"
_OTHER_ENERGY = (
    r"(?<![a-z])(?:hydrogen|h2|heat|heating|cooling|steam|gas|methane|oil|coal|lignite|biomass|uranium"
    r"|fuel|co2|ammonia|methanol|water|reservoir|battery|storage|store|b?ev)(?![a-z])"
)
_SHEDDING = r"(?:load[ _-]?)?shed(?:ding)?|lost[ _-]?load|voll|unserved.*"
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
    buses, links, carriers = n.buses.index, _links_and_processes(n), n.buses.carrier
    wired = {*n.lines.bus0, *n.lines.bus1, *n.transformers.bus0, *n.transformers.bus1}
    cables = _matching(links.carrier, _DC_CARRIER)
    cabled = _among(buses, {*links.bus0[cables], *links.bus1[cables]})
    cabled &= ~_matching(carriers, f"{_OTHER_ENERGY}|{_DISTRIBUTION_CARRIER}")
    declared = _matching(carriers, _GRID_CARRIER) & ~_serves_other_energy(n)
    return buses[_among(buses, wired) | cabled | declared]


def electrical_loads(n: pypsa.Network) -> pd.Index:
    """Loads on electricity buses and on the "low voltage" buses below them."""
    distribution = n.buses.index[_matching(n.buses.carrier, _DISTRIBUTION_CARRIER)]
    return n.loads.index[n.loads.bus.isin(electricity_buses(n).union(distribution))]


def shedding_generators(n: pypsa.Network) -> pd.Index:
    """The network's own load shedding: generators whose carrier says so, or without one, their name."""
    units = n.generators
    by_carrier = _matching(units.carrier, f"^(?:load|{_SHEDDING})$")
    by_name = _matching(units.index, f"(?<![a-z])(?:{_SHEDDING})(?![a-z])") & (units.carrier == "")
    return units.index[(by_carrier | by_name) & (units.sign > 0) & (units.p_max_pu > 0)]


def is_matpower_case(n: pypsa.Network) -> bool:
    """Whether the network was read from a MATPOWER file, in which `control` and `v_ang_min` count."""
    return n.meta.get("flowassets", {}).get("format") == MATPOWER


def rating(branches: pd.DataFrame) -> pd.Series:
    """The capacity that the r, x, g and b of normalised lines or transformers belong to."""
    return branches.s_nom + branches[UNBUILT].fillna(0.0) if UNBUILT in branches else branches.s_nom


def dc_buses(n: pypsa.Network) -> pd.Index:
    """The electricity buses that carry direct current."""
    return n.buses.index[_matching(n.buses.carrier, _DC_CARRIER)].intersection(electricity_buses(n))


def hvdc_links(n: pypsa.Network, component: str = "Link") -> pd.Index:
    """Links, or processes, between two electricity buses that have the carrier DC or work both ways."""
    links, electric = n.c[component].static, electricity_buses(n)
    between = links.bus0.isin(electric) & links.bus1.isin(electric)
    for port in link_ports(links)[2:]:
        between &= links[port].fillna("") == ""
    lowest = links.p_min_pu.copy()
    lowest.update(n.c[component].dynamic["p_min_pu"].min())
    # PyPSA gives a link with no carrier that of its first bus.
    carrier = links.carrier.mask(links.carrier == "", links.bus0.map(n.buses.carrier))
    return links.index[between & (_matching(carrier, _DC_CARRIER) | (lowest < 0))]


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
    branches = pd.concat([static[["bus0", "bus1", "active"]] for static in (n.lines, n.transformers)])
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


def _links_and_processes(n: pypsa.Network) -> pd.DataFrame:
    return n.links if n.processes.empty else pd.concat([n.links, n.processes])


def _serves_other_energy(n: pypsa.Network) -> np.ndarray:
    """Buses behind a link that their name, their links or their lone stores show not to be electric."""
    buses, links = n.buses.index, _links_and_processes(n)
    linked = _among(buses, {bus for port in link_ports(links) for bus in links[port]})
    purpose = [f"{carrier} {name}" for name, carrier in links.carrier.items()]
    converted = {bus for port, kind in _CONVERSIONS.items() for bus in links[port][_matching(purpose, kind)]}
    named = (_matching(buses, _OTHER_ENERGY) | _among(buses, converted)) & ~_matching(buses, _ELECTRICITY)
    stores_only = _among(buses, {*n.stores.bus} - {*n.loads.bus, *n.generators.bus, *n.storage_units.bus})
    return linked & (n.buses.v_nom.to_numpy() == 1) & (named | stores_only)


def _matching(texts: Iterable[object], pattern: str) -> np.ndarray:
    expression = re.compile(pattern, re.IGNORECASE)
    return np.array([expression.search(str(text).strip()) is not None for text in texts], dtype=bool)


def _among(buses: pd.Index, names: set[str]) -> np.ndarray:
    return np.array([bus in names for bus in buses], dtype=bool)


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
