"""Which components a change or a project means."""

from collections.abc import Collection

import pandas as pd
import pypsa
from pypsa.components import Components

from flowassets.electrical import topology
from flowassets.grid.clustering.side_buses import homes
from flowassets.grid.editing import ASSETS
from flowassets.study.problems import first_few, suggest
from flowassets.study.settings import Selection

COMPONENTS = (*ASSETS, "Bus", "Carrier", "GlobalConstraint")


class MisfitError(Exception):
    """Why a change or a selection does not fit a network: the cause, and the remedy."""


def component_of(n: pypsa.Network, written: str) -> Components:
    """StorageUnit may also be written as its table is, storage_units, or as in the views, storage_unit."""
    for name in COMPONENTS:
        if _folded(written) in (_folded(name), _folded(n.c[name].list_name)):
            return n.c[name]
    raise MisfitError(f"{written!r} is not a component that can be changed", suggest(written, COMPONENTS))


def select(n: pypsa.Network, c: Components, selection: Selection) -> pd.Index:
    """The components that meet all conditions. Each value that is named must match."""
    chosen = pd.Series(True, c.static.index)
    if chosen.empty:
        raise MisfitError(f"the network has no {c.list_name}", "Name another component")
    for key, wanted in selection.selectors.items():
        values = _values(n, c, key)
        for value in wanted:
            if value not in (known := _distinct(values)):
                remedy = suggest(value, known) if known else f"Select by name: no {c.name} has a {key}"
                raise MisfitError(f"no {c.name} has the {key} {value!r}", remedy)
            if value not in (among := _distinct(values[chosen])):
                cause = f"no {c.name} has the {key} {value!r} and also fits the rest of the selection"
                raise MisfitError(cause, f"Those that fit the rest have {first_few(among, 15) or 'none'}")
        chosen &= values.isin(wanted).any(axis="columns")
    return chosen.index[chosen]


def _values(n: pypsa.Network, c: Components, key: str) -> pd.DataFrame:
    """By component, what it can be selected by. A branch is in the countries of all its ends."""
    static = c.static
    if key == "name":
        return static.index.to_frame()
    if key == "carrier":
        return _carriers(n, c).to_frame()
    countries = _countries(n)
    if c.name == "Bus":
        return countries.to_frame()
    return pd.DataFrame(
        {port: static[port].map(countries) for port in topology.link_ports(static)}, static.index
    )


def _carriers(n: pypsa.Network, c: Components) -> pd.Series:
    carriers = c.static.get("carrier", pd.Series("", c.static.index)).astype(object)
    if c.name == "Line":
        return carriers.mask(carriers == "", c.static.bus0.map(n.buses.carrier))
    if c.name == "Link":
        return carriers.mask((carriers == "") & carriers.index.isin(topology.hvdc_links(n)), "DC")
    return carriers


def _countries(n: pypsa.Network) -> pd.Series:
    """A bus of storage or heat that names no country is in that of the electricity bus it hangs on."""
    stated = topology.countries(n)
    home = homes(n, topology.electricity_buses(n).to_series())
    return stated.mask(stated == "", home.map(stated))


def _distinct(values: pd.DataFrame) -> Collection[str]:
    return sorted({value for value in values.to_numpy().ravel() if isinstance(value, str) and value})


def _folded(name: str) -> str:
    return name.casefold().replace("_", "").replace(" ", "")
