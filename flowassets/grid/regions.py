"""A scenario's `busmap`: regions from a CSV file, or from the clusters of another scenario."""

from functools import lru_cache
from pathlib import Path

import pandas as pd
import pypsa

from flowassets.grid.clustering import busmaps, choose_regions
from flowassets.grid.editing import refuse
from flowassets.grid.normalise import normalise
from flowassets.grid.reading.network import read_network
from flowassets.grid.reading.sources import busmap_checksum
from flowassets.grid.silence import silenced
from flowassets.study.settings import Scenario, SharedRegions


def given_regions(normalised: pypsa.Network, scenario: Scenario) -> pd.Series | None:
    """By electricity bus, the region that the scenario's busmap gives it. None without a busmap."""
    if (busmap := scenario.busmap) is None:
        return None
    if isinstance(busmap, Path):
        regions = busmaps.fitted(normalised, busmaps.read_busmap(busmap, normalised.buses.index), str(busmap))
    else:
        theirs = _of_other(busmap, busmap_checksum(busmap))
        regions = busmaps.fitted(normalised, theirs, f"scenario {busmap.scenario!r}")
    if scenario.clusters not in (None, count := regions.nunique()):
        cause = f"{scenario.clusters} are asked for, and the busmap has {count}"
        refuse(normalised, "clusters", cause, "Keep one of the two settings")
    return regions


@lru_cache(maxsize=4)
def _of_other(other: SharedRegions, _checksum: str) -> pd.Series:
    """Clustering is repeatable, so the other scenario need not have been run."""
    with silenced("flowassets.grid"):
        return choose_regions(normalise(read_network(other.network)), other.clusters)
