"""Regions that the user gives, where otherwise clustering would choose them."""

from pathlib import Path

import pandas as pd
import pypsa

from flowassets.electrical import topology
from flowassets.grid.clustering.direct_current import terminals
from flowassets.grid.reading.sheet import csv_rows
from flowassets.study import InputError, Problem
from flowassets.study.problems import first_few, nearest, raise_errors


def read_busmap(path: Path, buses: pd.Index) -> pd.Series:
    """By bus, its region: the first two columns of a CSV file. A row that names no bus does no harm."""
    rows = [
        (line, cells[0], cells[1] if len(cells) > 1 else "")
        for line, cells in csv_rows(path, first_cells=buses)
    ]
    known = [row for row in rows if row[1] in buses]
    regions: dict[str, str] = {}
    problems = []
    for line, bus, region in known:
        if not region:
            problems.append(
                Problem(str(path), f"line {line}", f"{bus!r} has no region", "Name one beside it")
            )
        elif regions.setdefault(bus, region) != region:
            cause = f"{bus!r} is in both {regions[bus]!r} and {region!r}"
            problems.append(Problem(str(path), f"line {line}", cause, "Keep one of them"))
    raise_errors(problems[:10])
    # The others stay for the remedy of a bus that is missing.
    return pd.Series({bus: region for _, bus, region in rows} | regions, dtype=object)


def fitted(n: pypsa.Network, given: pd.Series, source: str) -> pd.Series:
    """The region of every electricity bus. A DC bus that is not listed joins the AC bus that it serves."""

    def refusal(cause: str, remedy: str) -> InputError:
        return InputError([Problem(source, "busmap", cause, remedy)])

    electric, hosts = topology.electricity_buses(n), terminals(n)
    regions = given.reindex(electric).astype(object)
    regions = regions.fillna(hosts.map(regions).astype(object))
    if len(missing := electric[regions.isna()]):
        match = nearest(missing[0], given.index.difference(n.buses.index), cutoff=0.8)
        hint = f"; it has {match!r}" if match else ""
        cause = f"no region is given for the buses {first_few(missing)}{hint}"
        raise refusal(cause, "It must have every electricity bus of this network, and beside each its region")
    if len(taken := n.buses.index.difference(electric).intersection(regions)):
        raise refusal(f"{first_few(taken)} is the name of a bus of another carrier", "Rename the region")
    core = regions.drop(joining(n, regions).index)
    is_dc = pd.Series(core.index.isin(topology.dc_buses(n)), core.index)
    if len(mixed := _several(is_dc, core)):
        raise refusal(
            f"the regions {first_few(mixed)} hold both AC and DC buses", "Give the DC buses their own"
        )
    zones = topology.zones(n)[core.index]
    # A zone that lies within one region, such as an island, vanishes in it.
    spread = zones[core.groupby(zones).transform("nunique") > 1]
    if len(joined := _several(spread, core[spread.index])):
        cause = f"the regions {first_few(joined)} would join synchronous zones"
        raise refusal(cause, "Give each zone regions of its own")
    return regions


def joining(n: pypsa.Network, regions: pd.Series) -> pd.Series:
    """The DC buses that are in the region of the AC bus that they serve, each with that bus."""
    hosts = terminals(n)
    return hosts[regions[hosts.index].to_numpy() == regions[hosts].to_numpy()]


def across_borders(n: pypsa.Network, regions: pd.Series) -> pd.Index:
    """The regions that lie in several countries."""
    countries = topology.countries(n)[regions.index]
    return _several(countries[countries != ""], regions[countries != ""])


def _several(values: pd.Series, regions: pd.Series) -> pd.Index:
    counts = values.groupby(regions).nunique()
    return counts.index[counts > 1]
