"""Where a network keeps its CO2: in the factors of its fuels, in stores, or nowhere."""

from __future__ import annotations

from typing import TYPE_CHECKING

import pandas as pd

from flowassets import electrical
from flowassets.electrical import topology

if TYPE_CHECKING:
    import pypsa

CO2 = "co2_emissions"
TRACKS_CO2 = "tracks_co2"
"""A column of the stores that keeps the answer of `tracking_stores` once their names are lost."""
FUEL_USERS = ("Generator", "StorageUnit", "Store")
FOSSIL_FUELS = r"(?<!bio)gas|[oc]cgt|coal|lignite|peat|(?<![a-z])oil|diesel|petrol|waste(?! heat)|fossil|lng"

_AIR = r"co2(?:[ _-]?(?:emissions?|atmosphere))?|atmosphere|emissions?"
_BURIED = r"stor(?:ed|age)|sequest|captur"
_WITHOUT_CO2 = (
    r"wind|solar|(?<![a-z])(?:pv|csp|ror|h2)(?![a-z])|hydro|river|water|nuclear|uranium|geothermal|bio|wave"
    r"|tidal|battery|renewable|curtail|ambient"
)


def atmosphere(n: pypsa.Network, attribute: str) -> pd.Index:
    """The stores that gather what has the carrier attribute."""
    declared = _declared_atmosphere(n, attribute)
    return tracking_stores(n) if attribute == CO2 and declared.empty else declared


def tracking_stores(n: pypsa.Network) -> pd.Index:
    """The stores that gather emitted CO2 in tonnes and have no factor to say so, as PyPSA-USA's do."""
    stores = _named_after_air(n)
    if stores.empty:
        return stores.index
    is_air = ~(stores.index + " " + stores.bus).str.contains(_BURIED, case=False)
    if TRACKS_CO2 in stores:
        is_air = stores[TRACKS_CO2].fillna(is_air).astype(bool)
    return stores.index[is_air]


def mark_tracking_stores(n: pypsa.Network) -> None:
    """PyPSA-USA's buried CO2 has the same carrier and differs by name alone, which clustering changes."""
    if len(tracking := tracking_stores(n)) < len(_named_after_air(n)):
        n.stores[TRACKS_CO2] = n.stores.index.isin(tracking)


def fuel_factors(n: pypsa.Network, component: str) -> pd.Series:
    """Tonnes per MWh of fuel, for the units that have a factor and whose CO2 reaches no tracking store."""
    units = n.c[component].static
    factors = units.carrier.map(_amounts(n, CO2)).astype(float).fillna(0.0)
    if len(tracking := tracking_stores(n)):
        burners = n.links[
            n.links[topology.link_ports(n.links)].isin(list(n.stores.bus[tracking])).any(axis=1)
        ]
        fuel_buses = pd.Index(burners.bus0).difference(topology.electricity_buses(n))
        fuels = set(n.buses.carrier[fuel_buses]) - {"", "AC", "DC"}
        factors = factors[~units.bus.isin(fuel_buses) & ~units.bus.map(n.buses.carrier).isin(fuels)]
    return factors[factors != 0]


def without_factors(n: pypsa.Network, component: str) -> pd.Index:
    """The units that may burn fuel, if the network says nothing of any emissions."""
    units = n.c[component].static
    if units.empty or len(atmosphere(n, CO2)) or any(len(fuel_factors(n, user)) for user in FUEL_USERS):
        return units.index[:0]
    kind = units.carrier.where(~units.carrier.isin(["", "AC", "DC"]), units.index.to_series()).str.lower()
    burns = kind.str.contains(FOSSIL_FUELS)
    if component != "Generator":
        return units.index[burns]
    # Of a plant that nothing else is known of, a running cost suggests a fuel.
    has_cost = electrical.series(n, component, "marginal_cost").any(axis=0) | (
        units.marginal_cost_quadratic != 0
    )
    has_cost |= units.index.isin(n.c[component].piecewise["marginal_cost"].columns.get_level_values(0))
    burns |= has_cost & ~kind.str.contains(_WITHOUT_CO2)
    return units.index[burns & (units.sign > 0)].difference(topology.shedding_generators(n), sort=False)


def accumulating(n: pypsa.Network) -> pd.DataFrame:
    """The stores whose level need not return to its start."""
    return n.stores[n.stores.active.astype(bool) & ~n.stores.e_cyclic.astype(bool)]


def _declared_atmosphere(n: pypsa.Network, attribute: str) -> pd.Index:
    stores = accumulating(n)
    return stores.index[stores.bus.map(n.buses.carrier).isin(_amounts(n, attribute).index)]


def _named_after_air(n: pypsa.Network) -> pd.DataFrame:
    stores = accumulating(n)
    if stores.empty:
        return stores
    carriers = pd.DataFrame({"own": stores.carrier, "bus": stores.bus.map(n.buses.carrier)}).astype(str)
    is_air = carriers.own.str.fullmatch(_AIR, case=False) | carriers.bus.str.fullmatch(_AIR, case=False)
    declared = _amounts(n, CO2)
    # Beside an atmosphere with PyPSA-Eur's negative factor, other stores of CO2 hold what was captured.
    has_atmosphere = carriers.isin(list(declared.index[declared < 0])).any(axis=1) & is_air
    return stores[is_air & ~carriers.isin(list(declared.index)).any(axis=1) & (not has_atmosphere.any())]


def _amounts(n: pypsa.Network, attribute: str) -> pd.Series:
    """The carriers' values of an attribute, where they are not zero."""
    amounts = pd.to_numeric(n.carriers.reindex(columns=[attribute])[attribute], errors="coerce").fillna(0)
    return amounts[amounts != 0]
