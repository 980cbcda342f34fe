"""Branches whose limit is too low even without any flow. No elastic solve can relax that."""

from collections.abc import Iterator

import numpy as np
import pypsa

from flowassets import electrical
from flowassets.electrical import voltages
from flowassets.study.problems import first_few
from flowassets.study.settings import Voltage


def limits_below_charging(n: pypsa.Network, settings: Voltage) -> Iterator[str]:
    """Where voltages are planned, the limit is on apparent power, and half the charging is at each end."""
    if not settings.optimize:
        return
    table = electrical.branch_table(n, capacity=None)
    lowest = voltages.band(n, settings)[0][n.buses.index.get_indexer(table.bus0)]
    charging = (abs(table.b) * lowest**2 / 2 / table.rating).to_numpy()
    is_closed = np.isfinite(electrical.branch_column(n, "x_pu_planned").to_numpy())
    limit = electrical.branch_series(n, "s_max_pu")
    too_low = (limit <= charging) & is_closed & ~table.is_dc.to_numpy()
    if too_low.any():
        snapshot, branch = np.argwhere(too_low)[0]
        names = electrical.branch_labels(n)
        others = names[too_low.any(axis=0)].drop(names[branch])
        more = f" The same goes for {first_few(others)}." if len(others) else ""
        yield (
            f"The branch {names[branch]!r} may carry {100 * limit[snapshot, branch]:.3g} % of its rating at "
            f"{n.snapshots[snapshot]}, and its charging alone takes {100 * charging[branch]:.3g} %.{more} "
            "Raise s_max_pu, switch the branch off, or leave voltage.optimize off."
        )
