"""Give a network the size and the assumptions of a scenario."""

import pypsa

from flowassets.electrical import topology
from flowassets.grid import overrides
from flowassets.grid.clustering import cluster
from flowassets.grid.timing import resample, segment
from flowassets.study import Scenario


def shape(normalised: pypsa.Network, scenario: Scenario) -> pypsa.Network:
    """The network that a scenario plans. Its meta["flowassets"]["busmap"] gives each old bus's new name."""
    overrides.check_carriers(normalised, scenario.costs)
    # Resampling comes first, as it spares clustering most of the data. Segments follow the clusters' series.
    n = resample(normalised, scenario.resolution) if scenario.resolution else normalised
    n, busmap = cluster(n, scenario.clusters or len(topology.electricity_buses(n)))
    if scenario.segments:
        n = segment(n, scenario.segments)
    overrides.apply(n, scenario)
    n.meta.setdefault("flowassets", {})["busmap"] = busmap.to_dict()
    return n
