"""Cells of text as numbers and truth values."""

from collections.abc import Iterable

import numpy as np
import polars as pl

from flowassets.grid.reading.sheet import Sheet
from flowassets.study import Problem
from flowassets.study.problems import raise_errors

_MISSING = ["", "nan", "na", "n/a", "null", "none"]
_TRUE = [
    "true",
    "yes",
    "y",
    "t",
    "wahr",
    "ja",
    "vrai",
    "oui",
    "verdadero",
    "verdadeiro",
    "vero",
    "waar",
    "prawda",
]
_FALSE = ["false", "no", "n", "f", "falsch", "nein", "faux", "non", "falso", "onwaar", "fałsz"]
_TRUTH = dict.fromkeys([*_TRUE, "1", "1.0", "1,0"], True) | dict.fromkeys([*_FALSE, "0", "0.0", "0,0"], False)
_SPACERS = " '’\xa0\u202f\u2009"
_FAULTY_COLUMNS_SHOWN = 5


def numbers(sheet: Sheet, positions: Iterable[int]) -> dict[int, np.ndarray]:
    """The numbers in some columns, NaN where a cell is empty.

    1.234 is read by the decimal mark that the sheet's other numbers show, and refused if they show none.
    """
    texts = {at: sheet.columns[at] for at in positions}
    if sheet.point_is_usual and (plain := _plain(texts)) is not None:
        return plain
    readings = {at: (_read(cells, "."), _read(cells, ",")) for at, cells in texts.items()}
    mark = _decimal_mark(sheet, readings)
    values: dict[int, np.ndarray] = {}
    problems: list[Problem] = []
    for at, (point, comma) in readings.items():
        value = comma.fill_null(point) if mark == "," else point.fill_null(comma)
        if mark is None:
            problems += _ambiguous(sheet, at, point, comma)
        wrong = value.is_null() & ~_is_missing(sheet.columns[at])
        problems += _first(sheet, at, wrong, "is not a number", "Write the number alone, without a unit")
        values[at] = value.to_numpy().astype(float)
    raise_errors(problems[:_FAULTY_COLUMNS_SHOWN])
    return values


def truth_values(sheet: Sheet, at: int) -> list[bool | None]:
    """True, False, or None where a cell is empty."""
    cells = sheet.columns[at]
    values = cells.str.to_lowercase().replace_strict(_TRUTH, default=None, return_dtype=pl.Boolean)
    wrong = values.is_null() & ~_is_missing(cells)
    raise_errors(_first(sheet, at, wrong, "is neither true nor false", "Write True or False"))
    return values.to_list()


def looks_numeric(cells: pl.Series) -> bool:
    """Whether a column of the user's own holds numbers, rather than words or codes such as 01."""
    filled = cells.filter(~_is_missing(cells))
    readable = _read(filled, ".").is_not_null() | _read(filled, ",").is_not_null()
    return len(filled) > 0 and readable.all() and not filled.str.contains(r"^0[0-9]").any()


def looks_boolean(cells: pl.Series) -> bool:
    """Whether a column of the user's own is all truth values. Short words such as NO may be countries."""
    words = [word for word in _TRUTH if len(word) > 3]
    return len(cells) > 0 and cells.str.to_lowercase().is_in(words).all()


def _plain(texts: dict[int, pl.Series]) -> dict[int, np.ndarray] | None:
    """The quick way, for numbers as programs write them."""
    values = {at: cells.cast(pl.Float64, strict=False) for at, cells in texts.items()}
    if any(column.has_nulls() for column in values.values()):
        return None
    return {at: column.to_numpy(writable=True) for at, column in values.items()}


def _decimal_mark(sheet: Sheet, readings: dict[int, tuple[pl.Series, pl.Series]]) -> str | None:
    """The mark shown by numbers that read one way only, such as 0,5; None if they disagree or are absent."""
    points = any((point.is_not_null() & comma.is_null()).any() for point, comma in readings.values())
    commas = any((comma.is_not_null() & point.is_null()).any() for point, comma in readings.values())
    if sheet.point_is_usual and not points:
        points = any(sheet.columns[at].str.contains(".", literal=True).any() for at in readings)
    return None if points == commas else "." if points else ","


def _read(cells: pl.Series, mark: str) -> pl.Series:
    """Each cell's value with the given decimal mark; null if it is no number that way."""
    grouping = _SPACERS + {".": ",", ",": "."}[mark]
    whole = f"(?:[0-9]+|[1-9][0-9]{{0,2}}(?:[{grouping}][0-9]{{3}})+)"
    number = f"(?i)^[-+]?(?:(?:{whole}(?:[{mark}][0-9]*)?|[{mark}][0-9]+)(?:e[-+]?[0-9]+)?|inf|infinity) ?%?$"
    text = pl.first().str.replace("−", "-", literal=True)
    digits = text.str.replace_all(f"[{grouping}%]", "").str.replace(mark, ".", literal=True)
    value = digits.cast(pl.Float64, strict=False)
    value = pl.when(text.str.ends_with("%")).then(value / 100).otherwise(value)
    return cells.to_frame().select(pl.when(text.str.contains(number)).then(value)).to_series()


def _is_missing(cells: pl.Series) -> pl.Series:
    return cells.str.to_lowercase().is_in(_MISSING)


def _ambiguous(sheet: Sheet, at: int, point: pl.Series, comma: pl.Series) -> list[Problem]:
    doubtful = (point != comma).fill_null(False)
    if not doubtful.any():
        return []
    row = doubtful.arg_true()[0]
    cause = f"is ambiguous: it may be {point[row]:g} or {comma[row]:g}"
    remedy = "Use one decimal mark throughout, no thousands separators, and show four decimals in one cell"
    return _first(sheet, at, doubtful, cause, remedy)


def _first(sheet: Sheet, at: int, faulty: pl.Series, cause: str, remedy: str) -> list[Problem]:
    rows = faulty.arg_true()
    if rows.is_empty():
        return []
    more = f" (and so for {len(rows) - 1:,} more in this column)" if len(rows) > 1 else ""
    return [sheet.fault(rows[0], at, cause + more, remedy)]
