"""What PyPSA can express, and a program without integer decisions covers only in part or not at all."""

from collections.abc import Iterator

import numpy as np
import pandas as pd
import pypsa

from flowassets.electrical import topology
from flowassets.electrical.costs import curves
from flowassets.grid.checks.findings import Finding, assets, extreme, where


def features(n: pypsa.Network) -> Iterator[Finding]:
    for c, static in assets(n):
        if "maintainable" in static:
            cause = "maintenance scheduling (maintainable) is not covered"
            yield from where(c, static.maintainable, cause, "Set maintainable to False to plan without it")
        if "committable" in static and static.committable.any():
            yield from _commitment(n, c, static[static.committable])
        for attribute in sorted(c.piecewise.keys() - {"marginal_cost"}):
            pieces = c.piecewise[attribute]
            curved = static.index.to_series().isin(pieces.columns.get_level_values(0))
            remedy = "Give one value, or split the unit into one for each piece"
            yield from where(c, curved, f"a piecewise {attribute} is not covered", remedy)


def _commitment(n: pypsa.Network, c: pypsa.Components, units: pd.DataFrame) -> Iterator[Finding]:
    cause = "unit commitment is linearised, as PyPSA can do it, so a unit may be on in part"
    remedy = "Take the cost as a lower bound on that of whole starts and stops"
    yield from where(c, units.committable, cause, remedy, "warning")
    names = units.index.to_series()
    is_hvdc = names.isin([] if c.name == "Generator" else topology.hvdc_links(n, c.name))
    obstacles = {
        "a p_nom_mod": units.p_nom_mod > 0,
        "an infinite p_nom": np.isinf(units.p_nom) & ~units.p_nom_extendable,
        "a piecewise marginal_cost": names.isin(list(curves(c))),
        "an HVDC link that works both ways": is_hvdc & (extreme(c, units, "p_min_pu", "min") < 0),
    }
    for obstacle, faulty in obstacles.items():
        cause = f"linearised unit commitment does not go with {obstacle}"
        yield from where(c, faulty, cause, "Set committable to False to plan without it")
