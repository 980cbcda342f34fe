"""The table of snapshots, and the rows of each time series matched to it."""

import logging
from collections.abc import Collection
from dataclasses import dataclass

import numpy as np
import pandas as pd

from flowassets.grid.reading import dates
from flowassets.grid.reading.numbers import looks_numeric, numbers
from flowassets.grid.reading.sheet import Sheet, squeezed
from flowassets.study import InputError, Problem
from flowassets.study.problems import first_few, nearest, raise_errors

logger = logging.getLogger(__name__)

WEIGHTS = ("objective", "stores", "generators")
_ALL_WEIGHTS = "weightings"
_LABELS = ("snapshot", "timestep", "name")
COLUMNS = (*_LABELS, "period", *WEIGHTS, _ALL_WEIGHTS)


@dataclass(frozen=True)
class Timeline:
    labels: pd.Index
    row_ids: pd.Index
    """What series may give instead of labels: PyPSA numbers the rows."""
    weights: pd.DataFrame
    period: pd.Index | None
    """That of each snapshot."""

    def table(self) -> pd.DataFrame:
        """The snapshots as PyPSA imports them."""
        if self.period is None:
            return self.weights.assign(snapshot=self.labels)
        return self.weights.assign(period=self.period, timestep=self.labels)

    def rows(self, sheet: Sheet, at: int) -> np.ndarray:
        """The row of a series for each snapshot. PyPSA itself would go by position and never look."""
        readings = [*dates.readings(sheet, at), *dates.serial_dates(sheet, at)]
        for labels in readings:
            for known in (self.row_ids, self.labels):
                if labels.is_unique and len(labels) == len(known) and _has(labels, known).all():
                    return labels.get_indexer(known)
        pairs = [(labels, known) for labels in readings for known in (self.labels, self.row_ids)]
        raise InputError([_mismatch(sheet, *max(pairs, key=lambda pair: _has(*pair).sum()))])


def read_timeline(sheet: Sheet) -> Timeline:
    at = _positions(sheet)
    label_at = next((at[name] for name in _LABELS if name in at), 0)
    if not sheet.lines:
        raise InputError([Problem(sheet.source, "snapshots", "there are none", "Add a row for each")])
    period = _period(sheet, at["period"]) if "period" in at else None
    labels = dates.only_reading(sheet, label_at)
    repeated = (labels if period is None else pd.MultiIndex.from_arrays([period, labels])).duplicated()
    if repeated.any():
        remedy = "Give each snapshot once; write times in UTC if the clocks change"
        raise InputError([sheet.fault(repeated.argmax(), label_at, "is given twice", remedy)])
    columns = {name: column for name in WEIGHTS if (column := at.get(name, at.get(_ALL_WEIGHTS))) is not None}
    values = numbers(sheet, set(columns.values()))
    weights = pd.DataFrame(
        {name: values[column] for name, column in columns.items()},
        index=range(len(labels)),
    )
    row_ids = _row_ids(sheet, numbered=label_at != 0 and 0 not in at.values())
    order = row_ids.argsort()
    return Timeline(
        labels[order], row_ids[order], weights.iloc[order], None if period is None else period[order]
    )


def _positions(sheet: Sheet) -> dict[str, int]:
    at: dict[str, int] = {}
    problems, others = [], []
    for position, written in enumerate(sheet.header):
        name = squeezed(written)
        if name in at:
            problems.append(
                Problem(sheet.source, f"column {written!r}", "is given twice", "Keep one of them")
            )
        elif name in COLUMNS:
            at[name] = position
        elif position > 0:
            others.append(position)
    for position in others:
        problems += _other_column(sheet, position, given=at)
    raise_errors(problems)
    return at


def _other_column(sheet: Sheet, at: int, given: Collection[str]) -> list[Problem]:
    """Remarks are passed over. A column that may hold the times or a missing weighting is not."""
    written = sheet.header[at]
    weighted = _ALL_WEIGHTS in given or all(name in given for name in WEIGHTS)
    absent = [
        *([] if set(given) & set(_LABELS) else ["snapshot"]),
        *([] if weighted else [*WEIGHTS, _ALL_WEIGHTS]),
    ]
    meant = nearest(written, [name for name in absent if name not in given], cutoff=0.7)
    if meant or (not weighted and looks_numeric(sheet.columns[at])):
        remedy = f"Write {meant or _ALL_WEIGHTS!r} if that is what you mean, or else remove the column"
        return [Problem(sheet.source, f"column {written!r}", "is not known here", remedy)]
    logger.warning("%s: the column %r has no effect.", sheet.source, written)
    return []


def _period(sheet: Sheet, at: int) -> pd.Index:
    periods = dates.only_reading(sheet, at)
    if periods.dtype.kind != "i":
        raise InputError([sheet.fault(0, at, "is not a year", "Write the period as a whole number")])
    return periods


def _row_ids(sheet: Sheet, *, numbered: bool) -> pd.Index:
    if numbered:
        ids = dates.readings(sheet, 0)[0]
        if ids.dtype.kind == "i" and ids.is_unique:
            return ids
    return pd.RangeIndex(len(sheet.lines))


def _has(labels: pd.Index, wanted: pd.Index) -> np.ndarray:
    return wanted.astype(object).isin(labels.astype(object))


def _mismatch(sheet: Sheet, labels: pd.Index, known: pd.Index) -> Problem:
    faults = {
        "no row for": known[~_has(labels, known)],
        "rows that are no snapshot:": labels[~_has(known, labels)],
        "several rows for": labels[labels.duplicated()].unique(),
    }
    found = "; ".join(f"{fault} {first_few(names, 3)}" for fault, names in faults.items() if len(names))
    cause = f"its {len(labels):,} rows do not match the {len(known):,} snapshots ({found})"
    return Problem(sheet.source, "rows", cause, "Give one row for each snapshot, named in the first column")
