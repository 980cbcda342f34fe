"""Merge blocks of consecutive snapshots into one snapshot each."""

import numpy as np
import pandas as pd
import pypsa
from scipy.sparse import csr_array

from flowassets.grid.editing import all_series, components, editable_copy, set_time

RAMP_LIMITS = ("ramp_limit_up", "ramp_limit_down")
# These bind a storage level, which PyPSA takes at the end of a snapshot.
LEVELS = ("state_of_charge_set", "e_set", "e_min_pu", "e_max_pu")


def merge_snapshots(network: pypsa.Network, starts: np.ndarray) -> pypsa.Network:
    """A network with a snapshot for each block, given the positions at which the blocks start."""
    n = editable_copy(network)
    weightings = n.snapshot_weightings
    sizes = np.diff(starts, append=len(weightings))
    block = np.repeat(np.arange(len(starts)), sizes)
    means = {name: _mean_matrix(weights.to_numpy(float), block) for name, weights in weightings.items()}
    series = {}
    for (component, attribute), frame in all_series(n).items():
        mean = means[_weighting(attribute)]
        if attribute in LEVELS:
            values = frame.groupby(block).last().to_numpy()
        elif attribute == "standing_loss":
            with np.errstate(divide="ignore"):
                values = -np.expm1(mean @ np.log1p(-frame.to_numpy(float)))
        else:
            values = mean @ frame.to_numpy(float)
        series[component, attribute] = pd.DataFrame(values, columns=frame.columns, copy=False)
    set_time(n, weightings.groupby(block).sum().set_axis(n.snapshots[starts]), series)
    _widen_ramps(n, sizes)
    return n


def _weighting(attribute: str) -> str:
    """The weighting by which PyPSA multiplies an attribute, and under which its sum is thus kept."""
    if "cost" in attribute:
        return "objective"
    return "stores" if attribute in ("inflow", "standing_loss") else "generators"


def _mean_matrix(weights: np.ndarray, block: np.ndarray) -> csr_array:
    weights = np.where(np.bincount(block, weights)[block] > 0, weights, 1.0)
    return csr_array((weights / np.bincount(block, weights)[block], (block, np.arange(len(block)))))


def _widen_ramps(n: pypsa.Network, sizes: np.ndarray) -> None:
    """A ramp limit holds per snapshot, so it grows with the old snapshots between two blocks' middles."""
    steps = (sizes + np.concatenate([sizes[:1], sizes[:-1]])) / 2
    for c in components(n):
        for attribute in c.static.columns.intersection(RAMP_LIMITS):
            limited = c.static.index[c.static[attribute].notna()]
            series = c.dynamic[attribute]
            if len(limited) and np.ptp(steps):
                series = n.get_switchable_as_dense(c.name, attribute, inds=limited.union(series.columns))
            c.dynamic[attribute] = series.mul(steps, axis=0)
            c.static[attribute] *= steps[0]
