"""The components whose capacities the workflows tie together.

Each function gives the second of each pair, indexed by the first. Only extendable components pair up.
"""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING

import pandas as pd

from flowassets.electrical import topology

if TYPE_CHECKING:
    import pypsa

BATTERIES = "battery"
HEAT_STORES = "water tanks|water pits|aquifer thermal energy storage"
ENERGY_TO_POWER = "energy to power ratio"
GAS_PIPELINE, RETROFITTED = "gas pipeline", "H2 pipeline retrofitted"

# Myopic runs end a name in the year of building.
_YEAR = r"-\d{4}$"
_REVERSED = r"-reversed(?=(?:-\d{4})?$)"
_REV = r"_rev(?=(?:_\d+)?$)"

Keys = tuple[Iterable[object], Iterable[object]]


def extendable(n: pypsa.Network, component: str) -> pd.DataFrame:
    static = n.c[component].static
    chosen = static["e_nom_extendable" if component == "Store" else "p_nom_extendable"]
    return static[chosen.astype(bool) & static.active.astype(bool)]


def dischargers(n: pypsa.Network, stores: str) -> pd.Series:
    """The discharger of each charger, for the stores whose names match a pattern."""
    links = extendable(n, "Link")
    into, out = (_named(links, f"(?:{stores}) {role}") for role in ("charger", "discharger"))
    by_name = _names(into).str.replace(" charger", " discharger"), _names(out)
    by_buses = zip(into.bus0, into.bus1, strict=True), zip(out.bus1, out.bus0, strict=True)
    return _match(into.index, out.index, by_name, by_buses)


def charged_stores(n: pypsa.Network) -> pd.Series:
    """The store of each charger that has an energy to power ratio."""
    links, stores = extendable(n, "Link"), extendable(n, "Store")
    chargers = links[energy_to_power(n)[links.index] > 0]
    by_name = _names(chargers).str.replace(" charger", ""), _names(stores)
    return _match(chargers.index, stores.index, by_name, (chargers.bus1, stores.bus))


def energy_to_power(n: pypsa.Network) -> pd.Series:
    """Each link's ratio in hours; missing where it has none."""
    return pd.to_numeric(n.links.reindex(columns=[ENERGY_TO_POWER])[ENERGY_TO_POWER], errors="coerce")


def reversed_links(n: pypsa.Network) -> pd.Series:
    """PyPSA-Eur's reverse of each link, but for HVDC, whose two directions every flow model ties."""
    pairs = _reverses(n, _REVERSED, "")
    return pairs[~pairs.isin(topology.reversed_twins(n).index)] if len(pairs) else pairs


def rev_links(n: pypsa.Network) -> pd.Series:
    """PyPSA-USA's `_rev` link of each `_fwd` link."""
    return _reverses(n, _REV, "_fwd")


def retrofits(n: pypsa.Network) -> pd.Series:
    """The hydrogen pipeline that each gas pipeline may be turned into."""
    gas, hydrogen = pipelines(n, GAS_PIPELINE), pipelines(n, RETROFITTED)
    routes = [
        _names(links).str.replace(carrier, "").str.replace(_YEAR, "", regex=True)
        for links, carrier in ((gas, GAS_PIPELINE), (hydrogen, RETROFITTED))
    ]
    keys: list[Keys] = [(routes[0], routes[1]), (_ends(n, gas), _ends(n, hydrogen))]
    if len(gas) == len(hydrogen):
        # PyPSA-Eur itself goes by their order alone.
        keys.append(([0] * len(gas), [0] * len(hydrogen)))
    return _match(gas.index, hydrogen.index, *keys)


def pipelines(n: pypsa.Network, carrier: str) -> pd.DataFrame:
    """The forward links of a carrier."""
    links = extendable(n, "Link")
    return links[(links.carrier == carrier) & ~_names(links).str.contains(_REVERSED)]


def _reverses(n: pypsa.Network, mark: str, forward_mark: str) -> pd.Series:
    links = extendable(n, "Link")
    reverse = _named(links, mark)
    forward = _names(reverse).str.replace(mark, forward_mark, regex=True)
    return _match(links.index, reverse.index, (links.index, forward))


def _ends(n: pypsa.Network, links: pd.DataFrame) -> list[frozenset[str]]:
    """The two regions that each link joins."""
    region = _names(n.buses).str.replace(r"[ _-]*(?:gas|H2)[ _-]*", "", regex=True)
    if "location" in n.buses:
        region = n.buses.location.where(n.buses.location.fillna("") != "", region)
    return [frozenset(ends) for ends in zip(links.bus0.map(region), links.bus1.map(region), strict=True)]


def _match(first: pd.Index, second: pd.Index, *keys: Keys) -> pd.Series:
    """Pair names whose first keys are equal, then those left whose second keys are, and so on."""
    pairs: dict[str, str] = {}
    for of_first, of_second in keys:
        taken = set(pairs.values())
        free: dict[object, list[str]] = {}
        for name, key in zip(second, of_second, strict=True):
            if name not in taken:
                free.setdefault(key, []).append(name)
        for name, key in zip(first, of_first, strict=True):
            if name not in pairs and free.get(key):
                pairs[name] = free[key].pop(0)
    return pd.Series(pairs, index=first[first.isin(pairs)], dtype=object)


def _named(static: pd.DataFrame, pattern: str) -> pd.DataFrame:
    return static[_names(static).str.contains(pattern)]


def _names(static: pd.DataFrame) -> pd.Series:
    # As objects, since Arrow's strings know no look-ahead.
    return pd.Series(static.index, static.index, dtype=object)
