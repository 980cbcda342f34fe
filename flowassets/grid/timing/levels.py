"""Set points and bounds of a storage level, which PyPSA knows only at the end of a snapshot."""

import numpy as np
import pandas as pd
from pypsa.components import Components

from flowassets import electrical
from flowassets.grid.editing import warn_of
from flowassets.grid.timing.blocks import Blocks


def set_points(c: Components, attribute: str, blocks: Blocks) -> np.ndarray:
    """The last one given in each block."""
    series = c.dynamic[attribute]
    early = series.notna().to_numpy(copy=True)
    early[blocks.ends] = False
    effect = f"{attribute} is given inside a longer snapshot, where the last value now holds at its end"
    warn_of(c, series.columns[early.any(axis=0)], effect)
    return series.groupby(blocks.of_snapshot).last().to_numpy(float)


def bounds(c: Components, attribute: str, blocks: Blocks) -> np.ndarray:
    """The tightest e_min_pu or e_max_pu of each block.

    Where that would contradict the other bound or a set point, those of a single snapshot hold.
    """
    names = c.dynamic[attribute].columns
    low, high = (
        electrical.series(c.n_save, c.name, "e_min_pu", names),
        electrical.series(c.n_save, c.name, "e_max_pu", names),
    )
    floor, ceiling = blocks.highest(low), blocks.lowest(high)
    values, tightest = (low, floor) if attribute == "e_min_pu" else (high, ceiling)
    set_at = _last_set_point(c, names, blocks)
    single = np.take_along_axis(values, np.where(set_at >= 0, set_at, blocks.ends[:, None]), axis=0)
    held = np.where((set_at >= 0) | (floor > ceiling), single, tightest)
    effect = f"{attribute} is tightest inside a longer snapshot, and now holds at its end"
    warn_of(c, names[(held != values[blocks.ends]).any(axis=0)], effect)
    effect = f"{attribute} inside a longer snapshot contradicts another limit there, and is not applied"
    warn_of(c, names[(held != tightest).any(axis=0)], effect)
    return held


def _last_set_point(c: Components, names: pd.Index, blocks: Blocks) -> np.ndarray:
    """Its position in each block, or -1."""
    positions = np.arange(len(blocks.of_snapshot))[:, None]
    return blocks.highest(
        np.where(np.isnan(electrical.series(c.n_save, c.name, "e_set", names)), -1, positions)
    )
