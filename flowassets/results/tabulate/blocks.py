"""The rows of several periods and conditions, from those of each as an ordinary network."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from flowassets.results.draft import Rows
from flowassets.results.schema import TABLES
from flowassets.time_axis import Horizon, System, TimeAxis, TimeBlock

if TYPE_CHECKING:
    import pypsa

# The columns that tell the rows apart in a table that blocks share.
_IDENTITY = (
    "component",
    "name",
    "bus",
    "source_bus",
    "line",
    "transformer",
    "link",
    "is_process",
    "carrier",
    "setting",
)


def of_blocks(system: System, tabulate: Callable[["pypsa.Network"], Iterable[Rows]]) -> Iterator[Rows]:
    """What `tabulate` yields for each block. A table without a period or a condition gets each row once."""
    if not isinstance(system, Horizon):
        yield from tabulate(system)
        return
    seen: set[tuple[object, ...]] = set()
    for n in system:
        for name, rows in tabulate(n):
            own = labelled(name, rows, n)
            if "condition" in own or (own := _unseen(own, (name, own.get("period")), seen)):
                yield name, own


def labelled(table: str, rows: Mapping[str, Any], n: "pypsa.Network") -> dict[str, Any]:
    """With the labels of the network's block, and with snapshots numbered through all blocks."""
    block = TimeBlock.of(n)
    labels = {"period": block.period, "condition": block.condition}
    own: dict[str, Any] = dict(rows)
    own |= {name: label for name, label in labels.items() if name in TABLES[table].column_names}
    for name in own:
        if name.rpartition("_")[2] == "snapshot" and own[name] is not None:
            own[name] = own[name] + block.first_snapshot
    return own


def block_table(system: System) -> Iterator[Rows]:
    for n in system if isinstance(system, Horizon) else ():
        block, time = TimeBlock.of(n), TimeAxis.of(n)
        yield (
            "blocks",
            block.model_dump(include={"period", "condition", "years", "probability"})
            | {
                "discounted_years": block.discount,
                "first_snapshot": block.first_snapshot,
                "snapshots": len(time.snapshots),
                "duration_h": time.total_hours,
            },
        )


def _unseen(rows: dict[str, Any], place: tuple[object, ...], seen: set[tuple[object, ...]]) -> dict[str, Any]:
    lists = {name: pd.Series(values) for name, values in rows.items() if np.ndim(values)}
    count = len(next(iter(lists.values()))) if lists else 1
    identity = [lists.get(name, [rows[name]] * count) for name in _IDENTITY if name in rows]
    keys = [(*place, *cells) for cells in zip(*identity, strict=True)] if identity else [place] * count
    is_new = np.array([key not in seen for key in keys], bool)
    seen.update(keys)
    return rows | {name: values[is_new] for name, values in lists.items()} if is_new.any() else {}
