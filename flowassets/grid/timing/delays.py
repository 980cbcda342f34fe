"""Delays of links and processes. PyPSA shifts power, not energy, and by whole snapshots."""

import numpy as np
import pandas as pd
from pypsa.components import Components

from flowassets.grid.attributes import Time, treated
from flowassets.grid.editing import warn_of
from flowassets.grid.silence import silenced


def fit_delays(c: Components, weightings: pd.DataFrame) -> None:
    """Round each delay to whole snapshots, or drop it where it would create or destroy energy."""
    step = weightings.generators.median()
    for attribute in treated(c, Time.DELAY):
        for delay, cyclic, names in delayed(c, attribute):
            shift = step * np.floor(delay / step + 0.5) if step > 0 else 0.0
            # A delay is a whole number, which PyPSA rounds up to the next snapshot.
            if shift and not keeps_energy(c, weightings, int(shift), cyclic):
                shift = 0.0
                warn_of(c, names, f"the {attribute} of {delay} h is dropped, since the snapshots are uneven")
            elif not np.isclose(shift, delay):
                warn_of(c, names, f"the {attribute} of {delay} h is rounded to whole snapshots, {shift:g} h")
            c.static.loc[names, attribute] = int(shift)


def delayed(c: Components, attribute: str) -> list[tuple[int, bool, pd.Index]]:
    """Each delay at one port, whether it is cyclic, and the components that have it."""
    static = c.static[c.static[attribute] > 0]
    groups = static.groupby([attribute, f"cyclic_{attribute}"]).groups
    return [(int(delay), bool(cyclic), names) for (delay, cyclic), names in groups.items()]


def keeps_energy(c: Components, weightings: pd.DataFrame, delay: int, cyclic: bool) -> bool:
    """Whether PyPSA delivers each snapshot's flow once, in a snapshot of the same length."""
    with silenced("pypsa"):
        source, arrives = c.get_delay_source_indexer(
            weightings.index, weightings.generators.to_numpy(), delay, cyclic
        )
    hours = weightings[["generators", "stores"]].to_numpy(float)
    in_turn = (np.diff(source[arrives]) % len(source) == 1).all()
    return bool(in_turn and np.allclose(hours[source[arrives]], hours[arrives]))
