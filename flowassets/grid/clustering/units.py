"""Move generators, storage, loads and links to their new buses, and merge those that are alike."""

import pandas as pd
import pypsa
from numpy.typing import ArrayLike
from pypsa.components import Components

from flowassets.electrical import topology
from flowassets.grid.attributes import Time, treated
from flowassets.grid.clustering import likeness, ties
from flowassets.grid.clustering.merging import merge, name_groups
from flowassets.grid.editing import CONVERTERS, drop, warn_of

UNITS = ("Generator", "StorageUnit", "Store", "Load", "ShuntImpedance", "Link", "Process")


def classify_units(n: pypsa.Network, home: pd.Series) -> dict[str, pd.Series]:
    """The classes of like units, by component."""
    classes = {name: likeness.classes(n.c[name], home) for name in UNITS}
    classes["Generator"] = _split(
        classes["Generator"], n.generators.index.isin(topology.shedding_generators(n))
    )
    pairs, links = ties.tied_links(n), n.links.index
    # Each HVDC link remains a project of its own, with its real length and cost.
    alone = links.isin([*topology.hvdc_links(n), *ties.known_by_name_alone(n, pairs)])
    classes["Link"] = _split(classes["Link"], links.where(alone))
    classes["Link"] = _split(classes["Link"], ties.roles(pairs, classes["Link"]))
    return classes


def merge_units(n: pypsa.Network, busmap: pd.Series, classes: dict[str, pd.Series]) -> None:
    pairs, shedding = ties.tied_links(n), topology.shedding_generators(n)
    for name in UNITS:
        c = n.c[name]
        own_pairs = pairs if name == "Link" else pairs.iloc[:0]
        if name in CONVERTERS:
            _drop_inner_links(c, busmap, own_pairs)
        if c.static.empty:
            continue
        ports = topology.link_ports(c.static)
        for port in ports:
            c.static[port] = c.static[port].map(busmap).fillna("").astype(object)
        group = likeness.number_rows(c.static[ports].assign(kind=classes[name]))
        group = _split(group, ties.roles(own_pairs, group))
        labels = ties.mark(own_pairs, _labels(c, shedding))
        merge(c, ties.name_seconds(own_pairs, name_groups(group, labels)), likeness.size(c))


def _split(classes: pd.Series, key: ArrayLike) -> pd.Series:
    return likeness.number_rows(pd.DataFrame({"class": classes, "key": key}))


def _drop_inner_links(c: Components, busmap: pd.Series, pairs: pd.DataFrame) -> None:
    """Drop the links that only carry power within a cluster."""
    links = c.static
    inside = (links.bus0 != links.bus1) & (links.bus0.map(busmap) == links.bus1.map(busmap)) & _transports(c)
    inside &= (links[topology.link_ports(links)[2:]].fillna("") == "").all(axis=1)
    # A constraint on a pair needs both of its links.
    for first, second in zip(pairs["first"], pairs.second, strict=True):
        if inside[first] != inside[second]:
            inside[[first, second]] = False
    delayed = (links[treated(c, Time.DELAY)] > 0).any(axis=1)
    bound = delayed | likeness.has_set_point(c) | (_highest(c, "p_min_pu") > 0)
    effect = "they lie inside a cluster, so their delay, set point or minimum flow is lost"
    warn_of(c, links.index[inside & bound], effect)
    drop(c, links.index[inside])


def _transports(c: Components) -> pd.Series:
    """Which links give at one end what they take at the other, rather than take or give at both."""
    if c.name == "Link":
        return _highest(c, "efficiency") > 0
    return _highest(c, "rate0") * _highest(c, "rate1") < 0


def _highest(c: Components, attribute: str) -> pd.Series:
    return c.dynamic[attribute].max().reindex(c.static.index).fillna(c.static[attribute])


def _labels(c: Components, shedding: pd.Index) -> pd.Series:
    """The name of the unit that each would merge into."""
    carrier = c.static.get("carrier", pd.Series("", c.static.index))
    if c.name == "Generator":
        carrier = carrier.mask((carrier == "") & carrier.index.isin(shedding), "load shedding")
    buses = c.static[topology.link_ports(c.static)[0]]
    labels = [_join(bus, kind or c.name.lower()) for bus, kind in zip(buses, carrier, strict=True)]
    return pd.Series(labels, index=c.static.index, dtype=object)


def _join(bus: str, carrier: str) -> str:
    # "DE 0 H2" is a better name for the store on that bus than "DE 0 H2 H2".
    return f"{bus.removesuffix(' ' + carrier.partition(' ')[0])} {carrier}"
