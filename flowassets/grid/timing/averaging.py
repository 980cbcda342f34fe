"""Merge blocks of consecutive snapshots into one snapshot each."""

import logging

import numpy as np
import pandas as pd
import pypsa
from pypsa.components import Components

from flowassets import electrical
from flowassets.grid.attributes import Time, decision, treated
from flowassets.grid.editing import (
    CONVERTERS,
    all_series,
    components,
    editable_copy,
    set_time,
    warn_of,
)
from flowassets.grid.timing import levels
from flowassets.grid.timing.blocks import Blocks
from flowassets.grid.timing.delays import fit_delays
from flowassets.study.problems import first_few
from flowassets.time_axis import TimeAxis

logger = logging.getLogger(__name__)


def merge_snapshots(network: pypsa.Network, starts: np.ndarray) -> pypsa.Network:
    """A network with a snapshot for each block, given the positions at which the blocks start."""
    n = editable_copy(network)
    if len(starts) == len(n.snapshots):
        return n
    blocks = Blocks(TimeAxis.of(n).weightings, starts)
    _warn_of_lost_hours(n, blocks)
    for c in components(n):
        _spell_out_ramps(c, blocks)
        _recount(c, blocks)
    series = {
        (name, attribute): pd.DataFrame(
            _merged(n.c[name], attribute, blocks), columns=frame.columns, copy=False
        )
        for (name, attribute), frame in all_series(n).items()
    }
    set_time(n, blocks.weightings, series)
    for name in CONVERTERS:
        fit_delays(n.c[name], blocks.weightings)
    return n


def _merged(c: Components, attribute: str, blocks: Blocks) -> np.ndarray:
    names, values = c.dynamic[attribute].columns, c.dynamic[attribute].to_numpy(float)
    match decision(c, attribute).time:
        case Time.INFLOW:
            return blocks.mean(values, "stores")
        case Time.COST:
            return blocks.mean(values, "objective")
        case Time.RUNNING_COST:
            return _mean_while_available(c, names, values, blocks, "objective")
        case Time.FACTOR:
            return _mean_while_available(c, names, values, blocks, "generators")
        case Time.DIVISOR:
            return 1 / _mean_while_available(
                c, names, 1 / np.where(values, values, 1e-30), blocks, "generators"
            )
        case Time.DECAY:
            return -np.expm1(blocks.mean(np.log1p(-values.clip(max=np.nextafter(1, 0))), "stores"))
        case Time.LEVEL:
            return levels.set_points(c, attribute, blocks)
        case Time.LEVEL_BOUND:
            return levels.bounds(c, attribute, blocks)
        case Time.RAMP:
            return _noting_gaps(c, attribute, blocks, _ramps(values, blocks))
        case Time.DISPATCH:
            return _noting_gaps(c, attribute, blocks, blocks.mean(values))
        case _:
            return blocks.mean(values)


def _mean_while_available(
    c: Components, names: pd.Index, values: np.ndarray, blocks: Blocks, weighting: str
) -> np.ndarray:
    """A price or an efficiency counts only as far as the unit can run."""
    plain = blocks.mean(values, weighting)
    if "p_max_pu" not in c.dynamic:
        return plain
    available = np.maximum(
        abs(electrical.series(c.n_save, c.name, "p_min_pu", names)),
        abs(electrical.series(c.n_save, c.name, "p_max_pu", names)),
    )
    share = blocks.mean(available, weighting)
    return np.divide(blocks.mean(available * values, weighting), share, out=plain, where=share > 0)


def _ramps(limits: np.ndarray, blocks: Blocks) -> np.ndarray:
    """How far the fastest ramp moves the mean from block to block, and into the first from p_init."""

    def rise(steps: np.ndarray) -> np.ndarray:
        return np.diff(blocks.mean(steps.cumsum(axis=0, dtype=float)), axis=0, prepend=0.0).clip(min=0)

    free = ~np.isfinite(limits)
    return np.where(rise(free) > 1e-9, np.nan, rise(np.where(free, 0.0, limits)))


def _spell_out_ramps(c: Components, blocks: Blocks) -> None:
    """A constant ramp limit stays one only between even blocks, and without a p_init to start from."""
    for attribute in treated(c, Time.RAMP):
        steps = _ramps(np.ones(len(blocks.of_snapshot)), blocks)
        even = np.allclose(steps[1:], steps[-1])
        varying = c.static.index[c.static[attribute].notna() & (c.static.p_init.notna() | (not even))]
        names = c.dynamic[attribute].columns.union(varying, sort=False)
        c.dynamic[attribute] = pd.DataFrame(
            electrical.series(c.n_save, c.name, attribute, names), c.dynamic[attribute].index, names
        )
        c.static[attribute] *= steps[-1]


def _recount(c: Components, blocks: Blocks) -> None:
    """Minimum up and down times count snapshots. A unit that was on before stays so."""
    if not (attributes := treated(c, Time.COUNT)) or not c.static.committable.any():
        return
    counts = c.static.loc[c.static.committable, attributes]
    fewer = np.ceil(counts * len(blocks.starts) / len(blocks.of_snapshot) - 1e-9).astype(int)
    c.static.loc[counts.index, attributes] = fewer


def _noting_gaps(c: Components, attribute: str, blocks: Blocks, merged: np.ndarray) -> np.ndarray:
    series = c.dynamic[attribute]
    lost = blocks.highest(series.notna().to_numpy()) & np.isnan(merged)
    effect = f"{attribute} holds in only part of a longer snapshot, and is not applied there"
    warn_of(c, series.columns[lost.any(axis=0)], effect)
    return merged


def _warn_of_lost_hours(n: pypsa.Network, blocks: Blocks) -> None:
    """What holds in single snapshots and leaves no trace in a mean."""
    time = TimeAxis.of(n)
    weightless = (time.hours == 0) | (time.cost_hours == 0)
    if len(lost := n.snapshots[weightless & (blocks.ends > blocks.starts)[blocks.of_snapshot]]):
        logger.warning(
            "snapshots %s: their weighting is 0, so no mean keeps their load and weather.", first_few(lost)
        )
    for c in components(n):
        for bound in c.static.columns.intersection(["p_min_pu", "p_max_pu"]).intersection(c.dynamic):
            names = c.dynamic[bound].columns.intersection(c.static.index[np.isinf(c.static.p_nom)])
            closed = electrical.series(c.n_save, c.name, bound, names) == 0
            lost = names[(blocks.highest(closed) != blocks.lowest(closed)).any(axis=0)]
            warn_of(c, lost, f"p_nom is infinite, so a {bound} of 0 in part of a longer snapshot is lost")
