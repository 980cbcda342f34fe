"""Give a network the size and the assumptions of a scenario."""

from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd
import pypsa

from flowassets.electrical import topology
from flowassets.grid import overrides
from flowassets.grid.clustering import cluster, cluster_like
from flowassets.grid.silence import silenced
from flowassets.grid.timing import resample, segment
from flowassets.study import Scenario


class Clusters(NamedTuple):
    """Those of an existing plan: its bus map, and the network whose series decide which units merge."""

    busmap: Mapping[str, str]
    planned: pypsa.Network


def shape(normalised: pypsa.Network, scenario: Scenario, like: Clusters | None = None) -> pypsa.Network:
    """The network that a scenario plans. Its meta["flowassets"]["busmap"] gives each old bus's new name."""
    overrides.check_carriers(normalised, scenario.costs)
    # Resampling comes first, as it spares clustering most of the data. Segments follow the clusters' series.
    n = resample(normalised, scenario.resolution) if scenario.resolution else normalised
    if like is None:
        n, busmap = cluster(n, scenario.clusters or len(topology.electricity_buses(n)))
    else:
        busmap = pd.Series(like.busmap, dtype=object)
        with silenced("flowassets.grid"):  # The plan's own clustering has given these warnings.
            n = cluster_like(n, like.planned, busmap)
    if scenario.segments:
        n = segment(n, scenario.segments)
    overrides.apply(n, scenario)
    n.meta.setdefault("flowassets", {})["busmap"] = busmap.to_dict()
    return n
