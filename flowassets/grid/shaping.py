"""Give a network the size and the assumptions of a scenario."""

from collections.abc import Mapping
from typing import NamedTuple

import pandas as pd
import pypsa

from flowassets.electrical import topology
from flowassets.grid import changes, overrides
from flowassets.grid.clustering import cluster, cluster_into, cluster_like
from flowassets.grid.editing import editable_copy
from flowassets.grid.normalise import normalise
from flowassets.grid.regions import given_regions
from flowassets.grid.silence import silenced
from flowassets.grid.timing import resample, segment
from flowassets.study import Scenario


class Clusters(NamedTuple):
    """Those of an existing plan: its bus map, and the network whose series decide which units merge."""

    busmap: Mapping[str, str]
    planned: pypsa.Network


def change_source(source: pypsa.Network, scenario: Scenario) -> tuple[pypsa.Network, Scenario]:
    """A network as read, and what is left of a scenario to shape it by.

    Where nothing is clustered, the changes are made now. Line types, and assets that are switched off or
    have no capacity, then behave as under the same edit in PyPSA.
    """
    if changes.recorded(source):  # An exported plan's changes are part of its data by now.
        changes.forget(source := editable_copy(source))
    if not scenario.changes or is_clustered(source, scenario):
        return source, scenario
    changed = changes.apply(source, scenario.changes)
    gone = overrides.cost_carriers(source) - overrides.cost_carriers(changed) if scenario.costs else set()
    costs = {carrier: cost for carrier, cost in scenario.costs.items() if carrier not in gone}
    return changed, scenario.model_copy(update={"changes": (), "clusters": None, "costs": costs})


def is_clustered(n: pypsa.Network, scenario: Scenario) -> bool:
    return bool(scenario.busmap) or scenario.clusters not in (None, len(topology.electricity_buses(n)))


def shape(normalised: pypsa.Network, scenario: Scenario, like: Clusters | None = None) -> pypsa.Network:
    """The network that a scenario plans. Its meta["flowassets"]["busmap"] gives each old bus's new name."""
    return assume(reduce(normalised, scenario, like), scenario)


def reduce(normalised: pypsa.Network, scenario: Scenario, like: Clusters | None = None) -> pypsa.Network:
    """A copy at the scenario's size in space and time."""
    overrides.check_carriers(normalised, scenario)
    # Resampling comes first, as it spares clustering most of the data. Segments follow the clusters' series.
    n = resample(normalised, scenario.resolution) if scenario.resolution else normalised
    if like is None and (regions := given_regions(normalised, scenario)) is not None:
        n, busmap = cluster_into(n, regions)
    elif like is None:
        n, busmap = cluster(n, scenario.clusters or len(topology.electricity_buses(n)))
    else:
        busmap = pd.Series(like.busmap, dtype=object)
        with silenced("flowassets.grid"):  # The plan's own clustering has given these warnings.
            n = cluster_like(n, like.planned, busmap)
    if scenario.segments:
        n = segment(n, scenario.segments)
    n.meta.setdefault("flowassets", {})["busmap"] = busmap.to_dict()
    return n


def assume(reduced: pypsa.Network, scenario: Scenario) -> pypsa.Network:
    """Give it the scenario's changes, and then its costs and CO2 cap. The argument may be altered."""
    n = normalise(changes.apply(reduced, scenario.changes)) if scenario.changes else reduced
    overrides.apply(n, scenario)
    return n
