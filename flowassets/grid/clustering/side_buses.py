"""Buses of storage, heat or fuel follow the electricity bus that they hang on."""

from collections import defaultdict
from collections.abc import Iterator

import numpy as np
import pandas as pd
import pypsa

from flowassets.electrical import topology
from flowassets.grid.clustering.likeness import DURATION_SPREAD, bands, number_rows
from flowassets.grid.clustering.merging import name_groups
from flowassets.grid.editing import CONVERTERS

UNNAMED_CARRIER = "other"


def name_carriers(n: pypsa.Network, side: pd.Index) -> None:
    """Replace PyPSA's default carrier, with which a renamed side bus would pass for an electricity bus."""
    n.buses.loc[side[n.buses.carrier[side].isin(["", "AC", "DC"])], "carrier"] = UNNAMED_CARRIER


def homes(n: pypsa.Network, cluster: pd.Series) -> pd.Series:
    """The cluster of every bus, given that of the electricity buses.

    A side bus belongs where its links lead, directly or through a chain. One that serves several
    clusters, as a continent's gas supply does, is its own home and passes on none.
    """
    neighbours: defaultdict[str, set[str]] = defaultdict(set)
    for _, _, buses in _converters(n):
        for bus in buses:
            neighbours[bus].update(buses)
    home = cluster.to_dict()
    front = dict(home)
    while front:
        reached = defaultdict(set)
        for bus, place in front.items():
            for neighbour in neighbours[bus] - {""}:
                if neighbour not in home:
                    reached[neighbour].add(place)
        front = {bus: min(places) for bus, places in reached.items() if len(places) == 1}
        home |= {bus: front.get(bus, bus) for bus in reached}
    return pd.Series([home.get(bus, bus) for bus in n.buses.index], index=n.buses.index, dtype=object)


def merge_map(
    n: pypsa.Network, cluster: pd.Series, home: pd.Series, classes: dict[str, pd.Series]
) -> pd.Series:
    """The new name of each side bus. Those of one cluster merge if they are equipped alike."""
    side = n.buses.index.difference(cluster.index, sort=False)
    if side.empty:
        return home[side]
    keys = pd.DataFrame({"home": home, "carrier": n.buses.carrier, "unit": n.buses.unit})
    keys["units"] = _equipment(n, classes)
    keys.loc[cluster.index, ["carrier", "unit", "units"]] = None
    kind = bands(number_rows(keys), _storage_hours(n).mask(keys.carrier.isna(), 0.0), DURATION_SPREAD)
    kind = _refine(n, kind, side, classes)
    return name_groups(kind[side], home[side] + " " + n.buses.carrier[side], taken=cluster)


def _pipelines(n: pypsa.Network, component: str) -> pd.Index:
    """Links that only move one carrier between two buses."""
    links = n.c[component].static
    carrier = n.buses.carrier.replace(UNNAMED_CARRIER, None)
    plain = (links[topology.link_ports(links)[2:]].fillna("") == "").all(axis=1)
    return links.index[plain & (links.bus0.map(carrier) == links.bus1.map(carrier))]


def _converters(n: pypsa.Network) -> Iterator[tuple[str, str, tuple[str, ...]]]:
    for component in CONVERTERS:
        links = n.c[component].static
        for name, *buses in links[topology.link_ports(links)].fillna("").itertuples():
            yield component, name, tuple(buses)


def _equipment(n: pypsa.Network, classes: dict[str, pd.Series]) -> pd.Series:
    attached = defaultdict(set)
    for component, numbers in classes.items():
        if component not in CONVERTERS:
            for bus, number in zip(n.c[component].static.bus, numbers, strict=True):
                attached[bus].add((component, number))
    return pd.Series([str(sorted(attached[bus])) for bus in n.buses.index], index=n.buses.index, dtype=object)


def _storage_hours(n: pypsa.Network) -> pd.Series:
    """Energy over power of the fixed stores at each bus; zero where there are none."""
    stores = n.stores[~n.stores.e_nom_extendable]
    links = pd.concat([n.c[name].static.query("~p_nom_extendable")[["bus0", "p_nom"]] for name in CONVERTERS])
    hours = stores.e_nom.groupby(stores.bus).sum() / links.p_nom.groupby(links.bus0).sum()
    return hours.reindex(n.buses.index).replace(np.inf, np.nan).fillna(0.0)


def _refine(n: pypsa.Network, kind: pd.Series, side: pd.Index, classes: dict[str, pd.Series]) -> pd.Series:
    """Split the kinds until buses of one kind have like links to like buses, along whole chains."""
    transport = {component: set(_pipelines(n, component)) for component in CONVERTERS}
    links = [(c, classes[c][name], buses) for c, name, buses in _converters(n) if name not in transport[c]]
    while True:
        of, seen = kind.to_dict(), defaultdict(set)
        for component, number, buses in links:
            for port, bus in enumerate(buses):
                seen[bus].add((component, number, port, *(of.get(other, -1) for other in buses)))
        views = pd.Series([str(sorted(seen[bus])) for bus in side], index=side)
        finer = number_rows(pd.DataFrame({"kind": kind, "links": views}, index=kind.index))
        if finer.nunique() == kind.nunique():
            return finer
        kind = finer
