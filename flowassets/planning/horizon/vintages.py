"""What each period adds to an asset, how long that lasts, and what it costs.

A block has one capacity and one dispatch for each asset: the sum of the vintages that are alive. The
vintages follow from those sums, so they need no variables of their own.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
import pandas as pd
import pypsa

from flowassets.adapters.pypsa_internals import NOMINAL
from flowassets.electrical import topology
from flowassets.grid.horizon.lifetimes import never_retiring
from flowassets.time_axis import Horizon, TimeBlock
from flowassets.time_axis.horizon import INHERITED, PAID


class Vintages:
    """One kind of component in the periods of one condition. Arrays are by period and asset."""

    def __init__(self, periods: Sequence[pypsa.Network], component: str) -> None:
        self.component, self.nominal = component, NOMINAL[component]
        tables = [_table(n, component) for n in periods]
        self.names = pd.concat(tables).index.unique()
        self.carriers = pd.concat(tables).carrier.groupby(level=0).first()[self.names].to_numpy()

        def column(name: str, fill: float = 0.0) -> np.ndarray:
            return np.array([table[name].reindex(self.names, fill_value=fill) for table in tables], float)

        self.is_extendable, self.is_twin = column("is_extendable") > 0, column("is_twin").any(axis=0)
        self.price, self.existing, self._given = column("price"), column("existing"), column("given")
        first = np.array([self.names.isin(table.index) for table in tables]).argmax(axis=0)
        self._first_price = self.price[first, np.arange(len(self.names))]
        self.is_limited = (self.price != 0).any(axis=0) | (column("is_limited") > 0).any(axis=0)
        """Any amount of the other assets is free, so they have no schedule."""
        years = np.array([TimeBlock.of(n).period or 0 for n in periods])
        age = (years[:, None] - years)[..., None]
        self.alive = (age >= 0) & (age < column("lifetime", np.inf)) | (age == 0)
        """By period, vintage and asset."""
        self.alive &= self.is_extendable & self.is_extendable[:, None]

    @cached_property
    def additions(self) -> np.ndarray:
        """By vintage, period and asset: the vintage as a multiple of each capacity less the `existing`."""
        factors = np.zeros(self.alive.shape)
        for period, alive in enumerate(self.alive):
            factors[period] = -np.einsum("va,vpa->pa", alive[:period], factors[:period])
            factors[period, period] = self.is_extendable[period]
        return factors

    def extra_cost(self, weights: np.ndarray) -> tuple[np.ndarray, float]:
        """The vintages' cost less that at each period's own price: per unit of each capacity, and a rest."""
        own = weights[:, None] * self.is_extendable
        per_unit = np.einsum("p,pva,va,vca->ca", weights, self.alive, self.price, self.additions)
        existing = np.where(self.is_extendable, self.existing, 0.0)
        return per_unit - own * self.price, float(((own * self._first_price - per_unit) * existing).sum())

    def built(self, solved: Sequence[pypsa.Network]) -> np.ndarray:
        """What each period adds. Periods beyond those that are solved add nothing."""
        beyond = np.zeros(self.price.shape)
        for period, n in enumerate(solved):
            planned = n.c[self.component].static[f"{self.nominal}_opt"].reindex(self.names).to_numpy(float)
            np.subtract(planned, self.existing[period], out=beyond[period], where=self.is_extendable[period])
        added = np.einsum("vpa,pa->va", self.additions, beyond)
        added[len(solved) :] = 0
        return added

    def inherited(self, built: np.ndarray) -> np.ndarray:
        """What stands in each period before it builds. In an asset's first period, that is its own rating."""
        earlier = self.alive & ~np.eye(len(built), dtype=bool)[..., None]
        standing = self.existing + np.einsum("pva,va->pa", earlier, built)
        return np.where(self.is_extendable & ~self.is_new, standing, self._given)

    @property
    def is_new(self) -> np.ndarray:
        """Whether the asset can be built for the first time."""
        return self.is_extendable & (self.is_extendable.cumsum(axis=0) == 1)

    def paid(self, built: np.ndarray) -> np.ndarray:
        """Each vintage pays its own price, and what exists pays that of its first period."""
        of_existing = self._first_price * np.where(self._first_price != 0, self.existing, 0.0)
        return of_existing + np.einsum("pva,va->pa", self.alive, self.price * built)


def vintages_of(periods: Sequence[pypsa.Network]) -> Iterator[Vintages]:
    for component in NOMINAL:
        if any(len(n.c[component].static) for n in periods):
            yield Vintages(periods, component)


def describe(given: Horizon, solved: Sequence[pypsa.Network]) -> None:
    """Write into the solved blocks what each inherits and pays."""
    if given.periods == [None]:
        return
    for pathway in given.pathways():
        periods = [solved[at] for at in pathway]
        for own in vintages_of([given[at] for at in pathway]):
            built = own.built(periods)
            for n, inherited, paid in zip(periods, own.inherited(built), own.paid(built), strict=True):
                static = n.c[own.component].static
                rows = own.names.get_indexer(static.index)
                static[INHERITED], static[PAID] = inherited[rows], paid[rows]


def _table(n: pypsa.Network, component: str) -> pd.DataFrame:
    c, nominal, has_vintages = n.c[component], NOMINAL[component], TimeBlock.of(n).has_vintages
    static = c.static
    is_twin = static.index.isin(topology.reversed_twins(n).index if component == "Link" else [])
    is_extendable, lasts = static[f"{nominal}_extendable"].astype(bool), never_retiring(n, component)
    # Only what a plan must keep exists for certain. PyPSA counts all of a file's asset as built.
    kept = np.minimum(static[nominal], static[f"{nominal}_min"]) if has_vintages else 0.0
    columns = {
        "is_extendable": is_extendable,
        "is_twin": is_twin,
        "is_limited": np.isfinite(static[f"{nominal}_max"]) | lasts,
        "carrier": static.get("carrier", ""),
        "price": np.where(is_twin, 0.0, c.periodized_cost.to_numpy()),
        "given": static[nominal],
        "existing": static[nominal].mask(is_extendable, static.get(INHERITED, kept)),
        "lifetime": static.lifetime.fillna(np.inf).mask(lasts | (not has_vintages), np.inf),
    }
    return pd.DataFrame(columns, static.index)
