"""Which snapshots follow one another without a gap."""

import numpy as np
import pandas as pd
import pypsa

from flowassets.grid.editing import refuse
from flowassets.time_axis import TimeAxis


def seconds(n: pypsa.Network, setting: str) -> np.ndarray:
    """The time of each snapshot since the first. Refuses snapshots that `setting` cannot work on."""
    snapshots = n.snapshots
    if not isinstance(snapshots, pd.DatetimeIndex) or snapshots.hasnans:
        cause = f"it needs snapshots that are dates and times, and the first is {str(snapshots[0])!r}"
        refuse(n, setting, cause, f"Give the snapshots dates, or leave {setting} out")
    if not (snapshots.is_monotonic_increasing and snapshots.is_unique):
        refuse(n, setting, "the snapshots are not in the order of time", f"Sort them, or leave {setting} out")
    return (snapshots - snapshots[0]).total_seconds().to_numpy().round().astype(np.int64)


def stretches(n: pypsa.Network, time: np.ndarray) -> np.ndarray:
    """Number the unbroken stretches of snapshots.

    Weights alone do not tell: a month is often weighted up to a year. So two snapshots are
    consecutive if they lie one regular step apart, or, as segments do, as far apart as the first
    one's weight says on the scale that most snapshots share.
    """
    steps = np.diff(time)
    if not len(steps):
        return np.zeros(1, dtype=int)
    shortest = steps == steps.min()
    consecutive = shortest if shortest.mean() >= 0.5 else steps == np.gcd.reduce(steps)
    scale = TimeAxis.of(n).storage_hours[:-1] / steps
    usual = np.isclose(scale, np.median(scale), rtol=1e-6, atol=0) & (scale > 0)
    if usual.mean() > 0.5:
        consecutive |= usual
    return np.concatenate([[0], np.cumsum(~consecutive)])
