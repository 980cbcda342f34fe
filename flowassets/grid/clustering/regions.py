"""Decide which electricity buses become one."""

from collections import Counter

import numpy as np
import pandas as pd
import pypsa
from scipy.sparse import csr_array
from threadpoolctl import threadpool_limits

from flowassets.electrical import topology
from flowassets.grid.apportion import apportion
from flowassets.grid.clustering import geography
from flowassets.grid.clustering.direct_current import terminals
from flowassets.grid.clustering.merging import unique_names
from flowassets.grid.clustering.side_buses import homes
from flowassets.grid.normalise import dead_branches
from flowassets.grid.totals import energy

# A bus without load still counts a little, so that a remote one can have a cluster of its own.
LEAST_WEIGHT = 0.01


def min_clusters(n: pypsa.Network) -> int:
    """The fewest clusters that keep countries and synchronous zones apart."""
    buses = topology.electricity_buses(n).difference(terminals(n).index)
    return len(_regions(n, buses, _graph(n, buses)).drop_duplicates())


def assign_clusters(n: pypsa.Network, buses: pd.Index, count: int) -> pd.Series:
    """The cluster of each of these buses, named by country and number, or else after its largest load."""
    buses = buses.sort_values()
    graph = _graph(n, buses)
    regions = _regions(n, buses, graph).groupby(["country", "zone"]).indices
    load = _annual_load(n).reindex(buses, fill_value=0.0).to_numpy()
    loads = np.array([load[members].sum() for members in regions.values()])
    shares = apportion(count, loads, most=np.array([len(members) for members in regions.values()]))
    places = geography.coordinates(n.buses.loc[buses])
    names, numbers = np.empty(len(buses), dtype=object), np.full(len(buses), -1)
    numbered: Counter[str] = Counter()
    for ((country, _), members), share in zip(regions.items(), shares, strict=True):
        labels = _split(_positions(places.iloc[members], graph, members), load[members], share)
        if country:
            names[members] = [f"{country} {numbered[country] + label}" for label in labels]
        else:
            names[members] = pd.Series(load[members], buses[members]).groupby(labels).idxmax()[labels]
        numbered[country] += share
        numbers[members] = numbers.max() + 1 + labels
    side = n.buses.index.difference(topology.electricity_buses(n))
    wanted = pd.Series(names).groupby(numbers).first()
    return pd.Series(np.array(unique_names(wanted, taken=side), dtype=object)[numbers], index=buses)


def _graph(n: pypsa.Network, buses: pd.Index) -> csr_array:
    lines = n.lines.drop(dead_branches(n, "Line"))
    transformers = n.transformers.drop(dead_branches(n, "Transformer"))
    columns = ["bus0", "bus1", "active", "x_pu"]
    branches = pd.concat(
        [
            lines.assign(x_pu=lines.x / lines.bus0.map(n.buses.v_nom) ** 2)[columns],
            transformers.assign(x_pu=transformers.x / transformers.s_nom)[columns],
        ]
    )
    inside = branches.active.astype(bool) & branches.bus0.isin(buses) & branches.bus1.isin(buses)
    return geography.reactance_graph(buses, branches[inside])


def _regions(n: pypsa.Network, buses: pd.Index, graph: csr_array) -> pd.DataFrame:
    start, end = graph.nonzero()
    zone = topology.islands(buses, buses[start], buses[end])
    country = geography.fill_from_nearest(topology.countries(n)[buses], graph)
    return pd.DataFrame({"country": country, "zone": zone})


def _annual_load(n: pypsa.Network) -> pd.Series:
    """Electrical load by electricity bus, that of the distribution buses below it included."""
    loads = topology.electrical_loads(n)
    home = homes(n, topology.electricity_buses(n).to_series())
    demand = energy(n, "Load", "p_set")[loads]
    return demand.groupby(n.loads.bus[loads].map(home)).sum().clip(lower=0)


def _positions(places: pd.DataFrame, graph: csr_array, members: np.ndarray) -> np.ndarray:
    located = places.notna().all(axis=None) and len(places.drop_duplicates()) > 1
    return geography.on_sphere(places) if located else geography.in_graph(graph, members)


def _split(positions: np.ndarray, load: np.ndarray, count: int) -> np.ndarray:
    """Load-weighted k-means, with clusters numbered in the order of their first bus."""
    if count in (1, len(load)):
        return np.arange(len(load)) % count
    positions = (positions - positions.mean(axis=0)) / np.ptp(positions, axis=0).max()
    # The busbars of a substation coincide, and k-means needs distinct points to fill every cluster.
    positions += np.random.default_rng(0).normal(scale=1e-6, size=positions.shape)
    weights = np.round(load / (load.mean() or 1.0), 6).clip(LEAST_WEIGHT)
    from sklearn.cluster import KMeans  # Slow to import, and a network at its own size does without.

    # Sums over several threads differ in their last digits from run to run. The limit reaches only the
    # libraries that are loaded by now.
    with threadpool_limits(1):
        labels = KMeans(count, n_init=10, random_state=0).fit_predict(positions, sample_weight=weights)
    return pd.factorize(labels)[0]
