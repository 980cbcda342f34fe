"""Shaping tried out cheaply: in time without the components, and in space on a single snapshot."""

import numpy as np
import pypsa

from flowassets import topology
from flowassets.grid.clustering import cluster
from flowassets.grid.normalise import normalise
from flowassets.grid.silence import silenced
from flowassets.grid.timing import resample, segment
from flowassets.grid.timing.averaging import merge_snapshots


def count_snapshots(n: pypsa.Network, resolution: str | None, segments: int | None) -> int:
    """The snapshots that a resolution or segments leave. Raises InputError where shaping would."""
    if resolution is None and segments is None:
        return len(n.snapshots)
    calendar = pypsa.Network()
    calendar.set_snapshots(n.snapshots.get_level_values(-1))
    calendar.snapshot_weightings = n.snapshot_weightings.astype(float).set_axis(calendar.snapshots)
    with silenced("flowassets.grid"):
        shaped = resample(calendar, resolution) if resolution else segment(calendar, segments or 1)
    return len(shaped.snapshots)


def average_snapshot(n: pypsa.Network) -> pypsa.Network:
    """The normalised network with all of time as one snapshot."""
    with silenced("flowassets.grid"):
        return merge_snapshots(normalise(n), starts=np.array([0]))


def clustered(average: pypsa.Network, clusters: int | None) -> pypsa.Network:
    with silenced("flowassets.grid"):
        return cluster(average, clusters or len(topology.electricity_buses(average)))[0]
