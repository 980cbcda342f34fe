"""Which assets exist in a period, by their build_year and lifetime."""

import numpy as np
import pandas as pd
import pypsa
from pypsa.components import Components

from flowassets import electrical
from flowassets.electrical import topology
from flowassets.grid.attributes import DATED
from flowassets.grid.editing import CAPACITY, annualise, drop
from flowassets.time_axis import TimeBlock


def never_retiring(n: pypsa.Network, component: str) -> np.ndarray:
    """In a study's periods, the grid is kept up for good."""
    names = n.c[component].static.index
    if component == "Link":
        return names.isin(topology.hvdc_links(n))
    return np.full(len(names), component in electrical.BRANCHES)


def keep_alive(n: pypsa.Network, block: TimeBlock) -> None:
    """Remove what does not exist in the block's period. An extendable asset may be built anew in a study."""
    if block.period is None:
        return
    for component, nominal in CAPACITY.items():
        c = n.c[component]
        if block.has_vintages:
            static, least = c.static, f"{nominal}_min"
            ended = _has_retired(c, block.period, has_vintages=True) & static[f"{nominal}_extendable"]
            static.loc[ended & (static[least] <= static[nominal]), least] = 0.0
            static.loc[ended, nominal] = 0.0
        drop(c, c.static.index[~_exists(c, block.period, block.has_vintages)])


def round_dates(n: pypsa.Network, periods: list[int], has_vintages: bool) -> None:
    """Give equal dates to assets that exist in the same periods. Clustering then merges only those."""
    years = np.array([*periods, np.inf])
    for component, nominal in CAPACITY.items():
        c = n.c[component]
        annualise(c)
        exists = np.array([_exists(c, period, has_vintages) for period in periods])
        first = np.where(exists.any(axis=0), years[exists.argmax(axis=0)], periods[-1] + 1)
        end = years[len(periods) - exists[::-1].argmax(axis=0)]
        # A vintage needs its true lifetime.
        own = ~(
            c.static[f"{nominal}_extendable"].to_numpy(bool) & ~never_retiring(n, component) & has_vintages
        )
        c.static.loc[own, "build_year"] = np.where(exists.all(axis=0), 0, first).astype(int)[own]
        c.static.loc[own, "lifetime"] = (end - first)[own]
    n.meta.setdefault("flowassets", {})[DATED] = True


def _exists(c: Components, period: int, has_vintages: bool) -> pd.Series:
    is_renewed = c.static[f"{CAPACITY[c.name]}_extendable"].astype(bool) & has_vintages
    return (c.static.build_year <= period) & (is_renewed | ~_has_retired(c, period, has_vintages))


def _has_retired(c: Components, period: int, has_vintages: bool) -> pd.Series:
    retired = c.static.build_year + c.static.lifetime <= period
    if not has_vintages:
        return retired
    # Build year 0 is the default: such a lifetime serves the annuity and dates no retirement.
    return retired & (c.static.build_year != 0) & ~never_retiring(c.n_save, c.name)
