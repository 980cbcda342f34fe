"""Names that were likely meant to be the same. PyPSA compares them letter by letter."""

import re
from collections.abc import Iterable, Iterator

import pandas as pd
import pypsa

from flowassets.electrical import topology
from flowassets.grid.checks.findings import Finding, Severity, assets, where
from flowassets.grid.editing import components
from flowassets.study import Scenario
from flowassets.study.problems import first_few, nearest

_LIMITS_ON_A_CARRIER = (
    "operational_limit",
    "tech_capacity_expansion_limit",
    "transmission_volume_expansion_limit",
    "transmission_expansion_cost_limit",
)


def name_slips(n: pypsa.Network, scenario: Scenario) -> Iterator[Finding]:
    yield from _carriers(n, scenario)
    yield from _limits(n)
    for c in components(n):
        yield from _spellings(c.list_name, _alike(c.static.index))
        inputs = {_folded(name): name for name in c.defaults.index[c.defaults.status != "Output"]}
        for column in c.static.columns.difference(c.defaults.index):
            if meant := inputs.get(_folded(column)):
                remedy = f"Write {meant!r} if that is what you mean"
                yield Finding(f"{c.list_name}, column {column!r}", "has no effect", remedy, "warning")
    yield from _spellings("countries", _alike(topology.countries(n)))


def _spellings(kind: str, alike: pd.Index) -> Iterator[Finding]:
    if len(alike):
        cause = "differ only in letter case or spaces, and count as different"
        yield Finding(
            f"{kind} {first_few(alike)}", cause, "Use one spelling, unless that is meant", "warning"
        )


def _folded(name: object) -> str:
    return " ".join(str(name).casefold().split())


def _alike(names: Iterable[str]) -> pd.Index:
    distinct = pd.Index(list(names), dtype=object).unique()
    return distinct[distinct.map(_folded).duplicated(keep=False)]


def _carriers_in_use(n: pypsa.Network) -> list[str]:
    used = [name for _, static in assets(n) for name in static.get("carrier", [])]
    # Lines and links without a carrier get that of their bus.
    return [name for name in dict.fromkeys([*used, *n.buses.carrier]) if isinstance(name, str) and name]


def _carriers(n: pypsa.Network, scenario: Scenario) -> Iterator[Finding]:
    """A carrier that is not in the table of carriers emits nothing."""
    limits = n.global_constraints
    counted = set(limits.carrier_attribute[limits.type.isin(["primary_energy", "co2_atmosphere"])])
    if scenario.co2_cap_t is not None:
        counted.add("co2_emissions")
    table = n.carriers.select_dtypes("number").fillna(0.0)
    capped = table.index[(table[table.columns.intersection(list(counted))] != 0).any(axis=1)]
    listed = {_folded(name): name for name in [*table.index, *capped]}
    reported = set()
    for c, static in assets(n):
        carriers = static.get("carrier", pd.Series(dtype=object))
        for carrier in carriers[~carriers.isin(["", *table.index])].dropna().unique():
            same = listed.get(_folded(carrier))
            emits = c.name in ("Generator", "StorageUnit", "Store")
            if meant := same or (nearest(carrier, capped, cutoff=0.75) if emits else None):
                reported.add(carrier)
                severity: Severity = "error" if emits and same in capped else "warning"
                cause = f"the carrier {carrier!r} is not among the carriers, so no emissions count for it"
                remedy = f"Write {meant!r} if that is what you mean, or add the carrier"
                yield from where(c, carriers == carrier, cause, remedy, severity)
    # The buses' own AC and DC are read in any letter case.
    unlisted = [
        name for name in _carriers_in_use(n) if name not in reported and _folded(name) not in ("ac", "dc")
    ]
    yield from _spellings("carriers", _alike(unlisted).difference(_alike(table.index), sort=False))


def _limits(n: pypsa.Network) -> Iterator[Finding]:
    """A limit on a carrier that nothing has limits nothing."""
    limits, used = n.global_constraints, _carriers_in_use(n)
    named = {
        f"global_constraints {name!r}": re.sub(r"[\[\]()]", "", text).split(",")
        if "transmission" in kind
        else [text]
        for name, kind, text in limits[["type", "carrier_attribute"]].itertuples()
        if kind in _LIMITS_ON_A_CARRIER
    }
    columns = [column for column in n.buses.columns if str(column).startswith(("nom_min_", "nom_max_"))]
    named |= {f"buses, column {column!r}": [re.sub(r"^nom_..._|_\d{4}$", "", column)] for column in columns}
    spelling = {_folded(name): name for name in used}
    for item, written in named.items():
        carriers = [name.strip() for name in written]
        absent = [name for name in carriers if name not in used]
        for name in absent:
            cause = f"no component has the carrier {name!r}, so the limit does not hold for it"
            if meant := spelling.get(_folded(name)):
                yield Finding(item, cause, f"Write {meant!r}")
            elif absent == carriers and (meant := nearest(name, used, cutoff=0.75)):
                yield Finding(item, cause, f"Write {meant!r} if that is what you mean", "warning")
    at_bus = limits.bus[limits.type == "tech_capacity_expansion_limit"].fillna("")
    for bus in at_bus[~at_bus.isin(["", *n.buses.index])].unique():
        remedy = (
            f"Write {meant!r} if that is what you mean"
            if (meant := nearest(bus, n.buses.index))
            else "Name a bus"
        )
        yield from where(n.c["GlobalConstraint"], at_bus == bus, f"bus is the unknown bus {bus!r}", remedy)
