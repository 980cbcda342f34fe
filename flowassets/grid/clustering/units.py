"""Move generators, storage, loads and links to their new buses, and merge those that are alike."""

import pandas as pd
import pypsa
from pypsa.components import Components

from flowassets import topology
from flowassets.grid.clustering import likeness
from flowassets.grid.clustering.merging import merge, name_groups
from flowassets.grid.editing import drop

UNITS = ("Generator", "StorageUnit", "Store", "Load", "ShuntImpedance", "Link", "Process")


def classify_units(n: pypsa.Network, home: pd.Series) -> dict[str, pd.Series]:
    """The classes of like units, by component."""
    classes = {name: likeness.classes(n.c[name], home) for name in UNITS}
    twins = topology.reversed_twins(n, among=n.links.index)
    partner = pd.Series({**twins, **dict(zip(twins, twins.index, strict=True))}, dtype=object)
    links = n.links.index.to_series()
    keys = {
        "class": classes["Link"],
        "twin": links.isin(twins.index),
        "partner": partner.map(classes["Link"]),
        # Each HVDC link remains a project of its own, with its real length and cost.
        "hvdc": links.where(links.isin(topology.hvdc_links(n))),
    }
    classes["Link"] = likeness.number_rows(pd.DataFrame(keys, index=links.index))
    return classes


def merge_units(n: pypsa.Network, busmap: pd.Series, classes: dict[str, pd.Series]) -> None:
    twins = topology.reversed_twins(n, among=n.links.index)
    for name in UNITS:
        c = n.c[name]
        _move(c, busmap)
        if c.static.empty:
            continue
        names = _merged_names(c, classes[name])
        if name == "Link":
            paired = twins[twins.index.isin(names.index)]
            names[paired.index] = (paired.map(names) + topology.TWIN_SUFFIX).to_numpy()
        merge(c, names, likeness.size(c))


def _move(c: Components, busmap: pd.Series) -> None:
    """Reconnect the units, and drop the links that then lead nowhere."""
    ports = topology.link_ports(c.static)
    for port in ports:
        c.static[port] = c.static[port].map(busmap).fillna("").astype(object)
    if len(ports) > 1:
        inside = (c.static.bus0 == c.static.bus1) & (c.static[ports[2:]] == "").all(axis=1)
        drop(c, c.static.index[inside])


def _merged_names(c: Components, classes: pd.Series) -> pd.Series:
    ports = topology.link_ports(c.static)
    group = likeness.number_rows(c.static[ports].assign(kind=classes))
    carrier = c.static.get("carrier", pd.Series("", c.static.index)).replace("", c.name.lower())
    # "DE 0 H2" is a better name for the store on that bus than "DE 0 H2 H2".
    labels = [_join(bus, kind) for bus, kind in zip(c.static[ports[0]], carrier, strict=True)]
    return name_groups(group, pd.Series(labels, index=group.index))


def _join(bus: str, carrier: str) -> str:
    return f"{bus.removesuffix(' ' + carrier.partition(' ')[0])} {carrier}"
