"""The constraints that a solve had besides those of its components, and their shadow prices."""

from collections.abc import Iterator
from typing import TYPE_CHECKING

import pandas as pd

from flowassets import constraints
from flowassets.constraints.prices import added
from flowassets.results.draft import Rows
from flowassets.results.tabulate.series import snapshot_columns

if TYPE_CHECKING:
    import pypsa


def constraint_tables(n: "pypsa.Network") -> Iterator[Rows]:
    limits = n.global_constraints
    yield (
        "global_constraints",
        {
            "name": limits.index,
            **{column: limits[column] for column in ("type", "carrier_attribute", "sense", "constant")},
            "shadow_price": limits.mu,
        },
    )
    for entry in added(n):
        facts = {fact: entry[fact] for fact in ("name", "origin", "description", "components")}
        yield "added_constraints", facts | {"row_count": entry["rows"]}
    prices = constraints.shadow_prices(n)
    when = pd.DataFrame(snapshot_columns(n)).reindex(n.snapshots.get_indexer(prices.snapshot))
    yield (
        "shadow_prices",
        {
            "name": prices.constraint,
            "origin": prices.origin,
            "label": prices.label.mask(prices.label == ""),
            **dict(when),
            "shadow_price": prices.shadow_price,
        },
    )
