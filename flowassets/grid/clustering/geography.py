"""Where buses lie: on the globe, or failing that, in the graph of the grid."""

import numpy as np
import pandas as pd
from scipy.sparse import coo_array, csr_array
from scipy.sparse.csgraph import dijkstra

EARTH_RADIUS_KM = 6371.0
DETOUR = 1.25
LANDMARKS = 24


def coordinates(buses: pd.DataFrame) -> pd.DataFrame:
    """Longitude x and latitude y, NaN where they are missing or not degrees."""
    x, y = buses.x, buses.y
    origin = (x == 0) & (y == 0)
    # (0, 0) is PyPSA's default. It is a place only in a sketch that is drawn around it.
    sketch = origin.sum() == 1 and (~origin & (x.abs() <= 5) & (y.abs() <= 5)).any()
    known = (x.abs() <= 360) & (y.abs() <= 90) & (~origin | sketch)
    return buses[["x", "y"]].where(known, axis=0)


def on_sphere(places: pd.DataFrame) -> np.ndarray:
    """Cartesian positions in km, in which distances hold at any latitude and across the date line."""
    longitude, latitude = np.radians(places.x.to_numpy()), np.radians(places.y.to_numpy())
    ring = np.cos(latitude)
    return EARTH_RADIUS_KM * np.column_stack(
        [ring * np.cos(longitude), ring * np.sin(longitude), np.sin(latitude)]
    )


def centres(places: pd.DataFrame, cluster: pd.Series) -> pd.DataFrame:
    """The mean position of each cluster's buses."""
    mean = pd.DataFrame(on_sphere(places), index=places.index).groupby(cluster).mean()
    longitude, latitude = np.arctan2(mean[1], mean[0]), np.arctan2(mean[2], np.hypot(mean[0], mean[1]))
    return np.degrees(pd.DataFrame({"x": longitude, "y": latitude})).round(9)


def route_km(start: pd.DataFrame, end: pd.DataFrame) -> np.ndarray:
    """The length of a line: the great circle and the usual detour."""
    chord = np.linalg.norm(on_sphere(start) - on_sphere(end), axis=1)
    return DETOUR * 2 * EARTH_RADIUS_KM * np.arcsin(np.minimum(chord / (2 * EARTH_RADIUS_KM), 1))


def reactance_graph(buses: pd.Index, branches: pd.DataFrame) -> csr_array:
    """The grid with each corridor as long as its per-unit reactance."""
    ends = np.sort([buses.get_indexer(branches.bus0), buses.get_indexer(branches.bus1)], axis=0)
    reactance = branches.x_pu.abs().fillna(np.inf).to_numpy(float)
    usual = reactance[(reactance > 0) & np.isfinite(reactance)]
    # A coupler is far shorter than any line, and an infinite reactance as long as the longest.
    susceptance = 1 / reactance.clip(usual.min() / 1e3, usual.max()) if len(usual) else np.ones(len(branches))
    graph = coo_array((susceptance, ends.astype(np.int32)), shape=(len(buses),) * 2).tocsr()
    graph.data = 1 / graph.data
    return graph


def in_graph(graph: csr_array, members: np.ndarray) -> np.ndarray:
    """Positions for connected buses: their distances to a few landmarks that lie far apart."""
    distances = [dijkstra(graph, directed=False, indices=members[0])[members]]
    for _ in range(min(LANDMARKS, len(members)) - 1):
        farthest = members[np.argmax(np.min(distances, axis=0))]
        distances.append(dijkstra(graph, directed=False, indices=farthest)[members])
    return np.column_stack(distances)


def fill_from_nearest(labels: pd.Series, graph: csr_array) -> pd.Series:
    """Give each bus with an empty label that of the nearest connected bus that has one."""
    labelled = np.flatnonzero(labels != "")
    if len(labelled) in (0, len(labels)):
        return labels
    *_, source = dijkstra(graph, directed=False, indices=labelled, min_only=True, return_predecessors=True)
    return pd.Series(np.where(source >= 0, labels.to_numpy()[source.clip(0)], ""), index=labels.index)
