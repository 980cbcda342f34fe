"""A series capacitor goes with the line that it compensates."""

import numpy as np
import pandas as pd
import pypsa

from flowassets.electrical.circuits import CIRCUIT
from flowassets.grid.editing import ASSETS, drop


def join_series_capacitors(n: pypsa.Network, busmap: pd.Series) -> None:
    """Make one line of each such pair, so that neither vanishes inside a cluster without the other."""
    for capacitor in n.lines.index[n.lines.x < 0]:
        ends = n.lines.loc[capacitor, ["bus0", "bus1"]].tolist()
        for middle, far in sorted((ends, ends[::-1]), key=lambda pair: _has_units(n, pair[0])):
            if (line := _compensated(n, capacitor, middle)) is None:
                continue
            port, other = ("bus0", "bus1") if n.lines.bus0[line] == middle else ("bus1", "bus0")
            if busmap[middle] in (busmap[far], busmap[n.lines[other][line]]):
                n.lines.loc[line, port] = far
                _absorb(n, line, capacitor)
                break


def _has_units(n: pypsa.Network, bus: str) -> bool:
    return any((static.bus == bus).any() for name in ASSETS if "bus" in (static := n.c[name].static))


def _compensated(n: pypsa.Network, capacitor: str, bus: str) -> str | None:
    """The only other branch at this end of the capacitor, if it is a line of greater reactance."""
    lines, transformers = (
        table[(table.bus0 == bus) | (table.bus1 == bus)] for table in (n.lines, n.transformers)
    )
    in_series = len(lines) == 2 and transformers.empty and 0 < lines.x.sum() < np.inf
    return lines.index.drop(capacitor)[0] if in_series else None


def _absorb(n: pypsa.Network, line: str, capacitor: str) -> None:
    pair = n.lines.loc[[line, capacitor]]
    for attribute in ("r", "x", "g", "b", "length"):
        n.lines.loc[line, attribute] = pair[attribute].sum()
    if not pair.s_nom_extendable.any():
        if CIRCUIT in pair and pair.s_nom.min() < pair.s_nom[line] < np.inf:
            n.lines.loc[line, CIRCUIT] *= pair.s_nom.min() / pair.s_nom[line]
        n.lines.loc[line, "s_nom"] = pair.s_nom.min()
    drop(n.c["Line"], pd.Index([capacitor]))
