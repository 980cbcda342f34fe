"""The steps that take a network to its clusters."""

from typing import NamedTuple

import pandas as pd
import pypsa

from flowassets.electrical import topology
from flowassets.grid.clustering import branches, busmaps, direct_current, geography, limits, side_buses, units
from flowassets.grid.clustering.capacitors import join_series_capacitors
from flowassets.grid.clustering.merging import merge
from flowassets.grid.clustering.regions import assign_clusters, min_clusters
from flowassets.grid.editing import CAPACITY, annualise, drop, editable_copy, refuse


def cluster(network: pypsa.Network, count: int) -> tuple[pypsa.Network, pd.Series]:
    """A normalised network with exactly `count` electricity buses, and the new name of every old bus."""
    return cluster_into(network, choose_regions(network, count))


def choose_regions(n: pypsa.Network, count: int) -> pd.Series:
    """The cluster of each electricity bus."""
    electric = topology.electricity_buses(n)
    if count == len(electric):
        return electric.to_series()
    _check_count(n, count, len(electric))
    hosts = direct_current.terminals(n).iloc[: len(electric) - count]
    core = assign_clusters(n, electric.difference(hosts.index), count)
    return pd.concat([core, hosts.map(core)])


def cluster_into(network: pypsa.Network, regions: pd.Series) -> tuple[pypsa.Network, pd.Series]:
    """As `cluster`, given the cluster of each electricity bus."""
    n = editable_copy(network)
    if (regions == regions.index).all():
        return n, n.buses.index.to_series()
    layout = _lay_out(n, regions)
    classes = units.classify_units(n, layout.home)
    sides = side_buses.merge_map(n, layout.clusters, layout.home, classes)
    busmap = pd.concat([layout.clusters, sides])[n.buses.index]
    _reduce(n, layout, busmap, classes)
    return n, busmap


def cluster_like(network: pypsa.Network, original: pypsa.Network, busmap: pd.Series) -> pypsa.Network:
    """Merge the buses and units that were merged in `original`, a network that differs in its series only.

    Clusters follow the load, and units merge by their profiles, so clustering anew would give others.
    """
    n = editable_copy(network)
    regions = busmap[topology.electricity_buses(n)]
    if (regions == regions.index).all():
        return n
    original = editable_copy(original)
    classes = units.classify_units(original, _lay_out(original, regions).home)
    _reduce(n, _lay_out(n, regions), busmap[n.buses.index], classes)
    return n


class _Layout(NamedTuple):
    core: pd.Series
    """The cluster of each electricity bus but the DC buses that join their AC bus."""
    clusters: pd.Series
    """That of every electricity bus."""
    home: pd.Series
    """That of every bus."""
    places: pd.DataFrame
    grid_before: pd.Series


def _lay_out(n: pypsa.Network, regions: pd.Series) -> _Layout:
    """Place the clusters, and bring costs, voltages and carriers into a form that can be merged."""
    hosts = busmaps.joining(n, regions)
    core = regions.drop(hosts.index).sort_index()
    side = n.buses.index.difference(topology.electricity_buses(n))
    for component in CAPACITY:
        annualise(n.c[component])
    grid_before = limits.grid_in_place(n)
    clusters = pd.concat([core, hosts.map(core)])
    places = geography.centres(geography.coordinates(n.buses.loc[core.index]), core)
    direct_current.lines_to_links(n, hosts.index)
    branches.level_voltages(n, _zone_voltages(n, core, clusters))
    side_buses.name_carriers(n, side)
    return _Layout(core, clusters, side_buses.homes(n, clusters), places, grid_before)


def _reduce(n: pypsa.Network, layout: _Layout, busmap: pd.Series, classes: dict[str, pd.Series]) -> None:
    limits.pool_bus_limits(n, busmap)
    limits.warn_of_branch_limits(n, busmap)
    join_series_capacitors(n, busmap)
    units.merge_units(n, busmap, classes)
    _merge_buses(n, busmap, layout.home, layout.core, layout.places)
    branches.merge_branches(n, busmap, layout.places)
    limits.rescale_grid_limits(n, layout.grid_before)
    drop(n.c["Shape"], n.shapes.index[n.shapes.component != ""])


def _check_count(n: pypsa.Network, count: int, buses: int) -> None:
    if count > buses:
        cause = f"{count} are asked for, but the network has {buses} electricity buses"
        refuse(n, "clusters", cause, f"Ask for at most {buses}")
    if count < (fewest := min_clusters(n)):
        cause = f"{count} cannot keep the network's countries and synchronous zones apart"
        refuse(n, "clusters", cause, f"Ask for at least {fewest}")


def _zone_voltages(n: pypsa.Network, core: pd.Series, clusters: pd.Series) -> pd.Series:
    """For each electricity bus, the highest voltage in the zone of its cluster."""
    zones = topology.zones(n)[core.index]
    # A busmap may put an island into a cluster of another zone, which then shares its voltage.
    highest = n.buses.v_nom[core.index].groupby(core).transform("max").groupby(zones).transform("max")
    return clusters.map(highest.groupby(core).max())


def _merge_buses(
    n: pypsa.Network, busmap: pd.Series, home: pd.Series, core: pd.Series, places: pd.DataFrame
) -> None:
    """Merge the bus table. Side buses move to the centre of their cluster."""
    buses = n.buses
    followers = buses.index[home.isin(places.index)]
    buses.loc[followers, ["x", "y"]] = places.loc[home[followers]].fillna(0.0).to_numpy()
    buses["location"] = buses.location.map(busmap).fillna(buses.location).astype(object)
    stated = topology.countries(n)[core.index]
    if "country" in buses:
        country = stated.groupby(core).max()
        buses["country"] = home.map(country).fillna(topology.countries(n)).astype(object)
    electric = buses.index[busmap.isin(places.index)]
    buses.loc[electric, "carrier"] = busmap[electric].map(buses.carrier.groupby(core).first())
    merge(n.c["Bus"], busmap, pd.Series(1.0, index=buses.index))
