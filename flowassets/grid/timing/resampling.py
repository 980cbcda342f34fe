"""Snapshots of even length."""

import logging

import numpy as np
import pandas as pd
import pypsa

from flowassets.grid.editing import refuse
from flowassets.grid.timing.averaging import merge_snapshots
from flowassets.grid.timing.continuity import seconds, stretches

logger = logging.getLogger(__name__)


def resample(n: pypsa.Network, resolution: str) -> pypsa.Network:
    """Average the snapshots over blocks of this length, counted from the start of each unbroken stretch."""
    time = seconds(n, "resolution")
    length = round(pd.Timedelta(resolution).total_seconds())
    stretch = stretches(n, time)
    _check_length(n, resolution, length, steps=np.diff(time)[np.diff(stretch) == 0])
    block = (time - time[np.searchsorted(stretch, stretch)]) // length
    starts = np.flatnonzero(np.concatenate([[True], (np.diff(block) != 0) | (np.diff(stretch) != 0)]))
    if stretch[-1]:
        logger.warning(
            "Nothing is averaged over the %d gaps in time: at %s, %d of %d snapshots remain.",
            *(stretch[-1], resolution, len(starts), len(time)),
        )
    return merge_snapshots(n, starts)


def _check_length(n: pypsa.Network, resolution: str, length: int, steps: np.ndarray) -> None:
    if len(np.unique(steps)) != 1 or length % steps[0] == 0:
        return
    step = int(steps[0])
    cause = f"{resolution} is not a multiple of the {_spelt(step)} between the network's snapshots"
    refuse(n, "resolution", cause, f"Use {_spelt((length // step + 1) * step)}, or leave resolution out")


def _spelt(duration: int) -> str:
    return f"{duration // 3600}h" if duration % 3600 == 0 else f"{duration / 60:g}min"
