"""Wide time series as long rows, a piece at a time and without making a string for each row."""

from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd
import pyarrow as pa

from flowassets import electrical
from flowassets.results.draft import Rows
from flowassets.time_axis import TimeAxis

if TYPE_CHECKING:
    import pypsa

ROWS_PER_PIECE = 250_000


def snapshot_columns(n: "pypsa.Network") -> dict[str, np.ndarray]:
    times = np.full(len(n.snapshots), "NaT", "datetime64[us]")
    if isinstance(n.snapshots, pd.DatetimeIndex):
        times = n.snapshots.tz_localize(None).to_numpy("datetime64[us]")
    return {
        "snapshot": np.arange(len(n.snapshots), dtype=np.int32),
        "time": times,
        "weight_h": TimeAxis.of(n).hours,
    }


def nodal_prices(n: "pypsa.Network") -> np.ndarray:
    """By snapshot and bus. A snapshot of no weight has none, and counts as free."""
    return np.nan_to_num(electrical.series(n, "Bus", "marginal_price"))


def long_rows(
    table: str, n: "pypsa.Network", labels: Mapping[str, Any], values: Mapping[str, np.ndarray | None]
) -> Iterator[Rows]:
    """Rows by snapshot and name. `labels` hold text for each name or for all, `values` a matrix or None."""
    snapshots, width = next(matrix.shape for matrix in values.values() if matrix is not None)
    if width == 0:
        return
    when = snapshot_columns(n)
    encoded = {
        column: pa.array(np.broadcast_to(np.asarray(text, object), width), pa.string()).dictionary_encode()
        for column, text in labels.items()
    }
    step = max(1, ROWS_PER_PIECE // width)
    for start in range(0, snapshots, step):
        piece = slice(start, min(start + step, snapshots))
        names = np.tile(np.arange(width, dtype=np.int32), piece.stop - start)
        yield (
            table,
            {
                **{column: np.repeat(array[piece], width) for column, array in when.items()},
                **{column: array.take(names) for column, array in encoded.items()},
                **{
                    column: None if matrix is None else matrix[piece].ravel()
                    for column, matrix in values.items()
                },
            },
        )


def branch_flow(p0: np.ndarray, p1: np.ndarray) -> dict[str, np.ndarray]:
    return {"flow_mw": (p0 - p1) / 2, "loss_mw": p0 + p1}
