"""Shaping tried out cheaply: in time without the components, and in space on two snapshots."""

from functools import cached_property

import numpy as np
import pandas as pd
import pypsa

from flowassets.grid.clustering import cluster
from flowassets.grid.editing import set_time
from flowassets.grid.normalise import normalise
from flowassets.grid.silence import silenced
from flowassets.grid.timing import resample, segment
from flowassets.grid.timing.averaging import merge_snapshots
from flowassets.time_axis import TimeAxis


class Calendar:
    """A network's snapshots and weightings alone."""

    def __init__(self, n: pypsa.Network) -> None:
        self._weightings = TimeAxis.of(n).weightings.set_axis(n.snapshots.get_level_values(-1))

    def count(self, resolution: str | None, segments: int | None = None) -> int:
        """The snapshots that a resolution or segments leave. Raises InputError where shaping would."""
        if resolution:
            return len(self.resampled(resolution))
        with silenced("flowassets.grid"):
            return len(segment(self._empty_network, segments).snapshots if segments else self._weightings)

    def resampled(self, resolution: str) -> pd.Index:
        with silenced("flowassets.grid"):
            return resample(self._empty_network, resolution).snapshots

    @cached_property
    def _empty_network(self) -> pypsa.Network:
        n = pypsa.Network()
        set_time(n, self._weightings, series={})
        return n


def few_snapshots(n: pypsa.Network) -> pypsa.Network:
    """The normalised network with all of time as two snapshots, which ramps need."""
    with silenced("flowassets.grid"):
        return merge_snapshots(normalise(n), starts=np.unique([0, len(n.snapshots) // 2]))


def clustered(sample: pypsa.Network, clusters: int | None) -> pypsa.Network:
    with silenced("flowassets.grid"):
        return sample if clusters is None else cluster(sample, clusters)[0]
