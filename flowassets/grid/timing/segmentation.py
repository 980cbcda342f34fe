"""Snapshots of uneven length: long where little changes, short where much does."""

import numpy as np
import pandas as pd
import pypsa
import tsam

from flowassets.grid.apportion import apportion
from flowassets.grid.editing import all_series, refuse
from flowassets.grid.timing.averaging import merge_snapshots
from flowassets.grid.timing.continuity import seconds, stretches

# tsam holds a dense matrix of snapshots by snapshots, so longer stretches go to it in pieces.
LONGEST_PIECE = 4392


def segment(n: pypsa.Network, count: int) -> pypsa.Network:
    """Average the snapshots over exactly `count` segments, none of which spans a gap in time."""
    stretch = stretches(n, seconds(n, "segments"))
    _check_count(n, count, fewest=stretch[-1] + 1)
    whole = np.split(np.arange(len(stretch)), np.flatnonzero(np.diff(stretch)) + 1)
    pieces = [piece for rows in whole for piece in np.array_split(rows, -(-len(rows) // LONGEST_PIECE))]
    pieces = pieces if len(pieces) <= count else whole
    sizes = np.array([len(piece) for piece in pieces])
    profiles = _profiles(n)
    shares = apportion(count, sizes, most=sizes)
    starts = [piece[_starts(profiles[piece], share)] for piece, share in zip(pieces, shares, strict=True)]
    return merge_snapshots(n, np.concatenate(starts))


def _check_count(n: pypsa.Network, count: int, fewest: int) -> None:
    if count > (most := len(n.snapshots)):
        cause = f"{count} are asked for, but the network has {most} snapshots"
        refuse(n, "segments", cause, f"Ask for at most {most}")
    if count < fewest:
        cause = f"the snapshots form {fewest} stretches with gaps between them, which no segment may span"
        refuse(n, "segments", cause, f"Ask for at least {fewest}")


def _profiles(n: pypsa.Network) -> np.ndarray:
    """All series that are defined throughout, snapshots by columns."""
    columns = [frame.to_numpy(float) for frame in all_series(n).values()]
    profiles = np.hstack([np.empty((len(n.snapshots), 0)), *columns])
    return profiles[:, np.isfinite(profiles).all(axis=0)]


def _starts(profiles: np.ndarray, count: int) -> np.ndarray:
    """Where tsam lets the segments begin."""
    length = len(profiles)
    profiles = profiles[:, np.ptp(profiles, axis=0) > 0]
    if count in (1, length) or not profiles.size:
        return np.arange(count) * length // count
    result = tsam.aggregate(
        pd.DataFrame(profiles, index=pd.date_range("2001", periods=length, freq="h")).rename(columns=str),
        n_clusters=1,
        period_duration=length,
        segments=tsam.SegmentConfig(n_segments=int(count)),
        preserve_column_means=False,
    )
    (durations,) = result.segment_durations or ()
    return np.cumsum([0, *durations[:-1]])
