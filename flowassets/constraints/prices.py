"""How a solved network keeps the shadow prices of the constraints that were added to it.

`meta["flowassets"]["added"]` has an entry for each: its `name`, `origin` and `description`, its counts of
`components` and `rows`, the `labels` of its rows, the positions of its `snapshots` if it has any, and its
`prices` by snapshot and label.
"""

from __future__ import annotations

from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

if TYPE_CHECKING:
    import pypsa

COLUMNS = ["constraint", "origin", "label", "snapshot", "shadow_price"]


def added(n: pypsa.Network) -> list[dict[str, Any]]:
    return n.meta.get("flowassets", {}).get("added", [])


def entered_constraints(n: pypsa.Network) -> pd.Index:
    """The global constraints of a plan that its `extra_functionality` entered. They are results."""
    return n.global_constraints.index.intersection([entry.get("entered") for entry in added(n)])


def shadow_prices(network: pypsa.Network) -> pd.DataFrame:
    """The shadow price of each row that a workflow rule or `extra_functionality` added to a plan.

    The price is the change in total cost for one more unit of the right-hand side. It is not divided by a
    snapshot's weighting. `snapshot` is missing where a row belongs to none.
    """
    tables = [_table(entry, network.snapshots.get_level_values(-1)) for entry in added(network)]
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame(columns=COLUMNS)


def _table(entry: dict[str, Any], snapshots: pd.Index) -> pd.DataFrame:
    labels, positions = entry["labels"], entry["snapshots"] or [-1]
    values = (
        entry["name"],
        entry["origin"],
        np.tile(np.array(labels, object), len(positions)),
        pd.Series(snapshots).reindex(np.repeat(positions, len(labels))).array,
        np.array(entry["prices"], float).ravel(),
    )
    return pd.DataFrame(dict(zip(COLUMNS, values, strict=True))).dropna(subset="shadow_price")
