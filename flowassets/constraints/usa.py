"""The rules that PyPSA-USA's solve script adds by its configuration, as far as a plan lacks them."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

from flowassets.constraints import rules
from flowassets.constraints.configuration import entry, number, wildcard
from flowassets.study.problems import first_few

if TYPE_CHECKING:
    import pypsa

_INTERFACES = "model_topology.interface_transmission_limits"
_SECTORS = ("service_sector", "transport_sector", "industrial_sector")


def omitted(n: pypsa.Network) -> Iterator[tuple[str, str]]:
    """Where each rule is asked for, and what it is."""
    yield from _demand_response(n)
    for direction in ("imports", "exports"):
        path = f"electricity.{direction}"
        if entry(n, f"{path}.enable") and number(entry(n, f"{path}.volume_limit")):
            yield f"meta {path}.volume_limit", f"a limit on the volume of electricity {direction}"
    if entry(n, _INTERFACES):
        yield f"meta {_INTERFACES}", "limits on the flow across transmission interfaces"
    # "E" is electricity alone, and "E-G" adds gas and all that burns it.
    if "G" in str(wildcard(n, "sector") or "").split("-"):
        yield from _sectors(n)


def _demand_response(n: pypsa.Network) -> Iterator[tuple[str, str]]:
    rule, links = "a cap on the load that demand response shifts", rules.shifting_links(n)
    if entry(n, rules.SHIFT) is None:
        if len(links):
            yield f"links {first_few(links.index)}", rule
    elif rules.shifted_share(n) and not links.bus1.isin(n.loads.bus).all():
        yield f"meta {rules.SHIFT}", f"{rule} at buses whose demand is drawn through links"


def _sectors(n: pypsa.Network) -> Iterator[tuple[str, str]]:
    yield "meta wildcards.sector", "the sector rule that a heat pump heats and cools with one capacity"
    path = "sector.service_sector.split_urban_rural"
    if not entry(n, path) and n.links.index.astype(str).str.endswith("gshp").any():
        yield f"meta {path}", "a limit on ground-source heat pumps by the rural share of the population"
    if entry(n, path := "sector.natural_gas.imports"):
        yield f"meta {path}", "limits on the imports and exports of gas, from historical trade"
    if entry(n, path := "sector.service_sector.water_heating.simple_storage") is False:
        yield f"meta {path}", "the rule that hot water passes through its store"
    if entry(n, path := "sector.transport_sector.ev_policy"):
        yield f"meta {path}", "a limit on the share of electric vehicles"
    for sector in _SECTORS:
        if _caps_shifting(entry(n, path := f"sector.{sector}.demand_response")):
            yield f"meta {path}", "a cap on the load that this sector's demand response shifts"


def _caps_shifting(settings: object) -> bool:
    if not isinstance(settings, Mapping):
        return False
    if settings.get("by_carrier"):
        return any(map(_caps_shifting, settings.values()))
    return (number(settings.get("shift")) or 0) >= rules.LEAST_SHIFT
